"""Step 3 of our adjusted estimator, which is not the paper's.

Each nuisance starts from a regression on the unit's past, and the kernel corrects what that leaves.
"""

import numpy as np

from dynsel.estimators.paper.adjusted_regressions import StageRegressors, logit_fit, ridge_fit
from dynsel.estimators.paper.kernels import lagged_outcomes
from dynsel.estimators.paper.settings import OutcomeLags
from dynsel.estimators.paper.smoothing import Matching, Regressions, Smoother, donor_means
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.inference.small_sample import effective_number

UNEQUAL = 1 / 4  # weights are very unequal if the effective units are under this share of all
HEAVY = 5  # a donor is heavy above this multiple of the mean weight
LIGHTEST = 1e-3  # the least weight in a regression, as a multiple of the mean
MOST_DUMMIES = 50  # a category with more levels is fitted faster without making its dummies


class AdjustedSmoother:
    """Our nuisances at one stage: a regression, plus a kernel mean of its residuals.

    It has the methods, the matching and the bandwidths of the paper's `plain` smoother. Arrays are
    in the split's order.
    """

    def __init__(self, plain: Smoother, regressors: StageRegressors, weights: np.ndarray) -> None:
        self.search = plain.search
        self.matching = plain.matching  # that of the outcome regressions
        self._plain_matching = plain.matching
        self._regressors = regressors
        self._weights = weights
        self._fitting_weights = _fitting_weights(weights)
        if self._fitting_weights is not None:
            self.matching = plain.matching.with_match_weights(self._fitting_weights)

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        """Fit the `targets`, an array (units, periods). Correct m~ only if asked to `carry`."""
        regression, carried, residuals = np.zeros((3, *targets.shape))
        for fold, pool in enumerate(matching.pools("donors")):
            fitted = ridge_fit(self._regressors, targets, pool, matching.space.tilt[pool])
            served = matching.served_by("outcome", fold)
            own = matching.served_by("own", fold)
            regression[served] = fitted[served]
            carried[own] = fitted[own]
            residuals[pool] = targets[pool] - fitted[pool]
        correction, unmatched = self._correction(matching, "outcome", bandwidth, residuals)
        if carry:
            carried += self._correction(matching, "own", bandwidth, residuals)[0]
        return regression + correction, carried, unmatched

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        """Estimate each unit's chance of adopting at this stage, up to `clip`."""
        matching = self._plain_matching
        adopted = matching.adopted
        donors = matching.is_donor
        logit, residuals = np.zeros((2, len(adopted)))
        for fold, pool in enumerate(matching.pools("both")):
            fitted = logit_fit(self._regressors, adopted, pool, matching.space.tilt[pool])
            served = matching.served_by("propensity", fold)
            logit[served] = fitted[served]
            residuals[pool] = adopted[pool] - fitted[pool]
        pairs = matching.pairs("propensity", "both")
        weight, value = matching.kernel.sums(matching.space, pairs, bandwidth, residuals)
        propensity = (logit + value / (1 + weight)).clip(0, clip)

        odds = propensity / (1 - propensity)
        if self._fitting_weights is not None:
            odds = _steady_heavy_donors(odds, donors, self._fitting_weights)
        odds = _calibrate(odds, self._weights * adopted, self._weights * donors)
        return np.minimum(odds / (1 + odds), clip)

    def lacks_propensity(self, bandwidth: float) -> bool:
        """Return False, since the logit gives every unit a propensity."""
        return False

    def _correction(
        self, matching: Matching, nuisance: str, bandwidth: float, residuals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Compute each unit's kernel mean of its matches' residuals, and whether it has no match.

        The unit counts as one more match, with a residual of 0, so few matches correct little.
        """
        means, totals = donor_means(matching, nuisance, bandwidth, residuals)
        own = 1.0 if self._fitting_weights is None else self._fitting_weights
        return means * (totals / (own + totals))[:, None], totals == 0


def _fitting_weights(weights: np.ndarray) -> np.ndarray | None:
    """Give the outcome regressions' weights if a few heavy units dominate, and else None."""
    if effective_number(weights) >= UNEQUAL * len(weights):
        return None
    return np.maximum(weights / weights.mean(), LIGHTEST)  # so that every fold has some


def _steady_heavy_donors(odds: np.ndarray, donors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Pull a heavy donor's odds towards the mean, since its weight magnifies their noise."""
    mean = np.average(odds[donors], weights=sizes[donors])
    return np.where(donors, mean + (odds - mean) * np.minimum(1, HEAVY / sizes), odds)


def _calibrate(odds: np.ndarray, adopters: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """Scale the odds, so that the donors' sum of weight times odds equals the adopters' weight."""
    stood_for = (donors * odds).sum()
    return odds * (adopters.sum() / stood_for) if stood_for > 0 else odds


def stage_regressors(
    panel: Panel, stages: Stages, pasts: list[np.ndarray], lags: OutcomeLags, first: int
) -> list[StageRegressors]:
    """Build each stage's regressors. `first` is the position of the history's first period."""
    regressors = []
    for stage, past in enumerate(pasts):
        further, levels = _further_columns(panel, stages, stage)
        # If there are none, a column of zeros keeps their place, and gets no slope.
        free = [*lagged_outcomes(past, lags), *further] or [0 * past[:, 0]]
        regressors.append(StageRegressors(np.column_stack(free), past[:, first:], levels))
    return regressors


def _further_columns(
    panel: Panel, stages: Stages, stage: int
) -> tuple[list[np.ndarray], np.ndarray | None]:
    """Build the covariates' columns, with dummies for the categorical ones.

    If the largest category has very many levels, its codes are returned apart, without dummies.
    """
    at_risk = stages.at_risk(stage)
    covariates = (*panel.covariates, *panel.adjusters)
    dated = list(panel.dated_values(covariates, stages.starts[stage], at_risk))
    sizes = [len(np.unique(values[at_risk])) if coded else 0 for values, coded in dated]
    columns: list[np.ndarray] = []
    codes = None
    for (of_all_units, _), size in zip(dated, sizes, strict=True):
        values = np.where(at_risk, of_all_units, 0)
        if codes is None and size == max(sizes) > MOST_DUMMIES:
            codes = np.unique(values, return_inverse=True)[1]
        elif size > 2:
            # With a dummy for every level, it does not matter how the levels are named.
            columns += [values == level for level in np.unique(values[at_risk])]
        else:
            columns.append(values)
    return columns, codes
