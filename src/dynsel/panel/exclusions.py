"""Which units and periods cannot be used, and the warnings that name them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.adoption import later_start_warnings
from dynsel.panel.periods import Calendar, period_after, spacing_warnings
from dynsel.panel.row_positions import RowPositions
from dynsel.panel.sample import Sample

GAPS, NO_PAST = "no outcome in some periods", "no outcome before treatment"
STRAY_UNITS, STRAY_SHARE = 10, 1 / 20  # a period with no more outcomes than either is a stray
KEEP_THEM = "To use units with gaps, set `missing` to 'keep'."


class NoCompleteUnit(PanelError):
    """Every unit of a table has gaps, though those of one of its groups may have none."""


@dataclass(frozen=True)
class Selection:
    units: np.ndarray  # masks
    periods: np.ndarray
    adoption: np.ndarray
    dropped: pd.DataFrame
    warnings: list[str]


def select(
    places: RowPositions,
    outcomes: np.ndarray,
    dates: np.ndarray,
    sample: Sample,
    stray: np.ndarray,
) -> Selection:
    """Choose the units to use in the periods that are not `stray`, and say what is left out."""
    seen, calendar = ~np.isnan(outcomes), places.calendar
    periods, seen = places.periods[~stray], seen.compress(~stray, axis=1)
    reasons = _reasons_to_drop(seen, periods, calendar, dates, sample)
    costliest = "" if seen.all() else _costliest_periods(seen, periods, calendar)
    if (reasons == GAPS).all():
        raise NoCompleteUnit(
            f"No unit has an outcome in every period. The sparsest are {costliest}. Remove those "
            f"periods. {KEEP_THEM}"
        )
    kept, adoption = reasons == "", np.where(dates > periods[-1], np.inf, dates)
    dropped = listed(places.units[~kept], adoption[~kept], reasons[~kept])
    about_gaps = f"The periods that cost the most are {costliest}. {KEEP_THEM}"
    warnings = [
        *_stray_warnings(places, outcomes, stray),
        *dropped_warnings(dropped, about_gaps),
        *spacing_warnings(periods, calendar),
        *later_start_warnings(adoption[kept], periods, calendar),
    ]
    return Selection(kept, ~stray, adoption, dropped, warnings)


def refuse_cross_sections(seen: np.ndarray) -> None:
    """Allow for a few ids that recur by chance, unless any unit has every period."""
    counts = seen.sum(axis=1)
    once, again = np.count_nonzero(counts == 1), np.count_nonzero(counts > 1)
    if once and (not again or (again <= STRAY_SHARE * once and counts.max() < seen.shape[1])):
        raise PanelError(
            f"The data are not a panel: {once:,} of the {len(seen):,} units have an outcome in one "
            "period only. Check the column of ids. If these are repeated cross-sections, average "
            "them by group and period, and give the group as `unit`."
        )


def _stray_warnings(places: RowPositions, outcomes: np.ndarray, stray: np.ndarray) -> Iterator[str]:
    if stray.any():
        seen, periods = ~np.isnan(outcomes[:, stray]), places.periods[stray]
        named = _costliest_periods(seen, periods, places.calendar)
        yield f"Left out the periods in which next to no unit has an outcome: {named}."


def listed(units: pd.Index, adoption: np.ndarray, reason: np.ndarray | str) -> pd.DataFrame:
    reasons = pd.array(np.full(len(units), reason, object), dtype="str")
    return pd.DataFrame({"unit": units, "first_treated": adoption, "reason": reasons})


def stray_periods(seen: np.ndarray) -> np.ndarray:
    """Those with next to no outcomes, unless most periods are like that."""
    stray = seen.sum(axis=0) <= min(STRAY_UNITS, STRAY_SHARE * len(seen))
    return stray & (stray.mean() <= 1 / 2)


def _reasons_to_drop(
    seen: np.ndarray, periods: np.ndarray, calendar: Calendar, adoption: np.ndarray, sample: Sample
) -> np.ndarray:
    """Each unit's reason, or no text. `adoption` may lie after the last period."""
    lead = sample.anticipation
    untreated = np.searchsorted(periods, adoption) - lead  # how many periods it has before that
    inside = adoption <= periods[-1]
    horizon = period_after(
        periods, calendar, lead, np.unique(adoption[~inside & (adoption < np.inf)])
    )
    causes = {
        GAPS: ~seen.all(axis=1) & (sample.missing == "drop"),
        "treated from the first period": adoption <= periods[0],
        "anticipates treatment from the first period": inside & (untreated <= 0),
        "anticipates treatment after the panel": ~inside
        & (np.floor(adoption) <= horizon)
        & (lead > 0),
        "no outcome": ~seen.any(axis=1),
        NO_PAST: inside & (seen.argmax(axis=1) >= untreated),
    }
    first_cause = np.select(list(causes.values()), range(1, len(causes) + 1))
    return np.array(["", *causes], dtype=object)[first_cause]


def dropped_warnings(dropped: pd.DataFrame, about_gaps: str = "") -> Iterator[str]:
    for reason, units in dropped.groupby("reason")["unit"] if len(dropped) else ():
        named = f"Dropped {len(units):,} of the units ({reason}): {listing(units)}."
        yield f"{named} {about_gaps}" if reason == GAPS else named


def _costliest_periods(seen: np.ndarray, periods: np.ndarray, calendar: Calendar) -> str:
    """Such as "2001 (lacked by 360 of 400 units), 2005 (3)"."""
    lacking = (~seen).sum(axis=0)
    worst, *others = np.argsort(-lacking, kind="stable")[: max(1, np.count_nonzero(lacking))]
    first = f"{calendar.name(periods[worst])} (lacked by {lacking[worst]:,} of {len(seen):,} units)"
    return listing([first, *(f"{calendar.name(periods[t])} ({lacking[t]:,})" for t in others)], 3)


def dropped_report(dropped: pd.DataFrame, calendar: Calendar | None = None) -> pd.DataFrame:
    """With an empty adoption for never and, given a calendar of dates, the others written out."""
    adoption = dropped["first_treated"].replace(np.inf, np.nan)
    if calendar and calendar.frequency:
        adoption = adoption.map(calendar.name, na_action="ignore")
    return dropped.assign(first_treated=adoption)
