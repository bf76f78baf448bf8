"""Time and peak memory of one estimate as the panel grows. Each size gets a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from time import perf_counter

import numpy as np
import pandas as pd

import dynsel
from dynsel.replication.simulations.experiments import POOLED

SIZES = (1000, 3000, 10_000, 30_000)


def estimate(units: int) -> tuple[float, float]:
    """The seconds for the distance, and for the rest of a default estimate."""
    design = replace(POOLED, units=units)
    draw = design.draw(0, 0)
    panel, data = draw.panel, draw.table()
    started = perf_counter()
    distance = dynsel.pseudo_distance(panel.outcomes[:, : design.history])
    between = perf_counter()
    options = {"cohorts": design.spans(), "lags": design.lags, "weights": "w"}
    dynsel.estimate(data, "y", "id", "t", "g", **options, distance=distance)
    return between - started, perf_counter() - between


def measure(units: int) -> dict[str, float]:
    estimate(500)  # loads the compiled code
    distance, rest = estimate(units)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / 1e9 * (1 if sys.platform == "darwin" else 1024)
    return {"distance, s": distance, "the rest, s": rest, "peak, GB": gigabytes}


def main() -> None:
    rows = {}
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for units, row in zip(SIZES, pool.map(measure, SIZES), strict=True):
            rows[units] = row
            print(f"n = {units:,}:", "; ".join(f"{k} {v:.3g}" for k, v in row.items()), flush=True)
    logs = np.log(pd.DataFrame(rows).T)
    powers = logs.diff().div(np.log(logs.index.to_series()).diff(), axis=0).dropna()
    print(f"\nThe power of n by which each grew from the size before:\n{powers.round(2)}")


if __name__ == "__main__":
    main()
