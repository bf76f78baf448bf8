"""Run an experiment's replications, and keep every estimate."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynsel.inference.effects import Effects
from dynsel.runtime.blas import one_thread
from dynsel.runtime.memory import keep_freed_memory
from dynsel.simulations.designs import Design, true_effect
from dynsel.simulations.experiments import Experiment
from dynsel.simulations.methods import Method, Replication
from dynsel.simulations.shards import COLUMNS


def replicate(
    experiment: Experiment, seed: int, indices: Iterable[int], variant: Mapping[str, Any] = {}
) -> pd.DataFrame:
    """A row per replication, design, method and window (first, last) of event times.

    `variant` has any settings of the paper's estimator that are to replace the defaults.
    """
    keep_freed_memory()
    with one_thread():
        rows = [
            row
            for index in indices
            for design in experiment.designs
            for row in _estimates(design, experiment.methods, seed, index, variant)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _estimates(
    design: Design, methods: list[Method], seed: int, index: int, variant: Mapping[str, Any]
) -> Iterator[tuple]:
    draw = design.draw(seed, index)
    replication, stages = Replication(design, draw, variant), draw.stages
    event_times = stages.event_times()
    treated_weight = stages.treated_weight(draw.panel.weights)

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
