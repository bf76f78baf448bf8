"""Leave out the cohorts that start too early to have the history that an estimator needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynsel.errors import PanelError, after, listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Span
from dynsel.runtime.validation import require_count

TOO_EARLY = "its cohort has too short a history"

Cohorts = Sequence[Span] | None


def without_early_cohorts(
    panel: Panel, cohorts: Cohorts, min_history: int | None, least: int = 1, first: int = 0
) -> tuple[Panel, Cohorts]:
    """The panel and its `cohorts`, without those that have too few periods before them.

    `least` is the estimator's own minimum. Periods count from the position `first`.
    """
    if min_history is not None:
        require_count("min_history", min_history, least=1)
    needed = max(least, min_history or 0)
    if needed == 1:  # which every cohort has
        return panel, cohorts
    stages = assign_stages(panel, cohorts)
    early = np.flatnonzero(stages.starts - first < needed)
    asker = "the estimator needs" if needed == least else "`min_history` asks for"
    why = f"fewer than the {needed} periods of history that {asker}"
    return without_cohorts(panel, cohorts, stages, early.tolist(), why)


def without_cohorts(
    panel: Panel, cohorts: Cohorts, stages: Stages, left_out: Sequence[int], why: str
) -> tuple[Panel, Cohorts]:
    """Drop the units of these stages, with a warning. `why` says what such a cohort has."""
    if not left_out:
        return panel, cohorts
    sizes = np.bincount(stages.of_unit)
    named = listing([f"{stages.name(s)} ({_units(sizes[s])})" for s in left_out], limit=20)
    subject = f"Cohorts {named} have" if len(left_out) > 1 else f"Cohort {named} has"
    if not np.setdiff1d(stages.cell_positions()[0], left_out).size:
        with after(panel.warnings):
            raise PanelError(
                f"{subject} {why}, and no later cohort can be estimated. Add earlier periods, or "
                "lower any `lags`, `covariate_lags` and `min_history`. DiD needs only one period."
            )
    warning = f"{subject} {why}. Those units are left out, and the other cohorts are estimated."
    smaller = panel.without(np.isin(stages.of_unit, left_out), TOO_EARLY)
    return replace(smaller, warnings=(*panel.warnings, warning)), inhabited(smaller, cohorts)


def inhabited(panel: Panel, cohorts: Cohorts) -> Cohorts:
    """Those of the `cohorts` in which some unit still adopts."""
    if cohorts is None:
        return None
    spans = (panel.calendar.span(cohort, "A cohort") for cohort in cohorts)
    counts = (np.sum((first <= panel.adoption) & (panel.adoption <= last)) for first, last in spans)
    return [cohort for cohort, count in zip(cohorts, counts, strict=True) if count] or None


def longest_covariate_lag(panel: Panel) -> int:
    return max((max(each.lags) for each in (*panel.covariates, *panel.adjusters)), default=1)


def _units(count: int) -> str:
    return f"{count:,} unit{'s' * int(count != 1)}"
