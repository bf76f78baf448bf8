"""The estimators that the experiments compare, all applied to the same draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dynsel.comparators.callaway_santanna import did_effects
from dynsel.comparators.sant_anna_zhao import doubly_robust_did
from dynsel.distance.pseudo import pseudo_distance
from dynsel.estimator.settings import Settings
from dynsel.estimator.splits import Estimator
from dynsel.inference.effects import Effects
from dynsel.simulations.designs import Design, Draw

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
    """A draw, with one Estimator per distance, so that the methods share their work."""

    def __init__(self, design: Design, draw: Draw) -> None:
        self.panel, self.stages = draw.panel, draw.stages
        self.defaults = Settings(lags=design.lags, seed=draw.split_seed)
        self._history, self._trait = draw.panel.outcomes[:, : design.history], draw.trait
        self._estimators: dict[Distance, Estimator] = {}

    def estimator(self, distance: Distance) -> Estimator:
        if distance not in self._estimators:
            matrix = distance(self._history, self._trait)
            self._estimators[distance] = Estimator(self.panel, self.stages, matrix)
        return self._estimators[distance]


@dataclass(frozen=True)
class Proposed:
    """The library's estimator, at its default settings but for these."""

    distance: Distance = feasible
    cross_fitting: str = Settings.cross_fitting
    kappa: float = Settings.kappa
    splits: int = 1
    unmatched: str = Settings.unmatched

    def __call__(self, replication: Replication) -> Effects:
        settings = replace(
            replication.defaults,
            cross_fitting=self.cross_fitting,
            kappa=self.kappa,
            splits=self.splits,
            unmatched=self.unmatched,
        )
        return replication.estimator(self.distance).run(settings)


def did(replication: Replication) -> Effects:
    """Callaway and Sant'Anna's, which for one cohort is the canonical DiD."""
    return did_effects(replication.panel, replication.stages, "not_yet_treated")


def did_given_lag(replication: Replication) -> Effects:
    """Sant'Anna and Zhao's, for a design with one cell."""
    before, after = replication.panel.outcomes[:, -2:].T
    return doubly_robust_did(after - before, replication.stages.adopters(0), before)


class Method(NamedTuple):
    name: str
    effects: Callable[[Replication], Effects]
    kappa: float = np.nan  # where it tells methods of one name apart
    dropping: Callable[[Replication], Effects] | None = None  # the same, with `unmatched="drop"`


def both_readings(name: str, proposed: Proposed, kappa: float = np.nan) -> Method:
    """They share their panels, their kernel sums and their nuisances."""
    return Method(name, proposed, kappa, replace(proposed, unmatched="drop"))
