"""One stage's adjusted nuisances in one split."""

from dataclasses import replace
from functools import partial

import numpy as np

from dynsel.estimator.adjusted.regressors import Regressors
from dynsel.estimator.adjusted.weights import calibrated, fitting_weights, steadied
from dynsel.estimator.compiled.kernel import kernel_means, kernel_sums
from dynsel.estimator.compiled.regressions import logit_fit, ridge_fit
from dynsel.estimator.compiled.space import Space
from dynsel.estimator.matching import Matching
from dynsel.estimator.nuisances import Regressions, Smoother


class AdjustedSmoother:
    """It has the plain smoother's matching and bandwidths. Arrays are in the split's order."""

    def __init__(self, plain: Smoother, regressors: Regressors, weights: np.ndarray) -> None:
        self._matching, self.search = plain.matching, plain.search
        self._regressors, self._weights = regressors, weights
        self._sizes = fitting_weights(weights)

    def regressions(self, bandwidth: float, targets: np.ndarray, carry: bool) -> Regressions:
        matching, targets = self._with_sizes(), np.ascontiguousarray(targets)
        regression, carried = np.zeros((2, *targets.shape))
        unmatched = np.zeros(len(targets), bool)
        for rows, fold in matching.sources("outcome"):
            pool, own = fold.donors, fold.at_risk
            fitted = ridge_fit(*self._regressors, targets, pool.start, matching.space.tilt[pool])
            correct = partial(self._correction, matching.space, pool, bandwidth, targets - fitted)
            correction, unmatched[rows] = correct(rows)
            regression[rows] = fitted[rows] + correction
            if carry:
                carried[own] = fitted[own] + correct(own)[0]
        return Regressions(regression, carried, unmatched)

    def propensity(self, bandwidth: float, clip: float) -> np.ndarray:
        space, adopted = self._matching.space, self._matching.adopted
        propensity, donors = np.zeros(len(adopted)), np.zeros(len(adopted), bool)
        for rows, fold in self._matching.sources("propensity"):
            pool = fold.both
            fitted = logit_fit(*self._regressors, adopted, pool.start, space.tilt[pool])
            sums = kernel_sums(space, rows, pool, np.array([bandwidth]), adopted - fitted)
            propensity[rows] = (fitted[rows] + (sums.value / (1 + sums.weight))[:, 0]).clip(0, clip)
            donors[rows] = adopted[rows] == 0
        odds = propensity / (1 - propensity)
        if self._sizes is not None:
            odds = steadied(odds, donors, self._sizes)
        odds = calibrated(odds, self._weights * adopted, self._weights * donors)
        return np.minimum(odds / (1 + odds), clip)

    def _with_sizes(self) -> Matching:
        """With very unequal weights, the outcome's regression and its kernel are weighted."""
        if self._sizes is None:
            return self._matching
        return replace(self._matching, space=self._matching.space._replace(tilt=self._sizes))

    def _correction(
        self, space: Space, pool: slice, bandwidth: float, residuals: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matches' mean residual, with the unit as one more match that has none. Also, which
        rows have no match.
        """
        means, totals = kernel_means(space, rows, pool, bandwidth, residuals)
        own = 1.0 if self._sizes is None else self._sizes[rows]
        return means * (totals / (own + totals))[:, None], totals == 0
