"""The argument `event_times`: a range (first, last) to which a table or a plot is kept."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.periods import Span, as_span


def within(times: pd.Series | np.ndarray, event_times: Span) -> np.ndarray:
    """A mask of the times that are in the range. There must be some."""
    (first, last), times = as_span(event_times, "`event_times`"), np.asarray(times)
    if not (chosen := (first <= times) & (times <= last)).any():
        raise PanelError(
            f"`event_times` is {(first, last)}, which holds no estimate. Choose it to take in some "
            f"of the event times {times.min()} to {times.max()}."
        )
    return chosen


def range_name(event_times: Span) -> str:
    """The part of the range that a mean of effects covers, such as "event times 0 to 5"."""
    first, last = as_span(event_times, "`event_times`")
    first = max(first, 0)
    return f"event time {last}" if first == last else f"event times {first} to {last}"


def range_note(event_times: Span | None) -> str:
    if event_times is None:
        return ""
    return f"The overall effect, and any cohort's, has only {range_name(event_times)}."
