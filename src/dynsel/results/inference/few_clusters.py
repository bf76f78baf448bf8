"""Give a joint test the small-sample correction that its estimates were made without.

The largest of several t-statistics is likely to be the one whose standard error is most too small.
So a test goes wrong long before a single interval does: see docs/method.md.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dynsel.results.inference.effects import Effects

MANY_CLUSTERS = 100  # on each side of every estimate; no correction is then worked out
# An older saved result does not say who is in each estimate, so its correction rests on a guess. It
# keeps the p-values that it printed, unless a side is so small that they are far out.
ENOUGH_IF_OLDER = 10


def needs_correction(effects: Effects, keys: pd.DataFrame, sample: pd.DataFrame) -> bool:
    """Say whether these estimates are uncorrected, and one has few effective clusters on a side.

    `keys` has each estimate's cohort, and `sample` each unit's cohort, weight and cluster.
    """
    if effects.corrected:
        return False
    weights = sample["weight"].to_numpy(float)
    by_cluster = csr_array((weights, (sample["cluster"].to_numpy(), np.arange(len(sample)))))
    enough = ENOUGH_IF_OLDER if effects.members is None else MANY_CLUSTERS
    for side in _members(effects, keys, sample):
        totals = by_cluster @ side
        squares = np.einsum("ij,ij->j", totals, totals)
        if (totals.sum(axis=0) ** 2 < (enough - 1e-6) * squares).any():
            return True
    return False


def with_correction(effects: Effects, keys: pd.DataFrame, sample: pd.DataFrame) -> Effects:
    """Add the shares that the correction needs. Each member counts by its weight."""
    if effects.corrected:
        return effects
    shares = _members(effects, keys, sample) * sample[["weight"]].to_numpy(float)
    totals = shares.sum(axis=1, keepdims=True)
    shares /= np.where(totals > 0, totals, 1)  # in place, since the array can be very large
    return replace(effects, shares=shares)


def _members(effects: Effects, keys: pd.DataFrame, sample: pd.DataFrame) -> np.ndarray:
    """Return `Effects.members`. An older saved result has only the influence to show them."""
    if effects.members is not None:
        return effects.members
    adopters = sample[["cohort"]].to_numpy() == keys["cohort"].to_numpy()
    return np.stack([adopters, ~adopters & (effects.influence != 0)])
