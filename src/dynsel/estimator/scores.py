"""The doubly robust score of every cell."""

from typing import NamedTuple

import numpy as np

from dynsel.estimator.compiled.odds import sum_steps
from dynsel.estimator.nuisances import StageFit
from dynsel.estimator.settings import Settings
from dynsel.panel.cohorts import Stages


class Scores(NamedTuple):
    """One split's. The first three are in the panel's order, and the last in the split's."""

    psi: np.ndarray  # (units, cells)
    counted: np.ndarray  # (units, periods): whether an adopter is in its cohort's cell
    donors: np.ndarray | None  # (units, cells): r_L, how much each donor's own outcome counts
    capped: np.ndarray  # (cohorts, units): whether a donor's r_s ever reached its cap


class Observed:
    """How the scores allow for the outcomes that are missing. Arrays are in the split's order."""

    def __init__(self, outcomes: np.ndarray, stages: Stages, weights: np.ndarray) -> None:
        self.seen, periods = ~np.isnan(outcomes), np.arange(outcomes.shape[1])
        self.last_stage = np.searchsorted(stages.starts, periods, "right") - 1  # L, by period
        self.has_gaps = not self.seen.all()
        self.counted, self.stands_for = self.seen, np.ones(outcomes.shape)
        if self.has_gaps:
            donors = (stages.of_unit[:, None] > self.last_stage) * weights[:, None]
            present = (donors * self.seen).sum(axis=0)
            self.stands_for = self.seen * donors.sum(axis=0) / np.where(present > 0, present, 1)
            self.counted = self.seen & (present > 0)
            cohorts = (stages.of_unit == np.arange(len(stages.starts))[:, None]) * weights
            sizes = cohorts.sum(axis=1, keepdims=True)
            self.adopters = cohorts @ self.counted / np.where(sizes > 0, sizes, 1)


def cell_scores(
    outcomes: np.ndarray,
    stages: Stages,
    observed: Observed,
    fits: list[StageFit],
    order: np.ndarray,
    settings: Settings,
) -> Scores:
    """The paper's psi, with its cells in the order of `stages.cells()`."""
    cohort, time = stages.cell_positions()
    count, propensity = len(fits), np.array([fit.propensity for fit in fits])
    undefined = np.array([fit.undefined for fit in fits]) & settings.drops_unmatched
    first_cells = np.searchsorted(cohort, np.arange(count))
    layout = np.column_stack(
        [stages.starts[:count], stages.ends[:count], first_cells - stages.ends[:count]]
    )
    capped, cap = np.zeros(undefined.shape, bool), settings.clip / (1 - settings.clip)

    def summed(steps: np.ndarray) -> np.ndarray:
        out = np.zeros((len(order), len(cohort)))
        sum_steps(order, stages.of_unit, layout, propensity, undefined, cap, steps, out, capped)
        if observed.has_gaps:  # the donors stand for the adopters that are in the cell
            own = stages.of_unit[np.argsort(order), None] == cohort
            out *= np.where(own, 1, observed.adopters[cohort, time])
        return out

    psi, counted = summed(_steps(outcomes, stages, observed, fits)), np.empty_like(observed.seen)
    left_out = undefined[np.minimum(stages.of_unit, count - 1), np.arange(len(order))]
    counted[order] = observed.counted & ~left_out[:, None]
    donors = -summed(_last_steps(stages, observed)) if settings.corrects_intervals else None
    return Scores(psi, counted, donors, capped)


def _steps(
    outcomes: np.ndarray, stages: Stages, observed: Observed, fits: list[StageFit]
) -> np.ndarray:
    """By stage, unit and period: m_{s+1} - m_s for its donors, and Y - m_s for its adopters."""
    steps, later = np.zeros((len(fits), *outcomes.shape)), outcomes.copy()
    for stage in reversed(range(len(fits))):
        start, adopters = stages.starts[stage], stages.adopters(stage)
        later[adopters] = outcomes[adopters]
        step = np.subtract(later[:, start:], fits[stage].regression, out=steps[stage, :, start:])
        later[:, start:] = fits[stage].regression
        if observed.has_gaps:
            donors = np.where(observed.last_stage == stage, observed.stands_for, 1)
            factors = np.where(adopters[:, None], observed.counted, donors)[:, start:]
            step[:] = np.where(factors > 0, step * factors, 0)
    return steps


def _last_steps(stages: Stages, observed: Observed) -> np.ndarray:
    """Steps that pick out r_L."""
    stage = np.array(stages.with_donors())[:, None, None]
    return (
        (observed.last_stage == stage) & (stages.of_unit[:, None] > stage)
    ) * observed.stands_for
