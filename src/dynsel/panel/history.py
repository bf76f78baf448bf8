"""Find the history, the outcomes before any treatment, and drop those who have too little of it.

That can be a unit with gaps, or a whole cohort that starts early.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynsel.errors import PanelError, errors_with_warnings, listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages, cohort_spans
from dynsel.panel.exclusions import LEAST_HISTORY, count_with_late_entry, outcomes_needed
from dynsel.panel.filling import filled
from dynsel.panel.periods import Span
from dynsel.runtime.validation import require_count

TOO_EARLY = "its cohort has too short a history"

Cohorts = Sequence[Span] | None


def with_history(
    panel: Panel, cohorts: Sequence[Span] | None, history: Span | None
) -> tuple[Panel, np.ndarray]:
    """Drop the units with too few outcomes in the history.

    Return the smaller panel, and the positions of the history's periods.
    """
    seen = ~np.isnan(panel.outcomes[:, history_window(panel, cohorts, history)])
    needed = outcomes_needed(seen)
    reason = f"fewer than {needed} outcomes in the history" if needed > 1 else "no history"
    too_few = seen.sum(axis=1) < needed
    if too_few.any():
        panel = panel.without(too_few, reason, _advice_on_late_entry(panel, np.sum(~too_few)))
    return panel, history_window(panel, cohorts, history)


def _advice_on_late_entry(panel: Panel, kept: int) -> str:
    """Point to `min_history`, if it would keep more units than are `kept` without it."""
    starts = np.searchsorted(panel.periods, panel.adoption) - panel.anticipation
    starts = np.where(np.isinf(panel.adoption), np.inf, starts)
    count = count_with_late_entry(~np.isnan(panel.outcomes), starts)
    if count <= kept:
        return ""
    return (
        f"That leaves {kept:,}. With `min_history` set to {LEAST_HISTORY}, the sequential "
        f"estimator lets units enter later, and keeps up to {count:,}."
    )


def narrowed(
    panel: Panel,
    cohorts: Sequence[Span] | None,
    history: Span | None,
    min_history: int | None = None,
) -> Panel:
    """Drop the units that none of a study's estimators will use, and so give its sample.

    With `min_history`, only early cohorts go, and each estimator decides on the units with gaps.
    """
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
    """Return the outcomes in the history's `window`, with any gaps filled.

    The gaps are predicted from the periods before the position `start`.
    """
    if not np.isnan(outcomes := panel.outcomes[:, window]).any():
        return outcomes
    return filled(panel.outcomes[:, :start])[:, window]


def first_start(panel: Panel, cohorts: Sequence[Span] | None) -> int:
    """Return the position of the first period in which any unit counts as treated."""
    first = panel.adoption.min(initial=np.inf)
    if cohorts is not None:
        first = cohort_spans(panel.calendar, cohorts)[0][0]
    return int(np.searchsorted(panel.periods, first)) - panel.anticipation


def history_window(
    panel: Panel, cohorts: Sequence[Span] | None, history: Span | None
) -> np.ndarray:
    """Return the positions of the history's periods: by default, all before any cohort."""
    start = first_start(panel, cohorts)
    calendar = panel.calendar
    if start <= 0 or start + panel.anticipation >= len(panel.periods):
        assign_stages(panel, cohorts)  # this raises an error that names the fault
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


# Cohorts that start too early


def without_early_cohorts(
    panel: Panel, cohorts: Cohorts, min_history: int | None, least: int = 1, first: int = 0
) -> tuple[Panel, Cohorts]:
    """Drop the cohorts that have too few periods before them.

    Return the smaller panel, and what is left of `cohorts`. `least` is the estimator's own minimum,
    which `min_history` can raise. Periods count from the position `first`.
    """
    if min_history is not None:
        require_count("min_history", min_history, least=1)
    needed = max(least, min_history or 0)
    if needed == 1:  # every cohort has one period before it
        return panel, cohorts
    stages = assign_stages(panel, cohorts)
    early = np.flatnonzero(stages.starts - first < needed)
    asker = "the estimator needs" if needed == least else "`min_history` asks for"
    why = f"fewer than the {needed} periods of history that {asker}"
    return without_cohorts(panel, cohorts, stages, early.tolist(), why)


def without_cohorts(
    panel: Panel, cohorts: Cohorts, stages: Stages, left_out: Sequence[int], why: str
) -> tuple[Panel, Cohorts]:
    """Drop the units of the stages in `left_out`, with a warning.

    `why` completes the sentence "Cohort 2004 has ...". Raise if no cohort is left to estimate.
    """
    if not left_out:
        return panel, cohorts
    sizes = np.bincount(stages.of_unit)
    names = [f"{stages.name(stage)} ({_count_of_units(sizes[stage])})" for stage in left_out]
    named = listing(names, limit=20)
    subject = f"Cohorts {named} have" if len(left_out) > 1 else f"Cohort {named} has"
    if not np.setdiff1d(stages.cell_positions()[0], left_out).size:
        with errors_with_warnings(panel.warnings):
            raise PanelError(
                f"{subject} {why}, and no later cohort can be estimated. Add earlier periods, or "
                "lower any `lags`, `covariate_lags` and `min_history`. DiD needs only one period."
            )
    warning = f"{subject} {why}. Those units are left out, and the other cohorts are estimated."
    smaller = panel.without(np.isin(stages.of_unit, left_out), TOO_EARLY)
    return replace(smaller, warnings=(*panel.warnings, warning)), nonempty_cohorts(smaller, cohorts)


def nonempty_cohorts(panel: Panel, cohorts: Cohorts) -> Cohorts:
    """Keep those of the `cohorts` in which some unit still adopts. Return None if there is none."""
    if cohorts is None:
        return None
    kept = []
    for cohort in cohorts:
        first, last = panel.calendar.span(cohort, "A cohort")
        if ((first <= panel.adoption) & (panel.adoption <= last)).any():
            kept.append(cohort)
    return kept or None


def longest_covariate_lag(panel: Panel) -> int:
    """Return how far back any covariate is read, or 1 if there is none."""
    return max((max(each.lags) for each in (*panel.covariates, *panel.adjusters)), default=1)


def _count_of_units(count: int) -> str:
    return "1 unit" if count == 1 else f"{count:,} units"
