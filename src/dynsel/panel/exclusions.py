"""Decide which units and periods cannot be used, and write the warnings that name them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.adoption import later_start_warnings
from dynsel.panel.periods import Calendar, period_after, spacing_warnings
from dynsel.panel.roles import Sample
from dynsel.panel.row_positions import RowPositions

# Two of the reasons for dropping a unit, which other modules look for.
GAPS = "no outcome in some periods"
NO_PAST = "no outcome before treatment"

# A period is stray if at most this many units, and at most this share, have an outcome in it.
STRAY_UNITS = 10
STRAY_SHARE = 1 / 20
KEEP_THEM = "To use units with gaps, set `missing` to 'keep'."


class NoCompleteUnit(PanelError):
    """Every unit of a table has gaps. A group, on its own periods, may still be usable."""


def choose_units(
    places: RowPositions,
    outcomes: np.ndarray,
    dates: np.ndarray,
    sample: Sample,
    stray: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame, list[str]]:
    """Choose the units to use, in the periods that are not `stray`.

    Returns
    -------
    kept : numpy.ndarray
        A mask of the units to use.
    adoption : numpy.ndarray
        Every unit's date from `dates`, but infinite if it lies after the last period.
    dropped : pandas.DataFrame
        The other units, each with its reason.
    warnings : list of str
    """
    calendar = places.calendar
    periods = places.periods[~stray]
    seen = (~np.isnan(outcomes)).compress(~stray, axis=1)
    reasons = _reasons_to_drop(seen, periods, calendar, dates, sample)
    costliest = "" if seen.all() else _costliest_periods(seen, periods, calendar)
    if (reasons == GAPS).all():
        raise NoCompleteUnit(
            f"No unit has an outcome in every period. The sparsest are {costliest}. Remove those "
            f"periods. {KEEP_THEM}"
        )
    kept = reasons == ""
    adoption = np.where(dates > periods[-1], np.inf, dates)
    dropped = dropped_table(places.units[~kept], adoption[~kept], reasons[~kept])
    about_gaps = f"The periods that cost the most are {costliest}. {KEEP_THEM}"
    warnings = [
        *_stray_warnings(places, outcomes, stray),
        *dropped_warnings(dropped, about_gaps),
        *spacing_warnings(periods, calendar),
        *later_start_warnings(adoption[kept], periods, calendar),
    ]
    return kept, adoption, dropped, warnings


def refuse_cross_sections(seen: np.ndarray) -> None:
    """Raise if nearly every unit has an outcome in one period only.

    A few ids may recur by chance in repeated cross-sections. But if any unit has every period, the
    table counts as a panel.
    """
    counts = seen.sum(axis=1)
    once = np.count_nonzero(counts == 1)
    again = np.count_nonzero(counts > 1)
    if once and (not again or (again <= STRAY_SHARE * once and counts.max() < seen.shape[1])):
        raise PanelError(
            f"The data are not a panel: {once:,} of the {len(seen):,} units have an outcome in one "
            "period only. Check the column of ids. If these are repeated cross-sections, average "
            "them by group and period, and give the group as `unit`."
        )


def _stray_warnings(places: RowPositions, outcomes: np.ndarray, stray: np.ndarray) -> Iterator[str]:
    if stray.any():
        seen = ~np.isnan(outcomes[:, stray])
        periods = places.periods[stray]
        named = _costliest_periods(seen, periods, places.calendar)
        yield f"Left out the periods in which next to no unit has an outcome: {named}."


def dropped_table(units: pd.Index, adoption: np.ndarray, reason: np.ndarray | str) -> pd.DataFrame:
    """Tabulate dropped units, with their adoption periods and the reasons."""
    reasons = pd.array(np.full(len(units), reason, object), dtype="str")
    return pd.DataFrame({"unit": units, "first_treated": adoption, "reason": reasons})


def stray_periods(seen: np.ndarray) -> np.ndarray:
    """Mark the periods with next to no outcomes, unless most periods are like that."""
    stray = seen.sum(axis=0) <= min(STRAY_UNITS, STRAY_SHARE * len(seen))
    return stray & (stray.mean() <= 1 / 2)


def _reasons_to_drop(
    seen: np.ndarray, periods: np.ndarray, calendar: Calendar, adoption: np.ndarray, sample: Sample
) -> np.ndarray:
    """Return the first reason to drop each unit, or "" to keep it.

    `adoption` may lie after the last period.
    """
    lead = sample.anticipation
    untreated_periods = np.searchsorted(periods, adoption) - lead
    inside = adoption <= periods[-1]
    later_dates = np.unique(adoption[~inside & (adoption < np.inf)])
    horizon = period_after(periods, calendar, lead, later_dates)
    adopts_soon_after = ~inside & (np.floor(adoption) <= horizon)
    causes = {
        GAPS: ~seen.all(axis=1) & (sample.missing == "drop"),
        "treated from the first period": adoption <= periods[0],
        "anticipates treatment from the first period": inside & (untreated_periods <= 0),
        "anticipates treatment after the panel": adopts_soon_after & (lead > 0),
        "no outcome": ~seen.any(axis=1),
        NO_PAST: inside & (seen.argmax(axis=1) >= untreated_periods),
    }
    first_cause = np.select(list(causes.values()), range(1, len(causes) + 1))
    return np.array(["", *causes], dtype=object)[first_cause]


def dropped_warnings(dropped: pd.DataFrame, about_gaps: str = "") -> Iterator[str]:
    """Yield a warning for each reason for which units were dropped."""
    if dropped.empty:
        return
    for reason, units in dropped.groupby("reason")["unit"]:
        named = f"Dropped {len(units):,} of the units ({reason}): {listing(units)}."
        yield f"{named} {about_gaps}" if reason == GAPS else named


def _costliest_periods(seen: np.ndarray, periods: np.ndarray, calendar: Calendar) -> str:
    """Name the periods most lacked: "2001 (lacked by 360 of 400 units), 2005 (3)"."""
    lacking = (~seen).sum(axis=0)
    worst, *others = np.argsort(-lacking, kind="stable")[: max(1, np.count_nonzero(lacking))]
    first = f"{calendar.name(periods[worst])} (lacked by {lacking[worst]:,} of {len(seen):,} units)"
    return listing([first, *(f"{calendar.name(periods[t])} ({lacking[t]:,})" for t in others)], 3)


def dropped_report(dropped: pd.DataFrame, calendar: Calendar | None = None) -> pd.DataFrame:
    """Prepare the table of dropped units for a user, with an empty adoption for never.

    Given a calendar of dates, it writes the other adoptions out as dates.
    """
    adoption = dropped["first_treated"].replace(np.inf, np.nan)
    if calendar and calendar.frequency:
        adoption = adoption.map(calendar.name, na_action="ignore")
    return dropped.assign(first_treated=adoption)
