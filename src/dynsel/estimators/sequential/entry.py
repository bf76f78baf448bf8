"""Who takes part in which stage: the cohorts with enough history, and units that enter late."""

from dataclasses import replace

import numpy as np

from dynsel.errors import PanelError, errors_with_warnings
from dynsel.estimators.sequential.ridge import padded
from dynsel.estimators.sequential.stage import RidgeStage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages, assign_stages
from dynsel.panel.filling import stage_pasts
from dynsel.panel.history import (
    Cohorts,
    history_window,
    longest_covariate_lag,
    nonempty_cohorts,
    with_history,
    without_cohorts,
    without_early_cohorts,
)
from dynsel.panel.periods import Span

LEAST_HISTORY = 2  # periods
LEAST_DONORS = 2


def staged_panel(
    panel: Panel, cohorts: Cohorts, history: Span | None, min_history: int | None
) -> StagedPanel:
    """Keep the cohorts and the units that the estimator can use, and put them in stages."""
    least = max(LEAST_HISTORY, longest_covariate_lag(panel))
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history, least)
    first = int(history_window(panel, cohorts, history)[0])
    if first > 0:  # a history that starts later can cost more cohorts
        panel, cohorts = without_early_cohorts(panel, cohorts, min_history, LEAST_HISTORY, first)
    if min_history and np.isnan(panel.outcomes).any():
        panel, stages = _with_late_entry(panel, cohorts, first, min_history)
    else:
        panel = with_history(panel, cohorts, history)[0]
        stages = _stages_with_donors(panel, cohorts)
    return StagedPanel(panel, stages, np.arange(first, stages.starts[0]))


def require_history(staged: StagedPanel) -> None:
    """Raise if the first cohort's past is too short. `staged_panel` leaves such a cohort out."""
    if staged.stages.starts[0] - staged.history[0] < LEAST_HISTORY:
        raise PanelError(
            f"Cohort {staged.stages.name(0)} has only one period of history, and the sequential "
            "estimator needs two. Add earlier periods, remove the earliest cohort, or use DiD."
        )


def _stages_with_donors(panel: Panel, cohorts: Cohorts) -> Stages:
    """Assign the stages, and stop them before the first that has too few donors."""
    stages = assign_stages(panel, cohorts)
    with errors_with_warnings(panel.warnings):
        return stages.while_donors([panel.weights > 0], LEAST_DONORS)


def _with_late_entry(
    panel: Panel, cohorts: Cohorts, first: int, needed: int
) -> tuple[Panel, Stages]:
    """Let each unit enter at the first stage before which it has `needed` outcomes.

    Outcomes count from the position `first`. A unit that enters too late is dropped, and so is a
    cohort with too few donors. Either loss can cause the other, so this repeats until it settles.
    """
    while True:
        stages = _stages_with_donors(panel, cohorts)
        starts = stages.starts[stages.with_donors()]
        counts = outcomes_before(panel, first, starts)
        entry = np.count_nonzero(counts < needed, axis=1)
        stages = replace(stages, entry=entry)
        too_late = entry > np.minimum(stages.of_unit, len(starts) - 1)
        if too_late.any():
            reason = f"fewer than {needed} outcomes before its cohort, or before the last one"
            panel = panel.without(too_late, reason)
            cohorts = nonempty_cohorts(panel, cohorts)
        elif short := _short_of_donors(panel, stages):
            why = f"fewer than {LEAST_DONORS} donors with the outcomes that `min_history` asks for"
            panel, cohorts = without_cohorts(panel, cohorts, stages, short, why)
        else:
            return panel, stages


def outcomes_before(panel: Panel, first: int, starts: np.ndarray) -> np.ndarray:
    """Count each unit's outcomes from the position `first` until each start: (units, starts)."""
    counts_so_far = np.cumsum(~np.isnan(panel.outcomes[:, first:]), axis=1)
    return counts_so_far[:, starts - first - 1]


def _short_of_donors(panel: Panel, stages: Stages) -> list[int]:
    return [
        stage
        for stage in stages.with_donors()
        if np.count_nonzero(panel.weights[stages.donors(stage)]) < LEAST_DONORS
    ]


class OrderedPanel:
    """A staged panel with its units in order of adoption, and without those that have no weight.

    The units that have not adopted before a stage are then the last rows of every array.

    Attributes
    ----------
    staged
        The panel as it was given.
    order
        Each row's position in that panel.
    panel, stages
        The same, with the rows in order.
    pasts
        For each stage, an array (units, periods) of the outcomes before it, with the gaps filled.
    """

    def __init__(self, staged: StagedPanel) -> None:
        by_adoption = np.argsort(staged.stages.of_unit, kind="stable")
        self.staged = staged
        self.order = by_adoption[staged.panel.weights[by_adoption] > 0]
        self.panel = staged.panel.part(self.order)
        self.stages = staged.stages.part(self.order)
        self.pasts = stage_pasts(self.panel, self.stages)
        self._first_rows = np.searchsorted(self.stages.of_unit, np.arange(len(self.pasts) + 1))

    def adopters(self, stage: int) -> slice:
        """Return the rows of the stage's adopters."""
        return slice(self._first_rows[stage], self._first_rows[stage + 1])

    def at_risk(self, stage: int) -> np.ndarray | slice:
        """Return the rows at risk: a mask if some enter late, or else a slice, to spare a copy."""
        if self.stages.entry is None:
            return slice(self._first_rows[stage], None)
        return self.stages.at_risk(stage)

    def donors(self, stage: int) -> np.ndarray | slice:
        """Return the rows of the stage's donors, in the same way."""
        if self.stages.entry is None:
            return slice(self._first_rows[stage + 1], None)
        return self.stages.donors(stage)

    def has_entered(self, stage: int) -> np.ndarray:
        """Say, for each unit that has not adopted before the stage, whether it takes part yet."""
        return self.stages.at_risk(stage)[self._first_rows[stage] :]

    def adopters_outcomes(self, stage: int) -> np.ndarray:
        """Return the outcomes in the cohort's cells, as an array (adopters, cells)."""
        return self.panel.outcomes[self.adopters(stage), self.stages.ends[stage] : self.stages.stop]

    def covariates(self, stage: int, start: int) -> list[np.ndarray]:
        """Return each covariate at each of its lags, as an array (units at risk, columns).

        The lags count back from the position `start`.
        """
        return covariate_columns(self.panel, start, np.flatnonzero(self.stages.at_risk(stage)))


def covariate_columns(panel: Panel, start: int, units: np.ndarray) -> list[np.ndarray]:
    """Return each covariate at each lag from `start`, with a row for each of these positions."""
    needed = np.zeros(len(panel.units), bool)
    needed[units] = True
    blocks = []
    for dated, categorical in panel.dated_values(panel.covariates, start, needed):
        values = dated[units, None]
        levels = np.unique(values) if categorical else np.empty(0)
        # With a dummy for every level, it does not matter how the levels are named.
        blocks.append((values == levels).astype(float) if len(levels) > 2 else values)
    return blocks


def with_late_entrants(fit: RidgeStage, entered: np.ndarray) -> RidgeStage:
    """Add rows of zeros to a stage's fit, for the units that enter after it.

    Every stage then has a row for each unit that has not yet adopted, so their rows line up.
    `entered` is a mask of those units.
    """
    if entered.all():
        return fit
    adopters = len(fit.unsupported)
    donors = entered[adopters:]
    return fit._replace(
        regression=padded(fit.regression, entered),
        residuals=padded(fit.residuals, donors),
        scaled_residuals=padded(fit.scaled_residuals, donors),
        propensity=padded(fit.propensity, entered),
        ridge=fit.ridge.padded(entered, donors),
        with_gaps={time: ridge.padded(entered, donors) for time, ridge in fit.with_gaps.items()},
    )
