"""Overlap, history balance, bands and clusters: against literal formulas and planted faults."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.stats import multivariate_normal, norm

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.replication.simulations.designs import OLDER_LAG, AdoptionLogit
from dynsel.replication.simulations.experiments import PAPER, POOR_OVERLAP
from dynsel.results.inference.joint import largest_t_draws

import literal
from benchmarks.evidence.alarms import CLUSTERED, ON_OLDER_LAG, verdicts
from panels import ROLES, simulate, wide


def rates(design, panels, splits=3):
    rows = pd.DataFrame([row for i in range(panels) for row in verdicts(design, 0, i, splits)])
    keys = ["estimator", "clustered"]
    return rows.set_index(keys).astype(float).groupby(keys).mean()


@pytest.mark.filterwarnings("ignore:Overlap is poor")
@pytest.mark.parametrize(("start", "lags"), [(9, 1), (11, 3)])
def test_balance_and_overlap_equal_the_literal_formulas(data, start, lags):
    fit = dynsel.estimate(data, *ROLES, weights="w", folds="fold", lags=lags, h_m=0.5, h_pi=0.6)
    distance = literal.pseudo_distance(wide(data).loc[:, :8].to_numpy())
    gaps, units = literal.stage_checks(data, distance, start, 0.5, 0.6, lags)

    ours = fit.balance().query("cohort == @start")
    assert ours["time"].tolist() == list(gaps)
    assert ours["lag"].min() == lags + 1
    np.testing.assert_allclose(ours[["gap", "se"]], list(gaps.values()), atol=1e-5)

    at_risk = fit.propensities().query("cohort == @start").set_index("unit")
    np.testing.assert_allclose(at_risk["propensity"], units.query("g >= @start")["p"], atol=1e-5)
    adopters, donors = units[units["g"] == start], units[units["g"] > start]
    odds = donors["w"] * donors["p"] / (1 - donors["p"])
    expected = {
        "matches": adopters["matches"].median(),
        "adopter_propensity": np.average(adopters["p"], weights=adopters["w"]),
        "weight_unmatched": np.average(adopters["matches"] == 0, weights=adopters["w"]),
        "weight_capped": np.average(adopters["p"] == 0.95, weights=adopters["w"]),
        "effective_donors": odds.sum() ** 2 / (odds**2).sum(),
    }
    row = fit.overlap().set_index("cohort").loc[start]
    assert row[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=1e-4)
    assert expected["weight_unmatched"] > 0


def test_a_planted_outlier_is_the_most_influential_unit(data):
    outlier = data.query("g == 11")["id"].iloc[0]
    data.loc[(data["id"] == outlier) & (data["t"] >= 11), "y"] += 100
    for result in (dynsel.estimate(data, *ROLES), dynsel.did(data, *ROLES)):
        top = result.influential(1).set_index("cohort").loc[11]
        assert (top["unit"], top["adopter"]) == (outlier, True)
        assert top["variance_share"] > 0.8


def test_bandwidths_at_the_grids_edge_are_reported(data):
    with pytest.warns(PanelWarning, match="widest"):
        fit = dynsel.estimate(data, *ROLES, splits=2, kappa=5)
    assert (fit.overlap()["h_m_at_edge"] == 1).all()
    assert "h_m is at the grid's edge for 9, 11" in " ".join(fit.summary().split())
    assert not dynsel.estimate(data, *ROLES).overlap()["h_m_at_edge"].any()


def test_adopters_beyond_every_donor_bring_the_warning():
    data = simulate(n=600, starts=(9,))
    highest = wide(data)[8].nlargest(90).index
    with pytest.warns(PanelWarning, match=r"Overlap is poor in cohort 9 \(\d+% of its weight"):
        fit = dynsel.estimate(data.assign(g=data["g"].mask(data["id"].isin(highest), 9)), *ROLES)
    assert "POOR" in fit.summary()


@pytest.mark.parametrize(
    ("design", "least", "most"),
    [
        (POOR_OVERLAP, 0.85, 1),
        (PAPER[4], 0, 0.1),
        (replace(PAPER[0], cohorts=(AdoptionLogit(0.85, 0, 0),)), 0, 0.1),  # 70% adopt, at random
    ],
)
@pytest.mark.slow
def test_the_overlap_warning_tells_the_designs_apart(design, least, most):
    assert least <= rates(design, 20, splits=10)["overlap_warning"].max() <= most


@pytest.mark.filterwarnings("ignore:Overlap is poor")
@pytest.mark.slow
def test_the_joint_test_keeps_its_size_and_finds_an_older_lag():
    null, wrong = rates(PAPER[0], 40), rates(ON_OLDER_LAG[-1], 15)
    assert null["joint_test_rejects"].max() <= 0.15
    assert wrong["joint_test_rejects"].max() >= 0.85
    gaps = dynsel.estimate(ON_OLDER_LAG[-1].draw(0, 0).table(), *ROLES).balance()
    assert gaps.loc[gaps["gap"].idxmax(), "lag"] == OLDER_LAG


@pytest.mark.slow
def test_only_clustered_errors_cover_when_clusters_share_shocks():
    covers = rates(replace(CLUSTERED[1], units=1500, horizons=((0, 2),)), 30, splits=1)
    for estimator in ("proposed", "did"):
        assert covers.loc[(estimator, True), "interval_covers"] > 0.87
        assert covers.loc[(estimator, False), "interval_covers"] < 0.87


def test_independent_estimates_get_sidaks_critical_value():
    critical = np.quantile(*largest_t_draws(np.diag([1.0, 5, 0.1, 2, 0])), 0.95)
    assert critical == pytest.approx(norm.ppf((1 + 0.95 ** (1 / 4)) / 2), abs=0.03)


@pytest.mark.parametrize("estimator", [dynsel.estimate, dynsel.did])
def test_the_band_holds_its_level_under_the_estimates_covariance(estimator):
    result = estimator(simulate(n=300, starts=(9,)), *ROLES, cluster="state", level=0.9)
    by_state = pd.DataFrame(result.effects.influence).groupby(result.sample["cluster"]).sum()
    covariance = (by_state.T @ by_state).to_numpy()
    if estimator is dynsel.estimate:
        covariance = covariance + np.cov(result.effects.by_split, rowvar=False)
    path = result.event_study(bands=True)
    margin = (path["band_high"] - path["att"]).to_numpy()
    inside = multivariate_normal(cov=covariance, seed=0).cdf(margin, lower_limit=-margin)
    assert inside == pytest.approx(0.9, abs=0.01)
    assert (path["band_low"] < path["ci_low"]).all()


def test_a_period_without_variation_is_in_balance(data):
    indexed = data.assign(y=data["y"].mask(data["t"] == 1, 100.1))
    fit = dynsel.estimate(indexed, *ROLES)
    assert not fit.balance().query("time == 1")[["gap", "se"]].any(axis=None)
    assert fit.balance_test()["p_value"][0] > 0.05


def test_with_no_earlier_period_there_is_nothing_to_test(tmp_path):
    dynsel.save(dynsel.estimate(simulate(starts=(9,)), *ROLES, lags=8), tmp_path / "fit")
    fit = dynsel.load(tmp_path / "fit")
    assert fit.balance().empty
    assert "nothing to test" in fit.summary()
    with pytest.raises(PanelError, match="fewer `lags`"):
        fit.plot_balance()


def test_the_plots_show_the_tables(data):
    data.attrs["synthetic"] = True
    fit = dynsel.estimate(data.assign(id=data["id"].map("$\\a{:03}^$".format)), *ROLES)
    overlap, balance, bands = figures = fit.plot_overlap(), fit.plot_balance(), fit.plot(bands=True)
    assert [t.get_text() for t in overlap.axes[3].texts] == fit.overlap()["top_unit"].tolist()
    drawn = np.concatenate([axes.lines[-1].get_ydata() for axes in balance.axes])
    np.testing.assert_allclose(drawn, fit.balance()["gap"])
    lower_edges = [bar.get_y() for bar in bands.axes[0].patches]
    np.testing.assert_allclose(lower_edges, fit.event_study(bands=True)["band_low"])
    for figure in figures:
        figure.canvas.draw()
        assert "SYNTHETIC" in figure.get_suptitle()
        pyplot.close(figure)


def test_other_results_say_that_they_have_no_matching_diagnostics(data):
    benchmark = dynsel.did(data, *ROLES)
    for result in (benchmark, dynsel.difference(dynsel.estimate(data, *ROLES), benchmark)):
        with pytest.raises(PanelError, match="no diagnostics of overlap"):
            result.overlap()
