"""Each unit's adoption period, infinite if never, from a 0/1 indicator."""

import numpy as np
import pandas as pd

from dynsel.errors import listing
from dynsel.panel.columns import MISSING, is_written
from dynsel.panel.row_positions import RowPositions

_ZERO, _ONE = ("0", "0.0", "false", "no"), ("1", "1.0", "true", "yes")


def adoption_from_indicator(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The first period with a 1, and a warning if gaps leave that in doubt.

    An empty indicator is 0 before a 0, and 1 after a 1. Between those it may lack no outcome.
    """
    on, off = is_written(values, _ONE), is_written(values, _ZERO)
    absent = values.isna().to_numpy() | is_written(values, MISSING)
    places.refuse(
        ~on & ~off & ~absent,
        f"The indicator {values.name!r} is neither 0 nor 1",
        "Write 1 from a unit's first treated period on, and 0 before. If the column holds "
        "adoption dates, give it as `first_treated`.",
    )
    count, time, unit = len(places.periods), places.period_of_row, places.unit_of_row
    first_on = np.where(places.wide(on) == 1, np.arange(count), count).min(axis=1)
    last_off = np.where(places.wide(off) == 1, np.arange(count), -1).max(axis=1)
    places.refuse(
        off & (time > first_on[unit]),
        f"The treatment {values.name!r} switches off",
        "The estimators need treatment to last. Remove those units, or keep the indicator at 1 to "
        "estimate the effect of ever having been treated.",
    )
    places.refuse(
        absent & observed & (last_off[unit] < time) & (time < first_on[unit]),
        f"The indicator {values.name!r} is missing where it decides the adoption period",
        "Fill it in with 0 or 1, or remove those rows.",
    )
    hidden = (last_off >= 0) & (last_off + 1 < first_on) & (first_on < count)
    return np.append(places.periods, np.inf)[first_on], _doubts(places.units[hidden])


def _doubts(units: pd.Index) -> list[str]:
    if units.empty:
        return []
    return [
        f"For {len(units):,} of the units a gap hides when treatment began: {listing(units)}. They "
        "count as adopting at their first 1, which may be late. Give the dates as `first_treated`."
    ]
