"""The adjusted estimator's ridge regression and logit.

Each is fitted on a `pool` of the units, which have `weights`, and predicts for every unit. An
estimate fits thousands of them, so they are written out with as few calls as can be.
"""

import numpy as np
from scipy.special import expit

from dynsel.estimators.paper.adjusted.many_levels import (
    LeastSquares,
    least_squares_by_level,
    logit_by_level,
)
from dynsel.estimators.paper.adjusted.regressors import Regressors
from dynsel.results.inference.logit import logit_slopes

# Multiples of the past's mean sum of squares. Descending, so that ties go to the larger.
PENALTIES = 10 ** (np.arange(6, -13, -1) / 2)
COMPONENTS = 3  # of the past, in the logit

_NEGLIGIBLE = 1e-12  # a share of a value, a variance or a loss that may be rounding alone
_LEAST_FREEDOM = 1e-6  # one minus a leverage


def ridge_fit(
    regressors: Regressors, targets: np.ndarray, pool: slice, weights: np.ndarray
) -> np.ndarray:
    """Least squares, with the penalty on the past that suits each column of targets."""
    free = _free_fit(regressors, pool, weights)
    past = _centred(regressors.past, pool, weights)
    rest = past - free.fitted(past[pool])
    fitted = free.fitted(targets[pool])
    products = (rest[pool].T * weights) @ rest[pool]
    if products.trace() <= _NEGLIGIBLE * (weights @ past[pool] ** 2).sum():
        return fitted
    squares, axes = _principal_axes(products)
    # The components are orthogonal, so a penalty only scales each slope: (penalties, components).
    shrinkage = 1 / (squares + PENALTIES[:, None] * (products.trace() / len(squares)))
    components, residuals = rest[pool] @ axes, targets[pool] - fitted[pool]
    slopes = shrinkage[:, None] * ((residuals.T * weights) @ components)
    leverage = weights * (free.spread + shrinkage @ np.square(components).T)
    errors = (slopes.reshape(-1, len(squares)) @ components.T).reshape(*slopes.shape[:2], -1)
    best = _least_left_out_error(np.subtract(errors, residuals.T, out=errors), leverage, weights)
    return fitted + rest @ (axes @ slopes[best, np.arange(len(best))].T)


def logit_fit(
    regressors: Regressors, adopted: np.ndarray, pool: slice, weights: np.ndarray
) -> np.ndarray:
    """A logit on the free regressors and the past's main components, all standardised."""
    free, past, levels = regressors
    if not weights @ adopted[pool]:
        return np.zeros(len(free))
    main = _whitened(_centred(past, pool, weights), pool, weights, COMPONENTS)
    design = np.hstack([main * np.sqrt(weights.sum()), _centred(free, pool, weights, scaled=True)])
    if levels is not None:
        return logit_by_level(design, levels, adopted, pool, weights)
    return expit(design @ logit_slopes(design[pool], adopted[pool], weights))


def _free_fit(regressors: Regressors, pool: slice, weights: np.ndarray) -> LeastSquares:
    """Set up least squares on the free regressors alone."""
    standard = _centred(regressors.free, pool, weights, scaled=True)
    if regressors.levels is not None:
        return least_squares_by_level(standard, regressors.levels, pool, weights)
    basis = _whitened(standard, pool, weights, standard.shape[1])
    projection = basis[pool].T * weights
    spread = np.square(basis[pool]).sum(axis=1)
    return LeastSquares(lambda targets: basis @ (projection @ targets), spread)


def _least_left_out_error(
    errors: np.ndarray, leverage: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """For each target, the position of the penalty with the least leave-one-out error.

    `errors` is an array (penalties, targets, units). It is large, and so is squared in place.
    """
    inflation = weights / np.square(np.maximum(1 - leverage, _LEAST_FREEDOM))
    loss = (np.square(errors, out=errors) @ inflation[:, :, None])[..., 0]
    return (loss * (1 - _NEGLIGIBLE) <= loss.min(axis=0)).argmax(axis=0)


def _centred(
    values: np.ndarray, pool: slice, weights: np.ndarray, scaled: bool = False
) -> np.ndarray:
    """The values less the pool's mean, and if `scaled` over its SD. A constant becomes 0."""
    shares = weights / weights.sum()
    means = shares @ values[pool]
    gaps = values - means
    sd = np.sqrt(shares @ np.square(gaps[pool]))
    varied = sd > _NEGLIGIBLE * np.abs(means)
    if scaled or not varied.all():
        gaps /= np.where(varied, sd if scaled else 1, np.inf)
    return gaps


def _whitened(centred: np.ndarray, pool: slice, weights: np.ndarray, count: int) -> np.ndarray:
    """A constant and the leading principal components, orthonormal in the pool or else 0."""
    squares, axes = _principal_axes((centred[pool].T * weights) @ centred[pool])
    leading = (axes / np.sqrt(squares))[:, : -count - 1 : -1]
    basis = np.full((len(centred), 1 + leading.shape[1]), weights.sum() ** -0.5)
    basis[:, 1:] = centred @ leading
    return basis


def _principal_axes(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a matrix of cross-products, ascending, and its eigenvectors.

    An eigenvalue of 0 is given as infinite, so that its direction gets no slope.
    """
    squares, axes = np.linalg.eigh(products)
    return np.where(squares > _NEGLIGIBLE * squares[-1], squares, np.inf), axes
