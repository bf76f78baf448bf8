"""Run the estimator on a checked panel, split by split."""

from functools import lru_cache, partial

import numpy as np

from dynsel.cohorts import Stages
from dynsel.effects import Effects
from dynsel.folds import partitions
from dynsel.matching import match, stage_spaces
from dynsel.nuisances import Smoother, fit_stages
from dynsel.panel import Panel
from dynsel.scores import cell_scores, stage_diagnostics
from dynsel.settings import Settings

Diagnostics = list[dict[str, float]]  # a row per split and stage


class Estimator:
    """A panel and its distance. Runs that differ only in their tuning share their kernel sums.

    Only the latest split is kept, so memory does not grow with the number of splits.
    """

    def __init__(self, panel: Panel, stages: Stages, distance: np.ndarray) -> None:
        self._panel, self._stages = panel, stages
        self._spaces = lru_cache(maxsize=1)(partial(stage_spaces, panel, stages, distance))
        self._latest: tuple[object, list[Smoother]] = (None, [])

    def run(self, settings: Settings) -> tuple[Effects, Diagnostics]:
        """The cells' effects over all splits."""
        stages = self._stages.without_history()
        outcomes = self._panel.outcomes[:, self._stages.starts[0] : self._stages.stop]
        weights, treated = self._panel.weights[:, None], stages.treated()
        cohort_weight = (weights * treated).sum(axis=0)
        estimates, influence, diagnostics = [], np.zeros(treated.shape), []
        for split, folds in enumerate(partitions(self._panel, settings), start=1):
            fits = fit_stages(outcomes, stages, self._smoothers(folds, settings), settings)
            scores = cell_scores(outcomes, stages, fits, settings.clip)
            estimates.append((weights * scores).sum(axis=0) / cohort_weight)
            influence += weights * (scores - treated * estimates[-1]) / cohort_weight
            rows = stage_diagnostics(stages, fits, settings.clip)
            diagnostics += [{"split": split} | row for row in rows]
        return Effects(np.array(estimates), influence / len(estimates)), diagnostics

    def _smoothers(self, folds: np.ndarray, settings: Settings) -> list[Smoother]:
        key = (folds.tobytes(), settings.fold_count, settings.lags, settings.weighting)
        if key != self._latest[0]:
            stages, outcomes = self._stages, self._panel.outcomes
            smoothers = [
                Smoother(
                    match(space, stages, stage, folds, settings.fold_count),
                    outcomes[:, stages.starts[stage]],
                )
                for stage, space in enumerate(self._spaces(settings.lags, settings.weighting))
            ]
            self._latest = key, smoothers
        return self._latest[1]
