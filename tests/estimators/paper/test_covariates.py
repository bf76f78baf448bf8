"""The paper's X: when its covariates are read, and which lagged outcomes it holds."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.replication.simulations.experiments import EXAMPLE_1, EXAMPLE_1_STAGGERED, TWO_LAGS

from panels import ROLES, assert_same_cells, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")  # the panels are small

ESTIMATORS = {
    "the paper's": partial(dynsel.estimate, splits=2),
    "adjusted": partial(dynsel.estimate, splits=2, adjust=True),
    "sequential": dynsel.sequential,
}


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    return ESTIMATORS[request.param]


def with_next_x(data):
    """Lag 0 by hand: each row gets the next period's x."""
    return data.assign(x=data.groupby("id")["x"].shift(-1).fillna(0))


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("design", [EXAMPLE_1, EXAMPLE_1_STAGGERED], ids=["one", "three"])
def test_only_the_papers_dating_finds_the_effect_in_its_first_example(design, estimator):
    tables = [design.draw(1, index).table() for index in range(4)]  # one alone is too noisy
    options = {"covariates": "x"} | ({} if estimator is dynsel.sequential else {"lags": 0})
    right, wrong = (
        pd.DataFrame(
            estimator(table, *ROLES, covariate_lags=lag, **options).event_study().iloc[0]
            for table in tables
        ).mean()
        for lag in (0, 1)
    )
    assert abs(right["att"] - 0.5) < 3 * right["se"] / np.sqrt(len(tables))
    # Adopters' X is higher by its slope in the logit, 2, times the variance of its news, 1/12.
    assert wrong["att"] - right["att"] == pytest.approx(2 / 12, abs=0.06)


def test_two_lags_need_the_vector_and_not_the_mean():
    table = replace(TWO_LAGS, units=2000).draw(1, 0).table()
    vector, mean = (
        dynsel.estimate(table, *ROLES, lags=lags, splits=2).overall().iloc[0]
        for lags in ([1, 2], 2)
    )
    assert abs(vector["att"] - 0.5) < 3 * vector["se"]
    assert abs(mean["att"] - 0.5) > 4 * mean["se"]


@pytest.mark.parametrize(
    "options",
    [
        {"cohorts": [(9, 11)]},
        {"anticipation": 1},
        {"missing": "keep", "weights": "w", "cluster": "state"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_lag_0_is_lag_1_of_the_next_periods_value(data, estimator, options):
    if "missing" in options:
        data["y"] = data["y"].mask(np.random.default_rng(0).random(len(data)) < 0.08)
    fit = partial(estimator, covariates="x", **options)
    assert_same_cells(
        fit(data, *ROLES, covariate_lags=0), fit(with_next_x(data), *ROLES, covariate_lags=1)
    )


@pytest.mark.parametrize("options", [{"block_size": 100}, {"missing": "keep", "anticipation": 1}])
def test_a_vector_of_lags_is_the_outcome_as_a_dated_covariate(options):
    data = simulate(n=200).assign(copy=lambda table: table["y"])
    fit = partial(dynsel.estimate, data, *ROLES, splits=2, cohorts=[(9, 11)], **options)
    assert_same_cells(fit(lags=[1, 3]), fit(lags=0, covariates="copy", covariate_lags=[1, 3]))


def test_each_group_has_the_dating_and_the_lags():
    data = simulate(n=240).assign(side=lambda table: table["id"] % 2)
    options = {"covariates": "x", "covariate_lags": {"x": 0}, "lags": [1, 2], "splits": 2}
    groups = dynsel.by_group(dynsel.estimate, data, "side", *ROLES, **options)
    alone = dynsel.estimate(data[data["side"] == 1], *ROLES, **options)
    assert_same_cells(groups.results[1], alone)


def test_only_a_changing_covariate_with_no_dating_is_warned_of(data, estimator):
    with pytest.warns(PanelWarning, match="'x' changes over time.*Set it to 0.*and to 1 if"):
        unsaid = estimator(data, *ROLES, covariates=["x", "trait"])
    dated = estimator(data, *ROLES, covariates=["x", "trait"], covariate_lags={"x": 1})
    assert "covariate_lags" not in said(dated)
    pd.testing.assert_frame_equal(unsaid.cells, dated.cells, check_exact=True)
    assert unsaid.specification["covariate_lags"] == 1


def test_the_dating_is_saved_and_stands_in_a_tables_note(data, tmp_path):
    dating = {"x": 0, "flag": [1, 2]}
    fit = dynsel.sequential(data, *ROLES, covariates=list(dating), covariate_lags=dating)
    dynsel.save(fit, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    assert loaded.specification["covariate_lags"] == dating
    note = " ".join(str(dynsel.table({"Ours": loaded, "DiD": dynsel.did(data, *ROLES)})).split())
    assert "Covariates of Ours: x, read in a cohort's first period; flag, read in the" in note
    assert "Covariates of DiD: none." in note


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"lags": [1, 2]}, None),
        ({"lags": 3, "covariates": ["trait", "flag", "region"]}, None),
        ({"lags": [1, 2, 3]}, 3),
        ({"covariates": ["x", "trait"], "covariate_lags": [0, 1]}, 4),
    ],
)
def test_more_continuous_coordinates_than_the_theory_allows_are_warned_of(data, options, count):
    text = said(dynsel.estimate(data, *ROLES, splits=1, **options))
    assert f"on {count} continuous coordinates" in text if count else "Corollary" not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": [1, 11]}, "fewer than the 11 periods of history"),
        ({"lags": [0, 1]}, "a list of lags from 1"),
        ({"covariates": "x", "covariate_lags": -1}, "`covariate_lags` is -1"),
        ({"covariates": "x", "covariate_lags": 11}, "fewer than the 11 periods"),
        ({"covariates": "flag", "covariate_lags": {"flags": 0}}, "Did you mean 'flag'"),
        ({"covariates": "y", "covariate_lags": 0}, "treatment has changed it already"),
        ({"rescale": False, "h_m": 1}, "`h_m` and `h_pi` are both given"),
        ({"h_m": []}, "a list of such"),
        ({"h_pi": [1, 0]}, "above 0"),
        ({"kernel": "gaussian"}, "triangular"),
    ],
)
def test_what_cannot_be_meant_is_refused(data, options, message):
    with pytest.raises(PanelError, match=message):
        dynsel.estimate(data, *ROLES, splits=1, **options)


def test_a_list_for_h_pi_competes_whole_and_our_grid_only_from_h_m_up(data):
    listed, default = (
        dynsel.estimate(data, *ROLES, folds="fold", h_m=15, h_pi=h_pi).diagnostics["h_pi"]
        for h_pi in ([2, 3], None)
    )
    assert listed.isin([2, 3]).all()
    assert (default >= 15).all()


def test_without_the_cap_a_donor_among_adopters_alone_is_left_out_and_named(data):
    fit = dynsel.estimate(data, *ROLES, folds="fold", clip=1, h_pi=0.3)
    assert np.isfinite(fit.cells).all(axis=None)
    assert fit.diagnostics["donors_left_out"].sum() > 0
    assert "propensity of 1" in said(fit)
