"""Our correction for effects that rest on few effective units or clusters: see docs/method.md.

Arrays are (effects, clusters). `shares` stacks two: those of the adopters' and the donors' weight.
"""

import numpy as np

from dynsel.results.inference.lone_clusters import NOBODY

# Averaging over splits removes most of their variance, and the correction itself adds a margin.
SPLIT_VARIANCE = 1 / 2

_ALONE = 1 - 1e-6  # a cluster with this share has no other to be compared with


def effective_number(weights: np.ndarray) -> float:
    """How many equal units these count as: (sum w)^2 / sum w^2.

    It is rounded, so that equal weights give exactly their count.
    """
    if not weights.any():
        return 0.0
    return round(float(1 / ((weights / weights.sum()) ** 2).sum()), 6)


def inflated(influence: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The clusters' influence, scaled up as a jackknife would.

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
    """`inflated` in two parts, for a covariance matrix.

    The first is the influence of the clusters that are not alone. The second has, for each effect,
    the lone cluster's standard deviation as a multiple of their part's, or else 0.
    """
    whole, alone = inflated(influence, shares), shares.max(axis=0) >= _ALONE
    others = np.where(alone, 0, whole)
    own, rest = (np.linalg.norm(each, axis=1) for each in (whole - others, others))
    return others, own / np.where(rest > 0, rest, 1)


def lone_clusters(shares: np.ndarray) -> np.ndarray:
    """An array (2, effects): the cluster with all of that group's weight, or NOBODY."""
    return np.where(shares.max(axis=2) >= _ALONE, shares.argmax(axis=2), NOBODY)


def degrees_of_freedom(shares: np.ndarray) -> np.ndarray:
    """Each effect's degrees of freedom, by Welch's formula on the effective numbers of clusters."""
    concentration = _concentration(shares)
    # A group that counts as n has a variance that goes with 1 / n, known to n - 1 degrees.
    total, doubt = concentration.sum(axis=0), (concentration**3 / (1 - concentration)).sum(axis=0)
    return np.divide(total**2, doubt, out=np.ones(len(total)), where=doubt > 0).clip(min=1)


def _concentration(shares: np.ndarray) -> np.ndarray:
    """One over each group's effective number, or 0 if a cluster is alone in it."""
    return np.where(shares.max(axis=2) >= _ALONE, 0, (shares**2).sum(axis=2))
