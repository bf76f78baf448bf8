"""What happens to a user's table and settings on the way to a panel."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, assert_same_cells


def fit(data, **options):
    return dynsel.estimate(data, *ROLES, **({"splits": 1} | options))


def edited(data, column, value):
    """The value goes into the row of unit 2 in period 8."""
    return data.assign(**{column: data[column].astype(object).mask(data.index == 20, value)})


@pytest.mark.parametrize("never", [0, np.nan, None, 14, 9999])
def test_every_code_for_never_treated_gives_the_same_result(data, never):
    recoded = data.assign(g=data["g"].astype(object).mask(np.isinf(data["g"]), never))
    assert_same_cells(fit(recoded), fit(data))


def test_text_ids_spaced_periods_and_our_own_column_names(data):
    recoded = data.assign(id=data["id"].map("{:05}".format), t=data["t"] * 2, g=data["g"] * 2 - 1)
    names = ("att", "cohort", "event_time", "unit")
    result = dynsel.estimate(recoded[list(ROLES)].set_axis(names, axis=1), *names, splits=1)
    assert_same_cells(result, fit(data))
    assert result.cells["event_time"].tolist() == fit(data).cells["event_time"].tolist()


def test_incomplete_and_always_treated_units_are_dropped_by_name(data):
    damaged = edited(data, "y", np.nan).drop(index=30)
    damaged.loc[damaged["id"] == 7, "g"] = 1
    with pytest.warns(PanelWarning) as caught:
        result = fit(damaged)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert result.warnings == (
        "Dropped 2 of the units (no outcome in some periods): 2, 3.",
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


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("y", "n/a", {}, "'n/a' in data row 21"),
        ("y", np.inf, {}, "infinite: unit 2 in 8"),
        ("t", 7, {}, "several rows in a period: unit 2 in 7"),
        ("t", 7.5, {}, "whole number in data rows 21"),
        ("t", 99, {}, "No unit has an outcome in every period"),
        ("id", None, {}, "empty in data rows 21"),
        ("g", 10, {}, "varies within units 2"),
        ("w", -1, {"weights": "w"}, "negative: unit 2 in 8"),
        ("w", None, {"weights": "w"}, "negative: unit 2 in 8"),
        ("w", 5, {"weights": "w"}, "varies within units 2"),
        ("x", np.nan, {"covariates": ["x"]}, "missing in 8 for units 2"),
        ("state", None, {"cluster": "state"}, "empty: unit 2 in 8"),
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
        ({"cohorts": [(9, 20)]}, "No cohort has a period"),
        ({"cohorts": (9, 11)}, r"Write it as \(first, last\)"),
        ({"history": (1, 9)}, "within 1–8"),
        ({"history": (0, 5)}, "within 1–8"),
        ({"lags": 9}, "only 8 periods"),
        ({"lags": 1.5}, "whole number"),
        ({"splits": 0}, "1 or more"),
        ({"kappa": float("nan")}, "above 0"),
        ({"clip": 1}, "between 0 and 1"),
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
        (lambda d: d.assign(t=pd.to_datetime(d["t"], unit="D")), "holds dates"),
        (lambda d: d.assign(w=d["w"] * (d["g"] != 9)), "weight zero"),
        (lambda d: d.iloc[:0], "no data"),
    ],
)
def test_an_unusable_table_is_refused(data, change, message):
    with pytest.raises(PanelError, match=message):
        fit(change(data), weights="w")
