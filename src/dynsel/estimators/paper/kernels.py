"""Step 3's kernel weights, K_ij = K((X_j - X_i) / h) K(d_ij / h), and the means that they give.

`Kernel` is the formula in plain NumPy, for any shape of K. `Epanechnikov`, the default, gives the
same numbers from compiled loops. Every method takes `pairs` as `Space.visit` does, and returns
arrays with a row for every unit.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.compiled.grid import GRID, grid_sums
from dynsel.estimators.paper.compiled.kernel import (
    NEAREST_TOLERANCE,
    Means,
    effective,
    effective_matches,
    kernel_means,
)
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.compiled.wide import Sums, kernel_sums

Shape = Callable[[np.ndarray], np.ndarray]  # K(u), for u from 0 to 1, where it reaches 0

SHAPES: dict[str, Shape] = {
    "epanechnikov": lambda u: 1 - u**2,
    "triangular": lambda u: 1 - u,
    "biweight": lambda u: (1 - u**2) ** 2,
}

_PAIRS_AT_ONCE = 2**15  # so that the arrays stay in the processor's cache


class _Batch(NamedTuple):
    """Some units i that draw on one pool of units j. Arrays are (those units, the pool)."""

    units: np.ndarray
    pool: slice
    arguments: list[np.ndarray]  # d_ij, and |X_j - X_i| for each continuous coordinate of X
    tilt: np.ndarray  # j's own weight, or 0 if it is i and that is to be left out
    alike: np.ndarray  # whether the two agree in all that is matched exactly


class Kernel:
    """Nadaraya-Watson smoothing with a product kernel of this shape."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape

    def means(
        self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray, leave_out: bool = False
    ) -> Means:
        """sum_j K_ij v_j / sum_j K_ij, for each column v of `values`.

        A unit with nobody in reach takes its nearest.
        """
        found = Means(np.zeros(values.shape), *np.zeros((2, len(values))))
        for batch in _batches(space, pairs, leave_out):
            k = self._weights(batch, h)
            found.weight[batch.units], found.square[batch.units] = k.sum(1), np.square(k).sum(1)
            if (alone := ~k.any(axis=1)).any():
                k[alone] = _nearest(batch)[alone]
            found.means[batch.units] = k @ values[batch.pool] / k.sum(axis=1, keepdims=True)
        return found

    def sums(self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray) -> Sums:
        """sum_j K_ij and sum_j K_ij v_j, without the unit itself."""
        weight, value = self.sums_at_each(space, pairs, np.array([h]), values)
        return Sums(weight[:, 0], value[:, 0])

    def sums_at_each(
        self, space: Space, pairs: np.ndarray, hs: np.ndarray, values: np.ndarray | None = None
    ) -> Sums:
        """Those sums at each of the bandwidths `hs`, as arrays (units, bandwidths)."""
        weight, value = np.zeros((2, len(space.tilt), len(hs)))
        for batch in _batches(space, pairs, leave_out=True):
            for position, h in enumerate(hs):
                k = self._weights(batch, h)
                weight[batch.units, position] = k.sum(axis=1)
                if values is not None:
                    value[batch.units, position] = k @ values[batch.pool]
        return Sums(weight, value)

    def effective_matches(self, space: Space, pairs: np.ndarray, hs: np.ndarray) -> np.ndarray:
        """n_eff = (sum_j K_ij)^2 / sum_j K_ij^2 at each bandwidth, without the unit itself."""
        matches = np.zeros((len(space.tilt), len(hs)))
        for batch in _batches(space, pairs, leave_out=True):
            for position, h in enumerate(hs):
                k = self._weights(batch, h)
                matches[batch.units, position] = effective(k.sum(1), np.square(k).sum(1))
        return matches

    def _weights(self, batch: _Batch, h: float) -> np.ndarray:
        k = batch.tilt * batch.alike
        for argument in batch.arguments:
            k *= self._shape(np.minimum(argument, h) / h)
        return k


class Epanechnikov(Kernel):
    """The same for K(u) = 1 - u^2, many times faster."""

    def __init__(self) -> None:
        super().__init__(SHAPES["epanechnikov"])

    def means(
        self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray, leave_out: bool = False
    ) -> Means:
        return kernel_means(space, pairs, h, values, leave_out)

    def sums(self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray) -> Sums:
        return kernel_sums(space, pairs, h, values)

    def sums_at_each(
        self, space: Space, pairs: np.ndarray, hs: np.ndarray, values: np.ndarray | None = None
    ) -> Sums:
        if hs is GRID:  # which takes one pass for all its bandwidths
            return grid_sums(space, pairs, values)
        values = np.zeros(len(space.tilt)) if values is None else values
        return Sums(*np.stack([kernel_sums(space, pairs, h, values) for h in hs], axis=-1))

    def effective_matches(self, space: Space, pairs: np.ndarray, hs: np.ndarray) -> np.ndarray:
        return effective_matches(space, pairs, hs)


def kernel_named(name: str) -> Kernel:
    return Epanechnikov() if name == "epanechnikov" else Kernel(SHAPES[name])


def _batches(space: Space, pairs: np.ndarray, leave_out: bool) -> Iterator[_Batch]:
    for start, stop in np.unique(pairs[:, 1:], axis=0):
        served, pool = pairs[(pairs[:, 1:] == (start, stop)).all(axis=1), 0], slice(start, stop)
        step = max(1, _PAIRS_AT_ONCE // max(1, stop - start))
        for units in np.split(served, range(step, len(served), step)):
            distance = space.distance[units, pool].astype(float) * space.distance_scale
            gaps = [np.abs(x[pool] - x[units, None]) for x in space.covariates]
            is_left_out = (units[:, None] == np.arange(start, stop)) & leave_out
            alike = space.groups[pool] == space.groups[units, None]
            yield _Batch(units, pool, [distance, *gaps], space.tilt[pool] * ~is_left_out, alike)


def _nearest(batch: _Batch) -> np.ndarray:
    """Weights on each unit's nearest, by the largest argument: an exact match, if it has any."""
    usable = batch.tilt > 0
    exact = usable & batch.alike
    allowed = np.where(exact.any(axis=1, keepdims=True), exact, usable)
    reach = np.where(allowed, np.max(batch.arguments, axis=0), np.inf)
    return batch.tilt * (reach <= reach.min(axis=1, keepdims=True) * (1 + NEAREST_TOLERANCE))
