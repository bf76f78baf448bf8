"""Large panels in blocks: time and memory as they grow, and coverage as the errors shrink."""

import argparse
import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from time import perf_counter

import pandas as pd

import dynsel
from dynsel.estimators.placebo.performance import performance
from dynsel.replication.simulations.designs import Design
from dynsel.replication.simulations.experiments import MODELS

from benchmarks.evidence.batches import Rows, markdown, our_rows, run
from benchmarks.evidence.cases import Simulated, overall_errors
from benchmarks.evidence.comparison import NAMES

BLOCK_SIZE = 1000


def cost(units: int) -> tuple[float, float]:
    """Seconds and peak GB for 23 periods, 18 of them before adoption, with 20 adjusted splits."""
    design = Design("additive", MODELS["additive"], units, 18, horizons=((0, 4),))
    warnings.simplefilter("ignore", dynsel.PanelWarning)
    dynsel.estimate(replace(design, units=300).draw(0, 0).table(), "y", "id", "t", "g")  # compiles
    data, started = design.draw(0, 0).table()[["y", "id", "t", "g"]], perf_counter()
    dynsel.estimate(data, "y", "id", "t", "g", adjust=True, block_size=BLOCK_SIZE).summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return perf_counter() - started, peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


@dataclass(frozen=True)
class InBlocks:
    """With one split, whose interval is the narrowest, to keep the run short."""

    design: Design

    @property
    def name(self) -> str:
        return f"{self.design.name}, {self.design.history} periods, {self.design.units} units"

    def rows(self, replication: int) -> Rows:
        sample = Simulated(self.design).sample(replication)
        changes = {"splits": 1, "seed": replication, "block_size": BLOCK_SIZE}
        return overall_errors(sample, ("paper", "adjusted", "did"), **changes)


def coverage(units: int, replications: int, designs: list[str]) -> pd.DataFrame:
    """Bias / mean standard error, both times 100 (coverage)."""
    named = [design.split(":") for design in designs]
    cases = [InBlocks(Design(name, MODELS[name], units, int(history))) for name, history in named]
    keys = ["case", "estimator"]
    figures = performance(run("blocks", our_rows, cases, replications), keys).set_index(keys)
    cells = [
        f"{100 * row.bias:z.2f} / {100 * row.mean_se:.2f} ({100 * row.coverage:.0f})"
        for row in figures.itertuples()
    ]
    return pd.Series(cells, figures.index).unstack(sort=False).rename(columns=NAMES)


def report_costs(sizes: list[int]) -> None:
    """Each size gets a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        first = None
        for units, (seconds, peak) in zip(sizes, pool.map(cost, sizes), strict=True):
            first = first or seconds
            print(
                f"{units:,} units: {seconds:.1f} s ({seconds / first:.1f}x), {peak:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, nargs="+", default=[20_000, 200_000])
    parser.add_argument("--coverage", type=int, metavar="REPLICATIONS", help="in place of the cost")
    parser.add_argument(
        "--designs", nargs="+", default=["additive:18", "interactive:18", "binary:18"]
    )
    given = parser.parse_args()
    for size in given.units if given.coverage else []:
        print(*markdown(coverage(size, given.coverage, given.designs)), sep="\n", flush=True)
    if not given.coverage:
        report_costs(given.units)
