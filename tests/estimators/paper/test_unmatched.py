"""`unmatched="drop"`. Its cells are checked in test_reference.py."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError

from panels import ROLES, findings

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def fit(data, apart, **options):
    """The units in `apart` match nobody else. Everyone else is in everyone's reach."""
    options = {"h_m": 1e3, "h_pi": 1e3, "splits": 3, "unmatched": "drop"} | options
    return dynsel.estimate(
        data.assign(kind=apart), *ROLES, covariates="kind", weights="w", **options
    )


def test_the_share_of_the_weight_left_out_is_reported_and_those_outcomes_do_not_count(data):
    apart = (data["g"] == 9) & (data["id"] % 2 == 0)
    result = fit(data, apart)
    share = data.loc[apart, "w"].sum() / data.loc[data["g"] == 9, "w"].sum()
    np.testing.assert_allclose(result.overlap()["weight_left_out"], [share, 0])
    assert any(f"weight in cohorts 9 ({share:.0%})." in text for text in result.warnings)
    changed = fit(data.assign(y=data["y"] + 100 * (apart & (data["t"] >= 9))), apart)
    pd.testing.assert_frame_equal(changed.cells, result.cells)


def test_a_cell_left_with_no_adopter_gets_a_message(data):
    result = fit(data, data["g"] == 11)
    assert result.cells["cohort"].unique().tolist() == [9]
    assert any("No effect is estimated for cohort 11 in 11" in text for text in result.warnings)
    assert "nan" not in result.summary().lower()
    with pytest.raises(PanelError, match="No effect can be estimated"):
        fit(data, data["g"].astype(str))


def test_a_cell_that_is_empty_in_some_splits_has_the_mean_of_the_others(data):
    adopter = data.loc[data["g"] == 11, "id"].min()
    never = data.loc[np.isinf(data["g"]), "id"].unique()
    data = data[(data["g"] != 11) | (data["id"] == adopter)]
    result = fit(data, data["id"].isin([adopter, *never[:3]]), splits=12)
    counted = result.diagnostics.query("cohort == 11")["weight_left_out"].to_numpy() == 0
    assert 0 < counted.sum() < 12
    assert result.cells["att"].iloc[-1] == pytest.approx(
        result.effects.by_split[counted, -1].mean()
    )
    assert np.isfinite(result.cells).all(axis=None)


def test_the_adjusted_estimator_leaves_nobody_out(data):
    fits = [fit(data, data["g"] == 11, adjust=True, unmatched=rule) for rule in ("drop", "nearest")]
    assert findings(fits[0]) == findings(fits[1])
