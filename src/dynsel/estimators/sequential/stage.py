"""A stage's outcome regression and odds of adopting: "One stage" in docs/sequential.md.

`fit_stage` has that section's five steps, and the functions below it follow in their order. Arrays
have a row for each unit at risk, with the stage's adopters first and its donors last.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from dynsel.estimators.sequential.ridge import Ridge
from dynsel.panel.filling import filled
from dynsel.results.inference.logit import logit_slopes

HIGHEST_PROPENSITY = 0.95
_WILD = 3  # times the median noise: a donor beyond that counts for less in the fit
_RECENT = 3  # periods
_REACH = 3  # standard deviations, beyond which a unit counts as no more extreme
_ROUNDING = 1e-12  # a share of a number's size that may be rounding alone
_SLACK = 1e-9  # a share of the units' range, by which a supported adopter may pass the donors


class RidgeStage(NamedTuple):
    """One fitted stage. Its periods are those of the targets."""

    regression: np.ndarray  # m_s, (units at risk, periods)
    residuals: np.ndarray  # e_s, (donors, periods); 0 where a donor has no outcome
    scaled_residuals: np.ndarray  # e_s / (1 - h), where h is the donor's leverage
    propensity: np.ndarray  # (units at risk,)
    period_weights: np.ndarray  # lambda, (periods of the past,)
    ridge: Ridge  # the regression on all the donors
    with_gaps: dict[int, Ridge]  # for each period that some donors lack: that on the others
    unsupported: np.ndarray  # (adopters,): a mask of those that are beyond every donor


class Description(NamedTuple):
    """What a stage knows of each unit at risk, from its past and its covariates."""

    past: np.ndarray  # (units, periods), centred by period
    noise: np.ndarray  # v: how much the unit's outcome changes from period to period
    regressors: np.ndarray  # x, (units, regressors)
    group: np.ndarray  # for each regressor, the number of the group whose penalty it shares
    for_odds: np.ndarray  # the logit's regressors, (units, regressors)
    for_support: tuple[np.ndarray, ...]  # level, dip and shock
    rounding: float  # a difference between outcomes that is this small means nothing


def fit_stage(
    past: np.ndarray, targets: np.ndarray, weights: np.ndarray, covariates: Sequence[np.ndarray]
) -> RidgeStage:
    """Fit one stage. It knows no dates, so the past may end at any period.

    Parameters
    ----------
    past
        The outcomes before the stage, without gaps: an array (units at risk, periods).
    targets
        What to predict, m_{s+1}: an array (donors, periods), which may have gaps.
    weights
        The weight w of each unit at risk.
    covariates
        Each covariate at each of its lags, as an array (units at risk, columns).
    """
    adopters = len(past) - len(targets)
    donors = slice(adopters, None)

    # Step 1: describe each unit.
    units = _describe(past, weights, covariates)

    # Step 2: weigh the donors.
    steadiness = np.minimum(1, _WILD * np.median(units.noise) / units.noise[donors])
    u = _with_mean_one(np.sqrt(weights[donors]) * steadiness)

    # Step 3: choose a base.
    filled_targets = _without_gaps(past[donors], targets)
    mean_target = filled_targets.mean(axis=1)
    period_weights = _period_weights(units.past[donors], mean_target, u, units.rounding)
    base = (units.past @ period_weights)[:, None]

    # Step 4: regress what is left.
    left = targets - base[donors]
    ridge = Ridge(units.regressors, u)
    penalties = ridge.best_penalties(filled_targets - base[donors], units.group, units.rounding)
    ridge.penalise(penalties)
    with_gaps = _ridges_on_observed(units.regressors, u, left, penalties)
    fitted, residuals, scaled_residuals = _regress(ridge, with_gaps, left)

    # Step 5: fit the odds.
    propensity = _propensity(units, adopters)

    return RidgeStage(
        regression=base + fitted,
        residuals=residuals,
        scaled_residuals=scaled_residuals,
        propensity=propensity,
        period_weights=period_weights,
        ridge=ridge,
        with_gaps=with_gaps,
        unsupported=_beyond_donors(units, adopters),
    )


def _describe(
    outcomes: np.ndarray, weights: np.ndarray, covariates: Sequence[np.ndarray]
) -> Description:
    """Turn each unit's outcomes before the stage, weight and covariates into regressors."""
    rounding = _ROUNDING * _largest_size(outcomes)
    past = np.subtract(outcomes, outcomes.mean(axis=0), order="F")
    changes = np.diff(past)
    level = past.mean(axis=1)
    rest = past - level[:, None]
    dip = rest[:, -1]
    shock = past[:, -1] - past[:, -1 - _RECENT : -1].mean(axis=1)
    trend = rest @ np.arange(past.shape[1])
    noise = _noise(changes, rounding)

    z_level = _standardised(level, rounding)
    z_dip = _standardised(dip, rounding)
    z_shock = _standardised(shock, rounding)
    z_trend = _standardised(trend, rounding)
    z_noise = _standardised(np.log(noise))
    z_covariates = [_standardised(covariate, rounding=0) for covariate in covariates]

    linear = [level, dip, rest, changes[:, -_RECENT:]]
    groups = [
        *(values for values in linear if _largest_size(values) > rounding),
        *_squares_and_products(z_level, z_dip, z_trend),
        _noise_terms(z_noise, z_dip, z_shock),
        _standardised(np.log(weights)),
        *z_covariates,
    ]
    regressors, group = _scaled_side_by_side(groups)
    for_odds = np.column_stack([z_level, z_dip, z_shock, z_noise, *z_covariates])
    for_odds = _REACH * np.tanh(for_odds / _REACH)
    return Description(past, noise, regressors, group, for_odds, (level, dip, shock), rounding)


def _largest_size(values: np.ndarray) -> float:
    return max(values.max(), -values.min())


def _standardised(values: np.ndarray, rounding: float = 1e-9) -> np.ndarray:
    """Give each column a mean of 0 and an SD of 1. One that is constant to `rounding` becomes 0."""
    means = values.mean(axis=0)
    centred = values - means
    sd = np.sqrt(np.square(centred).mean(axis=0))
    varies = sd > np.maximum(rounding, _ROUNDING * np.abs(means))
    return centred / np.where(varies, sd, np.inf)


def _noise(changes: np.ndarray, rounding: float) -> np.ndarray:
    """Return v: the mean squared change, raised a little so that every unit's has a logarithm."""
    mean_square = np.einsum("ij,ij->i", changes, changes) / changes.shape[1]
    if mean_square.mean() <= rounding**2:
        return np.ones(len(mean_square))
    return mean_square + np.median(mean_square) / 10 + mean_square.mean() / 1000


def _squares_and_products(*scores: np.ndarray) -> list[np.ndarray]:
    """Return two groups: the first score's square, and all the other squares and products."""
    clipped = [score.clip(-_REACH, _REACH) for score in scores]
    first, *others = (_standardised(a * b) for a, b in combinations_with_replacement(clipped, 2))
    return [first, np.transpose(others)]


def _noise_terms(z_noise: np.ndarray, z_dip: np.ndarray, z_shock: np.ndarray) -> np.ndarray:
    """Return the noise, and its interactions with the dip and the shock.

    With these, a noisy unit's dip can be predicted to pass sooner than a steady unit's.
    """
    noise = z_noise.clip(-_REACH, _REACH)
    bounded = np.tanh(noise)
    terms = [noise, bounded * z_dip, bounded * z_shock]
    return np.transpose([_standardised(term) for term in terms])


def _scaled_side_by_side(groups: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Join the groups' columns, and return them with the number of each one's group.

    A group is scaled to a mean sum of squares of 1, or left out if it is all zeros.
    """
    units = len(groups[0])
    blocks = [group.reshape(units, -1) for group in groups if group.any()]
    widths = [block.shape[1] for block in blocks]
    regressors = np.empty((units, sum(widths)), order="F")
    first = 0
    for block, width in zip(blocks, widths, strict=True):
        size = np.linalg.norm(block) / units**0.5
        np.divide(block, size, out=regressors[:, first : first + width])
        first += width
    return regressors, np.repeat(np.arange(len(blocks)), widths)


def _with_mean_one(weights: np.ndarray) -> np.ndarray:
    """Scale the weights so that those above 0 have a mean of 1."""
    return weights * (np.count_nonzero(weights) / weights.sum())


def _without_gaps(past: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Fill any gaps in the targets, for choosing the base and the penalties only."""
    seen = ~np.isnan(targets)
    if seen.all():
        return targets
    if not seen.any():
        return past[:, -1:]
    past_and_targets = np.hstack([past, targets[:, seen.any(axis=0)]])
    return filled(past_and_targets)[:, past.shape[1] :]


def _period_weights(
    past: np.ndarray, target: np.ndarray, u: np.ndarray, rounding: float
) -> np.ndarray:
    """Find lambda: the mix of past periods, summing to 1, that best predicts the target."""
    periods = past.shape[1]
    # Since the weights sum to 1, the mix's error is their mix of each period's own error.
    errors = past - target[:, None]
    errors -= u @ errors / len(u)
    errors *= np.sqrt(u)[:, None]
    changes = np.diff(errors)
    mean_square = np.einsum("ij,ij->", changes, changes) / changes.size
    if mean_square <= rounding**2:
        return np.full(periods, 1 / periods)
    penalty = periods / 2 * mean_square
    loss = errors.T @ errors + penalty * np.eye(periods)
    # Least squares with one more row, which pulls the sum to 1, gives the best mix up to its scale.
    root = np.linalg.cholesky(loss / loss.diagonal().min() + 1e-14 * np.eye(periods)).T
    rows = np.vstack([root, np.ones(periods)])
    wanted = np.append(np.zeros(periods), 1)
    weights = nnls(rows, wanted, maxiter=50 * periods)[0]
    return weights / weights.sum()


def _ridges_on_observed(
    regressors: np.ndarray, u: np.ndarray, targets: np.ndarray, penalties: np.ndarray
) -> dict[int, Ridge]:
    """Set up a regression for each period that some donors have and others lack."""
    seen = ~np.isnan(targets)
    ridges = {}
    for period in np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)).tolist():
        ridges[period] = Ridge(regressors, _with_mean_one(u * seen[:, period]))
        ridges[period].penalise(penalties)
    return ridges


def _regress(
    ridge: Ridge, with_gaps: dict[int, Ridge], targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the fit for each unit at risk, the donors' residuals, and those over 1 - leverage."""
    gaps = np.isnan(targets)
    known = np.where(gaps, 0, targets)
    fitted = np.asfortranarray(ridge.predict(known))
    for period, on_observed in with_gaps.items():
        fitted[:, period] = on_observed.predict(known[:, [period]])[:, 0]
    residuals = np.asfortranarray(np.where(gaps, 0, known - fitted[-len(targets) :]))
    scaled = residuals / ridge.one_minus_leverage()[:, None]
    for period, on_observed in with_gaps.items():
        scaled[:, period] = residuals[:, period] / on_observed.one_minus_leverage()
    return fitted, residuals, scaled


def _propensity(units: Description, adopters: int) -> np.ndarray:
    """Fit each unit's chance of adopting by a penalised logit. The first `adopters` units did."""
    count = len(units.noise)
    design = np.vstack([np.ones(count), units.for_odds.T]).T
    adopted = (np.arange(count) < adopters).astype(float)
    slopes = logit_slopes(design, adopted, np.ones(count))
    return np.minimum(expit(design @ slopes), HIGHEST_PROPENSITY)


def _beyond_donors(units: Description, adopters: int) -> np.ndarray:
    """Mark the adopters whose level, dip or shock lies outside the range of the donors'."""
    beyond = np.zeros(adopters, bool)
    for values in units.for_support:
        slack = max(_SLACK * np.ptp(values), units.rounding)
        lowest = values[adopters:].min() - slack
        highest = values[adopters:].max() + slack
        beyond |= (values[:adopters] < lowest) | (values[:adopters] > highest)
    return beyond
