"""The improved doubly robust DiD of Sant'Anna and Zhao (2020), for one change in a panel."""

import numpy as np
from scipy.optimize import root

from dynsel.errors import PanelError
from dynsel.results.inference.effects import Effects


def doubly_robust_did(change: np.ndarray, treated: np.ndarray, covariates: np.ndarray) -> Effects:
    """Estimate the ATT under parallel trends given `covariates`, an array (units, covariates).

    The odds balance the covariates exactly, and the regression is weighted by them. So estimating
    the two adds nothing to the influence function.
    """
    regressors = np.column_stack([np.ones(len(change)), covariates])
    controls = regressors[~treated]
    odds = _balancing_odds(controls, regressors[treated].mean(axis=0))
    scale = np.sqrt(odds)
    slopes = np.linalg.lstsq(controls * scale[:, None], change[~treated] * scale)[0]
    weights = treated / treated.sum()
    residual = change - regressors @ slopes
    contrast = weights.copy()
    contrast[~treated] = -odds
    att = contrast @ residual
    return Effects(np.array([[att]]), (contrast * residual - weights * att)[:, None])


def _balancing_odds(controls: np.ndarray, treated_means: np.ndarray) -> np.ndarray:
    """Find logit odds that give the controls the treated units' means, by tilting."""

    def odds(slopes: np.ndarray) -> np.ndarray:
        return np.exp(controls @ slopes) / len(controls)

    fit = root(
        lambda slopes: odds(slopes) @ controls - treated_means,
        np.zeros(len(treated_means)),
        jac=lambda slopes: controls.T * odds(slopes) @ controls,
    )
    if not np.allclose(fit.fun, 0, atol=1e-7):
        raise PanelError("No weights give the controls the treated units' means. Add controls.")
    return odds(fit.x)
