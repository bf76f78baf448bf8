"""The doubly robust DiD of R's `did`: Sant'Anna and Zhao's, by a logit and least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynsel.estimators.did.regressors import Column, Regressors

# The propensities at which R's `did` acts.
NO_OVERLAP = 0.999  # it gives up on the comparison, if an unweighted logit reaches this
TRIMMED = 0.995  # it passes over a control
HIGHEST = 1 - 1e-6  # it caps an adopter's


class Adjusted(NamedTuple):
    scores: np.ndarray  # psi, (units, changes), whose sum over the adopters' weight is the ATT
    odds: np.ndarray  # (units,): how many adopters each control stands for


def doubly_robust_scores(
    changes: np.ndarray, adopted: np.ndarray, covariates: Sequence[Column], weights: np.ndarray
) -> Adjusted | None:
    """Compare one cohort's adopters with their controls, in each column of `changes`.

    Every array has a row for each of those units. None if some adopters are unlike all controls.
    """
    x = Regressors(covariates)
    propensity = _propensity_with_overlap(x, adopted)
    if propensity is None:
        return None
    w = weights / weights.mean()
    if np.ptp(w) > 0:
        propensity = np.minimum(x.propensity(adopted, w), HIGHEST)
    control = ~adopted
    odds = control * (propensity < TRIMMED) * propensity / (1 - propensity)
    if not odds.any():
        return None
    odds *= w @ adopted / (w @ odds)
    on_controls = x.solver(w * control)
    residuals = changes - on_controls((w * control)[:, None] * changes)
    gaps = residuals - (w * odds) @ residuals / (w @ odds)
    # Two terms allow for the fits being estimated. Each sums to zero, and so moves only the error.
    imbalance = on_controls((w * (adopted - odds))[:, None])
    regression_term = control[:, None] * imbalance * residuals
    pull = x.solver(w * propensity * (1 - propensity))((w * odds)[:, None] * gaps)
    logit_term = (adopted - propensity)[:, None] * pull
    # The cap on the propensity would otherwise leave a trace of this term in the estimate.
    logit_term -= adopted[:, None] * (w @ logit_term) / (w @ adopted)
    return Adjusted((adopted - odds)[:, None] * gaps - regression_term - logit_term, odds)


def without_overlap(adopted: np.ndarray, covariates: Sequence[Column]) -> tuple[str, ...]:
    """Name the covariates that set some adopters apart from all controls.

    These are all that do so alone. If none does, they are a set from which none can be spared.
    """

    def separates(columns: Sequence[Column]) -> bool:
        return bool(columns) and _propensity_with_overlap(Regressors(columns), adopted) is None

    if alone := [column.name for column in covariates if separates([column])]:
        return tuple(alone)
    needed = list(covariates)
    for column in covariates:
        others = [other for other in needed if other is not column]
        if separates(others):
            needed = others
    return tuple(column.name for column in needed)


def _propensity_with_overlap(x: Regressors, adopted: np.ndarray) -> np.ndarray | None:
    """Fit the unweighted logit by which R judges overlap. Return None if there is too little."""
    if not x.are_spanned_by(~adopted):
        return None
    propensity = x.propensity(adopted, np.ones(len(adopted)))
    return propensity if propensity.max() < NO_OVERLAP else None
