import re
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import dynsel
from dynsel.estimators.placebo.defaults import METHODS, RULES
from dynsel.estimators.placebo.performance import performance
from dynsel.estimators.placebo.plot import placebo_figure
from dynsel.estimators.placebo.trial import Trials, fake_cohorts
from dynsel.estimators.placebo.untreated import untreated_part
from dynsel.estimators.registry import ENTRIES, chosen
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages
from dynsel.reporting.latex import latex
from dynsel.reporting.placebo import placebo_table
from dynsel.reporting.writing import markdown

from panels import ROLES, simulate
from typesetting import latex_log, needs_latex

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

SHAPES = {
    "some never treated": lambda d: d,
    "none never treated": lambda d: d.replace({"g": {np.inf: 13}}),
    "nearly all at once": lambda d: d.assign(g=np.where(d["id"] % 6, 12, np.inf)),
}


@pytest.fixture
def data():
    return simulate(n=300)


def placebo(data, **options):
    return dynsel.placebo(data, *ROLES, **({"replications": 2, "splits": 2} | options))


def untreated(data, cohorts=None, **roles):
    panel = build_panel(data, *ROLES, **roles)
    stages = assign_stages(panel, cohorts)
    return untreated_part(panel, stages, np.arange(stages.starts[0]), lags=1)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_no_treated_outcome_enters(data, shape):
    data = shape(data)
    treated = data["t"] >= data["g"]
    spoilt = data.assign(y=data["y"].mask(treated, 1e6 * data["x"]), x=data["x"].mask(treated, 9))
    options = {"weights": "w", "covariates": "x", "rules": "both"}
    assert placebo(spoilt, **options).draws.equals(placebo(data, **options).draws)


def test_the_fake_cohorts_have_the_real_ones_dates_and_shares(data):
    part, adoption = untreated(data, [(9, 10), (11, 11)]), data.groupby("id")["g"].first()
    assert list(part.panel.units) == list(adoption.index[np.isinf(adoption)])
    stages = part.stages(fake_cohorts(part, RULES["level"], np.random.default_rng(0)))
    assert stages.spans() == ((9, 10), (11, 11))
    expected = adoption.value_counts(normalize=True).sort_index() * len(part.panel.units)
    np.testing.assert_allclose(np.bincount(stages.of_unit), expected, atol=1)


def test_with_few_never_treated_units_the_panel_ends_and_the_cohorts_start_earlier(data):
    part = untreated(SHAPES["nearly all at once"](data))
    assert (part.panel.outcomes.shape, part.panel.periods[part.starts].tolist()) == (
        (300, 11),
        [10],
    )
    assert "2 periods earlier" in placebo(SHAPES["nearly all at once"](data), rules="dip").design


def test_clusters_adopt_whole_only_if_the_real_ones_do(data):
    assert not untreated(data, cluster="state").whole_clusters
    part = untreated(data.assign(g=np.where(data["state"] < 10, 9, 0)), cluster="state")
    fake = pd.Series(fake_cohorts(part, RULES["both"], np.random.default_rng(0)))
    by_cluster = fake.groupby(part.panel.clusters).mean()
    assert by_cluster.value_counts().to_dict() == {1: 13, 0: 7}


@pytest.mark.parametrize("rule", RULES)
def test_a_logit_on_the_fake_adoptions_finds_the_rules_slopes(rule):
    part = untreated(simulate(n=12_000, starts=(9,)))
    past = part.panel.outcomes[:, :8]
    level, recent = past.mean(axis=1), stats.rankdata(past[:, -4:].mean(axis=1)) / (len(past) + 1)
    scores = {
        "level": level,
        "dip": past[:, -1] - level,
        "shock": past[:, -1] - past[:, -4:-1].mean(axis=1),
        "hidden": past[:, :2].mean(axis=1),
        "recent": stats.norm.ppf(recent),
    }
    slopes = RULES[rule].slopes or {"level": 0, "dip": 0}
    x = stats.zscore(np.column_stack([scores[name] for name in slopes]))
    adopts = fake_cohorts(part, RULES[rule], np.random.default_rng(1)) == 0
    fit = sm.Logit(adopts, sm.add_constant(x)).fit(disp=False)
    assert (np.abs(fit.params[1:] - list(slopes.values())) < 3 * fit.bse[1:]).all()
    assert adopts.mean() == pytest.approx(RULES[rule].share or part.shares[0], abs=0.001)


def test_no_estimator_sees_the_periods_that_the_hidden_rule_goes_by(data):
    trials = Trials(untreated(data), chosen(["sequential"], ["never_treated"]), {})
    stages, _ = trials.draw("hidden", 0)
    fake = data[np.isinf(data["g"])].assign(g=np.repeat(stages.cohort_of_unit(), 13))
    with warnings.catch_warnings(action="ignore"):
        expected = dynsel.sequential(fake[fake["t"] > 2], *ROLES).overall()["att"][0]
    assert next(trials.estimates("hidden", 0))["att"] == pytest.approx(expected)


def test_a_trial_gives_what_a_user_would_get_on_that_fake_panel(data):
    part = untreated(data, weights="w", cluster="state")
    trials = Trials(part, chosen(METHODS, ["not_yet_treated"]), {"splits": 2, "lags": 2}, 0.8)
    stages, seed = trials.draw("dip", 3)
    fake = data[np.isinf(data["g"])].assign(g=np.repeat(stages.cohort_of_unit(), 13))
    options = {"weights": "w", "cluster": "state", "level": 0.8}
    own = options | {"splits": 2, "lags": 2, "seed": seed}
    fits = [dynsel.estimate(fake, *ROLES, **own, adjust=adjust) for adjust in (False, True)]
    fits.append(dynsel.did(fake, *ROLES, **options))
    for row, fit in zip(trials.estimates("dip", 3), fits, strict=True):
        assert row["estimator"] == fit.method
        assert [row["att"], row["ci_low"]] == pytest.approx(
            fit.overall().loc[0, ["att", "ci_low"]].tolist()
        )


def test_the_seed_alone_decides_a_replication(data):
    few, more = placebo(data, rules=["dip"]).draws, placebo(data, replications=3).draws
    assert more.query("rule == 'dip' and replication < 2").reset_index(drop=True).equals(few)
    assert not placebo(data, rules=["dip"], seed=1).draws.equals(few)


@pytest.mark.slow
def test_it_exposes_dids_bias_under_a_dip_and_not_at_random(data):
    table = placebo(data, replications=25, rules=["random", "dip"]).table.set_index("rule")
    z = (table["bias"] / table["bias_mcse"]).abs()
    assert (z["random"] < 3).all()
    _, ours, did = table.loc["dip", "rmse"]
    assert z["dip"].iloc[2] > 5
    assert ours < 0.7 * did


def test_the_statistics_are_their_formulas():
    att = np.array([1.0, -1, 3, 1])
    draws = pd.DataFrame({"att": att, "se": [1, 1, 1, 5], "ci_low": att - 2, "ci_high": att + 2})
    row = performance(draws.assign(rule="r", estimator="e")).iloc[0]
    expected = {"bias": 1, "rmse": 3**0.5, "mean_se": 2, "coverage": 0.75}
    expected |= {"bias_mcse": (2 / 3) ** 0.5, "rmse_mcse": 3**-0.5, "coverage_mcse": 18**-0.5}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": ["trend"]}, "`rules`.*one or more of"),
        ({"replications": 1}, "2 or more"),
        ({"lag": 2}, "Did you mean 'lags'"),
        ({"folds": "fold"}, "cannot take `folds`"),
        ({"cluster": "half"}, "In a placebo on the .* untreated units"),
    ],
)
def test_bad_input_names_the_cause(data, options, message):
    with pytest.raises(dynsel.PanelError, match=message):
        placebo(data, **options)


def test_too_few_untreated_periods_are_refused(data):
    with pytest.raises(dynsel.PanelError, match="too few untreated periods"):
        placebo(data.assign(g=np.where(data["id"] > 20, 2, np.inf)))


def test_every_form_says_what_it_cannot_prove_and_keeps_the_synthetic_mark(data):
    data.attrs["synthetic"] = True
    result = placebo(data, rules="random")
    figure = placebo_figure(result.table, result.level)
    drawn = f"{figure.get_suptitle()} {figure.legends[0].get_title().get_text()}"
    for text in (result.summary(), latex(placebo_table(result.table, result.note())), drawn):
        assert "cannot prove the real estimate right" in " ".join(text.split())
        assert "SYNTHETIC" in text
    assert [line.get_xdata()[0] for line in figure.axes[1].lines] == list(result.table["rmse"])


@needs_latex
def test_the_table_fits_a_page(data, tmp_path):
    result = placebo(data.assign(y=data["y"] / 30))
    assert b"Overfull" not in latex_log(latex(placebo_table(result.table, result.note())), tmp_path)


@needs_latex
def test_the_table_of_every_rule_and_estimator_fits_a_page(tmp_path):
    cases = product(RULES, [entry.method.label for entry in ENTRIES.values()][:4], [-0.03, 0.01])
    draws = pd.DataFrame(cases, columns=["rule", "estimator", "att"])
    table = placebo_table(performance(draws.assign(se=0.02, ci_low=-1, ci_high=1)), "A note.")
    assert "0.0100 (0.0200)" in markdown(table)
    assert not re.search(b"Overfull|too large", latex_log(latex(table), tmp_path))
