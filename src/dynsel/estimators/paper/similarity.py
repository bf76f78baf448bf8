"""Step 2: how alike any two units are, and what that comes to for the folds of one split."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dynsel.estimators.paper.adjusted.regressors import stage_regressors
from dynsel.estimators.paper.adjusted.smoother import AdjustedSmoother
from dynsel.estimators.paper.compiled.space import Space, reordered
from dynsel.estimators.paper.coordinates import Geometry, stage_spaces
from dynsel.estimators.paper.kernels import kernel_named
from dynsel.estimators.paper.matching import match, pooling_order
from dynsel.estimators.paper.nuisances import Nuisances, Smoother
from dynsel.estimators.paper.observed import Observed
from dynsel.estimators.paper.settings import Settings
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.filling import stage_pasts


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
        self.order = order = pooling_order(stages, spaces[0].tilt, folds)
        self.weights, folds = panel.weights[order], folds[order]
        self.outcomes = panel.outcomes[order, stages.starts[0] : stages.stop]
        self.stages = stages = replace(stages.without_history(), of_unit=stages.of_unit[order])
        self.observed = Observed(self.outcomes, stages, self.weights)
        kernel = kernel_named(settings.kernel)
        self.smoothers = [
            Smoother(
                match(space, kernel, stages, stage, folds, settings.fold_count),
                self.outcomes[:, stages.starts[stage]].copy(),
            )
            for stage, space in enumerate(reordered(spaces, order))
        ]


class Similarity:
    """A panel with its pseudo-distances, an array (units, units) from `pseudo_distance`.

    `history_start` is the position of the history's first period.
    """

    def __init__(
        self, panel: Panel, stages: Stages, distance: np.ndarray, history_start: int = 0
    ) -> None:
        self.panel, self.stages, self.pasts = panel, stages, stage_pasts(panel, stages)
        # Every split asks for the same two things, so the latest of each is kept.
        self.spaces = lru_cache(1)(partial(stage_spaces, panel, stages, self.pasts, distance))
        self.regressors = lru_cache(1)(
            partial(stage_regressors, panel, stages, self.pasts, first=history_start)
        )

    def between_folds(self, folds: np.ndarray, settings: Settings) -> Split:
        """Set up the kernels K_ij of every stage. `folds` has each unit's fold."""
        spaces = self.spaces(Geometry.of(settings))
        return Split(self.panel, self.stages, spaces, folds, settings)

    def smoother(self, split: Split, stage: int, settings: Settings) -> Nuisances:
        """What fits a stage's nuisances: the paper's kernel means, or with `adjust` ours."""
        if not settings.adjust:
            return split.smoothers[stage]
        regressors = self.regressors(settings.outcome_lags)[stage].of(split.order)
        return AdjustedSmoother(split.smoothers[stage], regressors, split.weights)
