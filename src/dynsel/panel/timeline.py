"""Make the groups of `by_group` count their periods as the whole table does.

Read alone, a group's rows could lack a period, and so count event time in other steps. So while a
group is estimated, `build_panel` takes the periods and the adoptions from the whole table. The
user's estimator may change the rows first, so it takes only what they still share with that table.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.columns import DATA_ROW, ROW_NUMBERS
from dynsel.panel.exclusions import stray_periods
from dynsel.panel.row_positions import RowPositions

_CURRENT: ContextVar["GroupTimeline | None"] = ContextVar("group_timeline", default=None)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A table arranged by unit and period, before any unit is dropped."""

    places: RowPositions
    keys: Sequence[pd.Series]  # the columns of units, periods and treatment, as they are written
    outcomes: np.ndarray  # (units, periods); NaN where there is none
    dates: np.ndarray  # each unit's adoption period, which may lie after the panel
    stray: np.ndarray  # a mask of the periods to leave out, as next to no unit has an outcome

    @contextmanager
    def group(self, data: pd.DataFrame, units: np.ndarray) -> Iterator[pd.DataFrame]:
        """Yield the rows of a group, given as a mask of the units.

        A panel that is built inside the `with` block counts this timeline's periods, and its errors
        name the rows by their numbers in the whole table.
        """
        chosen = np.flatnonzero(units[self.places.unit_of_row])
        rows = data.take(chosen)
        if rows.index.name not in ROW_NUMBERS:
            rows.index = pd.Index(chosen + 1, name=DATA_ROW)
        own = _own_periods(~np.isnan(self.outcomes[units]), self.stray)
        holes = self.places.periods[_between(own) & ~own & ~self.stray]
        token = _CURRENT.set(GroupTimeline(self, chosen, holes))
        try:
            yield rows
        finally:
            _CURRENT.reset(token)


@dataclass(frozen=True, eq=False)
class GroupTimeline:
    """The place of one group in the whole table."""

    whole: Timeline
    rows: np.ndarray  # the positions of its rows
    holes: np.ndarray  # the periods that it lacks between its first and its last

    def locate(self, unit: pd.Series, time: pd.Series) -> RowPositions | None:
        """Place the group's rows among the whole table's periods.

        Return None if the estimator has changed the periods and the group has no holes. The rows
        can then be read on their own.
        """
        places = self.whole.places
        times = self._numbers(time)
        before = places.periods[np.unique(places.period_of_row[self.rows])]
        if not self.holes.size and (times is None or not np.array_equal(np.unique(times), before)):
            return None
        if times is None:
            raise PanelError(
                f"The estimator changed the periods in {time.name!r}, so those that the group "
                f"lacks cannot be placed: {listing(self.holes, show=places.calendar.name)}. Change "
                "the table before giving it to `by_group`."
            )
        holes = self.holes[(times.min() < self.holes) & (self.holes < times.max())]
        return RowPositions.on_calendar(unit, time.name, places.calendar, times, holes)

    def adoption(self, keys: Sequence[pd.Series], units: pd.Index) -> np.ndarray | None:
        """Return the units' adoptions, or None if the estimator has changed what decides them.

        The whole table can show how dates are written where a group's few cannot.
        """
        for now, before in zip(keys, self.whole.keys, strict=True):
            if not now.reset_index(drop=True).equals(before.take(self.rows).reset_index(drop=True)):
                return None
        return self.whole.dates[self.whole.places.units.get_indexer(units)]

    def left_out(self, periods: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Mark the group's stray periods and the whole table's. The group's holes stay."""
        own = _own_periods(seen, np.isin(periods, self.whole.places.periods[self.whole.stray]))
        if not own.any():
            raise PanelError("None of its units has an outcome in the periods that others have.")
        return ~own & ~(_between(own) & np.isin(periods, self.holes))

    def _numbers(self, time: pd.Series) -> np.ndarray | None:
        """Find each row's period. Return None if the whole table does not write one that way."""
        places = self.whole.places
        written = self.whole.keys[1]
        examples = np.flatnonzero(~written.duplicated())
        numbers = places.periods[places.period_of_row[examples]]
        known: dict[Any, int] = dict(zip(written.iloc[examples], numbers, strict=True))
        rows, distinct = pd.factorize(time, use_na_sentinel=False)
        if not all(value in known for value in distinct):
            return None
        return np.array([known[value] for value in distinct])[rows]


def current_group() -> GroupTimeline | None:
    """Return the group that `by_group` is estimating, if any."""
    return _CURRENT.get()


def _own_periods(seen: np.ndarray, stray_in_whole: np.ndarray) -> np.ndarray:
    """Mark the periods in which a group has more than next to no outcomes."""
    own = seen.any(axis=0) & ~stray_in_whole
    if own.any():
        own[np.flatnonzero(own)] = ~stray_periods(seen[:, own])
    return own


def _between(marked: np.ndarray) -> np.ndarray:
    """Mark every period from the first marked one to the last."""
    return np.logical_or.accumulate(marked) & np.logical_or.accumulate(marked[::-1])[::-1]
