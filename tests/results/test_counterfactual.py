import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.results.counterfactual import mean_path
from dynsel.results.plots.counterfactual_paths import mean_counterfactual_figure
from dynsel.results.plots.effects import counterfactual_figure

from panels import ROLES, quarter, random_adoption, simulate, wide
from running import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def test_dids_untreated_path_is_the_controls_path_moved_to_the_cohorts_base_period(data):
    fit = dynsel.did(data, *ROLES, weights="w", controls="never_treated")
    units = data.groupby("id").first()
    cohort, never = (
        np.average(wide(data)[units["g"] == g], 0, units["w"][units["g"] == g])
        for g in (11, np.inf)
    )
    path = fit.counterfactual().query("cohort == 11")
    np.testing.assert_allclose(path[["observed", "donors"]], np.transpose([cohort, never]))
    np.testing.assert_allclose(path["untreated"][10:], never[10:] + cohort[9] - never[9])
    assert path["untreated"][:10].isna().all()
    assert (path["ci_low"] < path["untreated"]).sum() == 3


@pytest.mark.parametrize("relative", [False, True])
def test_the_figure_draws_both_paths_of_each_cohort_in_a_dated_panel(data, relative, tmp_path):
    dated = data.assign(t=data["t"].map(quarter), g=data["g"].map({9: "2003Q1", 11: "2003Q3"}))
    dynsel.save(dynsel.estimate(dated, *ROLES, adjust=True, splits=2), tmp_path / "fit.parquet")
    fit = dynsel.load(tmp_path / "fit.parquet")
    figure = counterfactual_figure(fit, relative)
    for axes, (_, path) in zip(figure.axes, fit.counterfactual().groupby("cohort"), strict=True):
        drawn = path[["observed", "untreated"]].sub(path["donors"] * relative, axis=0)
        for line, name in zip(axes.lines, drawn, strict=True):
            np.testing.assert_allclose(line.get_ydata(), drawn[name].dropna())
        assert axes.xaxis.get_major_formatter()(8, 0) == "2003Q1"
    assert figure.legends[0].get_title().get_text() == "Adjusted estimator (ours)"


def test_without_never_treated_units_the_donors_path_ends_when_they_adopt(data):
    paths = dynsel.did(data.replace({"g": {np.inf: 13}}), *ROLES).counterfactual()
    assert set(paths["cohort"]) == {9, 11}
    pd.testing.assert_series_equal(paths["donors"].isna(), paths["time"] == 13, check_names=False)


def test_a_result_without_the_means_says_so(data):
    fit = dynsel.did(data, *ROLES)
    released = dynsel.load(ROOT / "tests/stored/v1/proposed.parquet")
    for result in (released, dynsel.difference(fit, fit)):
        with pytest.raises(dynsel.PanelError, match="no mean outcomes"):
            result.plot_counterfactual()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_with_unmatched_units_left_out_both_paths_are_those_of_the_matched(data):
    alone = (data["g"] == 9) & (data["id"] % 2 == 0)
    data = data.assign(kind=alone)
    raised = data.assign(y=data["y"] + 50 * alone * (data["t"] >= 9))
    options = {"covariates": "kind", "unmatched": "drop", "splits": 2, "h_m": 20, "h_pi": 20}
    path = dynsel.estimate(raised, *ROLES, **options).counterfactual().query("cohort == 9")
    matched = data[(data["g"] == 9) & ~alone].groupby("t")["y"].mean()
    np.testing.assert_allclose(path["observed"], matched)


def two_levels(noise):
    """Every unit rises by 1 in each period, and every second one lies 10 higher."""
    data = random_adoption([12] * 10 + [0] * 40, periods=16, noise=noise)
    return data.assign(y=data["y"] + data["t"] + 10 * (data["id"] % 2))


@pytest.mark.parametrize("estimator", [dynsel.did, dynsel.sequential])
@pytest.mark.parametrize("absent", ["t < 5", "t > 13", "6 <= t <= 7", "t < 3 or t == 14"])
def test_no_path_jumps_when_units_enter_leave_or_pause(estimator, absent):
    data = two_levels(noise=0.001)
    gappy = data.query(f"not (id % 2 == 1 and ({absent}))")
    fit = estimator(gappy, *ROLES, missing="keep")
    path = fit.counterfactual()
    np.testing.assert_allclose(path["donors"], path["time"] + 5, atol=0.01)
    effect = 2 * (path["time"] >= 12)
    np.testing.assert_allclose(path["observed"], path["time"] + 5 + effect, atol=0.01)
    np.testing.assert_allclose(path["share_seen"], gappy.groupby("t").size() / 50)
    assert "chained" in counterfactual_figure(fit).legends[0].texts[0].get_text()


@pytest.mark.parametrize("seed", range(20))
def test_a_path_is_the_plain_mean_wherever_all_its_units_are_seen(seed):
    rng = np.random.default_rng(seed)
    outcomes = rng.normal(size=(8, 12)).cumsum(axis=1) + 20 * rng.normal(size=(8, 1))
    weights = rng.lognormal(size=8)
    whole = rng.choice(12, 2)
    gaps = rng.random(outcomes.shape) < 0.5
    gaps[:, whole] = False
    path = mean_path(np.where(gaps, np.nan, outcomes), weights, start=rng.integers(20))
    np.testing.assert_allclose(path[whole], np.average(outcomes, 0, weights)[whole])
    np.testing.assert_array_equal(np.isnan(path), gaps.all(axis=0))


@pytest.mark.parametrize("estimator", [dynsel.did, dynsel.sequential])
def test_the_untreated_path_holds_when_the_adopters_with_the_larger_effect_leave(estimator):
    data = two_levels(noise=0.001)
    leaves = (data["g"] == 12) & (data["id"] % 2 == 1)
    data["y"] += 6 * (leaves & (data["t"] >= 12))
    fit = estimator(data[~leaves | (data["t"] < 14)], *ROLES, missing="keep")
    path = fit.counterfactual().query("time >= 12")
    np.testing.assert_allclose(path["untreated"], path["time"] + 5, atol=0.01)
    np.testing.assert_allclose(path["observed"] - path["untreated"], fit.cells["att"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trim": True},
        {"anticipation": 1},
        {"cohorts": [(9, 11)]},
        {"missing": "keep", "min_history": 7},
    ],
)
def test_by_event_time_the_paths_are_apart_by_the_event_study(data, options, tmp_path):
    table = data.sample(frac=0.85, random_state=0) if "missing" in options else data
    fit = dynsel.sequential(table, *ROLES, weights="w", leads=0, **options)
    paths = fit.counterfactual(by_event_time=True)
    after = paths.dropna(subset="untreated")
    effects = fit.event_study()
    assert after["event_time"].tolist() == effects["event_time"].tolist()
    np.testing.assert_allclose(after["observed"] - after["untreated"], effects["att"])
    np.testing.assert_allclose(after["observed"] - after["ci_low"], effects["ci_high"])
    assert after["fitted"].isna().all()
    assert paths["fitted"][:5].notna().all()
    dynsel.save(fit, tmp_path / "fit")
    pd.testing.assert_frame_equal(dynsel.load(tmp_path / "fit").counterfactual(True), paths)


def test_by_event_time_the_observed_path_is_the_adopters_weighted_mean(data):
    dated = data.assign(t=data["t"].map(quarter), g=data["g"].map({9: "2003Q1", 11: "2003Q3"}))
    paths = dynsel.did(dated, *ROLES, weights="w").counterfactual(by_event_time=True)
    adopters = data[np.isfinite(data["g"])]
    sums = adopters.assign(y=adopters["y"] * adopters["w"]).groupby(adopters["t"] - adopters["g"])
    np.testing.assert_allclose(paths["observed"], sums["y"].sum() / sums["w"].sum())
    assert paths["cohorts"].tolist() == sums["g"].nunique().tolist()
    assert "fitted" not in paths


def test_the_fitted_path_is_the_weighted_donors_moved_to_the_cohorts_base():
    data = simulate(starts=[9])
    fit = dynsel.sequential(data, *ROLES, weights="w")
    weights = fit.donor_weights().set_index("unit")["weight"]
    donors = (weights @ wide(data).loc[weights.index]).to_numpy()
    paths = fit.counterfactual(by_event_time=True)
    offset = (paths["observed"] - donors)[:8] @ fit.period_weights()["weight"]
    np.testing.assert_allclose(paths["fitted"].fillna(paths["untreated"]), donors + offset)


def test_the_mean_figure_has_no_jump_where_a_cohort_enters_or_leaves(data):
    level = data["g"].map({9: 100, 11: 0, np.inf: 30})
    steps = data.assign(y=level + data["t"] + 2.0 * (data["t"] >= data["g"]))
    axes = mean_counterfactual_figure(dynsel.did(steps, *ROLES)).axes[0]
    observed, untreated = (line.get_ydata() for line in axes.lines[:2])
    np.testing.assert_allclose(np.diff(observed), [1] * 9 + [3] + [1] * 4)
    np.testing.assert_allclose(observed[-5:] - untreated, 2)


@pytest.mark.parametrize("event_times", [(-3, 1), (-5, -2), (1, 2)])
def test_the_mean_figure_says_what_is_fitted_and_keeps_to_a_range(data, event_times):
    fit = dynsel.sequential(data, *ROLES)
    axes = mean_counterfactual_figure(fit, relative=True, event_times=event_times).axes[0]
    assert tuple(axes.lines[0].get_xdata()[[0, -1]]) == event_times
    assert "fitted" in axes.texts[0].get_text()
