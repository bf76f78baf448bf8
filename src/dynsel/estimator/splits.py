"""Run the estimator on a checked panel, split by split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from dynsel.estimator.adjusted.regressors import Regressors, stage_regressors
from dynsel.estimator.adjusted.smoother import AdjustedSmoother
from dynsel.estimator.adjusted.weights import fitting_weights
from dynsel.estimator.compiled.space import Space, reordered
from dynsel.estimator.folds import partition, split_count
from dynsel.estimator.matching import match, pooling_order, stage_pasts, stage_spaces
from dynsel.estimator.nuisances import Nuisances, Smoother, StageFit, fit_stages
from dynsel.estimator.recorder import Record, Recorder, gap_columns
from dynsel.estimator.scores import Observed, cell_scores
from dynsel.estimator.settings import Settings
from dynsel.inference.effects import Effects
from dynsel.inference.score_sums import Columns, ScoreSums
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.runtime.blas import one_thread
from dynsel.runtime.memory import copies_that_fit, distance_bytes
from dynsel.runtime.progress import Advance
from dynsel.runtime.threads import in_threads, thread_count

_BYTES_PER_SCORE = 32  # a split holds about four arrays (units, cells) of doubles
_MOST_SPLITS_AT_ONCE = 8  # more threads would wait for the interpreter's lock


class Split:
    """One partition into folds, with the work on it that no tuning constant affects.

    Its units are the panel's, taken in `order`, and its periods start with the first stage.
    """

    def __init__(
        self, panel: Panel, stages: Stages, spaces: list[Space], settings: Settings, number: int
    ) -> None:
        count, tilt = settings.fold_count, spaces[0].tilt
        scarcest = stages.donors(len(spaces) - 1) & (tilt > 0)
        folds = partition(panel, count, settings.seed, number, scarcest)
        self.order = order = pooling_order(stages, tilt, folds)
        self.number, self.weights, folds = number, panel.weights[order], folds[order]
        self.outcomes = panel.outcomes[order, stages.starts[0] : stages.stop]
        self.stages = stages = replace(stages.without_history(), of_unit=stages.of_unit[order])
        self.observed = Observed(self.outcomes, stages, self.weights)
        self.smoothers = [
            Smoother(
                match(space, stages, stage, folds, count),
                self.outcomes[:, stages.starts[stage]].copy(),
            )
            for stage, space in enumerate(reordered(spaces, order))
        ]
        self.fits: dict[tuple, list[StageFit]] = {}  # by all the settings that bear on them


@dataclass
class Sums:
    """What some splits come to: the scores of each variant, and any record of the first."""

    scores: list[ScoreSums]
    record: Record | None

    def add(self, other: "Sums") -> "Sums":
        for ours, theirs in zip(self.scores, other.scores, strict=True):
            ours.add(theirs)
        if self.record and other.record:
            self.record.add(other.record)
        return self


def cell_columns(stages: Stages) -> Columns:
    """The periods count from the first stage's start, as a split's do."""
    return Columns(*stages.without_history().cell_positions())


def split_bytes(stages: Stages, settings: Settings) -> int:
    """What one split holds for each unit, besides its copy of the distance."""
    cells = len(stages.event_times()) * (2 if settings.corrects_intervals else 1)  # with the shares
    return _BYTES_PER_SCORE * (cells + len(gap_columns(stages, settings.lags).stage) // 2)


class Estimator:
    """A panel and its distance. Successive runs on one same split share their kernel sums."""

    def __init__(
        self, panel: Panel, stages: Stages, distance: np.ndarray, history_start: int = 0
    ) -> None:
        self._panel, self._stages, self._pasts = panel, stages, stage_pasts(panel, stages)
        self._columns = cell_columns(stages)
        self._spaces = lru_cache(1)(partial(stage_spaces, panel, stages, self._pasts, distance))
        self._regressors = lru_cache(1)(
            partial(stage_regressors, panel, stages, self._pasts, first=history_start)
        )
        self._latest: dict[object, Split] = {}

    def run(self, settings: Settings) -> Effects:
        """The cells' effects over all splits."""
        return self._effects(self.sums([settings]).scores[0])

    def each_split(self, *variants: Settings) -> Iterator[list[Effects]]:
        """Each variant's effects in each split alone."""
        return (list(map(self._effects, sums.scores)) for sums in self._each(variants, None))

    def sums(
        self, variants: Sequence[Settings], recorded: bool = False, advance: Advance = int
    ) -> Sums:
        """Over all splits, added in their order whichever thread finishes first.

        The variants have the same splits, and so share each one's kernel sums.
        """
        panel, stages = self._panel, self._stages
        recorder = Recorder(panel, stages, self._pasts, variants[0]) if recorded else None
        total = None
        for sums in self._each(variants, recorder):
            total = total.add(sums) if total else sums
            advance(1)
        assert total
        return total

    def _each(self, variants: Sequence[Settings], recorder: Recorder | None) -> Iterator[Sums]:
        settings, numbers = variants[0], range(split_count(self._panel, variants[0]))
        work = partial(self._split_sums, variants, recorder, len(numbers) == 1)
        self._spaces(settings.lags, settings.weighting)  # once, and not by every thread
        at_once = self._splits_at_once(settings, len(numbers))
        # A last split that would run alone has all the threads to itself.
        together = len(numbers) - (len(numbers) % at_once == 1)
        with one_thread():
            yield from in_threads(work, numbers[:together], at_once, 0)
            yield from map(work, numbers[together:])

    def _splits_at_once(self, settings: Settings, splits: int) -> int:
        """Each has a copy of the distance. If few of those fit, the threads share one split."""
        if splits == 1:
            return 1
        units, wanted = len(self._panel.units), min(splits, thread_count(), _MOST_SPLITS_AT_ONCE)
        each = distance_bytes(units, computed=True) + units * split_bytes(self._stages, settings)
        return wanted if copies_that_fit(each) >= wanted else 1

    def _split_sums(
        self, variants: Sequence[Settings], recorder: Recorder | None, keep: bool, number: int
    ) -> Sums:
        split, panel, sums = self._split(variants[0], number, keep), self._panel, Sums([], None)
        for settings in variants:
            fits = self._fits(split, settings)
            psi, counted, donors, capped = cell_scores(
                split.outcomes, split.stages, split.observed, fits, split.order, settings
            )
            if recorder and not sums.scores:
                sums.record = recorder.record(split, fits, capped)
            who = (panel.weights, self._stages.of_unit, self._columns)
            sums.scores.append(ScoreSums.of_split(psi, counted, *who, donors))
        return sums

    def _fits(self, split: Split, settings: Settings) -> list[StageFit]:
        key = tuple((vars(settings) | {"unmatched": None}).values())
        if key not in split.fits:
            smoothers: Sequence[Nuisances] = split.smoothers
            if settings.adjust:
                smoothers = _adjusted(split, self._regressors(settings.lags))
            split.fits[key] = fit_stages(split.outcomes, split.stages, smoothers, settings)
        return split.fits[key]

    def _split(self, settings: Settings, number: int, keep: bool) -> Split:
        matched_on = (settings.lags, settings.weighting)
        key = (settings.fold_count, settings.seed, number, matched_on)
        if (split := self._latest.get(key)) is None:
            self._latest.clear()  # first, because a split holds a copy of the distance
            split = Split(self._panel, self._stages, self._spaces(*matched_on), settings, number)
            if keep:
                self._latest[key] = split
        return split

    def _effects(self, sums: ScoreSums) -> Effects:
        return sums.effects(self._panel.weights, self._stages.of_unit, self._columns)


def _adjusted(split: Split, regressors: list[Regressors]) -> list[AdjustedSmoother]:
    sizes = fitting_weights(split.weights)
    return [
        AdjustedSmoother(plain, stage.of(split.order), split.weights, sizes)
        for plain, stage in zip(split.smoothers, regressors, strict=True)
    ]
