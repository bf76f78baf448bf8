"""The doubly robust DiD of R's `did`: Sant'Anna and Zhao's, by a logit and least squares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

# The propensities at which R's `did` acts.
_NO_OVERLAP = 0.999  # it gives up on the comparison, if an unweighted logit reaches this
_TRIMMED = 0.995  # it passes over a control
_HIGHEST = 1 - 1e-6  # it caps an adopter's

_NEGLIGIBLE = 1e-9  # a share of a regressor's size
_MOST_STEPS = 100  # of Newton's method
_MOST_HALVINGS = 30  # of one step
_LAST_GAIN = 1e-10  # in the log-likelihood


class CovariateValues(NamedTuple):
    """One covariate's values, for the units of one comparison."""

    name: str
    values: np.ndarray
    categorical: bool


def doubly_robust_scores(
    changes: np.ndarray,
    adopted: np.ndarray,
    covariates: Sequence[CovariateValues],
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Compare one cohort's adopters with their controls, in each column of `changes`.

    Every array has a row for each of those units. Return their scores, and as a column the odds:
    how many adopters each control stands for. Return None if some adopters are unlike all controls.
    """
    x = DidRegressors(covariates)
    propensity = _propensity_with_overlap(x, adopted)
    if propensity is None:
        return None
    w = weights / weights.mean()
    if np.ptp(w) > 0:
        propensity = np.minimum(x.propensity(adopted, w), _HIGHEST)
    control = ~adopted
    odds = control * (propensity < _TRIMMED) * propensity / (1 - propensity)
    if not odds.any():
        return None
    odds *= w @ adopted / (w @ odds)
    on_controls = x.solver(w * control)
    residuals = changes - on_controls((w * control)[:, None] * changes)
    centred = residuals - (w * odds) @ residuals / (w @ odds)

    # Two terms allow for the fits being estimated. Each sums to zero, and so moves only the error.
    imbalance = on_controls((w * (adopted - odds))[:, None])
    regression_term = control[:, None] * imbalance * residuals
    by_information = x.solver(w * propensity * (1 - propensity))
    logit_term = (adopted - propensity)[:, None] * by_information((w * odds)[:, None] * centred)
    # The cap on the propensity would otherwise leave a trace of this term in the estimate.
    logit_term -= adopted[:, None] * (w @ logit_term) / (w @ adopted)

    scores = (adopted - odds)[:, None] * centred - regression_term - logit_term
    return scores, odds[:, None]


def without_overlap(adopted: np.ndarray, covariates: Sequence[CovariateValues]) -> tuple[str, ...]:
    """Name the covariates that set some adopters apart from all controls.

    Name each that does so alone. If none does, name a set that does and has none to spare.
    """

    def separates(columns: Sequence[CovariateValues]) -> bool:
        return bool(columns) and _propensity_with_overlap(DidRegressors(columns), adopted) is None

    if alone := [column.name for column in covariates if separates([column])]:
        return tuple(alone)
    needed = list(covariates)
    for column in covariates:
        others = [other for other in needed if other is not column]
        if separates(others):
            needed = others
    return tuple(column.name for column in needed)


def _propensity_with_overlap(x: DidRegressors, adopted: np.ndarray) -> np.ndarray | None:
    """Fit the unweighted logit by which R judges overlap. Return None if there is too little."""
    if not x.are_spanned_by(~adopted):
        return None
    propensity = x.propensity(adopted, np.ones(len(adopted)))
    return propensity if propensity.max() < _NO_OVERLAP else None


class DidRegressors:
    """A constant and the covariates, for least squares and a logit.

    The fits do not depend on the covariates' scales, nor on whether one repeats another.

    The category with the most levels gets no dummies. Its levels' means are taken out instead,
    which gives the same fits. Without a category, all units are in one level.
    """

    def __init__(self, columns: Sequence[CovariateValues]) -> None:
        units = len(columns[0].values)
        categories = [column for column in columns if column.categorical]
        widest = max(categories, key=lambda column: len(np.unique(column.values)), default=None)
        codes = np.zeros(units) if widest is None else widest.values
        self._levels = np.unique(codes, return_inverse=True)[1]
        self._by_level = csr_array((np.ones(units), (self._levels, np.arange(units))))
        blocks = [_as_block(column) for column in columns if column is not widest]
        others = _scaled(np.hstack([np.empty((units, 0)), *blocks]))
        self._others = _basis(self._within_levels(others, np.ones(units)))

    def are_spanned_by(self, units: np.ndarray) -> bool:
        """Say whether a fit on the units of this mask determines the fit for all."""
        weights = units.astype(float)
        if not (self._by_level @ weights).all():
            return False
        within = self._within_levels(self._others, weights)[units]
        return bool(_basis(within).shape[1] == within.shape[1])

    def solver(self, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function r -> X (X'WX)^-1 X'r, for arrays (units, columns).

        Given `weights * y`, it returns the fitted values of weighted least squares.
        """
        within = self._within_levels(self._others, weights)
        inverse = np.linalg.pinv((within.T * weights) @ within, hermitian=True)

        def solve(right: np.ndarray) -> np.ndarray:
            return self._per_weight(right, weights) + within @ (inverse @ (within.T @ right))

        return solve

    def propensity(self, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Fit a logit by Newton's method. Units that it can separate end next to 0 or 1."""

        def loss(index: np.ndarray) -> float:
            return float(weights @ np.logaddexp(0, np.where(adopted, -index, index)))

        index = np.full(len(weights), logit(weights @ adopted / weights.sum()))
        for _ in range(_MOST_STEPS):
            chance = expit(index)
            slope = weights * (adopted - chance)
            step = self.solver(weights * chance * (1 - chance))(slope[:, None])[:, 0]
            if slope @ step < _LAST_GAIN:
                return expit(index + step)
            limit = loss(index) + _LAST_GAIN
            for _ in range(_MOST_HALVINGS):  # a whole step can overshoot
                if loss(index + step) <= limit:
                    break
                step /= 2
            index += step
        return expit(index)

    def _within_levels(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Subtract from each unit's values their weighted means in its level."""
        return values - self._per_weight(weights[:, None] * values, weights)

    def _per_weight(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Give each unit its level's sum of the values, over its level's weight."""
        totals = self._by_level @ weights
        means = (self._by_level @ values) / np.where(totals > 0, totals, np.inf)[:, None]
        return means[self._levels]


def _as_block(column: CovariateValues) -> np.ndarray:
    """Return a covariate as one column, or a category as a dummy for each level."""
    values = column.values[:, None]
    return values == np.unique(values) if column.categorical else values


def _scaled(columns: np.ndarray) -> np.ndarray:
    """Centre the columns that vary, and scale each to a largest size of 1."""
    centred = columns - columns[0]  # which makes a constant exactly zero
    centred -= centred.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    return centred[:, sizes > 0] / sizes[sizes > 0]


def _basis(columns: np.ndarray) -> np.ndarray:
    """Return orthogonal columns with a mean square of 1, which span the same space."""
    size = np.sqrt(len(columns))
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > _NEGLIGIBLE * size] * size
