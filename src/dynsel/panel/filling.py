"""Fill the gaps in untreated outcomes with their best linear prediction: see docs/method.md."""

import numpy as np

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.runtime.blas import one_thread
from dynsel.runtime.threads import in_threads

_ROUNDS = 6  # of expectation-maximisation; more move the estimates by little
_AT_ONCE = 2**22  # entries of the units' small systems that are solved together


def filled(outcomes: np.ndarray) -> np.ndarray:
    """An array (units, periods), each NaN predicted from the unit's other periods."""
    gaps = np.isnan(outcomes)
    if not gaps.any():
        return outcomes
    means = _mean(outcomes, gaps, axis=0)
    level = _mean(outcomes - means, gaps, axis=1)[:, None]
    values = np.where(gaps, level, outcomes - means)
    if not values.any():
        return values + means
    units, periods = values.shape
    # A unit's level and noise, worth as many units as there are periods, steady the covariance.
    noise = max(np.mean((values - level)[~gaps] ** 2), 1e-8 * np.mean(values**2))
    prior, unexplained = level.var() + noise * np.eye(periods), np.diag(noise * gaps.sum(axis=0))
    with one_thread():
        for _ in range(_ROUNDS):
            means, values = means + values.mean(axis=0), values - values.mean(axis=0)
            covariance = (values.T @ values + unexplained + periods * prior) / (units + periods)
            unexplained = _predict(values, gaps, np.linalg.inv(covariance))
    return np.where(gaps, values + means, outcomes)


def stage_pasts(panel: Panel, stages: Stages) -> list[np.ndarray]:
    """For each stage, an array (units, periods before it) of the outcomes.

    The gaps of the units at risk are filled from those units and those periods alone.
    """
    pasts = [panel.outcomes[:, : stages.starts[stage]] for stage in stages.with_donors()]
    if not np.isnan(pasts[-1]).any():
        return pasts

    def fill(stage: int) -> np.ndarray:
        past, at_risk = np.zeros(pasts[stage].shape), stages.at_risk(stage)
        past[at_risk] = filled(pasts[stage][at_risk])
        return past

    return list(in_threads(fill, stages.with_donors()))


def _mean(values: np.ndarray, gaps: np.ndarray, axis: int) -> np.ndarray:
    return np.where(gaps, 0, values).sum(axis) / np.maximum(1, (~gaps).sum(axis))


def _predict(values: np.ndarray, gaps: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Put conditional means in the gaps, and return the sum of their conditional covariances."""
    periods, counts = len(precision), gaps.sum(axis=1)
    pull, total = np.where(gaps, 0, values) @ precision, np.zeros(periods**2)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for units in np.array_split(alike, 1 + len(alike) * count**2 // _AT_ONCE):
            times = gaps[units].nonzero()[1].reshape(-1, count)
            pairs = times[:, :, None] * periods + times[:, None, :]
            spread, rows = np.linalg.inv(precision.ravel()[pairs]), units[:, None]
            values[rows, times] = -np.einsum("uij,uj->ui", spread, pull[rows, times])
            total += np.bincount(pairs.ravel(), spread.ravel(), periods**2)
    return total.reshape(periods, periods)
