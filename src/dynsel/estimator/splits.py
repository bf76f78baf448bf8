"""Run the estimator on a checked panel, split by split."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dynsel.estimator.adjusted.regressors import stage_regressors
from dynsel.estimator.adjusted.smoother import AdjustedSmoother
from dynsel.estimator.compiled.space import Space, reordered
from dynsel.estimator.folds import partition, split_count
from dynsel.estimator.matching import match, pooling_order, stage_spaces
from dynsel.estimator.nuisances import Smoother, StageFit, fit_stages
from dynsel.estimator.scores import cell_scores, donor_weights
from dynsel.estimator.settings import Settings
from dynsel.inference.effects import Effects, ScoreAverage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.runtime.blas import one_thread


class Split:
    """One partition into folds, with the work on it that no tuning constant affects.

    Its units are the panel's, taken in `order`, and its periods start with the first stage.
    """

    def __init__(
        self, panel: Panel, stages: Stages, spaces: list[Space], folds: np.ndarray, count: int
    ) -> None:
        self.order = order = pooling_order(stages, spaces[0].tilt, folds)
        self.outcomes = panel.outcomes[order, stages.starts[0] : stages.stop]
        self.stages = stages = replace(stages.without_history(), of_unit=stages.of_unit[order])
        folds = folds[order]
        self.smoothers = [
            Smoother(
                match(space, stages, stage, folds, count),
                self.outcomes[:, stages.starts[stage]].copy(),
            )
            for stage, space in enumerate(reordered(spaces, order))
        ]

    def in_panel_order(self, values: np.ndarray) -> np.ndarray:
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


Watcher = Callable[[Split, list[StageFit]], object]


class Estimator:
    """A panel and its distance. Successive runs on the same split share their kernel sums."""

    def __init__(
        self, panel: Panel, stages: Stages, distance: np.ndarray, history_start: int = 0
    ) -> None:
        self._panel, self._stages = panel, stages
        self._spaces = lru_cache(maxsize=1)(partial(stage_spaces, panel, stages, distance))
        self._regressors = lru_cache(1)(
            partial(stage_regressors, panel, stages, first=history_start)
        )
        self._latest: dict[object, Split] = {}

    def run(self, settings: Settings, *watchers: Watcher) -> Effects:
        """The cells' effects over all splits. Each watcher is shown every split with its fits."""
        return self._average([settings], range(split_count(self._panel, settings)), watchers)[0]

    def run_together(self, *variants: Settings) -> list[Effects]:
        """Several estimators that have the same splits, and so can share each one's kernel sums."""
        return self._average(variants, range(split_count(self._panel, variants[0])))

    def each_split(self, settings: Settings) -> Iterator[Effects]:
        """The cells' effects in each split alone."""
        for number in range(split_count(self._panel, settings)):
            yield self._average([settings], [number])[0]

    def _average(
        self, variants: Sequence[Settings], numbers: Iterable[int], watchers: Sequence[Watcher] = ()
    ) -> list[Effects]:
        averages = [ScoreAverage(self._panel.weights, self._stages.treated()) for _ in variants]
        with one_thread():
            for number in numbers:
                for settings, average in zip(variants, averages, strict=True):
                    self._add_split(average, settings, number, watchers)
        return [average.effects() for average in averages]

    def _add_split(
        self, average: ScoreAverage, settings: Settings, number: int, watchers: Sequence[Watcher]
    ) -> None:
        split = self._split(settings, number)
        smoothers = self._adjusted(split, settings.lags) if settings.adjust else split.smoothers
        fits = fit_stages(split.outcomes, split.stages, smoothers, settings)
        for watch in watchers:
            watch(split, fits)
        scores = cell_scores(split.outcomes, split.stages, fits, settings.clip)
        average.add(split.in_panel_order(scores))
        if settings.corrects_intervals:
            average.add_donors(
                split.in_panel_order(donor_weights(split.stages, fits, settings.clip))
            )

    def _adjusted(self, split: Split, lags: int) -> list[AdjustedSmoother]:
        weights = self._panel.weights[split.order]
        return [
            AdjustedSmoother(plain, regressors.of(split.order), weights)
            for plain, regressors in zip(split.smoothers, self._regressors(lags), strict=True)
        ]

    def _split(self, settings: Settings, number: int) -> Split:
        count, matched_on = settings.fold_count, (settings.lags, settings.weighting)
        key = (count, settings.seed, number, matched_on)
        if key not in self._latest:
            self._latest.clear()  # first, because a split holds a copy of the distance
            spaces = self._spaces(*matched_on)
            scarcest = self._stages.donors(len(spaces) - 1) & (spaces[0].tilt > 0)
            folds = partition(self._panel, count, settings.seed, number, scarcest)
            self._latest[key] = Split(self._panel, self._stages, spaces, folds, count)
        return self._latest[key]
