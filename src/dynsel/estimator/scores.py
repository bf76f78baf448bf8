"""Step 4: each unit's doubly robust score in every cell, the bracket of equation (6.2).

    psi_i = 1(G_i = g) (Y_it - m_g) - sum over s = g..L of 1(G_i > s) r_s (m_{s+1} - m_s)

L is the last stage that starts by t, and r_s the product of propensity terms before the step.
"""

from typing import NamedTuple

import numpy as np

from dynsel.estimator.compiled.odds import sum_steps
from dynsel.estimator.nuisances import CERTAIN, StageFit
from dynsel.estimator.settings import Settings
from dynsel.estimator.similarity import Split


class Scores(NamedTuple):
    """The scores of one split. Units are in the panel's order, but in `capped` the split's."""

    psi: np.ndarray  # (units, cells)
    counted: np.ndarray  # (units, periods): whether an adopter is in its cohort's cell
    donors: np.ndarray | None  # (units, cells): r_L, which the small-sample correction needs
    capped: np.ndarray  # (cohorts, units): whether a donor's r_s ever reached its cap


def cell_scores(split: Split, fits: list[StageFit], settings: Settings) -> Scores:
    """The scores from each stage's nuisances, with the cells in the order of `Stages.cells`."""
    stages, observed, order = split.stages, split.observed, split.order
    cohort, time = stages.cell_positions()
    count, propensity = len(fits), np.array([fit.propensity for fit in fits])
    undefined = np.array([fit.undefined for fit in fits]) & settings.drops_unmatched
    undefined |= infinite_odds(propensity) & (stages.of_unit > np.arange(count)[:, None])
    first_cells = np.searchsorted(cohort, np.arange(count))
    layout = np.column_stack(
        [stages.starts[:count], stages.ends[:count], first_cells - stages.ends[:count]]
    )
    capped = np.zeros(undefined.shape, bool)
    cap = settings.cap / (1 - settings.cap) if settings.cap < 1 else np.inf

    def sum_over_stages(steps: np.ndarray) -> np.ndarray:
        out = np.zeros((len(order), len(cohort)))
        sum_steps(order, stages.of_unit, layout, propensity, undefined, cap, steps, out, capped)
        if observed.has_gaps:  # the donors stand for the adopters that are in the cell
            own = stages.of_unit[np.argsort(order), None] == cohort
            out *= np.where(own, 1, observed.adopters[cohort, time])
        return out

    psi, counted = sum_over_stages(_steps(split, fits)), np.empty_like(observed.seen)
    left_out = undefined[np.minimum(stages.of_unit, count - 1), np.arange(len(order))]
    counted[order] = observed.counted & ~left_out[:, None]
    donors = -sum_over_stages(_own_outcome_steps(split)) if settings.corrects_intervals else None
    return Scores(psi, counted, donors, capped)


def infinite_odds(propensity: np.ndarray) -> np.ndarray:
    """Without a cap a propensity can be 1. A donor's score is then undefined, and is left out."""
    return propensity > CERTAIN


def _steps(split: Split, fits: list[StageFit]) -> np.ndarray:
    """An array (stages, units, periods): m_{s+1} - m_s for donors, and Y - m_s for adopters."""
    outcomes, stages, observed = split.outcomes, split.stages, split.observed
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


def _own_outcome_steps(split: Split) -> np.ndarray:
    """An array (stages, units, periods) that is 1 where a donor's own outcome enters the score.

    With gaps, it is the factor by which that outcome is weighted up.
    """
    stage, observed = np.array(split.stages.with_donors())[:, None, None], split.observed
    enters = (observed.last_stage == stage) & (split.stages.of_unit[:, None] > stage)
    return enters * observed.stands_for
