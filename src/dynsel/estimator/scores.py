"""The doubly robust score of every cell."""

import numpy as np

from dynsel.estimator.nuisances import StageFit
from dynsel.panel.cohorts import Stages


def cell_scores(
    outcomes: np.ndarray, stages: Stages, fits: list[StageFit], clip: float
) -> np.ndarray:
    """The paper's psi, as an array (units, cells) in the order of `stages.cells()`."""
    regressions = [*(fit.regression for fit in fits), outcomes]
    # m_{s+1} - m_s, which is zero in the periods before stage s starts.
    steps = [regressions[s + 1] - regressions[s] for s in stages.with_donors()]
    blocks = []
    for cohort in stages.with_donors():
        score = stages.adopters(cohort)[:, None] * (outcomes - regressions[cohort])
        for stage, odds in enumerate(donor_odds(fits[cohort:], clip), cohort):
            score -= (stages.donors(stage) * odds)[:, None] * steps[stage]
        blocks.append(score[:, stages.cell_times(cohort)])
    return np.hstack(blocks)


def donor_weights(stages: Stages, fits: list[StageFit], clip: float) -> np.ndarray:
    """How much each donor's own outcome counts in each cell, before its unit weight: r_L."""
    blocks = []
    for cohort in stages.with_donors():
        by_stage = enumerate(donor_odds(fits[cohort:], clip), cohort)
        odds = np.column_stack([stages.donors(stage) * r for stage, r in by_stage])
        last = np.searchsorted(stages.starts, stages.cell_times(cohort), "right") - 1
        blocks.append(odds[:, last - cohort])
    return np.hstack(blocks)


def donor_odds(fits: list[StageFit], clip: float) -> list[np.ndarray]:
    """r_s for the cohort of fits[0]: how many of its adopters a donor stands for, by stage."""
    odds = [fits[0].propensity / (1 - fits[0].propensity)]
    for fit in fits[1:]:
        odds.append(np.minimum(odds[-1] / (1 - fit.propensity), clip / (1 - clip)))
    return odds
