"""Warnings that groups are compared after unequal times under treatment."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import listing
from dynsel.panel.timeline import Timeline
from dynsel.results.result import Result

_NEGLIGIBLE = 1 / 4  # of a period


def pooling_warnings(results: Mapping[Any, Result], timeline: Timeline) -> Iterator[str]:
    """Event time runs from a pooled cohort's end, whenever within it a group's units adopt."""
    if not any(result.pooling_note() for result in results.values()):
        return
    starts = pd.concat([_head_starts(result, timeline) for result in results.values()], axis=1)
    widest = starts.iloc[np.argmax(starts.max(axis=1) - starts.min(axis=1))]
    if (gap := widest.max() - widest.min()) > _NEGLIGIBLE:
        early, late = (list(results)[position] for position in (widest.argmax(), widest.argmin()))
        yield (
            f"The cohorts are pooled, so at the same event time the adopters of the group "
            f"{early!r} have been treated for up to {gap:.1f} periods longer than those of "
            f"{late!r}. An effect that grows or fades then looks like a difference between the "
            "groups, also in a `window`. Estimate again without `cohorts`."
        )


def lacking_period_warnings(results: Mapping[Any, Result]) -> Iterator[str]:
    """Warn of each group that, after its first adoption, lacks a period that another one has."""
    seen = {
        value: result.means.dropna(subset=["observed", "donors"], how="all")["time"]
        for value, result in results.items()
        if result.means is not None
    }
    periods = np.unique([time for times in seen.values() for time in times])
    for value, times in seen.items():
        name = results[value].calendar.name
        if len(lacking := np.setdiff1d(periods[periods >= results[value].cohorts[0][0]], times)):
            yield (
                f"The group {value!r} has no outcomes in {listing(lacking, show=name)}. Event time "
                "counts the same periods in all groups, but their overall effects may average "
                "different event times. Compare them in a `window` that all have."
            )


def _head_starts(result: Result, timeline: Timeline) -> pd.Series:
    """The adopters' mean periods of treatment before event time 0: by event time, and by cohort."""
    periods = timeline.places.periods[~timeline.stray]
    adopters = result.sample[result.sample["cohort"].isin(result.keys["cohort"])]
    dates = timeline.dates[timeline.places.units.get_indexer(pd.Index(adopters["unit"]))]
    ends = adopters["cohort"].map(dict(result.cohorts))
    ahead = np.searchsorted(periods, ends) - np.searchsorted(periods, dates)
    sums = adopters.assign(ahead=ahead * adopters["weight"]).groupby("cohort")[["ahead", "weight"]]
    cells = result.keys.join(sums.sum(), on="cohort")
    totals = pd.concat({by: cells.groupby(by).sum() for by in ("event_time", "cohort")})
    return totals["ahead"] / totals["weight"]
