"""Anticipation, the balanced event study, and DiD's estimates before treatment."""

from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.results.plots.drawing import save_figure
from dynsel.results.plots.effects import event_study_figure

from panels import ROLES, assert_same_cells

ESTIMATORS = [
    partial(dynsel.estimate, splits=2),
    partial(dynsel.estimate, adjust=True, splits=2),
    dynsel.did,
]


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("pooled", [False, True])
def test_anticipation_is_an_earlier_adoption_under_the_real_labels(data, estimator, pooled):
    ours = estimator(data, *ROLES, anticipation=2, cohorts=[(9, 11)] if pooled else None)
    earlier = estimator(data.assign(g=data["g"] - 2), *ROLES, cohorts=[(7, 9)] if pooled else None)
    assert_same_cells(ours, earlier)
    pd.testing.assert_frame_equal(ours.keys, earlier.keys + np.array([2, 0, -2]))
    after = ours.cells.query("event_time >= 0")
    sizes = after["cohort"].map(ours.sample["cohort"].value_counts())
    assert ours.overall()["att"][0] == pytest.approx(np.average(after["att"], weights=sizes))
    np.testing.assert_allclose(ours.by_cohort()["att"], after.groupby("cohort")["att"].mean())
    assert ours.windows([(-2, -1)])["att"][0] == pytest.approx(earlier.windows([(0, 1)])["att"][0])


def test_units_that_anticipate_at_either_end_of_the_panel_are_dropped_by_name(data):
    data = data.assign(g=data["id"].map({1: 2, 2: 14, 3: 15}).fillna(data["g"]))
    with pytest.warns(PanelWarning, match="anticipates treatment"):
        result = dynsel.did(data, *ROLES, anticipation=1)
    assert result.dropped_units()["unit"].tolist() == [1, 2]


def test_a_balanced_event_study_has_the_same_cohorts_throughout(data):
    result = dynsel.did(data, *ROLES)
    first = result.cells.query("cohort == 9 and event_time <= 3")
    np.testing.assert_allclose(result.event_study(balanced=3)[["att", "se"]], first[["att", "se"]])
    for balanced in (2, True):
        pd.testing.assert_frame_equal(
            result.event_study(balanced=balanced), result.event_study()[:3]
        )
    assert len(result.event_study(balanced=0)) == 1
    with pytest.raises(PanelError, match="The longest reaches 4"):
        result.event_study(balanced=5)


def test_pre_treatment_estimates_are_saved_and_drawn(data, tmp_path):
    result = dynsel.did(data, *ROLES, small_sample=True)
    dynsel.save(result, tmp_path / "did.parquet")
    pd.testing.assert_frame_equal(
        dynsel.load(tmp_path / "did.parquet").pre_treatment(), result.pre_treatment()
    )
    (axes,) = result.plot_pre_treatment().axes
    np.testing.assert_allclose(axes.lines[-1].get_ydata(), result.pre_treatment(True)["att"])
    pyplot.close("all")
    with pytest.raises(PanelError, match="`did` and `sequential`"):
        dynsel.estimate(data, *ROLES, splits=1).pre_treatment()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_with_one_period_before_treatment_there_are_none(data, tmp_path):
    dynsel.save(dynsel.did(data.query("t >= 8 and g != 11"), *ROLES), tmp_path / "did.parquet")
    assert dynsel.load(tmp_path / "did.parquet").pre_treatment(by_event_time=True).empty


def test_no_style_of_a_users_shows_in_a_figure(data, tmp_path):
    result = dynsel.did(data, *ROLES)
    own = {"axes.formatter.use_mathtext": True, "savefig.bbox": "tight", "xtick.labelsize": 30}
    save_figure(event_study_figure(result, True), tmp_path / "plain.png")
    with mpl.style.context(["dark_background", own]):
        save_figure(event_study_figure(result, True), tmp_path / "styled.png")
        (figure := result.plot()).canvas.draw()  # as in a notebook, after our call has returned
    pyplot.close("all")
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "styled.png").read_bytes()
    assert not any("$" in label.get_text() for label in figure.axes[0].get_yticklabels())


@pytest.mark.filterwarnings("ignore:No effect is estimated")
@pytest.mark.parametrize(("period", "balanced"), [(10, True), (10, 2), (11, 2), (13, True)])
def test_a_balanced_event_study_keeps_a_cohort_that_lacks_one_cell(data, period, balanced):
    cohort = 11 if period == 13 else 9
    whole = dynsel.did(data, *ROLES).event_study(balanced=2)
    fit = dynsel.did(data[(data["g"] != cohort) | (data["t"] != period)], *ROLES, missing="keep")
    with pytest.warns(dynsel.PanelWarning, match=f"Cohort {cohort} has no estimate at event time"):
        path = fit.event_study(balanced=balanced)
    np.testing.assert_allclose(path["att"], whole["att"].drop(period - cohort))
