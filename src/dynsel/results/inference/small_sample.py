"""Standard errors for effects that rest on few effective units or clusters: see docs/method.md.

The correction is ours. Its arrays are (effects, clusters), and `shares` stacks two of them: each
cluster's share of the adopters' weight, and of the donors'.

A *lone* cluster has all of an effect's adopters, or all of its donors. It has no other to be
compared with, so the data say nothing of its variance.
"""

import numpy as np

NOBODY = -1  # in place of a cluster's number, if no cluster is alone

# Averaging over splits removes most of their variance, and the correction itself adds a margin.
SPLIT_VARIANCE = 1 / 2

_ALONE = 1 - 1e-6  # the share from which a cluster counts as alone
_ROUNDING = 1e-12  # of a variance


def effective_number(weights: np.ndarray) -> float:
    """Return how many equal units these weights count as: (sum w)^2 / sum w^2.

    It is rounded, so that equal weights give exactly their count.
    """
    if not weights.any():
        return 0.0
    return round(float(1 / ((weights / weights.sum()) ** 2).sum()), 6)


def inflated(influence: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Scale up the clusters' influence, as a jackknife would.

    A heavy cluster pulls the estimate to itself, which hides its own error. One that has all of
    its group's weight is taken to vary as a cluster of the other group does.
    """
    largest = shares.max(axis=0)
    alone = largest >= _ALONE
    others = np.divide(influence, 1 - largest, out=np.zeros(influence.shape), where=~alone)
    spread = _concentration(shares).sum(axis=0)
    one_cluster = np.sqrt((others**2).sum(axis=1) / np.where(spread > 0, spread, 1))
    return np.where(alone, one_cluster[:, None], others)


def covarying(influence: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split `inflated` into two parts, for a covariance matrix.

    The first is the influence of the clusters that are not alone. The second has, for each effect,
    the lone cluster's standard deviation as a multiple of their part's, or else 0.
    """
    whole = inflated(influence, shares)
    alone = shares.max(axis=0) >= _ALONE
    others = np.where(alone, 0, whole)
    lone_sd = np.linalg.norm(whole - others, axis=1)
    others_sd = np.linalg.norm(others, axis=1)
    return others, lone_sd / np.where(others_sd > 0, others_sd, 1)


def lone_clusters(shares: np.ndarray) -> np.ndarray:
    """Find the cluster with all of each group's weight, or NOBODY, as an array (2, effects)."""
    return np.where(shares.max(axis=2) >= _ALONE, shares.argmax(axis=2), NOBODY)


def degrees_of_freedom(shares: np.ndarray) -> np.ndarray:
    """Apply Welch's formula to each effect's effective numbers of clusters."""
    concentration = _concentration(shares)
    # A group that counts as n has a variance that goes with 1 / n, known to n - 1 degrees.
    total = concentration.sum(axis=0)
    divisor = (concentration**3 / (1 - concentration)).sum(axis=0)
    return np.divide(total**2, divisor, out=np.ones(len(total)), where=divisor > 0).clip(min=1)


def _concentration(shares: np.ndarray) -> np.ndarray:
    """Return one over each group's effective number, or 0 if a cluster is alone in it."""
    return np.where(shares.max(axis=2) >= _ALONE, 0, (shares**2).sum(axis=2))


def only_cluster(members: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """Find the cluster with all of each column of a mask (..., units, effects), or NOBODY."""
    first = clusters[members.argmax(axis=-2)]
    fewest_members = np.count_nonzero(members, axis=-2).min(initial=len(clusters))
    if fewest_members > np.bincount(clusters).max():
        return np.full(first.shape, NOBODY)  # as is usual, no cluster is that large
    elsewhere = members & (clusters[:, None] != first[..., None, :])
    return np.where(elsewhere.any(axis=-2), NOBODY, first)


def cancels(influence: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Mask the effects whose units' influence sums to zero within every cluster.

    `influence` is (units, effects), and its `totals` are (effects, clusters).
    """
    by_unit = np.einsum("ij,ij->j", influence, influence)
    return np.einsum("ij,ij->i", totals, totals) < _ROUNDING * by_unit
