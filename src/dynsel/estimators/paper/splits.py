"""Repeat `one_split` over many splits: on threads, and sharing work between like settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dynsel.estimators.paper.algorithm import SplitFit, one_split
from dynsel.estimators.paper.coordinates import Geometry
from dynsel.estimators.paper.folds import split_count
from dynsel.estimators.paper.recorder import Record, Recorder, gap_columns
from dynsel.estimators.paper.scores import cell_scores
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.similarity import Similarity, Split
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.score_sums import Columns, ScoreSums
from dynsel.runtime.blas import one_thread
from dynsel.runtime.memory import copies_that_fit, distance_bytes
from dynsel.runtime.progress import Advance, ignore_progress
from dynsel.runtime.threads import in_threads, thread_count

_BYTES_PER_SCORE = 32  # a split holds about four arrays (units, cells) of doubles
_MOST_SPLITS_AT_ONCE = 8  # more threads would wait for the interpreter's lock


@dataclass
class Sums:
    """What some splits add up to."""

    scores: list[ScoreSums]  # one for each variant of the settings
    record: Record | None  # the first variant's diagnostics, if they were asked for

    def add(self, other: "Sums") -> "Sums":
        for ours, theirs in zip(self.scores, other.scores, strict=True):
            ours.add(theirs)
        if self.record and other.record:
            self.record.add(other.record)
        return self


def cell_columns(stages: Stages) -> Columns:
    """Each cell's stage and period. The periods count from the first stage's start."""
    stage, time = stages.without_history().cell_positions()
    return Columns(stage, time)


def split_bytes(stages: Stages, settings: Settings) -> int:
    """The memory that one split takes for each unit, besides its copy of the distance."""
    cells = len(stages.event_times()) * (2 if settings.corrects_intervals else 1)  # with the shares
    return _BYTES_PER_SCORE * (cells + len(gap_columns(stages, settings).stage) // 2)


class SharedWork(Similarity):
    """Runs `one_split`, and keeps what the next run can use if it has the same folds.

    It is a copy of a `Similarity`, with a memory. Each thread needs one of its own.
    """

    def __init__(self, similarity: Similarity) -> None:
        self.panel, self.stages, self.pasts = similarity.panel, similarity.stages, similarity.pasts
        self.spaces, self.regressors = similarity.spaces, similarity.regressors
        self._splits: dict[tuple[bytes, Geometry, str], Split] = {}
        self._fits: dict[tuple[Settings, int], SplitFit] = {}

    def between_folds(self, folds: np.ndarray, settings: Settings) -> Split:
        key = (folds.tobytes(), Geometry.of(settings), settings.kernel)
        if key not in self._splits:
            self._splits, self._fits = {}, {}  # first, since a split holds a copy of the distance
            self._splits[key] = super().between_folds(folds, settings)
        return self._splits[key]

    def fit(self, settings: Settings, number: int) -> SplitFit:
        """Settings that differ only in `unmatched` have the same nuisances."""
        key = (replace(settings, unmatched=Settings.unmatched), number)
        if known := self._fits.get(key):
            return known._replace(scores=cell_scores(known.split, known.stages, settings))
        fit = one_split(self, settings, number)
        self._fits[key] = fit
        return fit


class Estimator:
    """Runs the estimator on a checked panel with its distance, under any settings.

    Successive runs that have one same split share its kernel sums.
    """

    def __init__(
        self, panel: Panel, stages: Stages, distance: np.ndarray, history_start: int = 0
    ) -> None:
        self._panel, self._stages, self._columns = panel, stages, cell_columns(stages)
        self._similarity = Similarity(panel, stages, distance, history_start)
        self._single = SharedWork(self._similarity)

    def run(self, settings: Settings) -> Effects:
        """The cells' effects, averaged over all the splits."""
        return self._effects(self.sums([settings]).scores[0])

    def each_split(self, variants: Sequence[Settings]) -> Iterator[list[Effects]]:
        """For each split alone, the cells' effects under each variant of the settings."""
        return (list(map(self._effects, sums.scores)) for sums in self._each(variants, None))

    def sums(
        self,
        variants: Sequence[Settings],
        recorded: bool = False,
        advance: Advance = ignore_progress,
    ) -> Sums:
        """The scores of all the splits, added in their order whichever thread finishes first.

        The variants must have the same splits. With `recorded`, the diagnostics are kept too.
        """
        recorder = Recorder(self._similarity, variants[0]) if recorded else None
        total = None
        for sums in self._each(variants, recorder):
            total = total.add(sums) if total else sums
            advance(1)
        assert total
        return total

    def _each(self, variants: Sequence[Settings], recorder: Recorder | None) -> Iterator[Sums]:
        settings, numbers = variants[0], range(split_count(self._panel, variants[0]))
        work = partial(self._split_sums, variants, recorder)
        self._similarity.spaces(Geometry.of(settings))  # once, and not by every thread
        at_once = self._splits_at_once(settings, len(numbers))
        # A last split that would run alone has all the threads to itself.
        together = len(numbers) - (len(numbers) % at_once == 1)
        with one_thread():
            yield from in_threads(work, numbers[:together], most=at_once, lookahead=0)
            yield from map(work, numbers[together:])

    def _splits_at_once(self, settings: Settings, splits: int) -> int:
        """Each split has a copy of the distance. If few copies fit, the threads share one split."""
        if splits == 1:
            return 1
        units, wanted = len(self._panel.units), min(splits, thread_count(), _MOST_SPLITS_AT_ONCE)
        each = distance_bytes(units, computed=True) + units * split_bytes(self._stages, settings)
        return wanted if copies_that_fit(each) >= wanted else 1

    def _split_sums(
        self, variants: Sequence[Settings], recorder: Recorder | None, number: int
    ) -> Sums:
        is_single = split_count(self._panel, variants[0]) == 1
        work = self._single if is_single else SharedWork(self._similarity)
        fits = [work.fit(settings, number) for settings in variants]
        record = recorder.record(fits[0], number) if recorder else None
        return Sums([self._score_sums(fit) for fit in fits], record)

    def _score_sums(self, fit: SplitFit) -> ScoreSums:
        scores, weights, of_unit = fit.scores, self._panel.weights, self._stages.of_unit
        return ScoreSums.of_split(
            scores.psi, scores.counted, weights, of_unit, self._columns, scores.donors
        )

    def _effects(self, sums: ScoreSums) -> Effects:
        return sums.effects(self._panel.weights, self._stages.of_unit, self._columns)
