"""Step 1: partition the units into folds, and lay each split out for the kernel.

Folds count from 0. The paper has one split. An estimate here averages many, on several threads.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.adjusted_smoother import AdjustedSmoother, stage_regressors
from dynsel.estimators.paper.compiled.space import Space, reordered
from dynsel.estimators.paper.kernels import kernel_named, stage_spaces
from dynsel.estimators.paper.settings import Settings, longest_lag
from dynsel.estimators.paper.smoothing import (
    LEAST_DONORS,
    Nuisances,
    Smoother,
    find_pools,
    pooling_order,
)
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.filling import stage_pasts
from dynsel.results.inference.score_sums import Columns
from dynsel.runtime.memory import copies_that_fit, distance_bytes
from dynsel.runtime.threads import in_threads, one_blas_thread, thread_count

Value = TypeVar("Value")

_MOST_DRAWS = 200  # of one split, until every fold has enough donors
_BYTES_PER_SCORE = 32  # a split holds about four arrays (units, cells) of doubles
_MOST_SPLITS_AT_ONCE = 8  # more threads would wait for the interpreter's lock


# Drawing the folds.


def draw_partitions(panel: Panel, stages: Stages, settings: Settings) -> np.ndarray:
    """Draw each unit's fold in every split, as an array (splits, units)."""
    partitions = np.empty((split_count(panel, settings), len(panel.units)), np.int8)
    for number in range(len(partitions)):
        partitions[number] = partition(panel, stages, settings, number)
    return partitions


def split_count(panel: Panel, settings: Settings) -> int:
    """Count the splits: those asked for, or one if the user gave the folds."""
    return settings.splits if panel.folds is None else 1


def partition(panel: Panel, stages: Stages, settings: Settings, split: int) -> np.ndarray:
    """Give each unit's fold in the random split of this number, or else in the user's own split.

    A random split that leaves a fold short of the last stage's donors is drawn again.
    """
    count = settings.fold_count
    if panel.folds is not None:
        return _given_folds(panel.folds, panel.clusters, count)
    donors = stages.donors(stages.with_donors()[-1]) & matchable_units(panel, settings)
    for attempt in range(_MOST_DRAWS):
        seed = (settings.seed, split, attempt) if attempt else (settings.seed, split)
        folds = random_folds(panel.clusters, count, seed)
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


def matchable_units(panel: Panel, settings: Settings) -> np.ndarray:
    """Mark the units that can serve as matches. With a tilted kernel they need some weight."""
    return (panel.weights > 0) | (settings.weighting != "tilted")


def _given_folds(labels: np.ndarray, clusters: np.ndarray, count: int) -> np.ndarray:
    """Check the user's column of folds, and number them from 0."""
    distinct, folds = np.unique(labels, return_inverse=True)
    if len(distinct) != count:
        raise PanelError(
            f"The `folds` column has {len(distinct)} distinct values. "
            f"Number the folds 1 to {count} for this kind of cross-fitting."
        )
    if len(np.unique(clusters * count + folds)) > clusters.max() + 1:
        raise PanelError("The `folds` column divides a cluster. Keep each cluster in one fold.")
    return folds


# Laying a split out.


class Split:
    """One partition into folds, with a kernel smoother for each stage.

    Its arrays have the panel's units in `order`, which puts each fold's donors next to each other.
    Its periods start with the first stage.
    """

    def __init__(
        self,
        panel: Panel,
        stages: Stages,
        spaces: list[Space],
        folds: np.ndarray,
        settings: Settings,
    ) -> None:
        self.order = pooling_order(stages, spaces[0].tilt, folds)
        self.weights = panel.weights[self.order]
        self.outcomes = panel.outcomes[self.order, stages.starts[0] : stages.stop]
        self.stages = replace(stages.without_history(), of_unit=stages.of_unit[self.order])
        has_gaps = np.isnan(self.outcomes).any()
        self.gaps = OutcomeGaps(self.outcomes, self.stages, self.weights) if has_gaps else None
        self.fitted: dict[Settings, list[Nuisances]] = {}  # what Step 3 has given so far

        kernel = kernel_named(settings.kernel)
        folds = folds[self.order].astype(np.int64)
        self.smoothers = []
        for stage, space in enumerate(reordered(spaces, self.order)):
            matching = find_pools(space, kernel, self.stages, stage, folds, settings.fold_count)
            first_outcome = self.outcomes[:, self.stages.starts[stage]].copy()
            self.smoothers.append(Smoother(matching, first_outcome))

    def in_panel_order(self, rows: np.ndarray) -> np.ndarray:
        """Put an array with a row per unit back in the panel's order."""
        return rows[np.argsort(self.order)]


class OutcomeGaps:
    """Who is in each cell when some outcomes are missing, and whom the observed donors stand for.

    Attributes
    ----------
    counted : ndarray (units, periods)
        Whether an adopter is in its cohort's cell: it has an outcome there, and so has some donor.
    stands_for : ndarray (units, periods)
        The factor that makes the observed donors weigh as much as all donors. 0 if unobserved.
    """

    def __init__(self, outcomes: np.ndarray, stages: Stages, weights: np.ndarray) -> None:
        self._stages = stages
        seen = ~np.isnan(outcomes)
        donors = (stages.of_unit[:, None] > last_stages(stages)) * weights[:, None]
        present = (donors * seen).sum(axis=0)
        self.stands_for = seen * donors.sum(axis=0) / np.where(present > 0, present, 1)
        self.counted = seen & (present > 0)

        # The share of each cohort's weight that is in its cell: (stages, periods).
        cohorts = (stages.of_unit == np.arange(len(stages.starts))[:, None]) * weights
        sizes = cohorts.sum(axis=1, keepdims=True)
        self._share_counted = cohorts @ self.counted / np.where(sizes > 0, sizes, 1)

    def weight_steps(self, steps: np.ndarray) -> None:
        """Set the steps that lack an outcome to 0, and weight the observed donors up, in place.

        `steps` is an array (stages, units, periods), as equation (6.2) takes it.
        """
        last_stage = last_stages(self._stages)
        for stage, start in enumerate(self._stages.starts[: len(steps)]):
            is_adopter = self._stages.adopters(stage)[:, None]
            donors = np.where(last_stage == stage, self.stands_for, 1)
            factors = np.where(is_adopter, self.counted, donors)[:, start:]
            step = steps[stage, :, start:]
            step[:] = np.where(factors > 0, step * factors, 0)

    def weight_donors(self, psi: np.ndarray, cohort: int) -> None:
        """Scale the donors' scores in place, so that they stand for only the observed adopters."""
        shares = self._share_counted[cohort, self._stages.ends[cohort] :]
        np.multiply(psi, shares, out=psi, where=self._stages.of_unit[:, None] > cohort)


def last_stages(stages: Stages) -> np.ndarray:
    """Find, for each period, the last stage that has started by then."""
    return np.searchsorted(stages.starts, np.arange(stages.stop), "right") - 1


class Similarity:
    """How alike any two units of a panel are: the kernel's arguments, which all splits share.

    `distance` is the array (units, units) of pseudo-distances, and `history_start` the position of
    the history's first period.
    """

    def __init__(
        self, panel: Panel, stages: Stages, distance: np.ndarray, history_start: int = 0
    ) -> None:
        self.panel = panel
        self.stages = stages
        self.pasts = stage_pasts(panel, stages)  # the outcomes before each stage
        self.lone_split: dict[tuple, Split] = {}  # the latest, if a run has only one
        # Every split asks for the same two things, so the latest of each is kept.
        self._spaces = lru_cache(1)(partial(stage_spaces, panel, stages, self.pasts, distance))
        self._regressors = lru_cache(1)(
            partial(stage_regressors, panel, stages, self.pasts, first=history_start)
        )

    def spaces(self, settings: Settings) -> list[Space]:
        """Give the kernel's arguments at each stage."""
        return self._spaces(settings.outcome_lags, settings.weighting, settings.rescale)

    def between_folds(self, folds: np.ndarray, settings: Settings) -> Split:
        """Set up the kernels K_ij of every stage. `folds` has each unit's fold."""
        return Split(self.panel, self.stages, self.spaces(settings), folds, settings)

    def smoother(self, split: Split, stage: int, settings: Settings) -> Smoother | AdjustedSmoother:
        """Choose what fits a stage's nuisances: the paper's kernel means, or with `adjust` ours."""
        if not settings.adjust:
            return split.smoothers[stage]
        regressors = self._regressors(settings.outcome_lags)[stage].take(split.order)
        return AdjustedSmoother(split.smoothers[stage], regressors, split.weights)


# Running many splits.


def over_splits(
    estimate: Callable[[int, Iterator[Split]], Value],
    similarity: Similarity,
    partitions: np.ndarray,
    variants: Sequence[Settings],
) -> Iterator[Value]:
    """Call `estimate` for each partition, on threads, and yield what it returns in order.

    It is given the partition's number, and its `Split` under each variant of the settings.
    """
    count = len(partitions)

    def work(number: int) -> Value:
        # A simulation runs many settings on one split, and those runs share its kernel sums.
        latest = similarity.lone_split if count == 1 else {}
        return estimate(number, _lay_out(similarity, partitions[number], variants, latest))

    similarity.spaces(variants[0])  # once, and not by every thread
    at_once = _splits_at_once(similarity.stages, variants[0], count)
    # A last split that would run alone has all the threads to itself.
    shared = count - 1 if count % at_once == 1 else count
    with one_blas_thread():
        yield from in_threads(work, range(shared), most=at_once, lookahead=0)
        yield from map(work, range(shared, count))


def _lay_out(
    similarity: Similarity,
    folds: np.ndarray,
    variants: Sequence[Settings],
    latest: dict[tuple, Split],
) -> Iterator[Split]:
    """Yield each variant's split. Use the one in `latest` again, if it has the same kernel."""
    for settings in variants:
        kernel = (settings.kernel, settings.outcome_lags, settings.weighting, settings.rescale)
        key = (folds.tobytes(), kernel)
        if key not in latest:
            latest.clear()  # first, since a split holds a copy of the distance
            latest[key] = similarity.between_folds(folds, settings)
        yield latest[key]


def _splits_at_once(stages: Stages, settings: Settings, splits: int) -> int:
    """Decide how many splits run side by side. If memory is short, all threads share one."""
    if splits == 1:
        return 1
    units = len(stages.of_unit)
    wanted = min(splits, thread_count(), _MOST_SPLITS_AT_ONCE)
    each = distance_bytes(units, computed=True) + units * split_bytes(stages, settings)
    return wanted if copies_that_fit(each) >= wanted else 1


def split_bytes(stages: Stages, settings: Settings) -> int:
    """Estimate the memory that one split takes for each unit, besides its copy of the distance."""
    cells = len(stages.event_times())
    if settings.corrects_intervals:
        cells *= 2  # for the donors' weights
    return _BYTES_PER_SCORE * (cells + len(balance_columns(stages, settings).stage) // 2)


def cell_columns(stages: Stages) -> Columns:
    """List each cell's stage and period. The periods count from the first stage's start."""
    return Columns(*stages.without_history().cell_positions())


def balance_columns(stages: Stages, settings: Settings) -> Columns:
    """List the stage and period of each comparison in the balance test.

    A stage has one for every period before the lags that it matches on.
    """
    earlier = stages.starts[stages.with_donors()] - longest_lag(settings.outcome_lags)
    return Columns(*np.nonzero(np.arange(earlier.max()) < earlier[:, None]))
