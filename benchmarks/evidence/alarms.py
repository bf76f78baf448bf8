"""How the diagnostics, the bands and the clustered errors behave on simulated panels."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dynsel import PanelWarning, did, estimate
from dynsel.estimators.paper.settings import Settings
from dynsel.replication.simulations.designs import OLDER_LAG, AdoptionLogit, Design, true_effect
from dynsel.replication.simulations.experiments import PAPER, POOLED, POOR_OVERLAP, STAGGERED
from dynsel.results.result import Result

# Selection on the trait alone, under which both estimators are right.
PARALLEL = replace(
    STAGGERED, name="parallel", cohorts=(AdoptionLogit(-1.5, on_trait=2, on_lag=0),) * 3
)
CLUSTERED = [replace(PARALLEL, name=f"parallel_{n}_clusters", clusters=n) for n in (100, 50, 20)]
CLUSTERED.append(replace(STAGGERED, name="staggered_50_clusters", clusters=50))
ON_OLDER_LAG = [
    replace(PAPER[0], name=f"older_lag_{slope}", cohorts=(AdoptionLogit(on_older_lag=slope),))
    for slope in (0.5, 1, 2)
]
DESIGNS = [
    *(design for design in PAPER if design.units >= 1000),
    *(POOR_OVERLAP, STAGGERED, POOLED, PARALLEL),
    *CLUSTERED,
    *ON_OLDER_LAG,
]


def verdicts(
    design: Design, seed: int, index: int, splits: int = Settings.splits
) -> Iterator[dict[str, Any]]:
    """What a user would conclude from one panel: a row per estimator, with and without clusters."""
    draw = design.draw(seed, index)
    columns = (draw.table(), "y", "id", "t", "g")
    for cluster in ["cluster", None] if design.clusters else [None]:
        shared: dict[str, Any] = {"cohorts": design.spans(), "weights": "w", "cluster": cluster}
        with warnings.catch_warnings(action="ignore", category=PanelWarning):
            fit = estimate(
                *columns, **shared, lags=design.lags, splits=splits, seed=draw.split_seed
            )
            benchmark = did(*columns, **shared)
        keys = {"clustered": cluster is not None}
        yield keys | {"estimator": "proposed"} | _coverage(fit, design) | _alarms(fit)
        yield keys | {"estimator": "did"} | _coverage(benchmark, design)


def _coverage(result: Result, design: Design) -> dict[str, Any]:
    path = result.event_study(bands=True)
    truth = np.array([true_effect(design, (time, time)) for time in path["event_time"]])
    inside = (path["ci_low"] <= truth) & (truth <= path["ci_high"])
    return {
        "interval_covers": inside.mean(),
        "all_intervals_cover": inside.all(),
        "band_covers": ((path["band_low"] <= truth) & (truth <= path["band_high"])).all(),
    }


def _alarms(result: Result) -> dict[str, Any]:
    single = result.balance()
    rejects = (single["ci_low"] > 0) | (single["ci_high"] < 0)
    return {
        "overlap_warning": any(text.startswith("Overlap is poor") for text in result.warnings),
        "period_rejects": rejects.mean(),
        "older_lag_rejects": rejects[single["lag"] == OLDER_LAG].mean(),
        "joint_test_rejects": result.balance_test()["p_value"][0] < 1 - result.level,
    }
