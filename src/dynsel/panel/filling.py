"""Fill the gaps in untreated outcomes with their best linear prediction: see docs/method.md."""

from collections.abc import Iterator

import numpy as np

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.runtime.threads import in_threads, one_blas_thread

_ROUNDS = 6  # of expectation-maximisation: further rounds barely move the estimates
_AT_ONCE = 2**22  # the units' small systems are solved in batches of about this many entries


def filled(outcomes: np.ndarray) -> np.ndarray:
    """Predict each NaN in an array (units, periods) from the unit's other periods.

    The periods' means and covariance are estimated by expectation-maximisation.
    """
    gaps = np.isnan(outcomes)
    if not gaps.any():
        return outcomes
    means = _mean(outcomes, gaps, axis=0)
    level = _mean(outcomes - means, gaps, axis=1)[:, None]
    values = np.where(gaps, level, outcomes - means)
    if not values.any():
        return values + means
    units, periods = values.shape
    # The covariance is shrunk towards that of a unit's level plus independent noise. This prior
    # weighs as much as one unit for each period.
    noise = max(np.mean((values - level)[~gaps] ** 2), 1e-8 * np.mean(values**2))
    prior = level.var() + noise * np.eye(periods)
    unexplained = np.diag(noise * gaps.sum(axis=0))
    with one_blas_thread():
        for _ in range(_ROUNDS):
            shift = values.mean(axis=0)
            means = means + shift
            values = values - shift
            covariance = (values.T @ values + unexplained + periods * prior) / (units + periods)
            unexplained = _predict(values, gaps, covariance)
    return np.where(gaps, values + means, outcomes)


def stage_pasts(panel: Panel, stages: Stages) -> list[np.ndarray]:
    """Return each stage's past outcomes, as an array (units, periods before the stage).

    The gaps of the units at risk are filled from those units and those periods alone.
    """
    pasts = [panel.outcomes[:, : stages.starts[stage]] for stage in stages.with_donors()]
    if not np.isnan(pasts[-1]).any():
        return pasts

    def fill(stage: int) -> np.ndarray:
        at_risk = stages.at_risk(stage)
        past = np.zeros(pasts[stage].shape)
        past[at_risk] = filled(pasts[stage][at_risk])
        return past

    return list(in_threads(fill, stages.with_donors()))


def _mean(values: np.ndarray, gaps: np.ndarray, axis: int) -> np.ndarray:
    """Average the values outside the gaps, with 0 where there are none."""
    return np.where(gaps, 0, values).sum(axis) / np.maximum(1, (~gaps).sum(axis))


def _predict(values: np.ndarray, gaps: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Put conditional means in the gaps, and return the sum of their conditional covariances."""
    before_entry = np.logical_and.accumulate(gaps, axis=1)
    is_late = 2 * before_entry.sum(axis=1) > gaps.sum(axis=1)
    total = _predict_scattered(values, gaps & ~is_late[:, None], np.linalg.inv(covariance))
    if is_late.any():
        values[is_late], spread = _predict_late(values[is_late], gaps[is_late], covariance)
        total += spread
    return total


def _predict_scattered(values: np.ndarray, gaps: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Do `_predict` with one system for each unit, as large as its number of gaps."""
    periods = len(precision)
    pull = np.where(gaps, 0, values) @ precision
    total = np.zeros(periods**2)
    for rows, times in _batches(gaps):
        pairs = times[:, :, None] * periods + times[:, None, :]
        spread = np.linalg.inv(precision.ravel()[pairs])
        values[rows, times] = -np.einsum("uij,uj->ui", spread, pull[rows, times])
        total += np.bincount(pairs.ravel(), spread.ravel(), periods**2)
    return total.reshape(periods, periods)


def _predict_late(
    values: np.ndarray, gaps: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the filled values of late entrants, and the sum of their conditional covariances.

    Read backwards in time, each outcome is a mix of the later ones plus an independent shock. The
    data say nothing of the shocks before a unit's entry, so only its later gaps need a system.
    """
    to_values = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1].T
    to_shocks = np.linalg.inv(to_values)
    entered = ~np.logical_and.accumulate(gaps, axis=1)
    shocks = (np.where(gaps, 0, values) @ to_shocks) * entered
    total = np.diag(np.count_nonzero(~entered, axis=0).astype(float))
    for rows, times in _batches(gaps & entered, width=len(covariance)):
        # The later gaps take the values that make the shocks smallest, which is a projection.
        axes = np.linalg.qr((to_shocks[times] * entered[rows]).swapaxes(1, 2))[0].swapaxes(1, 2)
        shocks[rows] -= (shocks[rows] @ axes.swapaxes(1, 2)) @ axes
        stacked = axes.reshape(-1, len(covariance))
        total += stacked.T @ stacked
    return np.where(gaps, shocks @ to_values, values), to_values.T @ total @ to_values


def _batches(gaps: np.ndarray, width: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of units with equally many gaps, as a column, and the periods of those gaps.

    A unit's system has a row for each gap, and `width` columns if it is not square.
    """
    counts = gaps.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        entries = len(alike) * count * (width or count)
        for units in np.array_split(alike, 1 + entries // _AT_ONCE):
            yield units[:, None], gaps[units].nonzero()[1].reshape(-1, count)
