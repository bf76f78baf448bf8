"""What the benchmarks share: a stand-in panel, its specification, and the baseline to beat."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from dynsel.replication.standin.sources import county_years, simulate

PAPER_COUNTIES = 3017
SPECIFICATION = {
    "outcome": "gfr",
    "unit": "fips",
    "time": "year",
    "first_treated": "grant_year",
    "cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)],
    "weights": "women",
}


def standin_panel(seed: int = 0) -> pd.DataFrame:
    """A stand-in of the paper's size, with the hidden trait and the planted effect as columns."""
    world = simulate(np.random.default_rng(seed), PAPER_COUNTIES)
    rows = county_years(world, gfr=world.rates, effect=world.effect)
    return rows.query("1937 <= year <= 1988").merge(world.counties, on="fips")


def history(panel: pd.DataFrame) -> np.ndarray:
    return panel.pivot(index="fips", columns="year", values="gfr").loc[:, :1964].to_numpy()


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of several runs, which leaves out any compilation."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        call()
        times.append(perf_counter() - started)
    return min(times)


def scipy_seconds(outcomes: np.ndarray) -> float:
    """Chebyshev distances between the Gram matrix's rows visit as many triples as ours."""
    centred = outcomes - outcomes.mean(axis=0)
    gram = centred @ centred.T / centred.shape[1]
    return seconds(lambda: pdist(gram, "chebyshev"), repeats=2)
