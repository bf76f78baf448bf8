"""The largest absolute t-statistic among several estimates: its critical value and p-value."""

from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from dynsel.runtime.blas import one_thread
from dynsel.runtime.threads import in_threads

BANDED = ("att", "se", "ci_low", "ci_high", "split_sd", "band_low", "band_high")

_DRAWS, _BATCH = 20_000, 1000


def largest_t_draws(*families: np.ndarray) -> list[np.ndarray]:
    """For each family of estimates, draws of max |Z|, with Z normal and correlated like them.

    A family's covariance is D'D, for its array of deviations D. The seed is fixed, so a band never
    varies. Each family reads the same stream of normal numbers from its start.
    """
    with one_thread():
        longest = max(min(d.shape) for d in families)
        tasks = [partial(_normal_stream, _DRAWS * longest)] + [partial(_root, d) for d in families]
        stream, *roots = in_threads(lambda task: task(), tasks, lookahead=len(tasks))
        return [_draws(stream, root) for root in roots]


def with_bands(table: pd.DataFrame, draws: np.ndarray, level: float) -> pd.DataFrame:
    """A table of estimates, with the band that covers all their true values at once."""
    pointwise = NormalDist().inv_cdf((1 + level) / 2)  # the draws can fall short of it by chance
    critical = max(float(np.quantile(draws, level)), pointwise)
    if "df" in table:  # the same chance in each tail, under each estimate's own t distribution
        critical = stdtrit(table["df"], ndtr(critical))
    margin = critical * table["se"]
    return table.assign(band_low=table["att"] - margin, band_high=table["att"] + margin)


def p_value(draws: np.ndarray, largest_t: float) -> float:
    return (1 + np.count_nonzero(draws >= largest_t)) / (1 + len(draws))


def _normal_stream(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(count, np.float32)


def _root(deviations: np.ndarray) -> np.ndarray:
    """An array R, with as few rows as can be, whose R'R is the correlation matrix."""
    norms = np.sqrt(np.einsum("ij,ij->j", deviations, deviations))
    varied = norms > 0
    if len(deviations) <= varied.sum() or not varied.any():
        return (deviations[:, varied] / norms[varied]).astype(np.float32)
    covariance = (deviations.T @ deviations)[np.ix_(varied, varied)]
    variances, axes = np.linalg.eigh(covariance / np.outer(norms[varied], norms[varied]))
    # Unlike other roots, the symmetric one moves little when the matrix does, even if singular.
    half = axes * variances.clip(0) ** 0.25
    return (half @ half.T).astype(np.float32)


def _draws(stream: np.ndarray, root: np.ndarray) -> np.ndarray:
    if not root.size:
        return np.zeros(_DRAWS)
    batches = stream[: _DRAWS * len(root)].reshape(-1, _BATCH, len(root))
    # The estimates are the rows of each product, because a maximum down columns is the quicker.
    largest = in_threads(lambda batch: np.abs(root.T @ batch.T).max(axis=0), list(batches))
    return np.concatenate(list(largest))
