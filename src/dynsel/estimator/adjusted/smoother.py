"""One stage's adjusted nuisances in one split."""

import numpy as np

from dynsel.estimator.adjusted.regressions import logit_fit, ridge_fit
from dynsel.estimator.adjusted.regressors import Regressors
from dynsel.estimator.adjusted.weights import calibrated, steadied
from dynsel.estimator.compiled.wide import kernel_sums
from dynsel.estimator.matching import Matching
from dynsel.estimator.nuisances import Regressions, Smoother, smooth


class AdjustedSmoother:
    """It has the plain smoother's matching and bandwidths. Arrays are in the split's order.

    `sizes` are the outcome regression's weights, if it has any of its own.
    """

    def __init__(
        self, plain: Smoother, regressors: Regressors, weights: np.ndarray, sizes: np.ndarray | None
    ) -> None:
        self._plain, self.search = plain.matching, plain.search
        self._regressors, self._weights, self._sizes = regressors, weights, sizes
        self.matching = plain.matching if sizes is None else plain.matching.tilted(sizes)

    def regressions(
        self, matching: Matching, bandwidth: float, targets: np.ndarray, carry: bool
    ) -> Regressions:
        regression, carried, residuals = np.zeros((3, *targets.shape))
        for fold, pool in enumerate(matching.pools("donors")):
            fitted = ridge_fit(*self._regressors, targets, pool, matching.space.tilt[pool])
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
            fitted = logit_fit(*self._regressors, adopted, pool, matching.space.tilt[pool])
            served = matching.served_by("propensity", fold)
            logit[served], residuals[pool] = fitted[served], adopted[pool] - fitted[pool]
        pairs = matching.pairs("propensity", "both")
        weight, value = kernel_sums(matching.space, pairs, bandwidth, residuals)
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
        """The matches' mean residual, with the unit as one more match that has none. Also, who
        has no match.
        """
        means, totals = smooth(matching, nuisance, bandwidth, residuals)
        own = 1.0 if self._sizes is None else self._sizes
        return means * (totals / (own + totals))[:, None], totals == 0
