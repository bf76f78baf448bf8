"""DiD with covariates, against R's `did`, the formula and its derivative."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import dynsel

from panels import ROLES, assert_same_cells, simulate, wide


def test_matches_r_with_a_covariate(public_data):
    panel = pd.read_csv(public_data / "did_sim.csv.gz")
    fit = dynsel.did(panel, "Y", "id", "period", "G", covariates="X", controls="never_treated")
    cells, summaries = (pd.read_csv(public_data / f"did_sim_r_{n}.csv") for n in ("attgt", "aggte"))
    dynamic, groups, simple = (
        summaries[summaries["type"] == t] for t in ("dynamic", "group", "simple")
    )
    pairs = [
        (fit.cells, cells.query("t >= group")[["att", "se"]]),
        (fit.pre_treatment(), cells.query("t < group")[["att", "se"]]),
        (fit.event_study(), dynamic.query("egt >= 0")[["att_egt", "se_egt"]]),
        (fit.by_cohort(), groups[["att_egt", "se_egt"]]),
        (fit.overall(), simple.iloc[:, -2:]),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours[["att", "se"]], theirs, rtol=0, atol=1e-7)


def formula(change, adopted, x, w):
    """Sant'Anna and Zhao's estimate."""
    x, control = sm.add_constant(x), ~adopted
    p = sm.GLM(adopted * 1.0, x, sm.families.Binomial(), var_weights=w).fit(tol=1e-13).mu
    rest = change - sm.WLS(change[control], x[control], w[control]).fit().predict(x)
    odds = control * p / (1 - p)
    return np.average(rest, weights=w * adopted) - np.average(rest, weights=w * odds)


@pytest.mark.parametrize(("cohorts", "time"), [(None, 10), ([(9, 11)], 12)])
def test_a_weighted_clustered_cell_has_the_formulas_value_and_slope(data, cohorts, time):
    options = {"weights": "w", "cluster": "state", "covariates": ["x", "region"]}
    cell = dynsel.did(data, *ROLES, cohorts=cohorts, **options).cells.query("time == @time").iloc[0]
    base, y = data[data["t"] == 8], wide(data)
    x = pd.get_dummies(base[["x", "region"]], drop_first=True).to_numpy(float)
    adopted, w = (base["g"] <= time).to_numpy(), base["w"].to_numpy()

    def att(scale):
        return formula((y[time] - y[8]).to_numpy(), adopted, x, w * scale)

    # A cluster's influence is the estimate's slope in that cluster's weight.
    steps = [1e-4 * (base["state"] == state).to_numpy() for state in base["state"].unique()]
    influence = [(att(1 + step) - att(1 - step)) / 2e-4 for step in steps]
    assert cell["att"] == pytest.approx(att(1), abs=1e-8)
    assert cell["se"] == pytest.approx(np.linalg.norm(influence), rel=1e-5)


def test_a_covariate_removes_the_trend_that_goes_with_it():
    data = simulate(n=1500, starts=(9,))
    rng, adopted = np.random.default_rng(0), np.isfinite(data["g"])
    size = rng.normal(size=1501)[data["id"]] + adopted
    trend = 0.3 * size * data["t"] + rng.normal(size=len(data))
    data = data.assign(size=size, y=trend + (data["t"] >= data["g"]))
    blind, aware = (dynsel.did(data, *ROLES, covariates=c).overall() for c in (None, "size"))
    assert blind["att"][0] > 1.6
    assert abs(aware["att"][0] - 1) < 3 * aware["se"][0] < 0.4


def test_constant_repeated_and_rescaled_covariates_change_nothing(data):
    data = data.assign(one=7.0, large=1e9 * data["x"] + 1e10)
    assert_same_cells(dynsel.did(data, *ROLES, covariates="one"), dynsel.did(data, *ROLES))
    assert_same_cells(
        dynsel.did(data, *ROLES, covariates=["large", "one", "x"]),
        dynsel.did(data, *ROLES, covariates="x"),
    )


def test_a_cohort_unlike_every_control_is_named_and_left_out(data):
    data["kind"] = np.where(data["g"] == 9, "early", data["region"])
    with pytest.warns(dynsel.PanelWarning) as caught:
        fit = dynsel.did(data, *ROLES, covariates="kind", controls="never_treated")
    assert "cannot compare cohort 9 in 9" in " ".join(str(each.message) for each in caught)
    assert set(fit.cells["cohort"]) == {11}
