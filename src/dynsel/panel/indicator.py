"""Each unit's adoption period, infinite if never, from a 0/1 indicator."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import MISSING, distinct_values, is_written
from dynsel.panel.row_positions import RowPositions

_ZERO, _ONE = ("0", "false", "f", "no", "n"), ("1", "true", "t", "yes", "y")


def adoption_from_indicator(
    places: RowPositions, values: pd.Series, observed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The first period with a 1, and a warning if gaps leave that in doubt.

    An empty indicator is 0 before a 0, and 1 after a 1. Between those it may lack no outcome.
    """
    rows, distinct = distinct_values(values)
    on, off = is_written(distinct, _ONE)[rows], is_written(distinct, _ZERO)[rows]
    absent = (distinct.isna().to_numpy() | is_written(distinct, MISSING))[rows]
    places.refuse(
        ~on & ~off & ~absent,
        f"The indicator {values.name!r} is neither 0 nor 1",
        "Write 1 from a unit's first treated period on, and 0 before. If the column holds "
        "adoption dates, give it as `first_treated`.",
    )
    count = len(places.periods)
    first_on = _first(places.wide(on, False))
    last_off = count - 1 - _first(places.wide(off, False)[:, ::-1])
    _refuse_switching_off(places, values.name, off, first_on, last_off)
    _refuse_deciding_gaps(places, values.name, absent & observed, first_on, last_off)
    adopts = first_on < count
    if adopts.any() and (last_off[adopts] < 0).all():
        raise PanelError(
            f"The indicator {values.name!r} never changes within a unit. It must be 0 before a "
            "unit adopts, and 1 from then on. If it marks the treated group, multiply it by an "
            "indicator of the periods after adoption, or give the dates as `first_treated`."
        )
    hidden = (last_off >= 0) & (last_off + 1 < first_on) & adopts
    return np.append(places.periods, np.inf)[first_on], _doubts(places.units[hidden])


def _refuse_switching_off(
    places: RowPositions, name: object, off: np.ndarray, first_on: np.ndarray, last_off: np.ndarray
) -> None:
    if (last_off > first_on).any():
        places.refuse(
            off & (places.period_of_row > first_on[places.unit_of_row]),
            f"The treatment {name!r} switches off",
            "The estimators need treatment to last. Remove those units, or keep the indicator at 1 "
            "to estimate the effect of ever having been treated.",
        )


def _refuse_deciding_gaps(
    places: RowPositions, name: object, gaps: np.ndarray, first_on: np.ndarray, last_off: np.ndarray
) -> None:
    if gaps.any():
        time, unit = places.period_of_row, places.unit_of_row
        places.refuse(
            gaps & (last_off[unit] < time) & (time < first_on[unit]),
            f"The indicator {name!r} is missing where it decides the adoption period",
            "Fill it in with 0 or 1, or remove those rows.",
        )


def _first(marked: np.ndarray) -> np.ndarray:
    """The position of each unit's first marked period, or the number of periods if it has none."""
    return np.where(marked.any(axis=1), marked.argmax(axis=1), marked.shape[1])


def _doubts(units: pd.Index) -> list[str]:
    if units.empty:
        return []
    return [
        f"For {len(units):,} of the units a gap hides when treatment began: {listing(units)}. They "
        "count as adopting at their first 1, which may be late. Give the dates as `first_treated`."
    ]
