"""Run an experiment's replications, and keep every estimate."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from time import monotonic
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dynsel.replication.simulations.designs import Design, true_effect
from dynsel.replication.simulations.experiments import Experiment
from dynsel.replication.simulations.methods import Contender, Replication
from dynsel.replication.simulations.shards import COLUMNS
from dynsel.results.inference.effects import Effects
from dynsel.runtime.blas import one_thread
from dynsel.runtime.memory import keep_freed_memory

Item = TypeVar("Item")

QUIET_SECONDS = 15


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
    design: Design, methods: list[Contender], seed: int, index: int, variant: Mapping[str, Any]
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


def with_progress(
    items: Sequence[Item], label: str, clock: Callable[[], float] = monotonic
) -> Iterator[Item]:
    """The estimate of the time left passes over the first item, which may have had to compile."""
    first_done = reported = clock()
    for done, item in enumerate(items, start=1):
        yield item
        now = clock()
        if done == 1:
            first_done = now
        elif now - reported >= QUIET_SECONDS and done < len(items):
            left, reported = (now - first_done) / (done - 1) * (len(items) - done), now
            print(f"{label}: {done} of {len(items)}, about {left:.0f} s left", file=sys.stderr)
