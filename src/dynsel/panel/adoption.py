"""Each unit's adoption period, infinite if never, from a date or from a 0/1 indicator."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import MISSING, as_numbers, is_number, is_written
from dynsel.panel.row_positions import RowPositions

_NEVER = (*MISSING, "inf", "+inf", "infinity", "never", "none", "nat", "<na>")
_ZERO, _ONE = ("0", "0.0", "false", "no"), ("1", "1.0", "true", "yes")


def adoption_from_dates(places: RowPositions, values: pd.Series) -> np.ndarray:
    """Empty, NA, 0, infinity and any date after the panel's end all mean never treated."""
    dated = places.calendar.frequency is not None
    given = values.notna().to_numpy() & ~is_written(values, _NEVER + (_ZERO[:2] if dated else ()))
    dates = np.full(len(values), np.inf)
    if given.any():
        dates[given] = _dates(places, values, given) if dated else _numbers(places, values, given)
    return places.per_unit(np.where(dates > places.periods[-1], np.inf, dates), values.name)


def adoption_from_indicator(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> np.ndarray:
    """The first period with a 1. Only a row without an outcome may lack the indicator."""
    on, off = is_written(values, _ONE), is_written(values, _ZERO)
    absent = values.isna().to_numpy() | is_written(values, MISSING)
    places.refuse(
        ~on & ~off & (observed | ~absent),
        f"The indicator {values.name!r} is neither 0 nor 1",
        "Write 1 from a unit's first treated period on, and 0 before. If the column holds "
        "adoption dates, give it as `first_treated`.",
    )
    adoption = np.where(places.wide(on) == 1, places.periods, np.inf).min(axis=1)
    places.refuse(
        off & (places.periods[places.period_of_row] > adoption[places.unit_of_row]),
        f"The treatment {values.name!r} switches off",
        "The estimators need treatment to last. Remove those units, or keep the indicator at 1 to "
        "estimate the effect of ever having been treated.",
    )
    return adoption


def _dates(places: RowPositions, values: pd.Series, given: np.ndarray) -> np.ndarray:
    # The other rows borrow a date, so that an error still counts the rows rightly.
    filled = values.iloc[np.where(given, np.arange(len(values)), given.argmax())]
    return places.calendar.numbers(filled.set_axis(values.index))[given]


def _numbers(places: RowPositions, values: pd.Series, given: np.ndarray) -> np.ndarray:
    if not is_number(values[given]).any():
        raise PanelError(
            f"The periods are numbers, but column {values.name!r} holds dates or text, such as "
            f"{values[given].iloc[0]!r}. Write both in the same way. If it is a yes-or-no "
            "indicator, give it as `treated`."
        )
    dates = as_numbers(values.astype(object).where(given))[given]
    if (dates == 0).any() and places.periods[0] <= 0 <= places.periods[-1]:
        raise PanelError(
            f"Column {values.name!r} holds 0, which could be a period of this panel or mean never "
            "treated. If it means never, leave it empty. If it is a period, number the periods "
            "from 1, or give a 0/1 indicator as `treated`."
        )
    return np.where(dates == 0, np.inf, dates)
