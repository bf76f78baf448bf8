"""The history: the window of outcomes before any treatment, and who has enough of it."""

from collections.abc import Sequence

import numpy as np

from dynsel.errors import PanelError
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import assign_stages, cohort_spans
from dynsel.panel.early_cohorts import without_early_cohorts
from dynsel.panel.filling import filled
from dynsel.panel.periods import Span

LEAST_HISTORY = 5  # outcomes that a unit with gaps must have in the window, or half of a short one


def with_history(
    panel: Panel, cohorts: Sequence[Span] | None, history: Span | None
) -> tuple[Panel, np.ndarray]:
    """The units that have enough of a history, and the positions of its periods."""
    seen = ~np.isnan(panel.outcomes[:, history_window(panel, cohorts, history)])
    periods = int(seen.any(axis=0).sum())
    needed = max(1, min(LEAST_HISTORY, periods // 2))
    reason = f"fewer than {needed} outcomes in the history" if needed > 1 else "no history"
    panel = panel.without(seen.sum(axis=1) < needed, reason)
    return panel, history_window(panel, cohorts, history)


def narrowed(
    panel: Panel,
    cohorts: Sequence[Span] | None,
    history: Span | None,
    min_history: int | None = None,
) -> Panel:
    """A study's sample. With `min_history`, each estimator decides on the units with gaps."""
    if min_history:
        return without_early_cohorts(panel, cohorts, min_history)[0]
    if not np.isnan(panel.outcomes).any():
        return panel
    if history is not None:
        _, last = panel.calendar.span(history, "The history")
        if first_start(panel, cohorts) < np.searchsorted(panel.periods, last, "right"):
            return panel  # the lags may leave that cohort out, so each estimator must judge
    return with_history(panel, cohorts, history)[0]


def history_outcomes(panel: Panel, window: np.ndarray, start: int) -> np.ndarray:
    """Any gaps are filled from the periods before the position `start`."""
    if not np.isnan(outcomes := panel.outcomes[:, window]).any():
        return outcomes
    return filled(panel.outcomes[:, :start])[:, window]


def first_start(panel: Panel, cohorts: Sequence[Span] | None) -> int:
    """The position of the first period in which any unit counts as treated."""
    first = panel.adoption.min(initial=np.inf)
    if cohorts is not None:
        first = cohort_spans(panel.calendar, cohorts)[0][0]
    return int(np.searchsorted(panel.periods, first)) - panel.anticipation


def history_window(
    panel: Panel, cohorts: Sequence[Span] | None, history: Span | None
) -> np.ndarray:
    """By default, all periods before the first cohort."""
    start, calendar = first_start(panel, cohorts), panel.calendar
    if start <= 0 or start + panel.anticipation >= len(panel.periods):
        assign_stages(panel, cohorts)  # which names the fault
    before = panel.periods[:start]
    if history is None:
        return np.arange(start)
    first, last = calendar.span(history, "The history")
    window = np.flatnonzero((first <= before) & (before <= last))
    if not window.size or first < before[0] or last >= panel.periods[start]:
        raise PanelError(
            f"The history {calendar.span_name(first, last)} is not within the periods before the "
            f"first cohort. Choose it within {calendar.span_name(before[0], before[-1])}."
        )
    return window
