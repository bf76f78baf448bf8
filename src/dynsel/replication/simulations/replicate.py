"""Run an experiment's replications: apply each of its estimators to the same drawn panels."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from dynsel.estimators.did.comparisons import did_effects
from dynsel.estimators.did.sant_anna_zhao import doubly_robust_did
from dynsel.estimators.paper.algorithm import Estimator
from dynsel.estimators.paper.distances import pseudo_distance
from dynsel.estimators.paper.settings import OutcomeLags, Settings
from dynsel.estimators.sequential.cells import sequential_cells
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel
from dynsel.replication.simulations.designs import Design, Draw, true_effect
from dynsel.replication.simulations.shards import COLUMNS
from dynsel.results.inference.effects import Effects
from dynsel.runtime.memory import keep_freed_memory
from dynsel.runtime.threads import one_blas_thread

Distance = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the history and the hidden trait
Item = TypeVar("Item")

QUIET_SECONDS = 15  # between two reports of progress


def feasible(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    """Compute the paper's pseudo-distance, which needs only the history."""
    return pseudo_distance(history)


def denoised(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    """Compute our denoised pseudo-distance."""
    return pseudo_distance(history, denoise=True)


def oracle(history: np.ndarray, trait: np.ndarray) -> np.ndarray:
    """Compute the true distance between the hidden traits, as the paper's starred estimators do."""
    values = trait.astype(np.float32)
    gaps = values[:, None] - values
    return np.abs(gaps, out=gaps)


class Replication:
    """One drawn panel, with the work that the methods can share for each distance.

    `variant` has any settings that replace the defaults of the paper's estimator.
    """

    def __init__(self, design: Design, draw: Draw, variant: Mapping[str, Any] = {}) -> None:
        self.panel = draw.panel
        self.stages = draw.stages
        self.defaults = Settings(lags=design.lags, seed=draw.split_seed, **variant)
        self._history = draw.panel.outcomes[:, : design.history]
        self._trait = draw.trait
        self._estimators: dict[tuple[Distance, int], Estimator] = {}

    def estimator(self, distance: Distance, covariate_lag: int = 0) -> Estimator:
        """Return the paper's estimator with this distance, which is set up only once."""
        key = (distance, covariate_lag)
        if key not in self._estimators:
            matrix = distance(self._history, self._trait)
            self._estimators[key] = Estimator(
                self.panel_with_lag(covariate_lag), self.stages, matrix
            )
        return self._estimators[key]

    def panel_with_lag(self, lag: int) -> Panel:
        """Return the panel, with any covariate read this many periods before a cohort starts."""
        covariates = tuple(covariate._replace(lags=(lag,)) for covariate in self.panel.covariates)
        return replace(self.panel, covariates=covariates)


@dataclass(frozen=True)
class Proposed:
    """The paper's estimator, at its default settings but for these. Call it on a replication."""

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
    """Estimate with our sequential estimator, at its defaults."""
    stages = replication.stages
    staged = StagedPanel(
        replication.panel_with_lag(covariate_lag), stages, np.arange(stages.starts[0])
    )
    (effects,) = sequential_cells(staged, variants=[{}])
    return effects


def did(replication: Replication) -> Effects:
    """Estimate with Callaway and Sant'Anna's DiD, which for one cohort is the canonical one."""
    return did_effects(replication.panel, replication.stages, "not_yet_treated")


def did_given_covariates(replication: Replication) -> Effects:
    """Estimate with Callaway and Sant'Anna's doubly robust DiD, on the base period's covariates."""
    panel = replace(replication.panel, did_covariates=replication.panel.covariates)
    return did_effects(panel, replication.stages, "not_yet_treated")


def did_given_lag(replication: Replication) -> Effects:
    """Estimate with Sant'Anna and Zhao's DiD, given the lagged outcome. It takes only one cell."""
    before, after = replication.panel.outcomes[:, -2:].T
    return doubly_robust_did(after - before, replication.stages.adopters(0), before)


class Contender(NamedTuple):
    """A method in an experiment, with the name that its rows get."""

    name: str
    effects: Callable[[Replication], Effects]
    kappa: float = np.nan  # where it tells methods of one name apart
    dropping: Callable[[Replication], Effects] | None = None  # the same, with `unmatched="drop"`


def both_readings(name: str, proposed: Proposed, kappa: float = np.nan) -> Contender:
    """Enter the estimator both as it is and with `unmatched="drop"`. The two share most work."""
    return Contender(name, proposed, kappa, replace(proposed, unmatched="drop"))


class Experiment(NamedTuple):
    """Some designs, and the methods to compare on each."""

    designs: list[Design]
    methods: list[Contender]


def replicate(
    experiment: Experiment, seed: int, indices: Iterable[int], variant: Mapping[str, Any] = {}
) -> pd.DataFrame:
    """Draw the replications with these `indices`, and apply every method to each.

    Return a row per replication, design, method and window (first, last) of event times. `variant`
    has any settings that replace the defaults of the paper's estimator.
    """
    keep_freed_memory()
    with one_blas_thread():
        rows = [
            row
            for index in indices
            for design in experiment.designs
            for row in _estimates(design, experiment.methods, seed, index, variant)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _estimates(
    design: Design, methods: list[Contender], seed: int, index: int, variant: Mapping[str, Any]
) -> Iterator[tuple]:
    """Yield the rows of one drawn panel, in the order of `COLUMNS`."""
    draw = design.draw(seed, index)
    replication = Replication(design, draw, variant)
    event_times = draw.stages.event_times()
    treated_weight = draw.stages.treated_weight(draw.panel.weights)

    def estimate(cells: Effects, span: tuple[int, int]) -> tuple[float, float]:
        window = cells.window(span, event_times, treated_weight)
        return window.att[0], window.standard_errors(draw.panel.clusters)[0]

    for method in methods:
        cells = method.effects(replication)
        dropped = method.dropping(replication) if method.dropping else None
        for span in design.horizons:
            keys = design.name, design.units, design.history, *span, method.name, method.kappa
            default = estimate(cells, span)
            other = estimate(dropped, span) if dropped else (np.nan, np.nan)
            yield *keys, index, true_effect(design, span), *default, *other


def with_progress(
    items: Sequence[Item], label: str, clock: Callable[[], float] = monotonic
) -> Iterator[Item]:
    """Yield the items, and now and then print how many are done and how long the rest will take.

    That forecast ignores the first item, which may have had to compile.
    """
    first_done = reported = clock()
    for done, item in enumerate(items, start=1):
        yield item
        now = clock()
        if done == 1:
            first_done = now
        elif now - reported >= QUIET_SECONDS and done < len(items):
            reported = now
            left = (now - first_done) / (done - 1) * (len(items) - done)
            print(f"{label}: {done} of {len(items)}, about {left:.0f} s left", file=sys.stderr)
