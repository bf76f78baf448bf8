"""The paper's Algorithm A.3, from its four steps down to equation (6.2).

Algorithms 1, A.1 and A.2 are its special cases, with one cohort or with given bandwidths.

A *stage* s is a period in which a cohort starts: the paper's t'. Stages count from 0. The units
*at risk* at a stage have G >= s, and its *donors* have G > s. A *cell* is one ATT(g, t).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.diagnostics import SplitDiagnostics, diagnose_split
from dynsel.estimators.paper.distances import pseudo_distance
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.smoothing import Nuisances, has_infinite_odds, outcome_regressions
from dynsel.estimators.paper.splitting import (
    Similarity,
    Split,
    cell_columns,
    draw_partitions,
    last_stages,
    over_splits,
)
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.history import history_outcomes
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.score_sums import ScoreSums
from dynsel.runtime.logs import progress_bar


class Scores(NamedTuple):
    """What Step 4 gives for one split."""

    psi: np.ndarray  # (units, cells): the bracket of equation (6.2)
    counted: np.ndarray  # (units, periods): whether an adopter is in its cohort's cell
    donor_weights: np.ndarray | None  # (units, cells): for the small-sample correction
    capped: np.ndarray  # (cohorts, units in the split's order): whether the odds reached the cap


@dataclass
class Totals:
    """Scores and diagnostics, summed over one or more splits."""

    scores: list[ScoreSums]  # one for each variant of the settings
    diagnostics: SplitDiagnostics | None  # those of the first variant, if they were asked for
    any_distance: bool = True  # False if every distance is 0, which calls for a warning

    def add(self, other: "Totals") -> "Totals":
        """Add the totals of further splits to these, in place."""
        for ours, theirs in zip(self.scores, other.scores, strict=True):
            ours.add(theirs)
        if self.diagnostics and other.diagnostics:
            self.diagnostics.add(other.diagnostics)
        return self


@dataclass
class Estimator:
    """The paper's estimator on a checked panel, or on one block of it, under any settings."""

    panel: Panel
    stages: Stages
    distance: np.ndarray | None = None  # d_ij, if it is given or stored. Else Step 2 computes it.
    history: np.ndarray | None = None  # the history's positions. None is all before the stages.
    denoise: bool = False
    similarity: Similarity | None = field(default=None, init=False)  # Step 2's, for further runs

    def algorithm_a3(
        self, variants: Sequence[Settings], diagnose: bool = False, progress: bool = False
    ) -> Iterator[Totals]:
        """Run Algorithm A.3, and yield the scores of each sample split in turn.

        The paper has one split and one set of settings. Here the first of the `variants` decides
        the splits, and every variant is estimated on those.
        """
        panel = self.panel
        stages = self.stages
        history = np.arange(stages.starts[0]) if self.history is None else self.history

        # Step 1: sample-splitting. Each partition puts every unit in the fold I_1, I_2 or I_3.
        partitions = draw_partitions(panel, stages, variants[0])

        # Step 2: calculate similarity. The pseudo-distance d_ij is the same in every split.
        if self.distance is None:
            outcomes = history_outcomes(panel, history, stages.starts[0])
            self.distance = pseudo_distance(outcomes, self.denoise, progress=progress)
        if self.similarity is None:
            self.similarity = Similarity(panel, stages, self.distance, history[0])
        similarity = self.similarity

        def estimate_split(number: int, splits: Iterator[Split]) -> Totals:
            totals = Totals([], None)
            for settings, split in zip(variants, splits, strict=True):
                # Step 3: compute expected outcomes and propensity scores.
                nuisances = split_nuisances(similarity, split, settings)

                # Step 4, which the paper numbers 3 again: construct ATT(g, t) by equation (6.2).
                # `ScoreSums.effects` takes the mean of these scores, and its standard error.
                scores = cell_scores(split, nuisances, settings)
                totals.scores.append(self._score_sums(scores))

                if diagnose and totals.diagnostics is None:
                    totals.diagnostics = diagnose_split(
                        similarity, split, nuisances, scores.capped, settings, number
                    )
            return totals

        with progress_bar("Splits", len(partitions), progress) as advance:
            for totals in over_splits(estimate_split, similarity, partitions, variants):
                advance(1)
                yield totals

    def run(self, settings: Settings) -> Effects:
        """Estimate the cells' effects, averaged over all the splits."""
        return self.effects(add_up(self.algorithm_a3([settings])).scores[0])

    def effects(self, sums: ScoreSums) -> Effects:
        """Turn summed scores into the cells' effects."""
        return sums.effects(self.panel.weights, self.stages.of_unit, cell_columns(self.stages))

    def _score_sums(self, scores: Scores) -> ScoreSums:
        return ScoreSums.of_split(
            scores.psi,
            scores.counted,
            self.panel.weights,
            self.stages.of_unit,
            cell_columns(self.stages),
            scores.donor_weights,
        )


def add_up(splits: Iterator[Totals]) -> Totals:
    """Sum the totals of the splits, in their order."""
    total = next(splits)
    for totals in splits:
        total.add(totals)
    return total


# Step 3: the nuisances.


def split_nuisances(similarity: Similarity, split: Split, settings: Settings) -> list[Nuisances]:
    """Fit each stage's outcome regressions and propensity, backwards. Return them in time order.

    The paper runs this loop once for each period t. Here each t is a column of `carried`, which
    stays the outcome itself until the loop reaches the last stage that starts by t.
    """
    key = replace(settings, unmatched="nearest")  # that setting bears only on Step 4
    if key in split.fitted:
        return split.fitted[key]

    nuisances = []
    carried = split.outcomes.copy()  # Initialization: m~_{t|t+1} = Y_t.
    for stage in reversed(split.stages.with_donors()):  # For t' = t, t - 1, ..., g:
        smoother = similarity.smoother(split, stage, settings)
        start = split.stages.starts[stage]

        # Cross-validation: h*_m(t') and h*_pi(t').
        h_m, h_pi, enough_matches = smoother.search.choose(settings)

        # Calculate m^_{t|t'} from the next fold, and m~_{t|t'} from the unit's own.
        regression, own_fold_regression, unmatched = outcome_regressions(
            smoother.regressions, smoother.matching, h_m, carried[:, start:], carry=stage > 0
        )
        carried[:, start:] = own_fold_regression

        # Calculate pi^_{t'} from the remaining fold.
        propensity = smoother.propensity(h_pi, settings.cap)

        undefined = unmatched | smoother.lacks_propensity(h_pi)
        nuisances.append(
            Nuisances(regression, propensity, unmatched, undefined, h_m, h_pi, enough_matches)
        )
    split.fitted[key] = nuisances[::-1]
    return split.fitted[key]


# Step 4: equation (6.2) as the paper has it.


def equation_6_2(
    cohort: np.ndarray, g: int, residuals: np.ndarray, odds: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Compute each unit's doubly robust score for ATT(g, t): the bracket of equation (6.2).

        psi_it = 1(G_i = g) (Y_it - m_{it|g})
                 - sum over s = g..t of 1(G_i > s) r_is (m_{it|s+1} - m_{it|s})

    ATT(g, t) is the sum of these over the units, divided by the cohort's size.

    Equation (3.3) is the case of one cohort. Then 1(G_i = g) is D_i and 1(G_i > g) is 1 - D_i.
    The sum has one term, in which r_i = pi_i / (1 - pi_i) and m_{it|g+1} = Y_it. So

        psi_it = D_i (Y_it - m_it) - (1 - D_i) pi_i / (1 - pi_i) (Y_it - m_it)
               = D_i Y_it - ((1 - D_i) pi_i Y_it + (D_i - pi_i) m_it) / (1 - pi_i),

    since D_i (1 - pi_i) - (1 - D_i) pi_i = D_i - pi_i.

    Parameters
    ----------
    cohort : ndarray (units,)
        G_i, the stage at which each unit adopts.
    g : int
        The stage of the cohort whose effects are wanted.
    residuals : ndarray (units, periods)
        Y_it - m_{it|g}. Only the cohort's own rows count.
    odds : ndarray (stages from g on, units)
        r_is, as from `odds_products`.
    steps : ndarray (stages from g on, units, periods)
        m_{it|s+1} - m_{it|s}, as from `regression_steps`. It is 0 where s starts after t.

    Returns
    -------
    ndarray (units, periods)
    """
    stages = g + np.arange(len(odds))
    is_adopter = cohort == g
    is_donor = cohort > stages[:, None]
    correction = np.einsum("si,sit->it", is_donor * odds, steps)
    return is_adopter[:, None] * residuals - correction


def odds_products(propensity: np.ndarray) -> np.ndarray:
    """Compute r_s = pi_g / (1 - pi_g) times the product of 1 / (1 - pi_r) over r = g+1..s.

    The propensities and the result are arrays (stages from g on, units).
    """
    odds = np.empty(propensity.shape)
    product = propensity[0]
    for stage, stays_untreated in enumerate(1 - propensity):
        product = product / stays_untreated
        odds[stage] = product
    return odds


def regression_steps(
    outcomes: np.ndarray, stages: Stages, regressions: list[np.ndarray]
) -> np.ndarray:
    """Compute m_{t|s+1} - m_{t|s} for the units at risk, as an array (stages, units, periods).

    Y_t takes the place of m_{t|s+1} at the last stage that starts by t, and for those who adopt
    at s. Each of the `regressions` is an array (units, periods from its stage's start).
    """
    steps = np.zeros((len(regressions), *outcomes.shape))
    later = outcomes.copy()  # m_{t|s+1}
    for stage in reversed(range(len(regressions))):
        start = stages.starts[stage]
        adopters = stages.adopters(stage)
        later[adopters] = outcomes[adopters]
        np.subtract(later[:, start:], regressions[stage], out=steps[stage, :, start:])
        steps[stage, ~stages.at_risk(stage)] = 0
        later[:, start:] = regressions[stage]
    return steps


# Step 4 in practice: our rules for extreme odds, undefined scores and gaps, around that equation.


def cell_scores(split: Split, nuisances: list[Nuisances], settings: Settings) -> Scores:
    """Compute the scores of every cell, with the units back in the panel's order."""
    stages = split.stages
    propensity = np.array([stage.propensity for stage in nuisances])
    is_donor = stages.of_unit > np.arange(len(nuisances))[:, None]

    # A unit has no score if its odds are infinite, or on request if it has nobody in reach.
    undefined = has_infinite_odds(propensity) & is_donor
    if settings.drops_unmatched:
        undefined |= np.array([stage.undefined for stage in nuisances])
    odds, capped = _capped_odds(propensity, is_donor & ~undefined, settings.cap)

    steps = regression_steps(split.outcomes, stages, [stage.regression for stage in nuisances])
    if split.gaps:
        split.gaps.weight_steps(steps)
    psi = _scores_of_all_cohorts(split, odds, steps, undefined)
    del steps  # it is large, and the next lines make another

    donor_weights = None
    if settings.corrects_intervals:
        donor_weights = -_scores_of_all_cohorts(split, odds, _own_outcome_steps(split), undefined)
    return Scores(psi, _counted_adopters(split, undefined), donor_weights, capped)


def _scores_of_all_cohorts(
    split: Split, odds: list[np.ndarray], steps: np.ndarray, undefined: np.ndarray
) -> np.ndarray:
    """Apply equation (6.2) to each cohort. Return an array (units, cells) in the panel's order."""
    stages = split.stages
    cohorts = []
    for g, end in enumerate(stages.ends[: len(odds)]):  # a cohort's cells start at its end
        psi = equation_6_2(stages.of_unit, g, steps[g, :, end:], odds[g], steps[g:, :, end:])
        if split.gaps:
            split.gaps.weight_donors(psi, g)
        _leave_out_undefined(psi, stages, g, undefined)
        cohorts.append(psi)
    psi = np.hstack(cohorts)
    cohorts.clear()  # before the reordering makes another copy
    return split.in_panel_order(psi)


def _capped_odds(
    propensity: np.ndarray, is_usable: np.ndarray, clip: float
) -> tuple[list[np.ndarray], np.ndarray]:
    """Compute each cohort's `odds_products`, up to the odds of a propensity of `clip`.

    `is_usable` marks each stage's donors that have a score. A unit's product stops growing at the
    first stage where it is not one. The second array, (cohorts, units), says who reached the cap.
    """
    cap = clip / (1 - clip) if clip < 1 else np.inf
    odds = []
    capped = np.empty(propensity.shape, bool)
    for g in range(len(propensity)):
        still_usable = np.logical_and.accumulate(is_usable[g:])
        products = odds_products(np.where(still_usable, propensity[g:], 0))
        capped[g] = products[-1] >= cap
        odds.append(np.minimum(products, cap, out=products))
    return odds, capped


def _leave_out_undefined(psi: np.ndarray, stages: Stages, g: int, undefined: np.ndarray) -> None:
    """Set a unit's scores for cohort g to 0, from any stage at which it is undefined."""
    for stage in range(g, len(undefined)):
        first_cell = max(0, stages.starts[stage] - stages.ends[g])
        psi[undefined[stage] & stages.at_risk(stage), first_cell:] = 0


def _counted_adopters(split: Split, undefined: np.ndarray) -> np.ndarray:
    """Mark the periods in which each adopter counts in its cohort's size, in the panel's order."""
    own_stage = np.minimum(split.stages.of_unit, len(undefined) - 1)
    left_out = undefined[own_stage, np.arange(len(own_stage))]
    counted = split.gaps.counted if split.gaps else np.ones(split.outcomes.shape, bool)
    return split.in_panel_order(counted & ~left_out[:, None])


def _own_outcome_steps(split: Split) -> np.ndarray:
    """Give the factor on a donor's own outcome in its steps, as an array (stages, units, periods).

    Put in place of the steps, this makes equation (6.2) give minus each donor's weight in a cell.
    """
    stage = np.array(split.stages.with_donors())[:, None, None]
    is_last = last_stages(split.stages) == stage
    is_donor = split.stages.of_unit[:, None] > stage
    return (is_last & is_donor) * (split.gaps.stands_for if split.gaps else 1.0)
