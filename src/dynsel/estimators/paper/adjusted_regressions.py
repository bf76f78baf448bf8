"""The ridge regression and the logit of our adjusted estimator, which is not the paper's.

Each is fitted on a `pool` of the units, which have `weights`, and predicts for every unit. An
estimate fits thousands of them, so they are written out with as few calls as can be.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from dynsel.results.inference.logit import logit_slopes

# Multiples of the past's mean sum of squares. Descending, so that ties go to the larger.
PENALTIES = 10 ** (np.arange(6, -13, -1) / 2)
COMPONENTS = 3  # of the past, in the logit

_NEGLIGIBLE = 1e-12  # a share of a value, a variance or a loss that may be rounding alone
_LEAST_FREEDOM = 1e-6  # one minus a leverage
_MOST_STEPS = 100  # of Newton's method
_MOST_HALVINGS = 30  # of one step
_LAST_GAIN = 1e-12  # a share of the penalised loss


class StageRegressors(NamedTuple):
    """What one stage regresses on, as arrays (units, regressors)."""

    free: np.ndarray  # the covariates, which the ridge does not penalise
    past: np.ndarray  # the outcomes from the history's first period until the stage starts
    levels: np.ndarray | None = None  # (units,): codes in place of one large category's dummies

    def take(self, units: np.ndarray) -> "StageRegressors":
        """Take the rows of these units, in their order."""
        return StageRegressors(
            np.ascontiguousarray(self.free[units]),
            np.ascontiguousarray(self.past[units]),
            None if self.levels is None else self.levels[units],
        )


class LeastSquares(NamedTuple):
    """Least squares on fixed regressors, ready for any targets."""

    fitted: Callable[[np.ndarray], np.ndarray]  # from the pool's targets, the fit for every unit
    spread: np.ndarray  # for each unit of the pool, its leverage over its weight


def ridge_fit(
    regressors: StageRegressors, targets: np.ndarray, pool: slice, weights: np.ndarray
) -> np.ndarray:
    """Fit each column of `targets` by least squares, with a ridge penalty on the past alone.

    Each column gets the penalty with the least leave-one-out error.
    """
    free = _free_fit(regressors, pool, weights)
    past = _centred(regressors.past, pool, weights)
    # Take the free regressors out of the past. The ridge then works on the rest.
    rest = past - free.fitted(past[pool])
    fitted = free.fitted(targets[pool])
    products = (rest[pool].T * weights) @ rest[pool]
    if products.trace() <= _NEGLIGIBLE * (weights @ past[pool] ** 2).sum():
        return fitted

    squares, axes = _principal_axes(products)
    # The components are orthogonal, so a penalty only scales each slope: (penalties, components).
    shrinkage = 1 / (squares + PENALTIES[:, None] * (products.trace() / len(squares)))
    components = rest[pool] @ axes
    residuals = targets[pool] - fitted[pool]
    slopes = shrinkage[:, None] * ((residuals.T * weights) @ components)

    leverage = weights * (free.spread + shrinkage @ np.square(components).T)
    errors = slopes.reshape(-1, len(squares)) @ components.T
    errors = errors.reshape(*slopes.shape[:2], -1)  # (penalties, targets, units)
    errors -= residuals.T
    best = _least_left_out_error(errors, leverage, weights)
    best_slopes = slopes[best, np.arange(len(best))]
    return fitted + rest @ (axes @ best_slopes.T)


def logit_fit(
    regressors: StageRegressors, adopted: np.ndarray, pool: slice, weights: np.ndarray
) -> np.ndarray:
    """Fit a logit on the free regressors and the past's main components, all standardised."""
    free, past, levels = regressors
    if not weights @ adopted[pool]:
        return np.zeros(len(free))
    main = _whitened(_centred(past, pool, weights), pool, weights, COMPONENTS)
    design = np.hstack([main * np.sqrt(weights.sum()), _centred(free, pool, weights, scaled=True)])
    if levels is not None:
        return logit_by_level(design, levels, adopted, pool, weights)
    return expit(design @ logit_slopes(design[pool], adopted[pool], weights))


def _free_fit(regressors: StageRegressors, pool: slice, weights: np.ndarray) -> LeastSquares:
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
    """Find, for each target, the position of the penalty with the least leave-one-out error.

    `errors` is an array (penalties, targets, units). It is large, and so is squared in place.
    """
    inflation = weights / np.square(np.maximum(1 - leverage, _LEAST_FREEDOM))
    loss = (np.square(errors, out=errors) @ inflation[:, :, None])[..., 0]
    return (loss * (1 - _NEGLIGIBLE) <= loss.min(axis=0)).argmax(axis=0)


def _centred(
    values: np.ndarray, pool: slice, weights: np.ndarray, scaled: bool = False
) -> np.ndarray:
    """Subtract the pool's mean, and if `scaled` divide by its SD. A constant becomes 0."""
    shares = weights / weights.sum()
    means = shares @ values[pool]
    gaps = values - means
    sd = np.sqrt(shares @ np.square(gaps[pool]))
    varied = sd > _NEGLIGIBLE * np.abs(means)
    if scaled or not varied.all():
        gaps /= np.where(varied, sd if scaled else 1, np.inf)
    return gaps


def _whitened(centred: np.ndarray, pool: slice, weights: np.ndarray, count: int) -> np.ndarray:
    """Build a constant and the `count` leading principal components, orthonormal in the pool.

    A component with no variance is a column of zeros.
    """
    squares, axes = _principal_axes((centred[pool].T * weights) @ centred[pool])
    leading = (axes / np.sqrt(squares))[:, : -count - 1 : -1]
    basis = np.full((len(centred), 1 + leading.shape[1]), weights.sum() ** -0.5)
    basis[:, 1:] = centred @ leading
    return basis


def _principal_axes(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the eigenvalues of a matrix of cross-products, ascending, and its eigenvectors.

    An eigenvalue of 0 is given as infinite, so that its direction gets no slope.
    """
    squares, axes = np.linalg.eigh(products)
    return np.where(squares > _NEGLIGIBLE * squares[-1], squares, np.inf), axes


# The same fits with a dummy for each of very many levels, without making the dummies. A unit has
# one level, so the dummies' cross-products are a diagonal, which sums by level give. `levels` has
# a code from 0 for every unit.


def least_squares_by_level(
    standard: np.ndarray, levels: np.ndarray, pool: slice, weights: np.ndarray
) -> LeastSquares:
    """Regress on the dummies and on `standard`, whose columns are standardised in the pool.

    Where the pool leaves slopes open, the standardised ones are as small as can be. That decides
    the fit for a level that the pool lacks.
    """
    by_level = _weighted_sums(levels, pool, weights)
    totals = by_level.sum(axis=1)
    is_seen = totals > 0
    per_weight = 1 / np.where(is_seen, totals, np.inf)[:, None]
    means = (by_level @ standard[pool]) * per_weight
    within = standard[pool] - means[levels[pool]]
    squares, axes = np.linalg.eigh((within.T * weights) @ within)
    varies = squares > _NEGLIGIBLE * weights.sum()
    whitening = axes[:, varies] / np.sqrt(squares[varies])
    basis = within @ whitening

    # A mix of regressors that is constant within levels can trade its slope against the dummies'.
    tied = axes[:, ~varies]
    variances = _dummy_variances(totals)
    typical = variances / variances.sum() if variances.any() else totals / totals.sum()
    traded = means @ tied - typical @ means @ tied
    pull = traded.T * variances
    to_trade = np.linalg.solve(pull @ traded + np.eye(len(pull)), pull)

    def fitted(targets: np.ndarray) -> np.ndarray:
        level_means = (by_level @ targets) * per_weight
        slopes = whitening @ ((basis.T * weights) @ targets)
        slopes += tied @ (to_trade @ (level_means - means @ slopes))
        intercepts = level_means - means @ slopes
        intercepts[~is_seen] = typical @ intercepts
        return intercepts[levels] + standard @ slopes

    return LeastSquares(fitted, per_weight[levels[pool], 0] + np.square(basis).sum(axis=1))


def logit_by_level(
    design: np.ndarray, levels: np.ndarray, adopted: np.ndarray, pool: slice, weights: np.ndarray
) -> np.ndarray:
    """Give every unit's chance, from a logit on `design` and the standardised dummies.

    The penalty is the sum of the squared slopes, less that of column 0, which is the constant.
    """
    by_level = _weighted_sums(levels, pool, weights)
    variances = _dummy_variances(by_level.sum(axis=1))
    count = design.shape[1]
    x = design[pool]
    own_level = levels[pool]
    chose = adopted[pool]
    # The slopes are those of `design`, and then of the plain dummies. A constant one's stays 0.
    penalties = np.concatenate([[0], np.ones(count - 1), np.where(variances > 0, variances, 1)])

    def index(slopes: np.ndarray) -> np.ndarray:
        return x @ slopes[:count] + slopes[count:][own_level]

    def loss(slopes: np.ndarray) -> float:
        fit = index(slopes)
        return float(weights @ (np.logaddexp(0, fit) - chose * fit) + penalties @ slopes**2)

    slopes = np.zeros(len(penalties))
    slopes[0] = logit(weights @ chose / weights.sum())
    for _ in range(_MOST_STEPS):
        chance = expit(index(slopes))
        errors = chose - chance
        gradient = np.append((weights * errors) @ x, by_level @ errors) - 2 * penalties * slopes
        spread = chance * (1 - chance)
        step = _solve_with_diagonal(
            (x.T * (weights * spread)) @ x + np.diag(2 * penalties[:count]),
            by_level @ (spread[:, None] * x),
            by_level @ spread + 2 * penalties[count:],
            gradient,
        )
        before = loss(slopes)
        if gradient @ step <= _LAST_GAIN * before:
            slopes += step
            break
        for _ in range(_MOST_HALVINGS):  # a whole step can overshoot
            if loss(slopes + step) <= before:
                break
            step /= 2
        slopes += step
    return expit(design @ slopes[:count] + slopes[count:][levels])


def _solve_with_diagonal(
    corner: np.ndarray, cross: np.ndarray, diagonal: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """Solve the system whose matrix is [[corner, cross'], [cross, diag(diagonal)]]."""
    upper, lower = np.split(right, [len(corner)])
    scaled = cross.T / diagonal
    first = np.linalg.solve(corner - scaled @ cross, upper - scaled @ lower)
    return np.append(first, (lower - cross @ first) / diagonal)


def _weighted_sums(levels: np.ndarray, pool: slice, weights: np.ndarray) -> csr_array:
    """Build the matrix (levels, the pool's units) that sums weighted values within each level."""
    places = (levels[pool], np.arange(len(weights)))
    return csr_array((weights, places), shape=(levels.max() + 1, len(weights)))


def _dummy_variances(totals: np.ndarray) -> np.ndarray:
    """Compute the variance of each level's dummy, from the levels' total weights."""
    shares = totals / totals.sum()
    return shares * (1 - shares)
