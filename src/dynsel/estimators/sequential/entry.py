"""Who takes part in which stage: the cohorts with enough history, and units that enter late."""

from dataclasses import replace

import numpy as np

from dynsel.errors import after
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages, assign_stages
from dynsel.panel.early_cohorts import (
    Cohorts,
    inhabited,
    longest_covariate_lag,
    without_cohorts,
    without_early_cohorts,
)
from dynsel.panel.history import history_window, with_history
from dynsel.panel.periods import Span

LEAST_HISTORY = 2  # periods
_LEAST_DONORS = 2


def staged_panel(
    panel: Panel, cohorts: Cohorts, history: Span | None, min_history: int | None
) -> StagedPanel:
    least = max(LEAST_HISTORY, longest_covariate_lag(panel))
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history, least)
    if first := int(history_window(panel, cohorts, history)[0]):  # the history starts later
        panel, cohorts = without_early_cohorts(panel, cohorts, min_history, LEAST_HISTORY, first)
    if min_history and np.isnan(panel.outcomes).any():
        panel, stages = _with_late_entry(panel, cohorts, first, min_history)
    else:
        panel = with_history(panel, cohorts, history)[0]
        stages = _while_donors(panel, cohorts)
    return StagedPanel(panel, stages, np.arange(first, stages.starts[0]))


def _while_donors(panel: Panel, cohorts: Cohorts) -> Stages:
    stages = assign_stages(panel, cohorts)
    with after(panel.warnings):
        return stages.while_donors([panel.weights > 0], _LEAST_DONORS)


def _with_late_entry(
    panel: Panel, cohorts: Cohorts, first: int, needed: int
) -> tuple[Panel, Stages]:
    """A unit enters at the first stage before which it has `needed` outcomes, from `first` on.

    Dropping units can cost a cohort its donors, and the reverse, so this repeats until it settles.
    """
    while True:
        stages = _while_donors(panel, cohorts)
        starts = stages.starts[stages.with_donors()]
        counts = np.cumsum(~np.isnan(panel.outcomes[:, first:]), axis=1)[:, starts - first - 1]
        entry = np.count_nonzero(counts < needed, axis=1)
        stages = replace(stages, entry=entry)
        if (too_late := entry > np.minimum(stages.of_unit, len(starts) - 1)).any():
            reason = f"fewer than {needed} outcomes before its cohort, or before the last one"
            panel = panel.without(too_late, reason)
            cohorts = inhabited(panel, cohorts)
        elif lonely := _short_of_donors(panel, stages):
            why = f"fewer than {_LEAST_DONORS} donors with the outcomes that `min_history` asks for"
            panel, cohorts = without_cohorts(panel, cohorts, stages, lonely, why)
        else:
            return panel, stages


def _short_of_donors(panel: Panel, stages: Stages) -> list[int]:
    counts = (np.count_nonzero(panel.weights[stages.donors(s)]) for s in stages.with_donors())
    return [stage for stage, count in enumerate(counts) if count < _LEAST_DONORS]
