"""What a user waits for, as a ratio to an earlier commit's time in the same run.

It needs a git clone, and walmart.csv in the folder DYNSEL_TEST_DATA. The two versions take turns.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter

ROOT, RELEASE = Path(__file__).resolve().parents[1], "1345a83"
WALMART = "--outcome log_retail_emp --unit fips --time year --first-treated g --out out"

# These run under both versions, and print their own seconds.
_PANEL = """
import time, warnings, numpy as np, pandas as pd, dynsel
warnings.simplefilter("ignore")

def panel(units, periods, cohorts):
    rng = np.random.default_rng(0)
    trait, first, outcomes = rng.normal(size=units), np.full(units, np.inf), []
    level = trait
    for t in range(periods):
        if t >= periods - cohorts:
            keen = rng.logistic(size=units) + 0.3 * level > np.log(1.2 * cohorts)
            first[np.isinf(first) & keen] = t
        level = 0.6 * level + 0.4 * trait + 0.5 * rng.normal(size=units)
        outcomes.append(level + 0.5 * (first <= t))
    unit, t = np.indices((units, periods)).reshape(2, -1)
    columns = {"y": np.transpose(outcomes).ravel(), "id": unit, "t": t, "g": first[unit]}
    return pd.DataFrame(columns | {"x": rng.normal(size=units)[unit]}), "y", "id", "t", "g"

dynsel.estimate(*panel(300, 9, 2), splits=1, covariates="x")
"""
_TIMED = "data = panel({}); start = time.time(); {}; print(time.time() - start)"
MANY_COHORTS = _PANEL + _TIMED.format("7785, 72, 47", "dynsel.estimate(*data, splits=5).summary()")
COVARIATE = _PANEL + _TIMED.format("3000, 23, 3", "dynsel.estimate(*data, covariates='x')")


class Version:
    def __init__(self, project: Path, scratch: Path) -> None:
        self._project, self._scratch = project, scratch
        self._cache = mkdtemp(dir=scratch)

    def seconds(self, *words: str, cold: bool = False) -> float:
        """In an empty folder. If `cold`, nothing is compiled yet, and no font is known."""
        cache = mkdtemp(dir=self._scratch) if cold else self._cache
        places = {
            "PYTHONPATH": self._project / "src",
            "NUMBA_CACHE_DIR": cache,
            "MPLCONFIGDIR": cache,
        }
        environment = os.environ | {name: str(path) for name, path in places.items()}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        started, self._cache = perf_counter(), cache
        done = subprocess.run(
            [sys.executable, *words],
            cwd=mkdtemp(dir=self._scratch),
            env=environment,
            capture_output=True,
            check=True,
        )
        return float(done.stdout) if words[0] == "-c" else perf_counter() - started

    def command(self, cold: bool) -> float:
        file = Path(os.environ["DYNSEL_TEST_DATA"], "walmart.csv").resolve()
        return self.seconds("-m", "dynsel", "estimate", str(file), *WALMART.split(), cold=cold)

    def snakemake(self, *words: str, cold: bool = False) -> float:
        snakefile = str(self._project / "Snakefile")
        return self.seconds("-m", "snakemake", "-s", snakefile, "--cores=2", *words, cold=cold)

    def tables(self) -> float:
        """Two shards of each of the three tables: a fiftieth of the full run."""
        names = ("binary", "additive", "interactive")
        shards = (f"{name}/{span}.parquet" for name in names for span in ("0-49", "50-99"))
        return self.snakemake(*(f"data/processed/simulations/seed_0/{shard}" for shard in shards))


WORK: dict[str, Callable[[Version], float]] = {
    "first": lambda version: version.command(cold=True),
    "again": lambda version: version.command(cold=False),
    "cohorts": lambda version: version.seconds("-c", MANY_COHORTS),
    "covariate": lambda version: version.seconds("-c", COVARIATE),
    "make": lambda version: version.snakemake(cold=True),
    "tables": Version.tables,
}


def main(work: list[str], repeats: int, commit: str) -> None:
    with TemporaryDirectory() as name:
        scratch, archive = Path(name), Path(name, "earlier.tar")
        subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, commit], check=True)
        shutil.unpack_archive(archive, scratch / "earlier")
        versions = [Version(project, scratch) for project in (scratch / "earlier", ROOT)]
        for task in work:
            turns = [[WORK[task](version) for version in versions] for _ in range(repeats)]
            before, now = map(median, zip(*turns, strict=True))
            print(
                f"{task}: {before:.1f} s at {commit}, {now:.1f} s now: {before / now:.2f}x",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--commit", default=RELEASE)
    main(**vars(parser.parse_args()))
