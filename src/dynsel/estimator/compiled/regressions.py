"""The adjusted estimator's ridge regression and logit.

Each is fitted on a pool, the units from `start` on that have `weights`, and predicts for every
unit. An estimate fits thousands of them, most so small that NumPy's calls would be all the cost.
Arrays are (units, columns), contiguous, and in double precision.
"""

import numpy as np
import scipy.linalg  # noqa: F401 (Numba calls its BLAS, which `one_thread` must find loaded)

from dynsel.runtime.compiling import compiled, helper

# Multiples of the past's mean sum of squares. Descending, so that ties go to the larger.
PENALTIES = 10 ** (np.arange(6, -13, -1) / 2)
COMPONENTS = 3  # of the past, in the logit

_NEGLIGIBLE = 1e-12  # a share of a value, a variance or a loss that may be rounding alone
_LEAST_FREEDOM = 1e-6  # one minus a leverage
_MOST_STEPS, _LAST_STEP = 100, 1e-5  # of Newton's method, whose error is about a step's square


@compiled(_nrt=True)
def ridge_fit(
    free: np.ndarray, past: np.ndarray, targets: np.ndarray, start: int, weights: np.ndarray
) -> np.ndarray:
    """Least squares, with the penalty on the past that suits each column of targets."""
    stop = start + len(weights)
    basis = _whitened(_centred(free, start, weights, True), start, weights, free.shape[1])
    past = _centred(past, start, weights, False)
    rest = past - basis @ _products(basis[start:stop], past[start:stop], weights)
    fitted = basis @ _products(basis[start:stop], targets[start:stop], weights)
    left = _sum_of_squares(rest[start:stop], weights)
    if left <= _NEGLIGIBLE * _sum_of_squares(past[start:stop], weights):
        return fitted
    squares, axes = _principal_axes(rest[start:stop], weights)
    components, residuals = rest[start:stop] @ axes, targets[start:stop] - fitted[start:stop]
    slopes = _ridge_slopes(components, squares, left, residuals, basis[start:stop], weights)
    return fitted + rest @ (axes @ slopes)


@compiled(_nrt=True)
def logit_fit(
    free: np.ndarray, past: np.ndarray, adopted: np.ndarray, start: int, weights: np.ndarray
) -> np.ndarray:
    """A logit on the free regressors and the past's main components, all standardised."""
    stop, chance = start + len(weights), np.zeros(len(free))
    share = (weights @ adopted[start:stop]) / weights.sum()
    if share == 0:
        return chance
    main = _whitened(_centred(past, start, weights, False), start, weights, COMPONENTS)
    scaled, root = _centred(free, start, weights, True), np.sqrt(weights.sum())
    design = np.empty((len(free), main.shape[1] + free.shape[1]))
    for i in range(len(free)):
        for k in range(design.shape[1]):
            design[i, k] = main[i, k] * root if k < main.shape[1] else scaled[i, k - main.shape[1]]
    index = design @ _logit_slopes(design[start:stop], adopted[start:stop], weights, share)
    for i in range(len(chance)):
        chance[i] = 1 / (1 + np.exp(-index[i]))
    return chance


@helper(_nrt=True)
def _ridge_slopes(
    components: np.ndarray,
    squares: np.ndarray,
    total: float,
    targets: np.ndarray,
    basis: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """By leave-one-out error. The components are orthogonal, so a penalty only scales a slope."""
    products = _products(components, targets, weights)
    best, slopes = np.zeros(products.shape), np.zeros(products.shape)
    least, shrinkage = np.zeros(targets.shape[1]), np.zeros(len(squares))
    squared, free_leverage = components * components, (basis * basis) @ np.ones(basis.shape[1])
    for number, penalty in enumerate(PENALTIES):
        for k in range(len(squares)):
            shrinkage[k] = 1 / (squares[k] + penalty * total / len(squares))
            for t in range(targets.shape[1]):
                slopes[k, t] = shrinkage[k] * products[k, t]
        leverage = weights * (free_leverage + squared @ shrinkage)
        for t, loss in enumerate(_left_out_loss(targets, components @ slopes, leverage, weights)):
            if number == 0 or loss < least[t] * (1 - _NEGLIGIBLE):
                least[t] = loss
                for k in range(len(squares)):
                    best[k, t] = slopes[k, t]
    return best


@helper(_nrt=True)
def _left_out_loss(
    targets: np.ndarray, fitted: np.ndarray, leverage: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    loss = np.zeros(targets.shape[1])
    for i in range(len(targets)):
        inflation = weights[i] / max(1 - leverage[i], _LEAST_FREEDOM) ** 2
        for t in range(len(loss)):
            loss[t] += inflation * (targets[i, t] - fitted[i, t]) ** 2
    return loss


@helper(_nrt=True)
def _logit_slopes(
    design: np.ndarray, adopted: np.ndarray, weights: np.ndarray, share: float
) -> np.ndarray:
    """Minimise the negative log-likelihood plus the squared slopes. Column 0 is the constant."""
    slopes, errors, variances = np.zeros(design.shape[1]), weights.copy(), weights.copy()
    slopes[0] = np.log(share / (1 - share))
    for _ in range(_MOST_STEPS):
        for i, index in enumerate(design @ slopes):
            chance = 1 / (1 + np.exp(-index))
            errors[i] = weights[i] * (adopted[i] - chance)
            variances[i] = weights[i] * chance * (1 - chance)
        gradient, curvature = errors @ design, _products(design, design, variances)
        for k in range(1, len(slopes)):
            gradient[k] -= 2 * slopes[k]
            curvature[k, k] += 2
        sizes, axes = np.linalg.eigh(curvature)
        step = axes @ ((gradient @ axes) / sizes)
        length = np.sqrt(step @ step)
        slopes += step / max(1.0, length)  # a long step can overshoot
        if length < _LAST_STEP:
            break
    return slopes


@helper(_nrt=True)
def _centred(values: np.ndarray, start: int, weights: np.ndarray, scaled: bool) -> np.ndarray:
    """By the pool's mean and, if `scaled`, its SD. A column that is constant there becomes 0."""
    total, gaps = weights.sum(), np.empty(values.shape)
    means = (weights @ values[start : start + len(weights)]) / total
    factors = np.zeros(len(means))
    for i, weight in enumerate(weights):
        for k in range(len(means)):
            factors[k] += weight * (values[start + i, k] - means[k]) ** 2
    for k in range(len(means)):
        sd = np.sqrt(factors[k] / total)
        factors[k] = 0.0 if sd <= _NEGLIGIBLE * abs(means[k]) else 1 / sd if scaled else 1.0
    for i in range(len(values)):
        for k in range(len(means)):
            gaps[i, k] = (values[i, k] - means[k]) * factors[k]
    return gaps


@helper(_nrt=True)
def _whitened(centred: np.ndarray, start: int, weights: np.ndarray, count: int) -> np.ndarray:
    """A constant and the leading principal components, orthonormal in the pool or else 0."""
    squares, axes = _principal_axes(centred[start : start + len(weights)], weights)
    leading = np.zeros((len(squares), 1 + min(count, len(squares))))
    for k in range(1, leading.shape[1]):
        for j in range(len(squares)):
            leading[j, k] = axes[j, -k] / np.sqrt(squares[-k])
    basis, constant = centred @ leading, 1 / np.sqrt(weights.sum())
    for i in range(len(basis)):
        basis[i, 0] = constant
    return basis


@helper(_nrt=True)
def _principal_axes(centred: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each axis's sum of squares, ascending. Where there is none it is infinite: so no slope."""
    squares, axes = np.linalg.eigh(_products(centred, centred, weights))
    least = _NEGLIGIBLE * squares[-1]
    for k in range(len(squares)):
        squares[k] = squares[k] if squares[k] > least else np.inf
    return squares, axes


@helper(_nrt=True)
def _products(left: np.ndarray, right: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = np.empty(left.shape)
    for i in range(len(left)):
        for k in range(left.shape[1]):
            weighted[i, k] = weights[i] * left[i, k]
    return weighted.T @ right


@helper(_nrt=True)
def _sum_of_squares(values: np.ndarray, weights: np.ndarray) -> float:
    return (weights @ (values * values)).sum()
