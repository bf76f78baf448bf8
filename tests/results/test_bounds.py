"""The bounds, against HonestDiD's example, the reference file and a literal formula."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import dynsel
from dynsel.reporting.robustness.tables import bounds_table
from dynsel.results.bounds import bias_bound, honest_did_inputs
from dynsel.results.plots.bounds import bounds_figure

from panels import quarter, random_adoption, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

COLUMNS = ("y", "id", "t", "g")
REFERENCE = Path(__file__).parents[1] / "reference/block"
INTERVAL = ["ci_low", "ci_high"]
ESTIMATORS = [dynsel.did, dynsel.sequential]


@pytest.fixture(scope="module")
def block():
    return random_adoption([9] * 40 + [0] * 60, 11)


@pytest.fixture(scope="module")
def fit(block):
    return dynsel.did(block, *COLUMNS)


def test_the_interval_is_close_to_honestdids_published_one(public_data):
    data = pd.read_csv(public_data / "medicaid_insurance.csv").query("year < 2016")
    data = data[data["yexp2"] != 2015].assign(g=data["yexp2"].where(data["yexp2"] == 2014))
    result = dynsel.did(data, "dins", "stfips", "year", "g")
    published = [[0.0241, 0.0673], [0.0171, 0.0720], [0.0086, 0.0796], [-0.0011, 0.0883]]
    table = result.bounds([0.5, 1, 1.5, 2], (0, 0))
    np.testing.assert_allclose(table[INTERVAL], published, atol=0.002)


def test_the_sequential_estimators_bounds_match_the_reference():
    data = pd.read_csv(REFERENCE / "panel.csv")
    expected = pd.read_csv(REFERENCE / "bounds.csv")
    result = dynsel.sequential(data, "y", "unit", "time", "first_treated", small_sample=False)
    pd.testing.assert_frame_equal(result.bounds(expected["m"]), expected, atol=1e-6, rtol=0)


def test_clustered_bounds_follow_the_literal_formula(block):
    data = block.assign(state=block["id"] % 20)
    outcomes = data.pivot(index="id", columns="t", values="y")
    adopts = outcomes.index < 40

    def estimate(change):
        sides = [change[adopts], change[~adopts]]
        influence = pd.concat(
            [(sides[0] - sides[0].mean()) / 40, (sides[1].mean() - sides[1]) / 60]
        )
        by_state = influence.groupby(influence.index % 20).sum()
        return sides[0].mean() - sides[1].mean(), np.linalg.norm(by_state)

    effect = outcomes[[9, 10, 11]].mean(axis=1) - outcomes[8]
    errors = [outcomes[t] - outcomes[t - 1] for t in (5, 6, 7)]
    horizon = 2
    ends, se = np.transpose(
        [estimate(effect + sign * 0.7 * horizon * error) for error in errors for sign in (1, -1)]
    )
    width = np.ptp(ends) / se.max()
    c = optimize.brentq(lambda c: stats.norm.cdf(c + width) - stats.norm.cdf(-c) - 0.9, 0, 5)
    result = dynsel.did(data, *COLUMNS, cluster="state", level=0.9)
    np.testing.assert_allclose(
        result.bounds(0.7, benchmark=(-4, -2)).iloc[0],
        [0.7, ends.min(), ends.max(), (ends - c * se).min(), (ends + c * se).max()],
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("small_sample", [False, True])
def test_no_bias_gives_the_plain_interval_and_breakdown_touches_zero(estimator, small_sample):
    data = random_adoption([8] + [10] * 9 + [0] * 20, 12, seed=1)
    data = data.assign(w=1 + data["id"] % 4)
    result = estimator(data, *COLUMNS, weights="w", small_sample=small_sample)
    value = result.breakdown((0, 1))
    table = result.bounds(np.linspace(0, value, 20), (0, 1))
    plain = result.overall(event_times=(0, 1))
    np.testing.assert_allclose(table[INTERVAL].head(1), plain[INTERVAL])
    assert (table["ci_low"][:-1] > 0).all()
    assert table["ci_low"].iloc[-1] == pytest.approx(0, abs=1e-9)


def test_the_breakdown_value_ignores_the_outcomes_sign_scale_and_dates(block, fit):
    dates = block["g"].map(quarter).where(block["g"] > 0)
    other = block.assign(y=-1e6 * block["y"], t=block["t"].map(quarter), g=dates)
    expected = fit.breakdown()
    assert dynsel.did(other, *COLUMNS).breakdown() == pytest.approx(expected)


def test_the_breakdown_value_at_its_extremes(block):
    no_effect = block.assign(y=block["y"] - 2 * block["g"].between(1, block["t"]))
    assert dynsel.did(no_effect, *COLUMNS).breakdown() == 0
    no_noise = random_adoption([9] * 4 + [0] * 4, 11, noise=0)
    assert dynsel.did(no_noise, *COLUMNS).breakdown() == np.inf
    two_units = random_adoption([9, 0], 11)
    assert np.isnan(dynsel.did(two_units, *COLUMNS).breakdown())


@pytest.mark.parametrize(
    ("settings", "event_times", "horizon"),
    [
        ({}, (0, 0), 1),
        ({}, None, (10 * (1 + 2 + 3 + 4) + 30 * (1 + 2)) / (10 * 4 + 30 * 2)),
        ({"anticipation": 2}, (0, 0), 3),
        ({"anticipation": 5}, (0, 0), 6),  # the default benchmark then holds no error
        ({"cohorts": [(9, 11)]}, (0, 1), 3.5),
    ],
)
def test_the_bias_grows_from_the_stages_start(settings, event_times, horizon):
    data = random_adoption([9] * 10 + [11] * 30 + [0] * 20, 12)
    result = dynsel.did(data, *COLUMNS, **settings)
    assert bias_bound(result, event_times, None).horizon == pytest.approx(horizon)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_saved_result_has_the_same_bounds(estimator, block, tmp_path):
    result = estimator(block, *COLUMNS)
    dynsel.save(result, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    pd.testing.assert_frame_equal(loaded.bounds(1), result.bounds(1))


@pytest.mark.parametrize("m", [-1, np.nan, [], "1", [0, np.inf]])
def test_a_bad_m_is_refused(fit, m):
    with pytest.raises(dynsel.PanelError, match="`m`"):
        fit.bounds(m)


def test_a_benchmark_beyond_the_errors_is_reported(fit):
    with pytest.raises(dynsel.PanelError, match=r"`benchmark`.*-7 to -1"):
        fit.bounds(1, benchmark=(0, 2))
    with pytest.warns(dynsel.PanelWarning, match=r"`benchmark`.*-7, -6"):
        fit.bounds(1, benchmark=(-9, -6))


def test_results_without_errors_before_treatment_have_no_bounds():
    short = dynsel.did(random_adoption([2] * 9 + [0] * 9, 3), *COLUMNS)
    for result in (short, dynsel.estimate(simulate(), *COLUMNS, splits=1)):
        with pytest.raises(dynsel.PanelError, match="before treatment"):
            result.breakdown()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_steps_of_honestdids_path_are_the_errors(estimator, block):
    result = estimator(block, *COLUMNS, small_sample=False)
    table = honest_did_inputs(result, (-6, 2))
    assert table["event_time"].tolist() == [-6, -5, -4, -3, -2, 0, 1, 2]
    assert table["post"].tolist() == [0] * 5 + [1] * 3
    covariance = table.filter(like="cov_").to_numpy()
    np.testing.assert_allclose(covariance[5:, 5:], result.vcov())
    steps = np.eye(5, k=1) - np.eye(5)
    errors = result.pre_treatment(by_event_time=True, event_times=(-5, -1))
    np.testing.assert_allclose(steps @ table["att"][:5], errors["att"])
    np.testing.assert_allclose(np.diag(steps @ covariance[:5, :5] @ steps.T), errors["se"] ** 2)


def test_the_table_and_the_figure_show_the_breakdown_value(fit):
    value = fit.breakdown()
    assert f"m = {value:.3g}" in bounds_table(fit).note
    (axes,) = bounds_figure(fit).axes
    assert axes.lines[-1].get_xdata()[0] == value
    drawn = np.array(axes.collections[0].get_segments())
    np.testing.assert_allclose(drawn[:, :, 1], fit.bounds(drawn[:, 0, 0])[INTERVAL])
