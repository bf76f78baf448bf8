"""What the kernel knows about the units, in a form that compiled code can read."""

from typing import NamedTuple

import numpy as np
from numba import njit, prange

BLOCK = 32  # rows that share one set of scratch arrays
# Not all of fastmath. There are infinities, and with "reassoc" freshly compiled code adds in
# another order than the same code loaded from the cache.
VECTORISE = {"contract", "nsz", "nnan"}


class Pool(NamedTuple):
    """A run of consecutive units, so that the inner loops read contiguous memory."""

    start: int
    stop: int
    covariates: np.ndarray
    groups: np.ndarray
    tilt: np.ndarray


class Space(NamedTuple):
    """The kernel's arguments at one stage."""

    distance: np.ndarray  # (units, units)
    distance_scale: float  # multiplies the distance
    covariates: np.ndarray  # (continuous covariates, units), scaled; one row of zeros if none
    groups: np.ndarray  # units match exactly when these codes are equal
    tilt: np.ndarray  # multiplies a pool member's kernel weight

    def pool(self, units: slice) -> Pool:
        covariates = self.covariates[:, units].copy()
        return Pool(units.start, units.stop, covariates, self.groups[units], self.tilt[units])


def reordered(spaces: list[Space], order: np.ndarray) -> list[Space]:
    """The stages' spaces, which share one distance, with their units in another order."""
    distance = np.empty_like(spaces[0].distance)
    _permute(spaces[0].distance, order.astype(np.uint32), distance)
    return [
        Space(distance, scale, covariates.take(order, axis=1), groups[order], tilt[order])
        for _, scale, covariates, groups, tilt in spaces
    ]


def mean_distance(distance: np.ndarray) -> float:
    """Over distinct pairs."""
    return float(_column_totals(distance).sum()) / (len(distance) * (len(distance) - 1))


@njit(cache=True, parallel=True)
def _permute(matrix: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    position = np.argsort(order)
    for i in prange(len(order)):
        row, target = matrix[i], out[position[i]]
        for j in range(len(order)):
            target[j] = row[order[j]]


@njit(cache=True)
def _column_totals(matrix: np.ndarray) -> np.ndarray:
    """In double precision, which NumPy does several times more slowly."""
    totals = np.zeros(matrix.shape[1])
    for i in range(len(matrix)):
        for j in range(len(totals)):
            totals[j] += matrix[i, j]
    return totals
