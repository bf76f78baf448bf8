"""Step 4: each unit's doubly robust score in every cell, the bracket of equation (6.2).

    psi_i = 1(G_i = g) (Y_it - m_g) - sum over s = g..L of 1(G_i > s) r_s (m_{s+1} - m_s)

L is the last stage that starts by t, and r_s the product of propensity terms before the step.
"""

from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.nuisances import CERTAIN, StageFit
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.similarity import Split


class Scores(NamedTuple):
    """The scores of one split. Units are in the panel's order, but in `capped` the split's."""

    psi: np.ndarray  # (units, cells)
    counted: np.ndarray  # (units, periods): whether an adopter is in its cohort's cell
    donors: np.ndarray | None  # (units, cells): r_L, which the small-sample correction needs
    capped: np.ndarray  # (cohorts, units): whether a donor's r_s ever reached its cap


def cell_scores(split: Split, fits: list[StageFit], settings: Settings) -> Scores:
    """The scores from each stage's nuisances, with the cells in the order of `Stages.cells`."""
    stages, observed, back = split.stages, split.observed, np.argsort(split.order)
    is_donor = stages.of_unit > np.arange(len(fits))[:, None]  # 1(G_i > s), (stages, units)
    propensity = np.array([fit.propensity for fit in fits])
    undefined = np.array([fit.undefined for fit in fits]) & settings.drops_unmatched
    undefined |= infinite_odds(propensity) & is_donor
    r, capped = _odds_products(propensity, is_donor & ~undefined, settings.cap)

    def in_every_cell(steps: np.ndarray) -> np.ndarray:
        cohorts = [_cohort_scores(split, g, r[g], steps, undefined) for g in range(len(fits))]
        return np.hstack(cohorts)[back]

    left_out = undefined[np.minimum(stages.of_unit, len(fits) - 1), np.arange(len(back))]
    counted = (observed.counted & ~left_out[:, None])[back]
    donors = -in_every_cell(_own_outcome_steps(split)) if settings.corrects_intervals else None
    return Scores(in_every_cell(_steps(split, fits)), counted, donors, capped)


def _cohort_scores(
    split: Split, g: int, r: np.ndarray, steps: np.ndarray, undefined: np.ndarray
) -> np.ndarray:
    """psi for the cohort g, as an array (units, its cells). `r` is an array (stages, units).

    A stage's step is 0 in the periods before it starts, so the sum over s ends at L by itself.
    """
    stages, observed, end = split.stages, split.observed, split.stages.ends[g]
    correction = np.einsum("si,sit->it", r[g:], steps[g:, :, end:])
    if observed.has_gaps:  # the donors stand for the adopters that are in the cell
        correction *= observed.adopters[g, end:]
    psi = stages.adopters(g)[:, None] * steps[g, :, end:] - correction
    for s in range(g, len(r)):  # a unit that is undefined at a stage leaves from there on
        psi[undefined[s] & stages.at_risk(s), max(0, stages.starts[s] - end) :] = 0
    return psi


def _odds_products(
    propensity: np.ndarray, is_donor: np.ndarray, clip: float
) -> tuple[np.ndarray, np.ndarray]:
    """r_g = p_g / (1 - p_g), and then r_s = r_{s-1} / (1 - p_s), up to our cap. 0 if no donor.

    That is an array (cohorts g, stages s, units). The second says whose r_s ever reached the cap.
    """
    count, cap = len(propensity), clip / (1 - clip) if clip < 1 else np.inf
    r, latest = np.zeros((count, *propensity.shape)), np.where(is_donor, propensity, 0)
    stays = np.where(is_donor, 1 - propensity, np.inf)
    for s in range(count):
        r[: s + 1, s] = latest[: s + 1] = np.minimum(latest[: s + 1] / stays[s], cap)
    return r, np.max(r, axis=1) >= cap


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
        later[:, start:], step[~stages.at_risk(stage)] = fits[stage].regression, 0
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
