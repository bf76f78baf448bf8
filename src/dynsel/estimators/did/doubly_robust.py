"""The doubly robust DiD of R's `did`: Sant'Anna and Zhao's, by a logit and least squares."""

import warnings
from typing import NamedTuple

import numpy as np

# R's `did` gives up on a cell at the first propensity, and passes over a control at the second.
NO_OVERLAP, TRIMMED = 0.999, 0.995

_NEGLIGIBLE = 1e-9  # a share of the largest singular value


class Adjusted(NamedTuple):
    scores: np.ndarray  # psi, (units, changes), whose sum over the adopters' weight is the ATT
    odds: np.ndarray  # (units,): how many adopters each control stands for


def doubly_robust_scores(
    changes: np.ndarray, adopted: np.ndarray, covariates: np.ndarray, weights: np.ndarray
) -> Adjusted | None:
    """Compare one cohort's adopters with their controls, in each column of `changes`.

    Every array has a row for each of those units. None if some adopters are unlike all controls.
    """
    w, control, x = weights / weights.mean(), ~adopted, _regressors(covariates)
    if _basis(x[control]).shape[1] < x.shape[1]:
        return None
    propensity = _logit(x, adopted, w)
    odds = np.divide(propensity, 1 - propensity, np.zeros(len(w)), where=propensity < TRIMMED)
    odds[adopted] = 0
    if propensity.max() >= NO_OVERLAP or not odds.any():
        return None
    odds *= w @ adopted / (w @ odds)
    to_slopes = np.linalg.inv((x.T * (w * control)) @ x) @ x.T
    residuals = changes - x @ ((to_slopes * (w * control)) @ changes)
    gaps = residuals - (w * odds) @ residuals / (w @ odds)
    # Two terms allow for the fits being estimated. Each sums to zero, and so moves only the error.
    imbalance = (w * (adopted - odds)) @ x
    regression_term = (control * (imbalance @ to_slopes))[:, None] * residuals
    information = (x.T * (w * propensity * (1 - propensity))) @ x
    pull = np.linalg.pinv(information, hermitian=True) @ ((x.T * (w * odds)) @ gaps)
    logit_term = (adopted - propensity)[:, None] * (x @ pull)
    return Adjusted((adopted - odds)[:, None] * gaps - regression_term - logit_term, odds)


def _regressors(covariates: np.ndarray) -> np.ndarray:
    """A constant and the covariates, turned so that their units and any repeats do not matter."""
    centred = covariates - covariates[0]  # which makes a constant exactly zero
    centred -= centred.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    columns = np.column_stack([np.ones(len(centred)), centred[:, sizes > 0] / sizes[sizes > 0]])
    return _basis(columns) * np.sqrt(len(columns))


def _basis(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the same space."""
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > _NEGLIGIBLE * singular[0]]


def _logit(x: np.ndarray, adopted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    # Slow to import, and only a DiD with covariates needs it.
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    # Separation is judged from the propensities: controls that are unlike any adopter do no harm.
    with warnings.catch_warnings(action="ignore"):
        model = GLM(adopted.astype(float), x, Binomial(), var_weights=weights)
        return np.asarray(model.fit(tol=1e-10).mu)
