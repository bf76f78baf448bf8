"""Step 3's kernel weights, K_ij = K((X_j - X_i) / h) K(d_ij / h), and the X in them.

`stage_spaces` forms the kernel's arguments. `Kernel` is the formula in plain NumPy, for any shape
of K. `Epanechnikov`, the default, gives the same numbers from compiled loops.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.compiled.grid import GRID, grid_sums
from dynsel.estimators.paper.compiled.kernel import (
    NEAREST_TOLERANCE,
    Means,
    effective,
    effective_matches,
    kernel_means,
)
from dynsel.estimators.paper.compiled.rearrange import mean_distance
from dynsel.estimators.paper.compiled.space import Space
from dynsel.estimators.paper.compiled.wide import Sums, kernel_sums
from dynsel.estimators.paper.settings import OutcomeLags, longest_lag
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.history import longest_covariate_lag

Shape = Callable[[np.ndarray], np.ndarray]  # K(u), for u from 0 to 1, where it reaches 0

SHAPES: dict[str, Shape] = {
    "epanechnikov": lambda u: 1 - u**2,
    "triangular": lambda u: 1 - u,
    "biweight": lambda u: (1 - u**2) ** 2,
}

# Corollary 1 needs d_alpha + d_X <= 3, and the hidden trait has at least one dimension.
MOST_CONTINUOUS = 2


_PAIRS_AT_ONCE = 2**15  # so that the arrays stay in the processor's cache


# The kernel's arguments: the pseudo-distance, and the lagged outcomes and covariates in X.


def stage_spaces(
    panel: Panel,
    stages: Stages,
    pasts: list[np.ndarray],
    distance: np.ndarray,
    lags: OutcomeLags,
    weighting: str,
    rescale: bool,
) -> list[Space]:
    """Form the kernel's arguments at each stage, whose earlier outcomes are in `pasts`.

    With `rescale`, each argument is divided by its mean over pairs of units.
    """
    distance_scale = 1 / (mean_distance(distance) or 1.0) if rescale else 1.0
    is_tilted = weighting == "tilted"
    match_weight = panel.weights / panel.weights.mean() if is_tilted else np.ones(len(distance))
    spaces = []
    for stage, past in enumerate(pasts):
        columns = _coordinates(panel, stages, stage, past, lags)
        continuous, groups = _continuous_and_exact(columns, stages.at_risk(stage), rescale)
        spaces.append(Space(distance, distance_scale, continuous, groups, match_weight))
    return spaces


def lagged_outcomes(past: np.ndarray, lags: OutcomeLags) -> list[np.ndarray]:
    """Take from the outcomes before a stage each lag of a tuple, or else the mean of so many."""
    if isinstance(lags, tuple):
        return [past[:, -lag] for lag in lags]
    return [past[:, -lags:].mean(axis=1)] if lags else []


def _coordinates(
    panel: Panel, stages: Stages, stage: int, past: np.ndarray, lags: OutcomeLags
) -> list[tuple[np.ndarray, bool]]:
    """List each coordinate of X at a stage, and whether it is categorical."""
    covariates = panel.dated_values(panel.covariates, stages.starts[stage], stages.at_risk(stage))
    outcomes = [(values, False) for values in lagged_outcomes(past, lags)]
    return [*outcomes, *covariates]


def _continuous_and_exact(
    columns: list[tuple[np.ndarray, bool]], at_risk: np.ndarray, rescale: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the continuous coordinates, and a code for each combination of the exact ones.

    If none is continuous, a row of zeros keeps their place.
    """
    continuous = []
    groups = np.zeros(len(at_risk), np.int64)
    for values, categorical in columns:
        levels, codes = np.unique(values[at_risk], return_inverse=True)
        if categorical or (rescale and len(levels) <= 2):
            combined = groups[at_risk] * len(levels) + codes
            groups[at_risk] = np.unique(combined, return_inverse=True)[1]
        else:
            continuous.append(values / _mean_gap(values[at_risk]) if rescale else values)
    return np.array(continuous or [np.zeros(len(at_risk))]), groups


def _mean_gap(values: np.ndarray) -> float:
    """Compute the mean of |x_i - x_j| over distinct pairs."""
    # The gap between two sorted neighbours counts once for each pair with a value on either side.
    n = len(values)
    below = np.arange(1, n)
    return float((np.diff(np.sort(values)) * below * (n - below)).sum() / (n * (n - 1) / 2))


def periods_needed(panel: Panel, lags: OutcomeLags) -> int:
    """Count the periods that must precede a cohort, for all of X to be known."""
    return max(1, longest_lag(lags), longest_covariate_lag(panel))


def check_lags(stages: Stages, lags: OutcomeLags) -> None:
    """Raise if the lags reach back before the panel's first period."""
    if longest_lag(lags) > stages.starts[0]:
        raise PanelError(
            f"`lags` is {list(lags) if isinstance(lags, tuple) else lags}, but cohort "
            f"{stages.name(0)} has only {stages.starts[0]} periods before it. Use fewer lags, or "
            "start later by removing the earliest cohorts."
        )


def dimension_warnings(panel: Panel, stages: Stages, lags: OutcomeLags) -> list[str]:
    """Warn if X has more continuous coordinates than the paper's theory allows."""
    count = max(_continuous_count(panel, stages, stage, lags) for stage in stages.with_donors())
    if count <= MOST_CONTINUOUS:
        return []
    return [
        f"Units are matched on {count} continuous coordinates, counting each of `lags` and each "
        f"dated covariate. The paper's Corollary 1 allows {MOST_CONTINUOUS} beside one hidden "
        "trait, so the matches are coarse and the intervals may not cover. Match on fewer, take "
        "the mean of the lags, or use our sequential estimator, which regresses on them."
    ]


def _continuous_count(panel: Panel, stages: Stages, stage: int, lags: OutcomeLags) -> int:
    """Count the coordinates of X that are not categorical, and take more than two values."""
    at_risk = stages.at_risk(stage)
    past = panel.outcomes[:, : stages.starts[stage]]
    count = 0
    for values, categorical in _coordinates(panel, stages, stage, past, lags):
        if not categorical and len(np.unique(values[at_risk & ~np.isnan(values)])) > 2:
            count += 1
    return count


# The kernel's sums.


class _Batch(NamedTuple):
    """Some units i that draw on one pool of units j. Arrays are (those units, the pool)."""

    units: np.ndarray
    pool: slice
    arguments: list[np.ndarray]  # d_ij, and |X_j - X_i| for each continuous coordinate of X
    tilt: np.ndarray  # j's own weight, or 0 if it is i and that is to be left out
    alike: np.ndarray  # whether the two agree in all that is matched exactly


class Kernel:
    """Nadaraya-Watson smoothing with a product kernel of this shape.

    Each method takes `pairs`, with a row for each unit i that is wanted: i, and where its pool of
    units j starts and stops. It returns arrays with a row for every unit.
    """

    def __init__(self, shape: Shape) -> None:
        self._shape = shape

    def means(
        self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray, leave_out: bool = False
    ) -> Means:
        """Compute sum_j K_ij v_j / sum_j K_ij, for each column v of `values`.

        A unit with nobody in reach takes its nearest. With `leave_out`, j is never i itself.
        """
        found = Means(np.zeros(values.shape), np.zeros(len(values)), np.zeros(len(values)))
        for batch in _batches(space, pairs, leave_out):
            k = self._weights(batch, h)
            found.weight[batch.units] = k.sum(axis=1)
            found.square[batch.units] = np.square(k).sum(axis=1)
            alone = ~k.any(axis=1)
            if alone.any():
                k[alone] = _nearest(batch)[alone]
            found.means[batch.units] = k @ values[batch.pool] / k.sum(axis=1, keepdims=True)
        return found

    def sums(self, space: Space, pairs: np.ndarray, h: float, values: np.ndarray) -> Sums:
        """Compute sum_j K_ij and sum_j K_ij v_j, without the unit itself."""
        weight, value = self.sums_at_each(space, pairs, np.array([h]), values)
        return Sums(weight[:, 0], value[:, 0])

    def sums_at_each(
        self, space: Space, pairs: np.ndarray, hs: np.ndarray, values: np.ndarray | None = None
    ) -> Sums:
        """Compute those sums at each of the bandwidths `hs`, as arrays (units, bandwidths)."""
        weight, value = np.zeros((2, len(space.tilt), len(hs)))
        for batch in _batches(space, pairs, leave_out=True):
            for position, h in enumerate(hs):
                k = self._weights(batch, h)
                weight[batch.units, position] = k.sum(axis=1)
                if values is not None:
                    value[batch.units, position] = k @ values[batch.pool]
        return Sums(weight, value)

    def effective_matches(self, space: Space, pairs: np.ndarray, hs: np.ndarray) -> np.ndarray:
        """Compute n_eff = (sum_j K_ij)^2 / sum_j K_ij^2 at each bandwidth, without i itself."""
        matches = np.zeros((len(space.tilt), len(hs)))
        for batch in _batches(space, pairs, leave_out=True):
            for position, h in enumerate(hs):
                k = self._weights(batch, h)
                matches[batch.units, position] = effective(k.sum(1), np.square(k).sum(1))
        return matches

    def _weights(self, batch: _Batch, h: float) -> np.ndarray:
        """Compute K_ij, as the product of K(u / h) over the arguments u."""
        k = batch.tilt * batch.alike
        for argument in batch.arguments:
            k *= self._shape(np.minimum(argument, h) / h)
        return k


class Epanechnikov(Kernel):
    """The kernel K(u) = 1 - u^2, whose compiled loops are many times faster."""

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
        weight, value = np.stack([kernel_sums(space, pairs, h, values) for h in hs], axis=-1)
        return Sums(weight, value)

    def effective_matches(self, space: Space, pairs: np.ndarray, hs: np.ndarray) -> np.ndarray:
        return effective_matches(space, pairs, hs)


def kernel_named(name: str) -> Kernel:
    return Epanechnikov() if name == "epanechnikov" else Kernel(SHAPES[name])


def _batches(space: Space, pairs: np.ndarray, leave_out: bool) -> Iterator[_Batch]:
    """Yield the kernel's arguments for the units of each pool, a few units at a time."""
    for start, stop in np.unique(pairs[:, 1:], axis=0):
        pool = slice(start, stop)
        served = pairs[(pairs[:, 1:] == (start, stop)).all(axis=1), 0]
        step = max(1, _PAIRS_AT_ONCE // max(1, stop - start))
        for units in np.split(served, range(step, len(served), step)):
            distance = space.distance[units, pool].astype(float) * space.distance_scale
            gaps = [np.abs(x[pool] - x[units, None]) for x in space.covariates]
            is_left_out = (units[:, None] == np.arange(start, stop)) & leave_out
            alike = space.groups[pool] == space.groups[units, None]
            yield _Batch(units, pool, [distance, *gaps], space.tilt[pool] * ~is_left_out, alike)


def _nearest(batch: _Batch) -> np.ndarray:
    """Put weight on each unit's nearest, by the largest argument. Exact matches come first."""
    usable = batch.tilt > 0
    exact = usable & batch.alike
    allowed = np.where(exact.any(axis=1, keepdims=True), exact, usable)
    reach = np.where(allowed, np.max(batch.arguments, axis=0), np.inf)
    return batch.tilt * (reach <= reach.min(axis=1, keepdims=True) * (1 + NEAREST_TOLERANCE))
