"""Trimming and the support check."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError
from dynsel.cli.main import main
from dynsel.reporting.figures import overlay_figure
from dynsel.results.plots.effects import counterfactual_figure, event_study_figure

from panels import ROLES, quarter, simulate, wide

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def said(result):
    return " ".join(result.warnings)


def beyond_every_donor(data):
    """The definition, written out unit by unit."""
    adoption, found = data.groupby("id")["g"].first(), []
    for start in np.unique(adoption[np.isfinite(adoption)]):
        past = wide(data).loc[adoption >= start, : start - 1]
        past -= past.mean()
        last, level = past.iloc[:, -1], past.mean(axis=1)
        measures = [level, last - level, last - past.iloc[:, -4:-1].mean(axis=1)]
        donors = adoption.index[adoption > start]
        found += [
            unit
            for unit in adoption.index[adoption == start]
            if any(not m[donors].min() <= m[unit] <= m[donors].max() for m in measures)
        ]
    return found


def with_giants(data, count=20):
    """Some adopters of the first cohort are far above all donors, and gain 5 more than the rest."""
    giants = data["id"].isin(data.loc[data["g"] == 9, "id"].unique()[:count])
    return data.assign(y=data["y"] + giants * (8 + 5 * (data["t"] >= 9))), set(data["id"][giants])


@pytest.mark.parametrize("seed", range(4))
def test_the_unsupported_are_those_beyond_every_donor(seed):
    data = simulate(seed, n=80)
    fit = dynsel.sequential(data, *ROLES, weights="w")
    units = fit.unsupported_units()
    assert units["unit"].tolist() == beyond_every_donor(data) != []
    sizes = data[np.isfinite(data["g"])].groupby(["g", "id"])["w"].first().groupby("g").sum()
    shares = (units.groupby("cohort")["weight"].sum() / sizes).fillna(0)
    np.testing.assert_allclose(fit.support_check(by_cohort=True)["weight_left_out"], shares)
    assert fit.support_check()["weight_left_out"][0] == pytest.approx(
        units["weight"].sum() / sizes.sum()
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": "w", "cluster": "state"},
        {"missing": "keep", "weights": "w"},
        {"missing": "keep", "min_history": 7},
        {"anticipation": 1, "covariates": "region"},
        {"cohorts": [(9, 11)]},
    ],
)
def test_the_check_gives_both_estimates_from_either_fit(options):
    data = with_giants(simulate(n=200), 5)[0].sample(
        frac=0.9 if "missing" in options else 1, random_state=0
    )
    plain, trimmed = (dynsel.sequential(data, *ROLES, trim=t, **options) for t in (False, True))
    pd.testing.assert_frame_equal(plain.support_check(), trimmed.support_check())
    for check, rows in ((False, "overall"), (True, "by_cohort")):
        both = plain.support_check(by_cohort=check)
        np.testing.assert_allclose(both["att"], getattr(plain, rows)()["att"])
        np.testing.assert_allclose(both["trimmed"], getattr(trimmed, rows)()["att"])
    assert plain.support_check()["se"][0] == pytest.approx(plain.overall()["se"][0])
    assert trimmed.history_check()["att"][0] == pytest.approx(trimmed.overall()["att"][0])
    left_out = plain.overall()["adopters"][0] - trimmed.overall()["adopters"][0]
    assert left_out == len(plain.unsupported_units()) >= 5


def test_trimming_estimates_the_effect_on_the_supported_alone():
    data, giants = with_giants(simulate(n=1500), 100)
    plain, trimmed = (dynsel.sequential(data, *ROLES, trim=trim) for trim in (False, True))
    assert giants <= set(trimmed.unsupported_units()["unit"])
    row, check = trimmed.overall().iloc[0], plain.support_check().iloc[0]
    assert abs(row["att"] - 1) < 3 * row["se"] < check["att"] - 1
    assert f"is {check['att']:.3g} with them and {row['att']:.3g} without" in said(plain)
    assert f"{100 * check['weight_left_out']:.3g}% of the adopters' weight" in said(plain)
    assert "Set `trim`" in said(plain)
    assert "`trim`" not in said(trimmed) + said(dynsel.sequential(simulate(n=1500), *ROLES))


def test_an_unsupported_adopters_effect_does_not_reach_the_trimmed_estimate(data):
    data, giants = with_giants(data, 5)
    raised = data.assign(y=data["y"] + 100 * data["id"].isin(giants) * (data["t"] >= 9))
    before, after = (dynsel.sequential(table, *ROLES, trim=True) for table in (data, raised))
    pd.testing.assert_frame_equal(before.event_study(), after.event_study())
    pd.testing.assert_frame_equal(before.counterfactual(), after.counterfactual())


def test_an_unsupported_adopter_is_still_a_donor_for_earlier_cohorts(data):
    unit = data.loc[data["g"] == 11, "id"].min()
    data = data.assign(y=data["y"] - 9 * (data["id"] == unit) * (data["t"] == 10))
    fit = dynsel.sequential(data, *ROLES, trim=True)
    assert unit in set(fit.unsupported_units()["unit"])
    assert fit.donor_weights(9).set_index("unit")["weight"][unit] != 0


def test_every_trimmed_number_says_what_was_left_out(data):
    fit = dynsel.sequential(with_giants(data, 5)[0], *ROLES, trim=True)
    share = fit.support_check()["weight_left_out"][0]
    figures = event_study_figure(fit, True), overlay_figure([fit]), counterfactual_figure(fit)
    drawn = [
        " ".join(map(str, figure.findobj(lambda a: hasattr(a, "get_text")))) for figure in figures
    ]
    table = dynsel.table([fit, dynsel.did(data, *ROLES)])
    for text in (*drawn, repr(fit), fit.summary(), fit._repr_html_(), str(table)):
        assert "trimmed" in text
        assert f"{100 * share:.3g}% of the adopters" in " ".join(text.split())
    for rows in (fit.overall(), fit.event_study(), fit.windows([(0, 1)]), fit.history_check()):
        assert (rows["trimmed_share"] == share).all()
    assert fit.by_cohort()["trimmed_share"].equals(fit.support_check(True)["weight_left_out"])
    assert "One side of this difference is trimmed" in said(
        dynsel.difference(fit, dynsel.did(data, *ROLES))
    )


def test_a_cohort_with_no_supported_adopter_is_omitted_and_saved_so(data, tmp_path):
    data = with_giants(data, 1000)[0]
    data = data.assign(d=data["t"] >= data["g"], t=data["t"].map(quarter))
    fit = dynsel.sequential(data, "y", "id", "t", treated="d", trim=True)
    assert "`trim` omits cohort 2003Q1" in said(fit)
    assert fit.by_cohort()["cohort"].tolist() == [quarter(11)]
    assert fit.support_check(by_cohort=True)["weight_left_out"][0] == 1
    assert fit.overall()["att"][0] == pytest.approx(fit.support_check()["trimmed"][0])
    assert len(counterfactual_figure(fit).axes) == 1
    dynsel.save(fit, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.unsupported_units(), fit.unsupported_units())


def test_with_no_supported_adopter_the_check_warns_and_trimming_is_refused(data):
    data = data.assign(y=data["y"] + 100 * (data["g"] == 9))[data["g"] != 11]
    assert "leaves nothing for `trim`" in said(dynsel.sequential(data, *ROLES))
    with pytest.raises(PanelError, match="Every adopter is beyond"):
        dynsel.sequential(data, *ROLES, trim=True)
    with pytest.raises(PanelError, match="no support check"):
        dynsel.did(data, *ROLES).support_check()


def test_each_group_is_trimmed_against_its_own_donors():
    data = with_giants(simulate(n=400), 9)[0]
    groups = dynsel.by_group(dynsel.sequential, data, "half", *ROLES, trim=True)
    alone = [
        dynsel.sequential(rows, *ROLES, trim=True).overall() for _, rows in data.groupby("half")
    ]
    for column in ("att", "trimmed_share"):
        np.testing.assert_allclose(groups.overall()[column], pd.concat(alone)[column])
    assert abs(groups.differences()["att"][0]) == pytest.approx(
        abs(alone[0]["att"] - alone[1]["att"])[0]
    )
    assert str(groups.table()).count("Trimming") == 2


def test_the_placebo_counts_the_warnings_and_can_trim(data):
    options = {"methods": ["sequential", "did"], "rules": "level", "replications": 30}
    plain, trimmed = (dynsel.placebo(data, *ROLES, trim=t, **options) for t in (False, True))
    ours, other = (each.draws.iloc[::2] for each in (plain, trimmed))
    moved = (other["att"] - ours["att"]).abs() > ours["se"] / 2
    assert 0 < moved.mean() == plain.table["warned"][0] < 1
    missed = ours["ci_low"] * ours["ci_high"] > 0
    assert plain.table["missed_unwarned"][0] == (missed & ~moved).mean()
    assert "Sequential estimator (ours), trimmed" in trimmed.summary()
    assert "nan" not in plain.summary() + trimmed.summary()


def test_the_command_trims_and_lists_the_units(data, tmp_path):
    data, giants = with_giants(data, 5)
    data.to_csv(tmp_path / "panel.csv")
    columns = ["--outcome=y", "--unit=id", "--time=t", "--first-treated=g", "--figures=none"]
    words = ["estimate", f"{tmp_path}/panel.csv", *columns, "--out", f"{tmp_path}/out"]
    assert not main([*words, "--method", "sequential", "--trim"])
    expected = dynsel.sequential(data, *ROLES, trim=True)
    for name in ("overall", "support_check", "unsupported_units"):
        table = pd.read_csv(tmp_path / f"out/{name}.csv")
        pd.testing.assert_frame_equal(table, getattr(expected, name)())
    assert giants <= set(table["unit"])
