"""Step 1: describe each unit at risk by its past. Every array has a row per unit."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-12  # a share of a number's size that may be rounding alone
_SLACK = 1e-9  # a share of the units' range, by which a supported adopter may pass the donors
_RECENT = 3  # periods
_REACH = 3  # standard deviations, beyond which a unit counts as no more extreme


class Description(NamedTuple):
    past: np.ndarray  # (units, periods), centred by period
    noise: np.ndarray  # v: how much the unit's outcome changes from period to period
    regressors: np.ndarray  # x, (units, regressors)
    group: np.ndarray  # for each regressor, the number of the group whose penalty it shares
    for_odds: np.ndarray  # the logit's regressors, (units, regressors)
    position: tuple[np.ndarray, ...]  # level, dip and shock, by which support is judged
    rounding: float  # a difference between outcomes that is this small means nothing


def describe(
    outcomes: np.ndarray, weights: np.ndarray, covariates: Sequence[np.ndarray]
) -> Description:
    """From the outcomes before the stage. Each covariate is an array (units, columns)."""
    rounding = _ROUNDING * max(outcomes.max(), -outcomes.min())
    past = np.subtract(outcomes, outcomes.mean(axis=0), order="F")
    level = past.mean(axis=1)
    rest, changes = past - level[:, None], np.diff(past)
    dip, shock = rest[:, -1], past[:, -1] - past[:, -1 - _RECENT : -1].mean(axis=1)
    trend = rest @ np.arange(past.shape[1])
    noise = _noise(changes, rounding)
    z_level, z_dip, z_shock, z_trend = (standard(x, rounding) for x in (level, dip, shock, trend))
    z_noise, z_covariates = standard(np.log(noise)), [standard(x, 0) for x in covariates]
    groups = [
        *(_or_zero(x, rounding) for x in (level, dip, rest, changes[:, -_RECENT:])),
        *_curvature(z_level, z_dip, z_trend),
        _noise_terms(z_noise, z_dip, z_shock),
        standard(np.log(weights)),
        *z_covariates,
    ]
    regressors, group = _side_by_side(groups)
    for_odds = np.column_stack([z_level, z_dip, z_shock, z_noise, *z_covariates])
    for_odds = _REACH * np.tanh(for_odds / _REACH)
    return Description(past, noise, regressors, group, for_odds, (level, dip, shock), rounding)


def beyond_donors(units: Description, adopters: int) -> np.ndarray:
    """For each of the first `adopters` units: is it outside the others' range in any respect?"""
    beyond = np.zeros(adopters, bool)
    for values in units.position:
        own, donors = values[:adopters], values[adopters:]
        slack = max(_SLACK * np.ptp(values), units.rounding)
        beyond |= (own < donors.min() - slack) | (own > donors.max() + slack)
    return beyond


def standard(values: np.ndarray, rounding: float = 1e-9) -> np.ndarray:
    """Each column less its mean, over its SD. A column that is constant to `rounding` becomes 0."""
    means = values.mean(axis=0)
    centred = values - means
    sd = np.sqrt(np.square(centred).mean(axis=0))
    return centred / np.where(sd > np.maximum(rounding, _ROUNDING * np.abs(means)), sd, np.inf)


def _noise(changes: np.ndarray, rounding: float) -> np.ndarray:
    """The mean squared change, raised a little so that a unit with none has a logarithm."""
    own = np.einsum("ij,ij->i", changes, changes) / changes.shape[1]
    if own.mean() <= rounding**2:
        return np.ones(len(own))
    return own + np.median(own) / 10 + own.mean() / 1000


def _curvature(*scores: np.ndarray) -> Iterator[np.ndarray]:
    """Two groups: the first score's square, and then all the other squares and products."""
    clipped = [score.clip(-_REACH, _REACH) for score in scores]
    first, *others = (standard(a * b) for a, b in combinations_with_replacement(clipped, 2))
    yield first
    yield np.transpose(others)


def _noise_terms(z_noise: np.ndarray, z_dip: np.ndarray, z_shock: np.ndarray) -> np.ndarray:
    """These let a noisy unit's dip pass sooner than a steady unit's."""
    noise = z_noise.clip(-_REACH, _REACH)
    lean = np.tanh(noise)
    return np.transpose([standard(x) for x in (noise, lean * z_dip, lean * z_shock)])


def _or_zero(values: np.ndarray, rounding: float) -> np.ndarray:
    return values if max(values.max(), -values.min()) > rounding else np.zeros(len(values))


def _side_by_side(groups: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """All the columns, and each one's group. A group is scaled to a mean sum of squares of 1."""
    blocks = [group.reshape(len(group), -1) for group in groups if group.any()]
    number = np.array([n for n, block in enumerate(blocks) for _ in range(block.shape[1])], int)
    regressors = np.empty((len(groups[0]), len(number)), order="F")
    for position, block in enumerate(blocks):
        first, size = np.searchsorted(number, position), np.linalg.norm(block) / len(block) ** 0.5
        np.divide(block, size, out=regressors[:, first : first + block.shape[1]])
    return regressors, number
