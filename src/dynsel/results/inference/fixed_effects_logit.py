"""The logit of adoption with an intercept for each group, behind Table 5 and `dynsel.selection`."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

_MOST_STEPS = 200  # of Newton's method


class LogitSlope(NamedTuple):
    """The slope of a logit's first regressor. The arrays have an entry for each row."""

    slope: float
    se: float  # from the information matrix, which takes the rows as independent
    influence: np.ndarray  # the slope's error is about the sum of these
    residuals: np.ndarray  # 1 or 0, minus the fitted chance


def in_mixed_group(adopts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Mark the rows of the groups in which some adopt and some do not.

    Any other group has an infinite intercept, and no bearing on the slopes. `groups` has codes
    from 0.
    """
    adopters = np.bincount(groups, adopts)
    return ((adopters > 0) & (adopters < np.bincount(groups)))[groups]


def first_slope(design: np.ndarray, adopts: np.ndarray, groups: np.ndarray) -> LogitSlope | None:
    """Fit the logit by Newton's method, and return the slope of the first column of `design`.

    `groups` has codes from 0, each of a mixed group. Return None if the slopes grow without end, or
    if the regressors are collinear.

    If a group's only adopter is a giant, its population predicts that almost surely. The likelihood
    is then flat in that group's intercept, and a general routine fails on a singular Hessian. The
    slopes are still well determined, so the intercepts are solved out of each step.
    """
    sign = np.where(adopts, 1.0, -1.0)
    slopes = np.zeros(design.shape[1])
    log_odds = np.zeros(len(design))
    for _ in range(_MOST_STEPS):
        residuals = sign * expit(-sign * log_odds)
        weights = np.maximum(expit(log_odds) * expit(-log_odds), 1e-300)
        within = within_groups(design, groups, weights)
        information = (within.T * weights) @ within
        if np.linalg.matrix_rank(information) < len(slopes):
            break
        slope_step = np.linalg.solve(information, within.T @ residuals)
        intercept_step = np.bincount(groups, residuals) / np.bincount(groups, weights)
        step = within @ slope_step + intercept_step[groups]
        if np.abs(slope_step).max() < 1e-9 and residuals @ step < 1e-12:
            inverse = np.linalg.inv(information)
            influence = (within @ inverse[0]) * residuals
            return LogitSlope(slopes[0], np.sqrt(inverse[0, 0]), influence, residuals)
        share = _share_of_step(sign * log_odds, sign * step)
        slopes += share * slope_step
        log_odds += share * step
    return None


def within_groups(design: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Subtract from each column its weighted mean in the row's group."""
    sums = np.column_stack([np.bincount(groups, weights * column) for column in design.T])
    return design - (sums / np.bincount(groups, weights)[:, None])[groups]


def _share_of_step(margins: np.ndarray, step: np.ndarray) -> float:
    """Halve a step until it does not lower the likelihood, beyond rounding.

    `margins` are the log odds of what each row did.
    """
    loss = np.logaddexp(0, -margins).sum()
    share = 1.0
    while np.logaddexp(0, -margins - share * step).sum() > loss * (1 + 1e-12):
        share /= 2
    return share
