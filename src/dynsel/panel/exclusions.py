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

# A unit with gaps needs this many outcomes in the history, or half of a short history's periods.
LEAST_HISTORY = 5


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
    costliest = ""
    advice = ""
    if (reasons == GAPS).any():
        costliest = _costliest_periods(seen, periods, calendar)
        advice = _advice_on_gaps(seen, periods, calendar, dates, sample.anticipation)
    if (reasons == GAPS).all():
        raise NoCompleteUnit(
            f"No unit has an outcome in every period. The sparsest are {costliest}. Remove those "
            f"periods. {advice}"
        )
    kept = reasons == ""
    adoption = np.where(dates > periods[-1], np.inf, dates)
    dropped = dropped_table(places.units[~kept], adoption[~kept], reasons[~kept])
    about_gaps = f"The periods that cost the most are {costliest}. {advice}"
    warnings = [
        *_stray_warnings(places, outcomes, stray),
        *dropped_warnings(dropped, about_gaps),
        *spacing_warnings(periods, calendar),
        *later_start_warnings(adoption[kept], periods, calendar),
    ]
    return kept, adoption, dropped, warnings


def _advice_on_gaps(
    seen: np.ndarray, periods: np.ndarray, calendar: Calendar, dates: np.ndarray, anticipation: int
) -> str:
    """Name the settings that use units with gaps, and count the units that each would keep.

    The counts are for the default cohorts and history, since the estimator has yet to choose those.
    """
    usable = _reasons_to_drop(seen, periods, calendar, dates, Sample("keep", anticipation)) == ""
    adopts = dates <= periods[-1]
    starts = np.where(adopts, np.searchsorted(periods, dates) - anticipation, np.inf)
    advice = "To use units with gaps, set `missing` to 'keep'."
    in_time = usable & (starts >= 2)  # the sequential estimator needs two periods before a cohort
    if not (in_time & adopts).any():
        return advice
    history = seen[in_time, : int(starts[in_time].min())]
    with_history = np.count_nonzero(history.sum(axis=1) >= outcomes_needed(history))
    with_late_entry = count_with_late_entry(seen[usable], starts[usable])
    advice += (
        f" With the other settings at their defaults, DiD then keeps {usable.sum():,} of the "
        f"{len(seen):,} units, and the sequential estimator {with_history:,}"
    )
    if with_late_entry > with_history:
        advice += f", or {with_late_entry:,} if you also set `min_history` to {LEAST_HISTORY}"
    return f"{advice}."


def outcomes_needed(seen: np.ndarray) -> int:
    """Return how many outcomes a unit needs in a history, of which `seen` marks those it has."""
    periods = int(seen.any(axis=0).sum())
    return max(1, min(LEAST_HISTORY, periods // 2))


def count_with_late_entry(seen: np.ndarray, starts: np.ndarray) -> int:
    """Count the units that the sequential estimator keeps with `min_history=LEAST_HISTORY`.

    They have that many outcomes before their own cohort and before the last one with donors.
    `starts` has the position of each unit's first treated period, which is infinite if never.
    """
    earlier = np.arange(seen.shape[1]) < starts[:, None]
    own_starts = np.sort(starts[(seen & earlier).sum(axis=1) >= LEAST_HISTORY])
    if len(own_starts) < 2:
        return 0
    last = own_starts[own_starts < own_starts[-2]].max(initial=0)  # a cohort needs two donors
    earlier[:, int(last) :] = False
    return int(np.count_nonzero((seen & earlier).sum(axis=1) >= LEAST_HISTORY))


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
