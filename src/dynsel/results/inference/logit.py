"""The penalised logit behind our estimators' propensities."""

import numpy as np
from scipy.special import expit

_MOST_STEPS = 100  # of Newton's method
_LAST_STEP = 1e-5  # the length at which it stops; the error left is about the square of that


def logit_slopes(design: np.ndarray, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Minimise the negative log-likelihood plus the sum of the squared slopes.

    `design` is an array (units, regressors) whose column 0, the constant, is not penalised. An
    estimate can fit thousands of these, so the steps are written out.
    """
    share = weights @ adopted / weights.sum()
    slopes = np.zeros(design.shape[1])
    slopes[0] = np.log(share / (1 - share))
    penalty = 2 * np.eye(design.shape[1])
    penalty[0, 0] = 0
    weighted = np.ascontiguousarray(design.T) * weights
    for _ in range(_MOST_STEPS):
        chance = expit(design @ slopes)
        curvature = (weighted * (chance * (1 - chance))) @ design + penalty
        step = np.linalg.solve(curvature, weighted @ (adopted - chance) - penalty @ slopes)
        length = np.sqrt(step @ step)
        slopes += step / max(1.0, length)  # a long step can overshoot
        if length < _LAST_STEP:
            break
    return slopes
