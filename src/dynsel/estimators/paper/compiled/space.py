"""What the kernel knows about the units, in a form that compiled code can read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dynsel.estimators.paper.compiled.rearrange import permuted
from dynsel.runtime.threads import over_rows


class Space(NamedTuple):
    """The kernel's arguments at one stage."""

    distance: np.ndarray  # (units, units)
    distance_scale: float  # multiplies the distance
    covariates: np.ndarray  # (continuous covariates, units), scaled; one row of zeros if none
    groups: np.ndarray  # units match exactly when these codes are equal
    tilt: np.ndarray  # multiplies a pool member's kernel weight

    def visit(self, loop: Callable[..., None], pairs: np.ndarray, *arguments: object) -> None:
        """Run a compiled loop. `pairs` has a row per unit: itself, and its pool's start and stop.

        A pool is a run of consecutive units, so that the loops read contiguous memory. One thread
        does all of a unit's arithmetic, so that results do not depend on the thread count.
        """
        if len(pairs):
            cost = int(pairs[0, 2] - pairs[0, 1])
            over_rows(loop, pairs, cost, *self, *arguments)


def reordered(spaces: list[Space], order: np.ndarray) -> list[Space]:
    """The stages' spaces, which share one distance, with their units in another order."""
    distance = permuted(spaces[0].distance, order)
    return [
        Space(distance, scale, covariates.take(order, axis=1), groups[order], tilt[order])
        for _, scale, covariates, groups, tilt in spaces
    ]
