"""Cohorts that start too early, and units whose data start late."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError

from panels import ROLES, assert_same_cells, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

PAPER = partial(dynsel.estimate, splits=2)
LATE = {"missing": "keep", "min_history": 5}


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("cohorts", [None, [(2, 2), (4, 4), (9, 11)]])
@pytest.mark.parametrize(
    ("estimator", "options", "early"),
    [
        (dynsel.sequential, {}, [2]),
        (dynsel.sequential, {"min_history": 4}, [2, 4]),
        (dynsel.sequential, {"covariates": "x", "covariate_lags": [1, 4]}, [2, 4]),
        (PAPER, {"lags": 3}, [2]),
        (PAPER, {"lags": [1, 4], "adjust": True}, [2, 4]),
        (PAPER, {"min_history": 3}, [2]),
        (dynsel.did, {"min_history": 8}, [2, 4]),
    ],
)
def test_an_early_cohort_is_left_out_as_if_by_hand(estimator, options, early, cohorts):
    data = simulate(n=400, starts=(2, 4, 9, 11))
    fit = estimator(data, *ROLES, cohorts=cohorts, **options)
    later = cohorts and cohorts[len(early) :]
    assert_same_cells(
        fit, estimator(data[~data["g"].isin(early)], *ROLES, cohorts=later, **options)
    )
    sizes = data.groupby("g")["id"].nunique()[early]
    assert all(f"{start:.0f} ({size} units)" in said(fit) for start, size in sizes.items())
    assert len(fit.dropped_units()) == sizes.sum()


def test_the_periods_count_from_the_historys_first_and_from_any_anticipation():
    data = simulate(n=300, starts=(3, 9))
    for options in ({"history": (2, 2)}, {"anticipation": 1}):
        assert dynsel.sequential(data, *ROLES, **options).by_cohort()["cohort"].tolist() == [9]
    assert len(dynsel.sequential(data, *ROLES).by_cohort()) == 2


def test_the_rest_can_be_compared_with_a_did_that_keeps_the_early_cohort():
    data = simulate(n=300, starts=(2, 9))
    ours, did = dynsel.sequential(data, *ROLES), dynsel.did(data, *ROLES)
    expected = ours.overall()["att"][0] - did.by_cohort()["att"][1]
    assert dynsel.difference(ours, did).overall()["att"][0] == pytest.approx(expected)
    assert dynsel.difference(did, ours).overall()["att"][0] == pytest.approx(-expected)
    trial = dynsel.placebo(data, *ROLES, methods="sequential", rules="random", replications=2)
    assert "Cohort 2 (" in said(trial)


@pytest.mark.parametrize("estimator", [PAPER, dynsel.sequential, dynsel.did])
def test_only_a_panel_with_no_cohort_left_is_refused(data, estimator):
    assert estimator(data, *ROLES, min_history=10).by_cohort()["cohort"].tolist() == [11]
    with pytest.raises(PanelError, match="`min_history` asks for, and no later cohort"):
        estimator(data, *ROLES, min_history=11)
    with pytest.raises(PanelError, match="`min_history` is 0"):
        estimator(data, *ROLES, min_history=0)


def with_late_starts(data, seed=0):
    """Half of the units' data start in any of the first 14 periods."""
    rng = np.random.default_rng(seed)
    first = rng.integers(1, 15, len(data)) * rng.integers(2, size=len(data))
    return data[data["t"] >= first[data["id"]]]


def test_a_unit_enters_at_the_first_stage_with_enough_outcomes():
    data = with_late_starts(simulate(0, 300, (8, 13, 17), 19))
    fit, units = dynsel.sequential(data, *ROLES, **LATE), data.groupby("id")[["t", "g"]].min()
    for start, rows in fit.propensities().groupby("cohort"):
        expected = units[(units["g"] >= start) & (start - units["t"] >= 5)]
        assert set(rows["unit"]) == set(expected.index)
    assert len(fit.sample) + len(fit.dropped_units()) == 300
    assert set(fit.sample["unit"]) == set(units.index[units["g"].clip(upper=17) - units["t"] >= 5])
    np.testing.assert_allclose(fit.donor_weights().groupby("cohort")["weight"].sum(), 1)


def test_the_last_cohort_is_estimated_as_if_it_were_the_only_one():
    data = with_late_starts(simulate(1, 300, (8, 17), 19))
    fit = dynsel.sequential(data, *ROLES, weights="w", **LATE)
    alone = dynsel.sequential(data[data["g"] > 8], *ROLES, weights="w", missing="keep")
    np.testing.assert_allclose(fit.cells.tail(3)[["att", "se"]], alone.cells[["att", "se"]])


def test_a_unit_is_no_donor_in_the_periods_before_it_enters():
    data = with_late_starts(simulate(2, 300, (8, 17), 19))
    fit = dynsel.sequential(data, *ROLES, **LATE)
    early = data[data.groupby("id")["t"].transform("min") <= 3]
    without = dynsel.sequential(early, *ROLES, **LATE)
    cells, others = fit.cells.head(9), without.cells.head(9)  # those before the second cohort
    pd.testing.assert_frame_equal(cells[["adopters", "donors"]], others[["adopters", "donors"]])
    # Only the penalties and the base, which all of a stage's periods share, know of the others.
    assert ((cells["att"] - others["att"]).abs() < cells["se"] / 10).all()


@pytest.mark.slow
def test_late_entry_finds_a_planted_effect_as_well_as_the_whole_panel_does():
    panels = [simulate(seed, 500, (8, 13, 17), 19) for seed in range(20)]
    shortened = [with_late_starts(data, seed) for seed, data in enumerate(panels)]
    whole, late, did = (
        pd.concat(estimator(data, *ROLES, **LATE).overall() for data in tables)
        for estimator, tables in (
            (dynsel.sequential, panels),
            (dynsel.sequential, shortened),
            (dynsel.did, shortened),
        )
    )
    assert abs(late["att"].mean() - whole["att"].mean()) < late["se"].mean() / 2
    assert abs(late["att"].mean() - 1) < abs(did["att"].mean() - 1) / 3
    assert 0.7 < late["se"].mean() / late["att"].std() < 1.4


def test_a_cohort_whose_donors_all_enter_later_is_left_out():
    data = simulate(0, 200, (8, 17), 19)
    fit = dynsel.sequential(data[(data["g"] == 8) | (data["t"] >= 6)], *ROLES, **LATE)
    assert "fewer than 2 donors with the outcomes" in said(fit)
    assert fit.by_cohort()["cohort"].tolist() == [17]


def test_late_donors_serve_once_a_cohorts_own_have_left():
    data = simulate(0, 300, (8, 17), 19)
    is_late = (data["id"] % 2 == 0) & (data["g"] > 8)
    data = data[np.where(is_late, data["t"] >= 6, (data["t"] < 19) | (data["g"] == 8))]
    cells = dynsel.sequential(data, *ROLES, **LATE).cells.set_index(["cohort", "time"])
    assert abs(cells["att"][8, 19] - 1) < 3 * cells["se"][8, 19] < 1
