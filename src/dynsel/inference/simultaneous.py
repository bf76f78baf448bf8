"""The largest absolute t-statistic among several estimates: its critical value and p-value."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from dynsel.runtime.blas import one_thread

_BATCHES, _BATCH = 20, 1000


def largest_t_draws(deviations: np.ndarray) -> np.ndarray:
    """Draws of max |Z|, with Z normal and correlated like the estimates.

    Their covariance is D'D, for `deviations` D. The seed is fixed, so a band never varies.
    """
    norms = np.linalg.norm(deviations, axis=0)
    scaled, rng = deviations[:, norms > 0] / norms[norms > 0], np.random.default_rng(0)
    if not scaled.size:
        return np.zeros(_BATCHES * _BATCH)
    with one_thread():
        root = _symmetric_root(scaled.T @ scaled) if len(scaled) > scaled.shape[1] else scaled
        root = root.astype(np.float32)
        batches = (rng.standard_normal((_BATCH, len(root)), np.float32) for _ in range(_BATCHES))
        return np.concatenate([np.abs(batch @ root).max(axis=1) for batch in batches])


def with_bands(table: pd.DataFrame, deviations: np.ndarray, level: float) -> pd.DataFrame:
    """A table of estimates, with the band that covers all their true values at once."""
    pointwise = NormalDist().inv_cdf((1 + level) / 2)  # the draws can fall short of it by chance
    critical = max(float(np.quantile(largest_t_draws(deviations), level)), pointwise)
    if "df" in table:  # the same chance in each tail, under each estimate's own t distribution
        critical = stdtrit(table["df"], ndtr(critical))
    margin = critical * table["se"]
    return table.assign(band_low=table["att"] - margin, band_high=table["att"] + margin)


def p_value(draws: np.ndarray, largest_t: float) -> float:
    return (1 + np.count_nonzero(draws >= largest_t)) / (1 + len(draws))


def _symmetric_root(correlation: np.ndarray) -> np.ndarray:
    """Unlike other roots, this one moves little when the matrix does, even if it is singular."""
    variances, axes = np.linalg.eigh(correlation)
    return axes * np.sqrt(variances.clip(0)) @ axes.T
