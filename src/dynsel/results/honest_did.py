"""Where DiD's path is not what HonestDiD takes it for: even periods around a base at -1."""

from collections.abc import Iterator

import numpy as np

from dynsel.errors import listing
from dynsel.panel.periods import spacing_warnings
from dynsel.results.effect_tables import EffectTables


def honest_did_warnings(result: EffectTables, times: np.ndarray) -> Iterator[str]:
    """`times` are the event times of the path."""
    if result.pooling_note():
        yield (
            "The cohorts are pooled, so several periods lie between the base and event time 0. "
            "HonestDiD takes them to be one period apart. Estimate again without `cohorts`."
        )
    if (base := -1 - result.anticipation) < -1:
        yield (
            f"With `anticipation` the base is event time {base}, and the later negative times are "
            f"effects. Give HonestDiD numPrePeriods = {np.sum(times < base)} and numPostPeriods = "
            f"{np.sum(times > base)}."
        )
    span = np.arange(min(times.min(), base), max(times.max(), base))
    if len(holes := np.setdiff1d(span, [base, *times])):
        yield (
            f"The path has no event time {listing(holes)}, but HonestDiD takes its periods to be "
            "consecutive. Choose `event_times` around the base that have no hole."
        )
    periods = np.unique((result.keys if result.means is None else result.means)["time"])
    if spacing_warnings(periods, result.calendar):
        yield "The periods are unevenly spaced, but HonestDiD takes them to be one period apart."
