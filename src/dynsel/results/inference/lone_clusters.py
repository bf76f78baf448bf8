"""Effects whose adopters, or whose donors, are all in one cluster.

Such a cluster has no other to be compared with, so the data say nothing of its variance.
"""

import numpy as np

NOBODY = -1  # in place of a cluster's number

_ROUNDING = 1e-12  # of a variance


def only_cluster(members: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """For each column of a mask (..., units, effects): the cluster with all of it, or NOBODY."""
    first = clusters[members.argmax(axis=-2)]
    if np.count_nonzero(members, axis=-2).min(initial=len(clusters)) > np.bincount(clusters).max():
        return np.full(first.shape, NOBODY)  # as is usual, no cluster is that large
    elsewhere = members & (clusters[:, None] != first[..., None, :])
    return np.where(elsewhere.any(axis=-2), NOBODY, first)


def cancels(influence: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """A mask of the effects whose units' influence sums to zero within every cluster.

    `influence` is (units, effects), and its `totals` are (effects, clusters).
    """
    by_unit = np.einsum("ij,ij->j", influence, influence)
    return np.einsum("ij,ij->i", totals, totals) < _ROUNDING * by_unit
