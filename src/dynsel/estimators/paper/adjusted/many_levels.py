"""The fits of `regressions` with a dummy for each of very many levels, without making the dummies.

A unit has one level, so the dummies' cross-products are a diagonal, and sums by level give them.
`levels` has a code from 0 for every unit. Each fit is on a `pool` of units, which have `weights`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

_NEGLIGIBLE = 1e-12  # a share of a regressor's variance
_MOST_STEPS = 100  # of Newton's method
_MOST_HALVINGS = 30  # of one step
_LAST_GAIN = 1e-12  # a share of the penalised loss


class LeastSquares(NamedTuple):
    fitted: Callable[[np.ndarray], np.ndarray]  # from the pool's targets, the fit for every unit
    spread: np.ndarray  # for each unit of the pool, its leverage over its weight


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
    shares = totals / totals.sum()
    return shares * (1 - shares)
