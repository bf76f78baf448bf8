"""Our history check: how far an estimate moves when half of the history is taken away.

A history reveals a hidden trait only roughly. The bias that this leaves shrinks about as one over
the history's length, but not with more units. So twice the full estimate, minus the one from the
later half, extrapolates to an endless history.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects

COLUMNS = ["att", "half", "extrapolated", "wide_low", "wide_high"]

# The overall effect has moved if the change is beyond both of these.
_OWN_ERRORS, _ESTIMATES_ERRORS = 1.96, 0.5


def later_half(history: np.ndarray) -> np.ndarray:
    return history[len(history) // 2 :]


def on_cells(half: Effects, full: Effects) -> Effects:
    """The estimates from the half, with the full ones in any cell that it could not estimate."""
    known = half.estimable()
    if known.all():
        return Effects(half.by_split, half.influence)
    by_split = np.where(known, half.by_split, full.by_split)
    return Effects(by_split, np.where(known, half.influence, full.influence))


def check_table(full: Effects, half: Effects, clusters: np.ndarray, level: float) -> pd.DataFrame:
    """The wide interval is the smallest that holds the plain one and the extrapolation's."""
    by_split, influence = 2 * full.by_split - half.by_split, 2 * full.influence - half.influence
    plain = full.table(clusters, level)
    further = replace(full, by_split=by_split, influence=influence).table(clusters, level)
    low = np.minimum(plain["ci_low"], further["ci_low"])
    high = np.maximum(plain["ci_high"], further["ci_high"])
    values = [plain["att"], half.att, further["att"], low, high]
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


def check_warnings(full: Effects, half: Effects, clusters: np.ndarray, level: float) -> list[str]:
    """From the overall effect, by the full history and by its later half."""
    change = full - half
    (own_se,), (se,) = change.standard_errors(clusters), full.standard_errors(clusters)
    rounding = 1e-9 * abs(full.att[0]) + np.finfo(float).eps
    if not abs(change.att[0]) > np.max([_OWN_ERRORS * own_se, _ESTIMATES_ERRORS * se, rounding]):
        return []
    row = check_table(full, half, clusters, level).iloc[0]
    return [
        f"The overall effect depends on the history's length: it is {row['att']:.3g}, but "
        f"{row['half']:.3g} from the later half alone. So some bias may remain, which the interval "
        f"does not allow for. Report the history check's wide interval too: {row['wide_low']:.3g} "
        f"to {row['wide_high']:.3g}."
    ]
