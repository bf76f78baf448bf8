"""The estimators that the experiments compare, all applied to the same draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dynsel.estimators.did.comparisons import did_effects
from dynsel.estimators.did.sant_anna_zhao import doubly_robust_did
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.estimators.paper.settings import OutcomeLags, Settings
from dynsel.estimators.paper.splits import Estimator
from dynsel.estimators.sequential.cells import Sequential
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel
from dynsel.replication.simulations.designs import Design, Draw
from dynsel.results.inference.effects import Effects

Distance = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the history and the hidden trait


def feasible(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    return pseudo_distance(history)


def denoised(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    return pseudo_distance(history, denoise=True)


def oracle(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    single = trait.astype(np.float32)
    gaps = single[:, None] - single
    return np.abs(gaps, out=gaps)


class Replication:
    """A draw, with one Estimator per distance, so that the methods share their work.

    `variant` has any settings that are to replace the defaults in all of them.
    """

    def __init__(self, design: Design, draw: Draw, variant: Mapping[str, Any] = {}) -> None:
        self.panel, self.stages = draw.panel, draw.stages
        self.defaults = Settings(lags=design.lags, seed=draw.split_seed, **variant)
        self._history, self._trait = draw.panel.outcomes[:, : design.history], draw.trait
        self._estimators: dict[tuple[Distance, int], Estimator] = {}

    def estimator(self, distance: Distance, covariate_lag: int = 0) -> Estimator:
        if (key := (distance, covariate_lag)) not in self._estimators:
            matrix = distance(self._history, self._trait)
            self._estimators[key] = Estimator(self.dated(covariate_lag), self.stages, matrix)
        return self._estimators[key]

    def dated(self, lag: int) -> Panel:
        """The panel, with any covariate read this many periods before a cohort starts."""
        dated = tuple(covariate._replace(lags=(lag,)) for covariate in self.panel.covariates)
        return replace(self.panel, covariates=dated)


@dataclass(frozen=True)
class Proposed:
    """The library's estimator, at its default settings but for these."""

    distance: Distance = feasible
    cross_fitting: str = Settings.cross_fitting
    kappa: float = Settings.kappa
    splits: int = 1
    unmatched: str = Settings.unmatched
    lags: OutcomeLags | None = None  # if not the design's
    covariate_lag: int = 0

    def __call__(self, replication: Replication) -> Effects:
        settings = replace(
            replication.defaults,
            cross_fitting=self.cross_fitting,
            kappa=self.kappa,
            splits=self.splits,
            unmatched=self.unmatched,
            lags=replication.defaults.lags if self.lags is None else self.lags,
        )
        return replication.estimator(self.distance, self.covariate_lag).run(settings)


def sequential(replication: Replication, covariate_lag: int = 0) -> Effects:
    """Our own, at its defaults."""
    stages = replication.stages
    staged = StagedPanel(replication.dated(covariate_lag), stages, np.arange(stages.starts[0]))
    return Sequential(staged).fit(first=0, corrected=True).effects


def did(replication: Replication) -> Effects:
    """Callaway and Sant'Anna's, which for one cohort is the canonical DiD."""
    return did_effects(replication.panel, replication.stages, "not_yet_treated")


def did_given_covariates(replication: Replication) -> Effects:
    """Theirs again, doubly robust, with the covariates of the base period."""
    panel = replace(replication.panel, did_covariates=replication.panel.covariates)
    return did_effects(panel, replication.stages, "not_yet_treated")


def did_given_lag(replication: Replication) -> Effects:
    """Sant'Anna and Zhao's, for a design with one cell."""
    before, after = replication.panel.outcomes[:, -2:].T
    return doubly_robust_did(after - before, replication.stages.adopters(0), before)


class Contender(NamedTuple):
    name: str
    effects: Callable[[Replication], Effects]
    kappa: float = np.nan  # where it tells methods of one name apart
    dropping: Callable[[Replication], Effects] | None = None  # the same, with `unmatched="drop"`


def both_readings(name: str, proposed: Proposed, kappa: float = np.nan) -> Contender:
    """They share their panels, their kernel sums and their nuisances."""
    return Contender(name, proposed, kappa, replace(proposed, unmatched="drop"))
