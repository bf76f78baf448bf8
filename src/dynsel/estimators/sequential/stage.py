"""One stage of the sequential estimator: its outcome regression and its odds of adopting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from dynsel.estimators.sequential.description import Description, beyond_donors, describe
from dynsel.estimators.sequential.ridge import Ridge, padded
from dynsel.panel.filling import filled
from dynsel.results.inference.logit import logit_slopes

HIGHEST_PROPENSITY = 0.95
_WILD = 3  # times the median noise: a donor beyond that counts for less in the fit


class StageFit(NamedTuple):
    """The units at risk come in order of adoption, so the stage's adopters are first."""

    regression: np.ndarray  # m_s, (units at risk, periods from the stage's start)
    residuals: np.ndarray  # e_s, (donors, those periods); 0 where a donor has no outcome
    errors: np.ndarray  # the residuals, scaled up for their leverage
    propensity: np.ndarray  # (units at risk,)
    period_weights: np.ndarray  # lambda, (periods of the past,)
    ridge: Ridge
    with_gaps: dict[int, Ridge]  # for each period that some donors lack: the fit on the others
    unsupported: np.ndarray  # (adopters,): a mask of those that are beyond every donor

    def among(self, entered: np.ndarray) -> "StageFit":
        """With rows of zeros for the units that enter later, and so have no part in this stage."""
        if entered.all():
            return self
        donors = entered[len(self.unsupported) :]
        return self._replace(
            regression=padded(self.regression, entered),
            residuals=padded(self.residuals, donors),
            errors=padded(self.errors, donors),
            propensity=padded(self.propensity, entered),
            ridge=self.ridge.among(entered, donors),
            with_gaps={t: ridge.among(entered, donors) for t, ridge in self.with_gaps.items()},
        )


def fit_stage(
    past: np.ndarray, targets: np.ndarray, weights: np.ndarray, covariates: Sequence[np.ndarray]
) -> StageFit:
    """`targets` is m_{s+1}, an array (donors, periods). The rest have a row per unit at risk."""
    donors = slice(len(past) - len(targets), None)
    # Step 1: describe each unit.
    units = describe(past, weights, covariates)
    # Step 2: weigh the donors for the fit.
    steadiness = np.minimum(1, _WILD * np.median(units.noise) / units.noise[donors])
    u = _mean_one(np.sqrt(weights[donors]) * steadiness)
    # Step 3: choose a base.
    for_tuning = _without_gaps(past[donors], targets)
    period_weights = _period_weights(units.past[donors], for_tuning.mean(axis=1), u, units.rounding)
    base = (units.past @ period_weights)[:, None]
    # Step 4: regress what is left.
    ridge, left = Ridge(units.regressors, u), targets - base[donors]
    penalties = ridge.best_penalties(for_tuning - base[donors], units.group, units.rounding)
    with_gaps = _fits_on_observed(units.regressors, u, left, penalties)
    fitted, residuals, errors = _regressed(ridge.penalised(penalties), with_gaps, left)
    # Step 5: odds.
    propensity = _propensity(units, adopters=donors.start)
    unsupported = beyond_donors(units, adopters=donors.start)
    return StageFit(
        base + fitted, residuals, errors, propensity, period_weights, ridge, with_gaps, unsupported
    )


def _mean_one(weights: np.ndarray) -> np.ndarray:
    """Scaled so that those above 0 have a mean of 1."""
    return weights * (np.count_nonzero(weights) / weights.sum())


def _without_gaps(past: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The targets with any gaps filled. They only choose the base and the penalties."""
    seen = ~np.isnan(targets)
    if seen.all():
        return targets
    if not seen.any():
        return past[:, -1:]
    return filled(np.hstack([past, targets[:, seen.any(axis=0)]]))[:, past.shape[1] :]


def _period_weights(
    past: np.ndarray, target: np.ndarray, u: np.ndarray, rounding: float
) -> np.ndarray:
    """The mix of past periods, with weights that sum to 1, that best predicts the target."""
    count = past.shape[1]
    # Since the weights sum to 1, the error is their mix of each period's gap from the target.
    gaps = past - target[:, None]
    gaps -= u @ gaps / len(u)
    gaps *= np.sqrt(u)[:, None]
    changes = np.diff(gaps)
    mean_square = np.einsum("ij,ij->", changes, changes) / changes.size
    if mean_square <= rounding**2:
        return np.full(count, 1 / count)
    loss = gaps.T @ gaps + count / 2 * mean_square * np.eye(count)
    # Least squares with one more row, which pulls the sum to 1, gives the best mix up to its scale.
    root = np.linalg.cholesky(loss / loss.diagonal().min() + 1e-14 * np.eye(count)).T
    weights = nnls(np.vstack([root, np.ones(count)]), np.eye(count + 1)[-1], maxiter=50 * count)[0]
    return weights / weights.sum()


def _fits_on_observed(
    regressors: np.ndarray, u: np.ndarray, targets: np.ndarray, penalties: np.ndarray
) -> dict[int, Ridge]:
    """A regression for each period that some donors have and others lack."""
    seen = ~np.isnan(targets)
    periods = np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)).tolist()
    return {t: Ridge(regressors, _mean_one(u * seen[:, t])).penalised(penalties) for t in periods}


def _regressed(
    ridge: Ridge, with_gaps: dict[int, Ridge], targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fit for every unit at risk, the donors' residuals, and those scaled for leverage."""
    gaps = np.isnan(targets)
    known = np.where(gaps, 0, targets)
    fitted = np.asfortranarray(ridge.predict(known))
    for period, own in with_gaps.items():
        fitted[:, period] = own.predict(known[:, [period]])[:, 0]
    residuals = np.asfortranarray(np.where(gaps, 0, known - fitted[-len(targets) :]))
    errors = residuals / ridge.freedom()[:, None]
    for period, own in with_gaps.items():
        errors[:, period] = residuals[:, period] / own.freedom()
    return fitted, residuals, errors


def _propensity(units: Description, adopters: int) -> np.ndarray:
    """Each unit's chance of adopting, from a penalised logit. The first `adopters` units did."""
    count = len(units.noise)
    design = np.vstack([np.ones(count), units.for_odds.T]).T
    adopted = (np.arange(count) < adopters).astype(float)
    slopes = logit_slopes(design, adopted, np.ones(count))
    return np.minimum(expit(design @ slopes), HIGHEST_PROPENSITY)
