"""Run the estimator on a checked panel, split by split."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dynsel.cohorts import Stages
from dynsel.effects import Effects
from dynsel.folds import partition, split_count
from dynsel.matching import match, pooling_order, stage_spaces
from dynsel.nuisances import Smoother, fit_stages
from dynsel.panel import Panel
from dynsel.scores import cell_scores, stage_diagnostics
from dynsel.settings import Settings
from dynsel.space import Space, reordered

Diagnostics = list[dict[str, float]]  # a row per stage, or per split and stage


class Split:
    """One partition into folds, with the work on it that no tuning constant affects."""

    def __init__(
        self, panel: Panel, stages: Stages, spaces: list[Space], folds: np.ndarray, count: int
    ) -> None:
        self._order = order = pooling_order(stages, spaces[0].tilt, folds)
        self._outcomes = panel.outcomes[order, stages.starts[0] : stages.stop]
        self._stages = stages = replace(stages.without_history(), of_unit=stages.of_unit[order])
        self._smoothers = [
            Smoother(
                match(space, stages, stage, folds[order], count),
                self._outcomes[:, stages.starts[stage]].copy(),
            )
            for stage, space in enumerate(reordered(spaces, order))
        ]

    def scores(self, settings: Settings) -> tuple[np.ndarray, Diagnostics]:
        """The paper's psi, as an array (units, cells) in the panel's order."""
        fits = fit_stages(self._outcomes, self._stages, self._smoothers, settings)
        in_order = cell_scores(self._outcomes, self._stages, fits, settings.clip)
        scores = np.empty_like(in_order)
        scores[self._order] = in_order
        return scores, stage_diagnostics(self._stages, fits, settings.clip)


class Estimator:
    """A panel and its distance. Successive runs on the same split share their kernel sums."""

    def __init__(self, panel: Panel, stages: Stages, distance: np.ndarray) -> None:
        self._panel, self._stages = panel, stages
        self._spaces = lru_cache(maxsize=1)(partial(stage_spaces, panel, stages, distance))
        self._latest: dict[object, Split] = {}

    def run(self, settings: Settings) -> tuple[Effects, Diagnostics]:
        """The cells' effects over all splits."""
        weights, treated = self._panel.weights[:, None], self._stages.treated()
        cohort_weight = (weights * treated).sum(axis=0)
        estimates, influence, diagnostics = [], np.zeros(treated.shape), []
        for number in range(split_count(self._panel, settings)):
            scores, rows = self._split(settings, number).scores(settings)
            estimates.append((weights * scores).sum(axis=0) / cohort_weight)
            influence += weights * (scores - treated * estimates[-1]) / cohort_weight
            diagnostics += [{"split": number + 1} | row for row in rows]
        return Effects(np.array(estimates), influence / len(estimates)), diagnostics

    def _split(self, settings: Settings, number: int) -> Split:
        count, matched_on = settings.fold_count, (settings.lags, settings.weighting)
        key = (count, settings.seed, number, matched_on)
        if key not in self._latest:
            self._latest.clear()  # first, because a split holds a copy of the distance
            folds = partition(self._panel, count, settings.seed, number)
            spaces = self._spaces(*matched_on)
            self._latest[key] = Split(self._panel, self._stages, spaces, folds, count)
        return self._latest[key]
