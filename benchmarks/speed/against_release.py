"""What a user waits for, as a ratio to an earlier commit's time in the same run.

It needs a git clone, and the public panels in DYNSEL_TEST_DATA. The two versions take turns, once
both have compiled their loops.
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

from benchmarks.public import public_path

ROOT, RELEASE = Path(__file__).resolve().parents[2], "f999805"
WALMART = "--outcome log_retail_emp --unit fips --time year --first-treated g --out out"
APPLICATION = ("--config", "replications=0")

# This runs under both versions, and prints its own seconds.
OFFICERS = """
import sys, time, pandas, dynsel
data, estimate, started = pandas.read_csv(sys.argv[1]), dynsel.estimate, time.time()
estimate(data, "complaints", "uid", "period", "first_trained", splits=5).summary()
print(time.time() - started)
"""


def public(name: str) -> str:
    return str(public_path(name))


class Version:
    def __init__(self, project: Path, scratch: Path) -> None:
        self._project, self._scratch = project, scratch
        self._cache = mkdtemp(dir=scratch)

    def seconds(self, *words: str, folder: str | None = None) -> float:
        """Python's time with these arguments, in an empty folder unless one is given."""
        places = {"PYTHONPATH": str(self._project / "src"), "NUMBA_CACHE_DIR": self._cache}
        environment = os.environ | places
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        folder, started = folder or mkdtemp(dir=self._scratch), perf_counter()
        command = [sys.executable, *words]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return float(done.stdout) if words[0] == "-c" else perf_counter() - started

    def command(self, *flags: str) -> float:
        words = ("-m", "dynsel", "estimate", public("walmart.csv"), *WALMART.split())
        return self.seconds(*words, *flags)

    def snakemake(self, *words: str, folder: str | None = None) -> float:
        snakefile = str(self._project / "Snakefile")
        return self.seconds("-m", "snakemake", "-s", snakefile, "--cores=2", *words, folder=folder)

    def rerun(self) -> float:
        self.snakemake(*APPLICATION, folder=(folder := mkdtemp(dir=self._scratch)))
        return self.snakemake(*APPLICATION, "kappa=0.25", folder=folder)

    def shards(self, *spans: str) -> float:
        names = ("binary", "additive", "interactive")
        shards = (f"{name}/{span}.parquet" for name in names for span in spans)
        return self.snakemake(*(f"data/processed/simulations/seed_0/{shard}" for shard in shards))


WORK: dict[str, Callable[[Version], float]] = {
    "application": lambda version: version.snakemake(*APPLICATION),
    "rerun": Version.rerun,
    "simulations": lambda version: version.snakemake("simulations"),
    "tables": lambda version: version.shards("0-49", "50-99"),  # a fiftieth of the full run
    "officers": lambda version: version.seconds("-c", OFFICERS, public("officers.csv.gz")),
    "command": Version.command,
    "sequential": lambda version: version.command("--method", "sequential"),
}


def main(work: list[str], repeats: int, commit: str) -> None:
    with TemporaryDirectory() as name:
        scratch, archive = Path(name), Path(name, "earlier.tar")
        subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, commit], check=True)
        shutil.unpack_archive(archive, scratch / "earlier")
        versions = [Version(project, scratch) for project in (scratch / "earlier", ROOT)]
        for version in versions:
            version.command(), version.shards("0-0")
        for task in work:
            turns = [[WORK[task](version) for version in versions] for _ in range(repeats)]
            before, now = map(median, zip(*turns, strict=True))
            times = f"{before:.1f} s at {commit}, {now:.1f} s now"
            print(f"{task}: {times}: {before / now:.2f}x", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--commit", default=RELEASE)
    main(**vars(parser.parse_args()))
