"""DiD's covariates as regressors: least squares and a logit that a large category does not slow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

_NEGLIGIBLE = 1e-9  # a share of a regressor's size
_MOST_STEPS = 100  # of Newton's method
_MOST_HALVINGS = 30  # of one step
_LAST_GAIN = 1e-10  # in the log-likelihood


class Column(NamedTuple):
    """One covariate's values, for the units of one comparison."""

    name: str
    values: np.ndarray
    categorical: bool


class Regressors:
    """A constant and the covariates, whose units and any repeats do not matter.

    The category with the most levels gets no dummies. Its levels' means are taken out instead,
    which gives the same fits. Without a category, all units are in one level.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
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
        return values - self._per_weight(weights[:, None] * values, weights)

    def _per_weight(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Give each unit its level's sum of the values, over its level's weight."""
        totals = self._by_level @ weights
        means = (self._by_level @ values) / np.where(totals > 0, totals, np.inf)[:, None]
        return means[self._levels]


def _as_block(column: Column) -> np.ndarray:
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
