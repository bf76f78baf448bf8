"""The doubly robust score of every cell, and a split's diagnostics."""

import numpy as np

from dynsel.cohorts import Stages
from dynsel.nuisances import StageFit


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


def donor_odds(fits: list[StageFit], clip: float) -> list[np.ndarray]:
    """r_s for the cohort of fits[0]: how many of its adopters a donor stands for, by stage."""
    odds = [fits[0].propensity / (1 - fits[0].propensity)]
    for fit in fits[1:]:
        odds.append(np.minimum(odds[-1] / (1 - fit.propensity), clip / (1 - clip)))
    return odds


def stage_diagnostics(stages: Stages, fits: list[StageFit], clip: float) -> list[dict[str, float]]:
    rows = []
    for cohort, fit in enumerate(fits):
        at_risk, capped = stages.at_risk(cohort), fit.propensity >= clip
        for stage, odds in enumerate(donor_odds(fits[cohort:], clip), cohort):
            capped |= stages.donors(stage) & (odds >= clip / (1 - clip))
        rows.append(
            {
                "cohort": stages.label(cohort),
                "adopters": int(stages.adopters(cohort).sum()),
                "donors": int(stages.donors(cohort).sum()),
                "h_m": fit.bandwidths.h_m,
                "h_pi": fit.bandwidths.h_pi,
                "enough_matches": fit.bandwidths.enough_matches,
                "share_unmatched": fit.unmatched[at_risk].mean(),
                "share_capped": capped[at_risk].mean(),
            }
        )
    return rows
