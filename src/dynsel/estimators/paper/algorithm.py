"""The paper's Algorithm A.3, on one sample split. Algorithms 1, A.1 and A.2 are special cases.

docs/method.md leads from each of the paper's equations to its function and its test. `splits`
repeats this over many splits, and `problem` over the blocks of a large panel.
"""

from typing import NamedTuple

from dynsel.estimators.paper.folds import partition
from dynsel.estimators.paper.nuisances import StageFit, outcome_regressions
from dynsel.estimators.paper.scores import Scores, cell_scores
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.similarity import Similarity, Split


class SplitFit(NamedTuple):
    split: Split
    stages: list[StageFit]  # in time order
    scores: Scores


def one_split(similarity: Similarity, settings: Settings, number: int) -> SplitFit:
    """Estimate every ATT(g, t) on the random split of this number.

    The paper runs its loop once for each period t. Here each t is a column of `carried`, which
    stays the outcome itself until the loop reaches the last stage t' that starts by t.
    """
    # Step 1: sample-splitting, into the folds I_1, I_2 and I_3.
    folds = partition(similarity.panel, similarity.stages, settings, number)

    # Step 2: calculate similarity. The pseudo-distance d_ij is the same in every split.
    split = similarity.between_folds(folds, settings)

    # Step 3: compute expected outcomes and propensity scores.
    carried, fits = split.outcomes.copy(), []  # Initialization: m~_{t|t+1} = Y_t.
    for stage in reversed(split.stages.with_donors()):  # For t' = t, t - 1, ..., g:
        smoother, start = similarity.smoother(split, stage, settings), split.stages.starts[stage]
        # Cross-validation: h*_m(t') and h*_pi(t').
        h = smoother.search.choose(settings)
        # Calculate m^_{t|t'} from the next fold, and m~_{t|t'} from the unit's own.
        m = outcome_regressions(smoother, h.h_m, carried[:, start:], carry=stage > 0)
        carried[:, start:] = m.carried
        # Calculate pi^_{t'} from the remaining fold.
        propensity = smoother.propensity(h.h_pi, settings.cap)
        undefined = m.unmatched | smoother.lacks_propensity(h.h_pi)
        fits.append(StageFit(h, propensity, m.regression, m.unmatched, undefined))
    fits.reverse()

    # Step 4, which Algorithm A.3 numbers 3 again: construct ATT(g, t) by equation (6.2).
    # `ScoreSums.effects` takes the mean of these scores, and its standard error.
    return SplitFit(split, fits, cell_scores(split, fits, settings))
