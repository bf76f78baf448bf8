"""The argument `event_times`: a range (first, last) to which a table or a plot is kept."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.periods import Span, as_span


def within(times: pd.Series | np.ndarray, event_times: Span, least: float = -np.inf) -> np.ndarray:
    """A mask of the times that are in the range, and `least` or later. There must be some."""
    (first, last), times = as_span(event_times, "`event_times`"), np.asarray(times)
    usable = times >= least
    if not (chosen := usable & (first <= times) & (times <= last)).any():
        raise PanelError(
            f"`event_times` is {(first, last)}, which holds no estimate. Those here run from event "
            f"time {times[usable].min()} to {times.max()}."
        )
    return chosen


def range_note(event_times: Span | None) -> str:
    """What a mean of effects then covers. With no range there is nothing to say."""
    if event_times is None:
        return ""
    first, last = as_span(event_times, "`event_times`")
    times = f"time {last}" if max(first, 0) == last else f"times {max(first, 0)} to {last}"
    return f"The overall effect, and any cohort's, has only event {times}."
