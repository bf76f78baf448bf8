"""One stage's adjusted nuisances in one split, and how they treat the units' weights."""

import numpy as np

from dynsel.estimators.paper.adjusted.regressions import logit_fit, ridge_fit
from dynsel.estimators.paper.adjusted.regressors import Regressors
from dynsel.estimators.paper.matching import Matching
from dynsel.estimators.paper.nuisances import Regressions, Smoother, smooth
from dynsel.results.inference.small_sample import effective_number

UNEQUAL = 1 / 4  # weights are very unequal if the effective units are under this share of all
HEAVY, LIGHTEST = 5, 1e-3  # multiples of the mean weight


class AdjustedSmoother:
    """Fits a regression for each nuisance, and corrects it by a kernel mean of its residuals.

    It has the matching and the bandwidths of the `plain` smoother. Arrays are in the split's order.
    """

    def __init__(self, plain: Smoother, regressors: Regressors, weights: np.ndarray) -> None:
        sizes = fitting_weights(weights)
        self._plain, self.search = plain.matching, plain.search
        self._regressors = regressors
        self._weights, self._sizes = weights, sizes
        self.matching = plain.matching if sizes is None else plain.matching.tilted(sizes)

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        regression, carried, residuals = np.zeros((3, *targets.shape))
        for fold, pool in enumerate(matching.pools("donors")):
            fitted = ridge_fit(self._regressors, targets, pool, matching.space.tilt[pool])
            served, own = (matching.served_by(nuisance, fold) for nuisance in ("outcome", "own"))
            regression[served], carried[own] = fitted[served], fitted[own]
            residuals[pool] = targets[pool] - fitted[pool]
        correction, unmatched = self._correction(matching, "outcome", bandwidth, residuals)
        if carry:
            carried += self._correction(matching, "own", bandwidth, residuals)[0]
        return Regressions(regression + correction, carried, unmatched)

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        matching, adopted, donors = self._plain, self._plain.adopted, self._plain.is_donor
        logit, residuals = np.zeros((2, len(adopted)))
        for fold, pool in enumerate(matching.pools("both")):
            fitted = logit_fit(self._regressors, adopted, pool, matching.space.tilt[pool])
            served = matching.served_by("propensity", fold)
            logit[served], residuals[pool] = fitted[served], adopted[pool] - fitted[pool]
        pairs = matching.pairs("propensity", "both")
        weight, value = matching.kernel.sums(matching.space, pairs, bandwidth, residuals)
        propensity = (logit + value / (1 + weight)).clip(0, clip)
        odds = propensity / (1 - propensity)
        if self._sizes is not None:
            odds = steadied(odds, donors, self._sizes)
        odds = calibrated(odds, self._weights * adopted, self._weights * donors)
        return np.minimum(odds / (1 + odds), clip)

    def lacks_propensity(self, bandwidth: float) -> bool:
        return False

    def _correction(
        self, matching: Matching, nuisance: str, bandwidth: float, residuals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's kernel mean of its matches' residuals, and whether it has no match.

        The unit counts as one more match, with a residual of 0, so few matches correct little.
        """
        means, totals = smooth(matching, nuisance, bandwidth, residuals)
        own = 1.0 if self._sizes is None else self._sizes
        return means * (totals / (own + totals))[:, None], totals == 0


def fitting_weights(weights: np.ndarray) -> np.ndarray | None:
    """Weights for the outcome regressions, if a few heavy units carry the estimate. Else None."""
    if effective_number(weights) >= UNEQUAL * len(weights):
        return None
    return np.maximum(weights / weights.mean(), LIGHTEST)  # so that every fold has some


def steadied(odds: np.ndarray, donors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Pull a heavy donor's odds towards the mean, since its weight magnifies their noise."""
    mean = np.average(odds[donors], weights=sizes[donors])
    return np.where(donors, mean + (odds - mean) * np.minimum(1, HEAVY / sizes), odds)


def calibrated(odds: np.ndarray, adopters: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """Scale the odds, so that the donors' weights stand for as much as the adopters' come to."""
    stood_for = (donors * odds).sum()
    return odds * (adopters.sum() / stood_for) if stood_for > 0 else odds
