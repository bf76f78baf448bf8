"""Step 1: partition the units into folds for cross-fitting. Folds count from 0."""

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.blocks import deal
from dynsel.estimators.paper.settings import Settings
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages

LEAST_DONORS = 2  # per fold: leaving one out must leave another
_REDRAWS = 200


def split_count(panel: Panel, settings: Settings) -> int:
    return settings.splits if panel.folds is None else 1


def with_enough_donors(panel: Panel, stages: Stages, settings: Settings) -> Stages:
    """The stages, stopping before the first that has too few donors to fill every block's folds."""
    usable = _usable(panel, settings)
    blocks = deal(panel.clusters, stages.of_unit, settings.block_size, settings.seed)
    groups = [units[usable[units]] for units in blocks]
    return stages.while_donors(groups, LEAST_DONORS * settings.fold_count)


def partition(panel: Panel, stages: Stages, settings: Settings, split: int) -> np.ndarray:
    """Each unit's fold: in the user's one split, or else in the random split of this number.

    A random split that leaves a fold short of the last stage's donors is drawn again.
    """
    count, seed = settings.fold_count, settings.seed
    if panel.folds is not None:
        return _given_folds(panel.folds, panel.clusters, count)
    donors = stages.donors(stages.with_donors()[-1]) & _usable(panel, settings)
    for attempt in range(_REDRAWS):
        key = (seed, split, attempt) if attempt else (seed, split)
        folds = random_folds(panel.clusters, count, key)
        if np.bincount(folds[donors], minlength=count).min() >= LEAST_DONORS:
            break
    return folds


def random_folds(clusters: np.ndarray, count: int, seed: tuple[int, ...]) -> np.ndarray:
    """Shuffle whole clusters, and cut them into folds with as equal numbers of units as can be."""
    sizes = np.bincount(clusters)
    order = np.random.default_rng(seed).permutation(len(sizes))
    midpoints = np.empty(len(sizes))
    midpoints[order] = np.cumsum(sizes[order]) - sizes[order] / 2
    return (midpoints * count // len(clusters)).astype(np.int64)[clusters]


def _usable(panel: Panel, settings: Settings) -> np.ndarray:
    """A mask of the units that can be matched with. If the kernel is tilted, they need weight."""
    return (panel.weights > 0) | (settings.weighting != "tilted")


def _given_folds(labels: np.ndarray, clusters: np.ndarray, count: int) -> np.ndarray:
    distinct, folds = np.unique(labels, return_inverse=True)
    if len(distinct) != count:
        raise PanelError(
            f"The `folds` column has {len(distinct)} distinct values. "
            f"Number the folds 1 to {count} for this kind of cross-fitting."
        )
    if len(np.unique(clusters * count + folds)) > clusters.max() + 1:
        raise PanelError("The `folds` column divides a cluster. Keep each cluster in one fold.")
    return folds
