"""`missing="keep"`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelWarning
from dynsel.panel.filling import filled

import literal
from panels import ROLES, assert_same_cells, simulate, wide

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")  # the panels are small

ESTIMATORS = {
    "the paper's": partial(dynsel.estimate, splits=2),
    "single": partial(dynsel.estimate, splits=2, cross_fitting="single", weighting="tilted"),
    "adjusted": partial(dynsel.estimate, splits=2, adjust=True, covariates="x"),
    "did": partial(dynsel.did, small_sample=True),
}


@pytest.fixture(params=ESTIMATORS)
def fit(request):
    def estimate(data, missing="keep"):
        return ESTIMATORS[request.param](data, *ROLES, weights="w", missing=missing)

    return estimate


def holed(data, share=0.1, among=True):
    gone = (np.random.default_rng(1).random(len(data)) < share) & among
    return data[~gone]


def test_with_no_gaps_it_is_the_default(data, fit):
    pd.testing.assert_frame_equal(fit(data).cells, fit(data, "drop").cells, check_exact=True)


def test_treated_outcomes_reach_neither_the_controls_nor_the_filling(data, fit):
    data = holed(data)
    before = fit(data)
    after = fit(data.assign(y=data["y"] + 50 * (data["t"] >= data["g"])))
    assert len(before.sample) == 120
    np.testing.assert_allclose(after.cells["att"], before.cells["att"] + 50)
    np.testing.assert_allclose(after.cells["se"], before.cells["se"])
    assert "nan" not in before.summary().lower()


def test_a_common_trend_changes_nothing(data, fit):
    data = holed(data)
    trend = np.random.default_rng(0).normal(size=14).cumsum() * 100
    assert_same_cells(fit(data.assign(y=data["y"] + trend[data["t"]])), fit(data))


def test_a_cell_is_the_score_written_out(data):
    """One cohort, with gaps in its first treated period alone."""
    data = data[data["g"] != 11].query("t <= 9")
    h = 0.6
    units = data.groupby("id").first()
    distance = dynsel.pseudo_distance(wide(data).loc[:, :8])
    gappy = holed(data, 0.3, data["t"] == 9)
    y = wide(gappy)[9].to_numpy()
    w = units["w"].to_numpy()
    treated = (units["g"] == 9).to_numpy()
    seen = ~np.isnan(y)
    everyone = np.ones(len(y), bool)
    stage = partial(literal.Stage, distance, [(wide(data)[8].to_numpy(), False)], everyone)
    folds = (units["fold"].to_numpy(), w**0)
    residual = np.nan_to_num(y - stage(~treated & seen, *folds).smooth(y, h, shift=1))
    p = np.minimum([stage(~treated, *folds).share(i, 2.0, 2) for i in range(len(y))], 0.95)
    adopters, donors = (np.average(seen[who], weights=w[who]) for who in (treated, ~treated))
    psi = (treated - ~treated * p / (1 - p) * adopters / donors) * residual
    att = w @ psi / (w @ (treated & seen))
    se = np.linalg.norm(w * (psi - (treated & seen) * att)) / (w @ (treated & seen))
    options = {"folds": "fold", "weights": "w", "h_m": h, "h_pi": 2.0, "missing": "keep"}
    cell = dynsel.estimate(gappy, *ROLES, **options).cells.iloc[0]
    assert (cell["att"], cell["se"]) == pytest.approx((att, se), rel=1e-5)


def test_did_measures_each_adopter_from_its_last_outcome(data):
    y = wide(holed(data, 0.2))
    g = wide(data, "g")[1]
    gaps = []
    for _, row in y[(g == 9) & y[12].notna()].iterrows():
        base = row.loc[:8].last_valid_index()
        gaps.append(row[12] - row[base] - (y[12] - y[base])[np.isinf(g)].mean())
    cells = dynsel.did(holed(data, 0.2), *ROLES, missing="keep").cells.set_index(["cohort", "time"])
    assert cells.loc[(9, 12), "att"] == pytest.approx(np.mean(gaps))


@pytest.mark.parametrize(
    "estimator", [partial(dynsel.estimate, splits=2, history=(3, 8)), dynsel.did]
)
def test_a_period_that_is_never_read_costs_nothing(data, estimator):
    kept = estimator(holed(data, 0.8, data["t"] == 2), *ROLES, missing="keep")
    assert_same_cells(kept, estimator(data, *ROLES))


def test_units_with_too_little_history_are_named_and_did_can_still_be_subtracted(data):
    late = data[(data["id"] > 6) | (data["t"] > 6)]
    with pytest.warns(PanelWarning, match=r"6 of the units \(fewer than 4 outcomes in the history"):
        ours = dynsel.estimate(late, *ROLES, splits=2, missing="keep")
    assert ours.dropped_units()["unit"].tolist() == [1, 2, 3, 4, 5, 6]
    benchmark = dynsel.did(late, *ROLES, missing="keep")
    assert len(benchmark.sample) == 120
    gaps = dynsel.difference(ours, benchmark).cells["att"]
    np.testing.assert_allclose(gaps, ours.cells["att"] - benchmark.cells["att"])


def test_a_cell_with_no_adopter_or_no_donor_is_named_and_omitted(data, fit):
    gone = ((data["g"] == 11) & (data["t"] == 12)) | (np.isinf(data["g"]) & (data["t"] == 13))
    result = fit(data[~gone])
    assert any("cohort 9 in 13, 11 in 12, 11 in 13" in text for text in result.warnings)
    assert result.cells["time"].tolist() == [9, 10, 11, 12, 11]
    assert np.isfinite(result.event_study(bands=True)).all(axis=None)


def test_an_adoption_that_a_gap_hides_gets_a_warning(data):
    hidden = data.assign(d=data["t"] >= data["g"]).query("~(g == 9 and t == 9 and id < 20)")
    with pytest.warns(PanelWarning, match="a gap hides when treatment began"):
        dynsel.did(hidden, *ROLES[:3], treated="d", missing="keep")


def test_the_filling_is_nearly_the_best_linear_prediction():
    rng = np.random.default_rng(0)
    times = np.arange(10)
    covariance = 25 + 0.8 ** abs(times[:, None] - times)
    whole = rng.multivariate_normal(times * 3, covariance, 2000)
    gaps = rng.random(whole.shape) < 0.15
    ours = filled(np.where(gaps, np.nan, whole))
    errors = []
    for row, gap, found in zip(whole - times * 3, gaps, ours - times * 3, strict=True):
        slopes = np.linalg.solve(covariance[np.ix_(~gap, ~gap)], covariance[np.ix_(~gap, gap)])
        errors += zip((found - row)[gap], row[~gap] @ slopes - row[gap], strict=True)
    assert np.array_equal(ours[~gaps], whole[~gaps])
    assert np.divide(*np.square(errors).mean(axis=0)) < 1.03


def test_the_planted_effect_is_found_where_did_misses_it():
    data = holed(simulate(n=2500, starts=(14,), periods=16), 0.15)
    ours, did = (
        f(data, *ROLES, missing="keep").overall().iloc[0]
        for f in (ESTIMATORS["the paper's"], dynsel.did)
    )
    assert abs(ours["att"] - 1) < 2.5 * ours["se"]
    assert abs(did["att"] - 1) > 2.5 * did["se"]


def test_a_placebo_takes_gaps_anticipation_and_blocks():
    options = {"missing": "keep", "anticipation": 1, "block_size": 150, "replications": 2}
    table = dynsel.placebo(holed(simulate(n=500)), *ROLES, rules="dip", splits=1, **options).table
    assert (table["rmse"] < 0.6).all()
