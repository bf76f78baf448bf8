"""What happens to a user's table and settings on the way to a panel."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, assert_same_cells

pytestmark = pytest.mark.filterwarnings("ignore:Overlap is poor")  # the panels are small


def fit(data, **options):
    return dynsel.estimate(data, *ROLES, **({"splits": 1} | options))


def edited(data, column, value):
    """The value goes into the row of unit 2 in period 8."""
    return data.assign(**{column: data[column].astype(object).mask(data.index == 20, value)})


@pytest.mark.parametrize("never", [0, np.nan, None, pd.NA, "", " NA", "Inf", ".", "0", 14, 9999])
def test_every_code_for_never_treated_gives_the_same_result(data, never):
    recoded = data.assign(g=data["g"].astype(object).mask(np.isinf(data["g"]), never))
    assert_same_cells(fit(recoded), fit(data))


def test_text_ids_spaced_periods_and_our_own_column_names(data):
    recoded = data.assign(id=data["id"].map("{:05}".format), t=data["t"] * 2, g=data["g"] * 2 - 1)
    names = ("att", "cohort", "event_time", "unit")
    with pytest.warns(PanelWarning, match="moved to the later one: 17 to 18, 21 to 22"):
        result = dynsel.estimate(recoded[list(ROLES)].set_axis(names, axis=1), *names, splits=1)
    assert_same_cells(result, fit(data))
    assert result.cells["event_time"].tolist() == fit(data).cells["event_time"].tolist()


def test_incomplete_and_always_treated_units_are_dropped_by_name(data):
    damaged = edited(data, "y", np.nan).drop(index=30)
    damaged.loc[damaged["id"] == 7, "g"] = 1
    with pytest.warns(PanelWarning) as caught:
        result = fit(damaged)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert result.warnings[:2] == (
        "Dropped 2 of the units (no outcome in some periods): 2, 3. The periods that cost the "
        "most are 5 (lacked by 1 of 120 units), 8 (1). To use units with gaps, set `missing` to "
        "'keep'. With the other settings at their defaults, DiD then keeps 119 of the 120 units, "
        "and the sequential estimator 119.",
        "Dropped 1 of the units (treated from the first period): 7.",
    )
    assert_same_cells(result, fit(data[~data["id"].isin([2, 3, 7])]))


def test_without_never_treated_units_the_cells_with_donors_remain(data):
    everyone = data.assign(g=data["g"].clip(upper=13))
    with pytest.warns(PanelWarning) as caught:
        result = fit(everyone)
    assert "from 13 on have no donors" in str(caught[0].message)
    assert_same_cells(result, fit(data[data["t"] < 13]))
    with pytest.raises(PanelError, match="No unit is never treated"):
        dynsel.did(everyone, *ROLES, controls="never_treated")


def test_uneven_periods_and_small_cohorts_get_a_warning(data):
    with pytest.warns(PanelWarning, match="unevenly"):
        fit(data[data["t"] != 4])
    with pytest.warns(PanelWarning, match="Cohorts 12 have fewer than 5"):
        fit(data.assign(g=data["g"].mask(data["id"] == 1, 12)))


def test_a_short_history_and_few_clusters_get_advice(data):
    with pytest.warns(PanelWarning, match="only 1 period, .* `min_history`"):
        short = fit(data[data["t"] >= 8])
    assert "nan" not in short.summary().lower()
    assert short.balance()["cohort"].unique().tolist() == [11]
    with pytest.warns(PanelWarning, match="only 10 clusters"):
        dynsel.did(data.assign(state=data["state"] % 10), *ROLES, cluster="state")


@pytest.mark.parametrize("spelling", ["North", "north.", "north\xa0", "\uff4eorth"])
def test_two_spellings_of_a_label_get_a_warning(data, spelling):
    with pytest.warns(PanelWarning, match="'region' has look-alike values.*'north'"):
        fit(edited(data, "region", spelling), covariates="region", covariate_lags=1)


def test_when_dropping_leaves_no_donors_the_error_says_what_was_dropped(data):
    one_cohort = data[data["g"] != 11]
    with pytest.raises(PanelError, match=r"no donors.*Dropped \d+ .*treated from the first"):
        fit(one_cohort.assign(g=one_cohort["g"].replace(np.inf, -1)))


def test_six_donors_are_enough_for_every_split(data):
    never = data.loc[np.isinf(data["g"]), "id"].unique()
    result = fit(data[~data["id"].isin(never[6:])], splits=20, kappa=0.01)
    assert np.isfinite(result.cells).all(axis=None)


def test_with_fewer_donors_the_cells_stop_before_the_cohort_that_lacks_them(data):
    few = data[~data["id"].isin(data.loc[np.isinf(data["g"]), "id"].unique()[5:])]
    with pytest.warns(
        PanelWarning, match="Only 5 of .* never treated.* from 11 on|Cohorts 11 have"
    ):
        result = fit(few, kappa=0.01)
    assert result.cells["time"].tolist() == [9, 10]
    with pytest.warns(PanelWarning, match="no estimate for cohort 9"):
        gap = dynsel.difference(result, dynsel.did(few, *ROLES)).cells
    np.testing.assert_allclose(
        gap["att"], result.cells["att"] - dynsel.did(few, *ROLES).cells["att"][:2]
    )
    with pytest.raises(PanelError, match=r"Only 5 units are still untreated.* needs 6"):
        fit(few, cohorts=[(9, 11)])


@pytest.mark.parametrize("coding", [int, float, bool, lambda on: "Yes" if on else "no"])
@pytest.mark.parametrize("estimator", [partial(dynsel.estimate, splits=1), dynsel.did])
def test_an_indicator_gives_the_result_of_the_dates(data, coding, estimator):
    data = data.assign(d=(data["t"] >= data["g"]).map(coding))
    ours = estimator(data.drop(columns="g"), *ROLES[:3], treated="d")
    pd.testing.assert_frame_equal(ours.cells, estimator(data, *ROLES).cells)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1, r"switches off: unit 2 in 9 \(data row 22\)"),
        (2, "neither 0 nor 1: unit 2 in 8"),
    ],
)
def test_a_bad_indicator_is_named(data, value, message):
    data = data.assign(d=(data["t"] >= data["g"]) * (data["id"] != 2) * 1)
    with pytest.raises(PanelError, match=message):
        dynsel.did(edited(data, "d", value), *ROLES[:3], treated="d")


@pytest.mark.parametrize("named", [{}, {"first_treated": "g", "treated": "flag"}])
def test_the_treatment_is_named_once(data, named):
    with pytest.raises(PanelError, match="Name the treatment once"):
        dynsel.estimate(data, *ROLES[:3], **named)


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("y", "n/a", {}, "'n/a' in data row 21"),
        ("y", np.inf, {}, r"infinite: unit 2 in 8 \(data row 21\)"),
        ("t", 7, {}, r"period: unit 2 in 7 \(data row 20\), unit 2 in 7 \(data row 21"),
        ("t", 7.5, {}, "whole number in data row 21"),
        ("id", None, {}, "empty in data row 21"),
        ("g", 10, {}, r"varies within units 2 \(data rows 14, 21\)"),
        ("w", -1, {"weights": "w"}, "negative: unit 2 in 8"),
        ("w", 5, {"weights": "w"}, "varies within units 2"),
        ("x", np.nan, {"covariates": ["x"]}, "missing in 8 for units 2"),
    ],
)
def test_a_bad_value_is_named(data, column, value, options, message):
    with pytest.raises(PanelError, match=message):
        fit(edited(data, column, value), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "W"}, "no column 'W'. Did you mean 'w'"),
        ({"cohorts": [(9, 11), (11, 12)]}, "overlap"),
        ({"cohorts": [(9, 10)]}, "adopt in 11, outside every cohort"),
        ({"cohorts": [(9, 11), (12, 13)]}, "No unit adopts"),
        ({"cohorts": [(1, 11)]}, "no period before"),
        ({"cohorts": [(9, 20)]}, "no cohort has a period"),
        ({"cohorts": []}, "is empty"),
        ({"cohorts": (9, 11)}, r"Write it as \(first, last\)"),
        ({"history": (1, 9)}, "within 1–8"),
        ({"history": (0, 5)}, "within 1–8"),
        ({"lags": 11}, "fewer than the 11 periods"),
        ({"lags": 1.5}, "whole number"),
        ({"splits": 0}, "1 or more"),
        ({"kappa": float("nan")}, "above 0"),
        ({"clip": 1.5}, "above 0 and at most 1"),
        ({"level": 95}, "between 0 and 1"),
        ({"h_m": 0}, "above 0"),
        ({"weighting": "tilt"}, "'score' or 'tilted'"),
        ({"folds": "half"}, "2 distinct values"),
        ({"folds": "fold", "cluster": "state"}, "divides a cluster"),
        ({"cluster": "half"}, "smaller clusters"),
        ({"distance": np.zeros((3, 3))}, "120 usable"),
        ({"distance": -np.ones((120, 120))}, "never negative"),
        ({"distance": pd.DataFrame(np.zeros((120, 120)))}, "lacks units 120"),
    ],
)
def test_a_bad_setting_is_named(data, options, message):
    with pytest.raises(PanelError, match=message):
        fit(data, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(g=np.nan), "No unit is first treated"),
        (lambda d: d.assign(t=d["t"] - 1, g=d["g"].replace(np.inf, 0)), "could be a period"),
        (
            lambda d: d.assign(t=pd.to_datetime(d["t"], unit="D")),
            "periods are dates, but column 'g' has plain",
        ),
        (lambda d: d.assign(w=d["w"] * (d["g"] != 9)), "weight zero"),
        (lambda d: d.iloc[:0], "no data"),
    ],
)
def test_an_unusable_table_is_refused(data, change, message):
    with pytest.raises(PanelError, match=message):
        fit(change(data), weights="w")
