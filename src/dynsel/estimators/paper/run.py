"""Run Algorithm A.3 on each block of a checked panel, and pool the blocks into a result.

Without `block_size`, the whole panel is one block. The workflow can share many blocks among its
jobs, which hand them on in files.
"""

import heapq
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_with_warnings
from dynsel.estimators.did.callaway_santanna import did_effects
from dynsel.estimators.paper.algorithm import Estimator, Totals, add_up
from dynsel.estimators.paper.diagnostics import SplitDiagnostics, diagnostics_table, pool_checks
from dynsel.estimators.paper.kernels import dimension_warnings
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.smoothing import LEAST_DONORS
from dynsel.estimators.paper.splitting import (
    cell_columns,
    matchable_units,
    split_bytes,
    split_count,
)
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.filling import filled
from dynsel.panel.history import history_outcomes
from dynsel.results.diagnostics import advice
from dynsel.results.diagnostics.history import later_half
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.score_sums import ScoreSums, interleaved, pooled
from dynsel.results.methods import ADJUSTED, PAPER
from dynsel.results.result import Result, make_result
from dynsel.runtime.atomic import atomic
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.memory import (
    copies_that_fit,
    distance_bytes,
    require_memory,
    require_room_for_distances,
)
from dynsel.runtime.table_files import FORMAT_VERSION
from dynsel.runtime.threads import in_threads
from dynsel.runtime.validation import from_options

_BLOCK_STREAM = 2**32  # sets the blocks' random numbers apart from those of the splits


@dataclass(frozen=True)
class Problem:
    """A checked panel with its settings: all that an estimate needs."""

    panel: Panel
    stages: Stages
    window: np.ndarray  # the positions of the history's periods
    settings: Settings
    denoise: bool = False
    distance: np.ndarray | None = None  # given or stored, in place of the pseudo-distance
    arguments: Mapping[str, Any] = field(default_factory=dict)  # for the result's specification

    def solve(self, progress: bool = False) -> Result:
        """Estimate every block, and pool them."""
        return self.pool(list(self.fit_blocks(progress=progress)))

    def fit_blocks(
        self,
        numbers: Sequence[int] | None = None,
        variants: Sequence[Settings] = (),
        progress: bool = False,
    ) -> Iterator[Totals]:
        """Estimate the blocks of these numbers, or all of them, on threads.

        With `variants` in place of the problem's own settings, no diagnostics are kept.
        """
        if numbers is None:
            numbers = range(len(self.blocks))
        is_whole = len(self.blocks) == 1
        largest = max(map(len, self.blocks))
        block_bytes = distance_bytes(largest) + largest * split_bytes(self.stages, self.settings)
        fit = partial(self._fit_block, variants=variants, progress=progress and is_whole)
        with progress_bar("Blocks", len(numbers), progress and not is_whole) as advance:
            for totals in in_threads(fit, numbers, copies_that_fit(block_bytes)):
                advance(1)
                yield totals

    def _fit_block(self, number: int, variants: Sequence[Settings], progress: bool) -> Totals:
        """Run Algorithm A.3 on one block, and sum its splits."""
        panel = self.panel
        stages = self.stages
        distance = self.distance
        context = panel.warnings
        if len(self.blocks) > 1:
            units = self.blocks[number]
            panel = panel.part(units)
            stages = stages.part(units)
            distance = None if distance is None else distance[np.ix_(units, units)]
            hint = f"That is in one of {len(self.blocks):,} blocks: a larger `block_size` may help."
            context = (hint, *panel.warnings)

        estimator = Estimator(panel, stages, distance, self.window, self.denoise)
        with errors_with_warnings(context):
            splits = estimator.algorithm_a3(
                variants or [self.settings], diagnose=not variants, progress=progress
            )
            totals = add_up(splits)
        totals.any_distance = estimator.distance is not None and bool(estimator.distance.any())
        return totals

    def effects(self, by_block: Sequence[Totals], variant: int = 0) -> Effects:
        """Pool the scores of all the blocks, which must be in order, into the cells' effects."""
        sums = pooled([totals.scores[variant] for totals in by_block], self.blocks)
        return sums.effects(self.panel.weights, self.stages.of_unit, cell_columns(self.stages))

    def pool(self, by_block: Sequence[Totals]) -> Result:
        """Pool all the blocks, which must be in order, into a result with its diagnostics."""
        effects = self.effects(by_block)
        diagnostics = [totals.diagnostics for totals in by_block if totals.diagnostics]
        table = diagnostics_table(diagnostics)
        without_distance = replace(self, distance=None)  # so that the result does not hold it
        return make_result(
            ADJUSTED if self.settings.adjust else PAPER,
            self.arguments,
            self.panel,
            self.stages,
            effects,
            table,
            self._warnings(by_block, effects, table),
            kept=self._share_of_splits_kept(by_block),
            half=self.half_history_effects() if self.arguments.get("history_check") else None,
            estimate_half=partial(without_distance.half_history_effects, effects.estimable()),
            checks=pool_checks(diagnostics, self.blocks, self.panel, self.stages, self.settings),
        )

    def half_history_effects(self, cells: np.ndarray | None = None) -> Effects:
        """Estimate the cells again from the later half of the history, for the history check.

        `cells` is a mask of those that are wanted, if not all.
        """
        if self.arguments.get("distance"):
            raise PanelError("`history_check` cannot be combined with `distance`.")
        shorter = replace(self, window=later_half(self.window), distance=None)
        effects = shorter.effects(list(shorter.fit_blocks(variants=[self.settings])))
        return effects if cells is None else effects.take(cells)

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """List the positions of each block's units."""
        return _blocks_of(self.panel, self.stages, self.settings)

    def history(self) -> np.ndarray:
        """Give the outcomes behind the whole panel's distance, with any gaps filled."""
        return history_outcomes(self.panel, self.window, self.stages.starts[0])

    def check_memory(self) -> None:
        """Raise if the largest block, or the result, would not fit in memory."""
        units = len(self.panel.units)
        largest = max(map(len, self.blocks))
        unit_bytes = split_bytes(self.stages, self.settings)
        require_room_for_distances(largest, self.distance is not None, largest * unit_bytes)
        fix = "Pool the adoptions in fewer `cohorts`."
        require_memory(units * unit_bytes, f"The result for {units:,} units", fix)

    def _share_of_splits_kept(self, by_block: Sequence[Totals]) -> np.ndarray | None:
        """Give the share of the splits in which each adopter counts. None if none is left out."""
        if not self.settings.drops_unmatched:
            return None
        counts = [totals.scores[0].counted.max(axis=1) for totals in by_block]
        return interleaved(counts, self.blocks) / split_count(self.panel, self.settings)

    def _warnings(
        self, by_block: Sequence[Totals], effects: Effects, diagnostics: pd.DataFrame
    ) -> list[str]:
        """List what is doubtful about the matching."""
        stages = self.stages
        settings = self.settings
        any_distance = any(totals.any_distance for totals in by_block)
        messages = [*advice.matching_warnings(stages, len(self.window), any_distance, diagnostics)]
        if not settings.adjust:
            messages += self._noise_warnings(effects)
            messages += dimension_warnings(self.panel, stages, settings.outcome_lags)
        messages += advice.cap_warnings(settings.clip, settings.cap, diagnostics)
        messages += advice.block_warnings(len(by_block), settings.adjust)
        messages += advice.left_out_warnings(stages, diagnostics)
        return messages

    def _noise_warnings(self, effects: Effects) -> list[str]:
        """Warn if the units differ mostly in level, and the estimate is far noisier than DiD's."""
        panel = self.panel
        stages = self.stages
        if not advice.levels_dominate(filled(panel.outcomes[:, : stages.starts[0]])):
            return []
        did = did_effects(panel, stages, "not_yet_treated", effects.corrected)
        cells = effects.estimable() & did.estimable() & (stages.event_times() >= 0)
        if not cells.any():
            return []
        weight = stages.treated_weight(panel.weights)[:, cells]

        def overall_error(each: Effects) -> float:
            return each.take(cells).pool(weight).standard_errors(panel.clusters)[0]

        return advice.noise_warnings(overall_error(effects), overall_error(did))


def matching_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """Estimate the cells under each variant of `estimate`'s arguments, on the same splits."""
    settings = [from_options(arguments, Settings) for arguments in variants]
    denoise = variants[0].get("denoise", False)
    problem = Problem(
        staged.panel, staged.stages, staged.history, settings[0], denoise, staged.distance
    )
    by_block = list(problem.fit_blocks(variants=settings))
    return [problem.effects(by_block, variant) for variant in range(len(settings))]


# Dividing a large panel into blocks.


def with_enough_donors(panel: Panel, stages: Stages, settings: Settings) -> Stages:
    """Stop the stages before the first that has too few donors to fill every block's folds."""
    matchable = matchable_units(panel, settings)
    groups = [units[matchable[units]] for units in _blocks_of(panel, stages, settings)]
    return stages.while_donors(groups, LEAST_DONORS * settings.fold_count)


def _blocks_of(panel: Panel, stages: Stages, settings: Settings) -> list[np.ndarray]:
    return assign_blocks(panel.clusters, stages.of_unit, settings.block_size, settings.seed)


def assign_blocks(
    clusters: np.ndarray, cohort: np.ndarray, size: int | None, seed: int
) -> list[np.ndarray]:
    """Divide the units into blocks of at most `size`, and list the positions of each block's units.

    The division is random, even within cohorts, and keeps clusters whole. `clusters` and `cohort`
    have a code for each unit.
    """
    if size is None or len(clusters) <= size:
        return [np.arange(len(clusters))]
    sizes = np.bincount(clusters)
    if sizes.max() > size:
        raise PanelError(
            f"A cluster has {sizes.max():,} units, and `block_size` is {size:,}. A block must hold "
            "several whole clusters: raise it, or use smaller clusters."
        )
    shuffled = np.random.default_rng([seed, _BLOCK_STREAM]).permutation(len(sizes))
    mean_cohort = np.bincount(clusters, cohort) / sizes
    # The latest adopters go first, since they are the scarcest donors.
    order = shuffled[np.argsort(-mean_cohort[shuffled], kind="stable")]
    count = ceil(len(clusters) / size)
    while (block_of_cluster := _fill_blocks(order, sizes, count, size)) is None:
        count += 1 + count // 50
    block_of_unit = block_of_cluster[clusters]
    ends = np.cumsum(np.bincount(block_of_unit))
    return np.split(np.argsort(block_of_unit, kind="stable"), ends[:-1])


def _fill_blocks(order: np.ndarray, sizes: np.ndarray, count: int, most: int) -> np.ndarray | None:
    """Give each cluster in turn to the smallest block. Return None if one would exceed `most`."""
    block_of_cluster = np.empty(len(order), np.int64)
    heap = [(0, block) for block in range(count)]  # each block's units so far, and its number
    for cluster, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
        units, block = heap[0]
        if units + size > most:
            return None
        block_of_cluster[cluster] = block
        heapq.heapreplace(heap, (units + size, block))
    return block_of_cluster


# Handing blocks from one job to another.


def store_blocks(problem: Problem, job: int, jobs: int, path: str | Path) -> None:
    """Estimate and store one job's share of the blocks: numbers job, job + jobs, and so on."""
    numbers = range(job, len(problem.blocks), jobs)
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "numbers": np.array(numbers, int)}
    for number, totals in zip(numbers, problem.fit_blocks(numbers), strict=True):
        arrays |= {f"{number}/{name}": array for name, array in _named_arrays(totals)}
    with atomic(path) as unfinished, unfinished.open("wb") as file:
        np.savez(file, **arrays)


def pool_blocks(problem: Problem, paths: Sequence[str | Path]) -> Result:
    """Pool the stored blocks into what `estimate` gives, however the jobs shared them."""
    by_number: dict[int, Totals] = {}
    for path in paths:
        with np.load(path) as stored:
            if stored["format_version"] > FORMAT_VERSION:
                raise PanelError(f"{path}: A later dynsel wrote this. Delete it, and run again.")
            for number in stored["numbers"]:
                by_number[int(number)] = _read_block(stored, number)
    return problem.pool([by_number[number] for number in range(len(problem.blocks))])


def _named_arrays(totals: Totals) -> Iterator[tuple[str, Any]]:
    """Yield each part of one block's totals, under its name in the file."""
    assert totals.diagnostics
    for part, sums in {"cells": totals.scores[0], "gaps": totals.diagnostics.balance}.items():
        for name, array in vars(sums).items():
            if array is not None:
                yield f"{part}/{name}", array
    yield "matches", totals.diagnostics.matches
    yield "rows", json.dumps(totals.diagnostics.rows, default=np.generic.item)
    yield "any_distance", totals.any_distance


def _read_block(stored: Mapping[str, np.ndarray], number: int) -> Totals:
    def read_sums(part: str) -> ScoreSums:
        keys = {each.name: f"{number}/{part}/{each.name}" for each in fields(ScoreSums)}
        return ScoreSums(**{name: stored[key] for name, key in keys.items() if key in stored})

    rows = json.loads(str(stored[f"{number}/rows"]))
    diagnostics = SplitDiagnostics(read_sums("gaps"), stored[f"{number}/matches"], rows)
    return Totals([read_sums("cells")], diagnostics, bool(stored[f"{number}/any_distance"]))
