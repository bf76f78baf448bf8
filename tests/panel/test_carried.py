"""A blank covariate that takes an older value is counted, if the estimate reads it."""

from functools import partial

import pandas as pd
import pytest

import dynsel
from dynsel import PanelError

from panels import ROLES, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

DATA = simulate(starts=(9,), periods=10)
DATED = {
    "paper": partial(dynsel.estimate, splits=1, covariates="x"),
    "adjusted": partial(dynsel.estimate, splits=1, adjust=True, adjust_for="x"),
    "sequential": partial(dynsel.sequential, covariates="x"),
}


def blanked(period, data=DATA):
    """The panel without x in one period, for 30 of its 120 units."""
    return data.assign(x=data["x"].mask((data["t"] == period) & (data["id"] % 4 == 0)))


def carried(result):
    return [text for text in result.warnings if "carried forward" in text]


@pytest.mark.parametrize("name", DATED)
@pytest.mark.parametrize("lag", [0, 1])
def test_only_the_blanks_at_the_lag_are_counted(name, lag):
    estimator = partial(DATED[name], covariate_lags=lag, missing="keep")
    (warning,) = carried(estimator(blanked(9 - lag, blanked(8 + lag)), *ROLES))
    assert all(part in warning for part in ("'x'", " 30 ", f"in {9 - lag},"))
    assert not carried(estimator(blanked(8 + lag), *ROLES))


def test_did_counts_the_blanks_in_the_periods_that_it_measures_from():
    did = partial(dynsel.did, covariates="x", missing="keep")
    (warning,) = carried(did(blanked(4, blanked(8)), *ROLES))
    assert all(part in warning for part in ("'x'", " 60 ", "in 4, 8,"))
    assert not carried(did(blanked(9), *ROLES))


def test_a_blank_is_refused_unless_gaps_are_kept():
    with pytest.raises(PanelError, match="'x' is missing in 9"):
        DATED["sequential"](blanked(9), *ROLES, covariate_lags=0)


def test_a_trait_that_is_recorded_once_needs_no_warning():
    once = DATA.assign(x=DATA["trait"].where(DATA["t"] == 1))
    result = DATED["sequential"](once, *ROLES, missing="keep")
    pd.testing.assert_frame_equal(
        result.cells, dynsel.sequential(DATA, *ROLES, covariates="trait").cells
    )
    assert not carried(result)
