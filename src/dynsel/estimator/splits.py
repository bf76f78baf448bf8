"""Run the estimator on a checked panel, split by split."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dynsel.estimator.compiled.space import Space, reordered
from dynsel.estimator.folds import partition, split_count
from dynsel.estimator.matching import match, pooling_order, stage_spaces
from dynsel.estimator.nuisances import Smoother, StageFit, fit_stages
from dynsel.estimator.scores import cell_scores
from dynsel.estimator.settings import Settings
from dynsel.inference.effects import Effects, ScoreAverage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages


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

    def __init__(self, panel: Panel, stages: Stages, distance: np.ndarray) -> None:
        self._panel, self._stages = panel, stages
        self._spaces = lru_cache(maxsize=1)(partial(stage_spaces, panel, stages, distance))
        self._latest: dict[object, Split] = {}

    def run(self, settings: Settings, *watchers: Watcher) -> Effects:
        """The cells' effects over all splits. Each watcher is shown every split with its fits."""
        average = ScoreAverage(self._panel.weights, self._stages.treated())
        for number in range(split_count(self._panel, settings)):
            average.add(self._scores(settings, number, watchers))
        return average.effects()

    def each_split(self, settings: Settings) -> Iterator[Effects]:
        """The cells' effects in each split alone."""
        for number in range(split_count(self._panel, settings)):
            alone = ScoreAverage(self._panel.weights, self._stages.treated())
            alone.add(self._scores(settings, number, ()))
            yield alone.effects()

    def _scores(self, settings: Settings, number: int, watchers: tuple[Watcher, ...]) -> np.ndarray:
        """The paper's psi, as an array (units, cells)."""
        split = self._split(settings, number)
        fits = fit_stages(split.outcomes, split.stages, split.smoothers, settings)
        for watch in watchers:
            watch(split, fits)
        return split.in_panel_order(cell_scores(split.outcomes, split.stages, fits, settings.clip))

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
