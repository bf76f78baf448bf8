"""How often the diagnostics sound, and the bands and clustered errors cover: docs/diagnostics.md.

Each batch is saved as it ends, and a second run computes only those that are missing. Delete the
folder after a change to the estimator.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from dynsel.replication.simulations.designs import Design
from dynsel.runtime.table_files import read_parquet, write_parquet
from dynsel.runtime.threads import limit_threads

from benchmarks.evidence.alarms import DESIGNS, verdicts

FOLDER, SEED, BATCH = Path("data/processed/trust"), 0, 25
KEYS = ["design", "units", "history", "clustered", "estimator"]


def batch(first: int, design: Design) -> pd.DataFrame:
    path = FOLDER / f"{design.name}_{design.units}_{design.history}_{first}.parquet"
    if not path.exists():
        limit_threads(1)
        with threadpool_limits(1):
            rows = [row for i in range(first, first + BATCH) for row in verdicts(design, SEED, i)]
        keys = {"design": design.name, "units": design.units, "history": design.history}
        write_parquet(pd.DataFrame(rows).assign(**keys), path)
    return read_parquet(path)


def main(replications: int, cores: int | None) -> None:
    """The designs with more than 1,000 units get half as many replications."""
    jobs = [
        (first, design)
        for first, design in product(range(0, replications, BATCH), DESIGNS)
        if design.units <= 1000 or first < replications / 2
    ]
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        rows = pd.concat(pool.map(batch, *zip(*jobs, strict=True)))
    groups = rows.set_index(KEYS).astype(float).groupby(KEYS, sort=False)
    percents = (100 * groups.mean()).round(1).assign(panels=groups.size())
    print(f"In percent of the panels:\n{percents.to_string(na_rep='')}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--cores", type=int)
    main(**vars(parser.parse_args()))
