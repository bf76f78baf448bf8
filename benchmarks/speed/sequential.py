"""The sequential estimator's time for a whole call, from a pandas frame.

It needs the officers' panel, in DYNSEL_TEST_DATA. It installs the package diff-diff, whose
synthetic DiD is the baseline, in a folder of its own, and checks rivals.py against that.
"""

import resource
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from time import perf_counter

import numpy as np
import pandas as pd

import dynsel

from benchmarks.evidence.batches import FOLDER
from benchmarks.evidence.cases import REAL, Sample, public_file
from benchmarks.evidence.rivals import synthetic_did

PEER, HOME = "diff-diff==3.13.0", FOLDER / "peer"
ROLES = ("y", "id", "t", "g")


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return median(times)


def long_table(outcomes: np.ndarray, adoption: np.ndarray) -> pd.DataFrame:
    units, periods = outcomes.shape
    columns = {
        "id": np.arange(units).repeat(periods),
        "t": np.tile(np.arange(1, periods + 1), units),
    }
    return pd.DataFrame(
        columns | {"g": adoption.repeat(periods), "y": outcomes.ravel()}, copy=False
    )


def against_peer(sample: Sample) -> dict[str, float]:
    from diff_diff import SyntheticDiD

    panel, stages = sample.panel, sample.stages
    table = long_table(panel.outcomes, stages.adopters(0) * (stages.starts[0] + 1))
    table["d"], after = (table["g"] > 0) * 1, list(range(stages.starts[0] + 1, stages.stop + 1))
    started = perf_counter()
    theirs = SyntheticDiD(variance_method="jackknife").fit(table, "y", "d", "id", "t", after)
    row = {"theirs": perf_counter() - started}
    row["ours"], short = (
        seconds(lambda: dynsel.sequential(table, *ROLES), 5),
        synthetic_did(panel, stages),
    )
    return row | {
        "gap in errors": abs(short["att"] - theirs.att) / theirs.se,
        "se": short["se"] / theirs.se,
    }


def large(units: int) -> tuple[float, float]:
    """Seconds, and the process's peak in GB. A third of the units adopt after 18 of 23 periods."""
    warnings.simplefilter("ignore", dynsel.PanelWarning)  # this is a new process
    rng = np.random.default_rng(0)
    outcomes, trait = rng.normal(size=(units, 23)), rng.normal(size=units)
    for period in range(1, 23):
        outcomes[:, period] += 0.5 * outcomes[:, period - 1] + trait
    adoption = 19 * (0.3 * outcomes[:, 17] - 0.5 * trait + rng.logistic(size=units) > 0.7)
    table, _ = long_table(outcomes, adoption), dynsel.sequential  # which is imported now
    taken = seconds(lambda: dynsel.sequential(table, *ROLES), repeats=3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    if not HOME.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", HOME]
        subprocess.run([*install, PEER], check=True)
    sys.path.append(str(HOME))
    cases = [c for c in REAL if "one cohort, unweighted, both" in c.name]
    rows = pd.DataFrame({case.panel: against_peer(case.sample(0)) for case in cases}).T
    print(rows.assign(ratio=rows["theirs"] / rows["ours"]).round(3).to_string())
    officers, columns = (
        public_file("officers.csv.gz"),
        ("complaints", "uid", "period", "first_trained"),
    )
    print(f"Officers: {seconds(lambda: dynsel.sequential(officers, *columns).summary(), 3):.1f} s")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (small, _), (million, peak) = pool.map(large, [10**5, 10**6])
    print(f"A million units: {million:.1f} s, {million / small:.1f}x 100,000's; {peak:.1f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
