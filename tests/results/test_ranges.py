"""`event_times`, and the path that HonestDiD is given."""

import warnings

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, random_adoption


@pytest.fixture
def growing():
    data = random_adoption([6, 6, 9, 0, 0] * 40, periods=12, growth=1)
    return data.assign(half=data["id"] % 2)


@pytest.fixture
def fit(growing):
    return dynsel.did(growing, *ROLES, controls="never_treated")


def test_the_overall_effect_is_that_of_a_panel_without_the_other_outcomes(growing, fit):
    blanked = growing["y"].mask((growing["g"] > 0) & (growing["t"] - growing["g"] > 4))
    with pytest.warns(PanelWarning):
        cut = dynsel.did(
            growing.assign(y=blanked), *ROLES, controls="never_treated", missing="keep"
        )
    pd.testing.assert_frame_equal(fit.overall(event_times=(-3, 4)), cut.overall())
    pd.testing.assert_frame_equal(fit.by_cohort(event_times=(0, 4)), cut.by_cohort())
    pd.testing.assert_frame_equal(fit.overall(event_times=(0, 99)), fit.overall())
    cells = fit.cells.query("2 <= event_time <= 5")
    expected = np.average(cells["att"], weights=cells["adopters"])
    assert fit.overall(event_times=(2, 5))["att"][0] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"pre_treatment": True}, {"balanced": 3}])
def test_the_event_study_keeps_its_rows_and_its_band_covers_only_those(fit, options):
    whole, part = (fit.event_study(True, **options, event_times=e) for e in (None, (-2, 1)))
    whole = whole[whole["event_time"].between(-2, 1)].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        *(t.drop(columns=["band_low", "band_high"]) for t in (part, whole))
    )
    assert (part["band_high"] < whole["band_high"]).all()
    np.testing.assert_allclose(np.diag(fit.vcov(**options, event_times=(-2, 1))), part["se"] ** 2)
    drawn = fit.plot(**options, event_times=(-2, 1)).axes[0].lines[1]
    base = [-1] if "pre_treatment" in options else []
    np.testing.assert_array_equal(drawn.get_xdata(), sorted([*part["event_time"], *base]))


def test_the_estimates_before_treatment_keep_to_the_range(fit):
    assert fit.pre_treatment(True, event_times=(-2, 5))["event_time"].tolist() == [-2, -1]
    assert fit.pre_treatment_test(event_times=(-2, 5))["estimates"][0] == 2
    assert len(fit.plot_pre_treatment(event_times=(-2, 5)).axes[0].lines[-1].get_xdata()) == 2


def test_tables_plots_and_summaries_keep_to_the_range(fit):
    kept = {"event_times": (2, 3)}
    rows = {
        "event_time": ["Event time 2", "Event time 3"],
        "window": ["Event times 2–3"],
        "cohort": ["Cohort 6", "Cohort 9"],
    }
    for by, names in rows.items():
        table = dynsel.table(fit, by, **kept)
        assert table.to_frame()["effect"].tolist() == ["Overall", *names]
        np.testing.assert_allclose(table.to_frame()["att"].iloc[[0]], fit.overall(**kept)["att"])
        assert "only event times 2 to 3" in table.to_markdown()
    assert list(dynsel.plot(fit, **kept).axes[0].lines[-1].get_xdata()) == [2, 3]
    assert f"{fit.overall(**kept)['att'][0]:.4f}" in fit.summary(**kept)


def test_groups_are_compared_within_the_range(growing):
    groups, kept = dynsel.by_group(dynsel.did, growing, "half", *ROLES), {"event_times": (0, 4)}
    each = pd.concat([fit.overall(**kept) for fit in groups.values()], ignore_index=True)
    np.testing.assert_allclose(groups.overall(**kept)["att"], each["att"])
    gap = groups.differences(**kept).iloc[0]
    assert [gap["att"], gap["se"]] == pytest.approx([-each["att"].diff()[1], np.hypot(*each["se"])])
    for text in (groups.table(**kept).to_markdown(), groups.summary(**kept)):
        assert f"p = {gap['p_value']:.3f}" in text
    assert groups.plot(**kept).axes[0].get_xlim()[1] < 5


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [((7, 9), "0 to 6"), ((-3, -1), "0 to 6"), ((3, 1), "earlier"), (4, "first")],
)
def test_a_range_with_no_estimate_is_refused(fit, wrong, cause):
    for show in (fit.overall, fit.event_study, fit.plot, lambda **e: dynsel.table(fit, **e)):
        with pytest.raises(PanelError, match=f"`event_times`.*{cause}"):
            show(event_times=wrong)


def test_honestdid_is_told_the_periods_on_each_side_of_an_earlier_base(growing):
    fit = dynsel.did(growing, *ROLES, anticipation=2)
    with pytest.warns(PanelWarning, match="numPrePeriods = 5 and numPostPeriods = 9"):
        assert fit.vcov(pre_treatment=True).index.tolist() == [*range(-8, -3), *range(-2, 7)]


@pytest.mark.parametrize("hole", [-4, 5])
def test_a_hole_in_honestdids_path_is_named(growing, hole):
    lacking = (growing["g"] > 0) & (growing["t"] - growing["g"] == hole)
    with warnings.catch_warnings(action="ignore", category=PanelWarning):
        fit = dynsel.did(growing[~lacking], *ROLES, missing="keep")
    with pytest.warns(PanelWarning, match=f"no event time {hole},"):
        fit.vcov(pre_treatment=True)
    assert fit.vcov(pre_treatment=True, event_times=(-3, 4)).shape == (7, 7)


@pytest.mark.filterwarnings("ignore:.*Event time counts periods")
def test_uneven_periods_in_honestdids_path_get_a_warning(growing):
    with pytest.warns(PanelWarning, match="unevenly spaced, but HonestDiD"):
        dynsel.did(growing[growing["t"] != 7], *ROLES).vcov(pre_treatment=True)
