"""The score's sum over stages, for every cohort at once."""

import numpy as np
from numpy import uintp

from dynsel.runtime.compiling import VECTORISE, compiled


@compiled(fastmath=VECTORISE)
def sum_steps(
    order: np.ndarray,
    of_unit: np.ndarray,
    layout: np.ndarray,
    propensity: np.ndarray,
    undefined: np.ndarray,
    cap: float,
    steps: np.ndarray,
    out: np.ndarray,
    capped: np.ndarray,
) -> None:
    """Unit i's row of `out` is order[i]. In its own cohort's cells that gets its step there. In
    an earlier cohort's it gets minus the sum of r_s steps[s], over the stages it is a donor at.

    A row of `layout` has a stage's start, its end, and the cell that its period 0 would be. The
    other arrays are by stage and unit. From a stage at which a unit is `undefined`, it gets 0.
    """
    count, periods = len(layout), uintp(steps.shape[2])
    for i in range(len(order)):
        row, stop = out[order[i]], of_unit[i] + 1 if of_unit[i] < count else count
        for cohort in range(stop):
            odds, end, offset = propensity[cohort, i], layout[cohort, 1], uintp(layout[cohort, 2])
            for stage in range(cohort, stop):
                first = uintp(layout[stage, 0] if layout[stage, 0] > end else end)
                if undefined[stage, i]:
                    for t in range(first, periods):
                        row[offset + t] = 0.0
                    break
                factor = 1.0 if stage == cohort else 0.0
                if stage < of_unit[i]:
                    odds /= 1 - propensity[stage, i]
                    capped[cohort, i] |= odds >= cap
                    odds = odds if odds < cap else cap
                    factor = -odds
                step = steps[stage, i]
                for t in range(first, periods):
                    row[offset + t] += factor * step[t]
