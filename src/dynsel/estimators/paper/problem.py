"""A checked panel with its settings: estimate its blocks, and pool them into a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after
from dynsel.estimators.did.callaway_santanna import did_effects
from dynsel.estimators.paper.blocks import deal
from dynsel.estimators.paper.coordinates import dimension_warnings
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.estimators.paper.folds import split_count
from dynsel.estimators.paper.recorder import Record, gap_columns
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.splits import Estimator, cell_columns, split_bytes
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.filling import filled
from dynsel.panel.history import history_outcomes
from dynsel.results.diagnostics import advice
from dynsel.results.diagnostics.history_check import later_half
from dynsel.results.diagnostics.records import Checks, Matches
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.score_sums import ScoreSums, interleaved, pooled
from dynsel.results.methods import ADJUSTED, PAPER
from dynsel.results.result import Result, make_result
from dynsel.runtime.memory import (
    copies_that_fit,
    distance_bytes,
    require_memory,
    require_room_for_distances,
)
from dynsel.runtime.progress import progress_bar
from dynsel.runtime.threads import in_threads
from dynsel.runtime.validation import among


class BlockFit(NamedTuple):
    """What all the splits of one block add up to."""

    scores: list[ScoreSums]  # one for each variant of the settings
    record: Record | None
    any_distance: bool  # False if every distance is zero


@dataclass(frozen=True)
class Problem:
    """All that an estimate needs. Without `block_size`, the whole panel is one block."""

    panel: Panel
    stages: Stages
    window: np.ndarray  # the history's positions
    settings: Settings
    denoise: bool = False
    distance: np.ndarray | None = None  # in place of the pseudo-distance
    arguments: Mapping[str, Any] = field(default_factory=dict)  # for the result's specification

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        settings = self.settings
        return deal(self.panel.clusters, self.stages.of_unit, settings.block_size, settings.seed)

    def history(self) -> np.ndarray:
        """Give the outcomes behind the whole panel's distance, with any gaps filled."""
        return history_outcomes(self.panel, self.window, self.stages.starts[0])

    def check_memory(self) -> None:
        largest, each = max(map(len, self.blocks)), split_bytes(self.stages, self.settings)
        require_room_for_distances(largest, self.distance is not None, largest * each)
        work = f"The result for {len(self.panel.units):,} units"
        require_memory(len(self.panel.units) * each, work, "Pool the adoptions in fewer `cohorts`.")

    def solve(self, progress: bool = False) -> Result:
        return self.result(list(self.fit_blocks(range(len(self.blocks)), (), progress)))

    def fit_blocks(
        self, numbers: Sequence[int], variants: Sequence[Settings] = (), progress: bool = False
    ) -> Iterator[BlockFit]:
        """Estimate the blocks of these numbers.

        With `variants` in place of the settings, nothing is recorded for the diagnostics.
        """
        largest, is_whole = max(map(len, self.blocks)), len(self.blocks) == 1
        each = distance_bytes(largest) + largest * split_bytes(self.stages, self.settings)
        fit = partial(self._fit, variants, progress and is_whole)
        with progress_bar("Blocks", len(numbers), progress and not is_whole) as advance:
            for block in in_threads(fit, numbers, copies_that_fit(each)):
                advance(1)
                yield block

    def effects(self, fits: Sequence[BlockFit], variant: int = 0) -> Effects:
        sums = pooled([fit.scores[variant] for fit in fits], self.blocks)
        return sums.effects(self.panel.weights, self.stages.of_unit, cell_columns(self.stages))

    def result(self, fits: Sequence[BlockFit]) -> Result:
        """Pool the fits of all the blocks, which must be in order."""
        panel, stages, adjusted = self.panel, self.stages, self.settings.adjust
        records = [fit.record for fit in fits if fit.record]
        effects, diagnostics = self.effects(fits), self._diagnostics(records)
        any_distance = any(fit.any_distance for fit in fits)
        doubts = [
            *advice.matching_warnings(stages, len(self.window), any_distance, diagnostics),
            *([] if adjusted else self._noise_warnings(effects)),
            *([] if adjusted else dimension_warnings(panel, stages, self.settings.outcome_lags)),
            *advice.cap_warnings(self.settings.clip, self.settings.cap, diagnostics),
            *advice.block_warnings(len(fits), adjusted),
            *advice.left_out_warnings(stages, diagnostics),
        ]
        return make_result(
            ADJUSTED if adjusted else PAPER,
            self.arguments,
            panel,
            stages,
            effects,
            diagnostics,
            doubts,
            kept=self._kept(fits),
            half=self.from_later_half() if self.arguments.get("history_check") else None,
            estimate_half=partial(
                replace(self, distance=None).from_later_half, effects.estimable()
            ),
            checks=self._checks(records),
        )

    def from_later_half(self, cells: np.ndarray | None = None) -> Effects:
        """For the history check: the cells' effects from the later half of the history.

        `cells` is a mask of those that are wanted, if not all.
        """
        if self.arguments.get("distance"):
            raise PanelError("The history check cannot shorten a given `distance`. Leave that out.")
        shorter = replace(self, window=later_half(self.window), distance=None)
        effects = shorter.effects(
            list(shorter.fit_blocks(range(len(self.blocks)), [self.settings]))
        )
        return effects if cells is None else effects.take(cells)

    def _kept(self, fits: Sequence[BlockFit]) -> np.ndarray | None:
        """If unmatched units are left out: the share of the splits in which each adopter counts."""
        if not self.settings.drops_unmatched:
            return None
        counted = interleaved([fit.scores[0].counted.max(axis=1) for fit in fits], self.blocks)
        return counted / split_count(self.panel, self.settings)

    def _fit(self, variants: Sequence[Settings], progress: bool, number: int) -> BlockFit:
        panel, stages, distance, units = self.panel, self.stages, self.distance, self.blocks[number]
        if len(self.blocks) > 1:
            panel, stages = panel.part(units), stages.part(units)
            distance = None if distance is None else distance[np.ix_(units, units)]
        if distance is None:
            history = history_outcomes(panel, self.window, stages.starts[0])
            distance = pseudo_distance(history, self.denoise, progress=progress)
        count, blocks = split_count(panel, self.settings), len(self.blocks)
        where = f"That is in one of {blocks:,} blocks: a larger `block_size` may help."
        context = [where, *panel.warnings] if blocks > 1 else panel.warnings
        with after(context), progress_bar("Splits", count, progress) as advance:
            estimator = Estimator(panel, stages, distance, self.window[0])
            sums = estimator.sums(variants or [self.settings], not variants, advance)
        return BlockFit(sums.scores, sums.record, bool(distance.any()))

    def _diagnostics(self, records: list[Record]) -> pd.DataFrame:
        """A row per split and stage, and per block if there are several."""
        if len(records) == 1:
            return pd.DataFrame(records[0].rows)
        rows = ({"block": n} | row for n, record in enumerate(records, 1) for row in record.rows)
        return pd.DataFrame(rows)

    def _checks(self, records: list[Record]) -> Checks:
        stages, columns = self.stages, gap_columns(self.stages, self.settings)
        totals = interleaved([record.matches for record in records], self.blocks)
        matches = Matches(*np.moveaxis(totals / split_count(self.panel, self.settings), 2, 0))
        sums = pooled([record.balance for record in records], self.blocks)
        gaps = sums.effects(self.panel.weights, stages.of_unit, columns)
        lags = stages.starts[columns.stage] + stages.lead - columns.time
        keys = stages.keys(columns.stage, columns.time)[["cohort", "time"]].assign(lag=lags)
        gaps = replace(gaps, members=stages.members(self.panel, columns.stage, columns.time))
        if (estimable := gaps.estimable()).all():
            return Checks(matches, keys, gaps)
        return Checks(matches, keys[estimable].reset_index(drop=True), gaps.take(estimable))

    def _noise_warnings(self, effects: Effects) -> list[str]:
        panel, stages = self.panel, self.stages
        if not advice.levels_dominate(filled(panel.outcomes[:, : stages.starts[0]])):
            return []
        benchmark = did_effects(panel, stages, "not_yet_treated", effects.corrected)
        cells = effects.estimable() & benchmark.estimable() & (stages.event_times() >= 0)
        if not cells.any():
            return []
        weight = stages.treated_weight(panel.weights)[:, cells]
        se, did_se = (
            each.take(cells).pool(weight).standard_errors(panel.clusters)[0]
            for each in (effects, benchmark)
        )
        return advice.noise_warnings(se, did_se)


def matching_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """The cells' effects under each variant of `estimate`'s arguments, on the same splits."""
    settings = [among(arguments, Settings) for arguments in variants]
    denoise = variants[0].get("denoise", False)
    problem = Problem(
        staged.panel, staged.stages, staged.history, settings[0], denoise, distance=staged.distance
    )
    fits = list(problem.fit_blocks(range(len(problem.blocks)), settings))
    return [problem.effects(fits, variant) for variant in range(len(settings))]
