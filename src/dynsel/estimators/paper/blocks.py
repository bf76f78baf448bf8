"""Deal a large panel's units into blocks, each of which is estimated alone."""

import heapq
from math import ceil

import numpy as np

from dynsel.errors import PanelError

_STREAM = 2**32  # sets the deal's random numbers apart from those of the splits


def deal(clusters: np.ndarray, cohort: np.ndarray, size: int | None, seed: int) -> list[np.ndarray]:
    """The positions of each block's units. `clusters` and `cohort` have a code per unit.

    A block has at most `size` units: at random, evenly within cohorts, and in whole clusters.
    """
    if size is None or len(clusters) <= size:
        return [np.arange(len(clusters))]
    sizes = np.bincount(clusters)
    if sizes.max() > size:
        raise PanelError(
            f"A cluster has {sizes.max():,} units, and `block_size` is {size:,}. A block must hold "
            "several whole clusters: raise it, or use smaller clusters."
        )
    shuffled = np.random.default_rng([seed, _STREAM]).permutation(len(sizes))
    latest = np.bincount(clusters, cohort) / sizes
    order = shuffled[np.argsort(-latest[shuffled], kind="stable")]  # the scarcest donors first
    count = ceil(len(clusters) / size)
    while (block := _in_turn(order, sizes, count, size)) is None:
        count += 1 + count // 50
    by_block = np.argsort(block[clusters], kind="stable")
    return np.split(by_block, np.cumsum(np.bincount(block[clusters]))[:-1])


def _in_turn(order: np.ndarray, sizes: np.ndarray, count: int, most: int) -> np.ndarray | None:
    """Give each cluster to the smallest block so far. None if that makes one too large."""
    block, totals = np.empty(len(order), np.int64), [(0, number) for number in range(count)]
    for cluster, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
        total, block[cluster] = smallest = totals[0]
        if total + size > most:
            return None
        heapq.heapreplace(totals, (total + size, smallest[1]))
    return block
