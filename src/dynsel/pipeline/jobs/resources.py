"""Work out the memory, in MB, and the time, in minutes, that a job asks a cluster for.

Times are several times what one core takes, since a job that overruns is killed.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from dynsel.estimators.placebo.defaults import DEFAULT_RULES
from dynsel.estimators.registry import ENTRIES, Entry
from dynsel.panel.reading.request import PACKED, R_DATA
from dynsel.replication.study.config import Config, column_roles, placebo_entries
from dynsel.runtime.memory import SPARE

# Enough to start Python, compile, and hold small tables.
SMALL_JOB = {"mem_mb": 1000, "runtime": 10}

_SPLIT_MB = 100  # what one sample split needs besides its distances
_PAIRS_A_MINUTE = 2 * 10**8  # the pairs of units that an estimate compares
_MOST_REFITS = 120  # of `leave_one_out`
_PLAIN_KERNEL_SLOWDOWN = 20  # how many times as long a shard takes without the compiled loops


@cache  # Snakemake asks again whenever it looks for a job to start
def distinct_count(panel: str | Path, column: str) -> int:
    """Count the distinct values in a column of the panel's Parquet file."""
    from pyarrow.parquet import ParquetFile  # slow to import, and most runs have nothing to do

    with Path(panel).open("rb") as file:
        return len(ParquetFile(file).read([column]).column(0).unique())


unit_count = distinct_count  # its name in the working copy of release 0.2.0


def table_memory(file_bytes: int) -> int:
    """Return the memory to read a file, which can grow twentyfold as a frame and its copies."""
    return SMALL_JOB["mem_mb"] + 20 * file_bytes // 10**6


def matrix_memory(units: int) -> int:
    """Return the memory of three matrices of distances, in single precision."""
    return 12 * units**2 // 10**6


def distance_minutes(units: int) -> int:
    """Return the time for the pseudo-distance, which grows with the cube of the units."""
    return SMALL_JOB["runtime"] + units**3 // (6 * 10**11)


def estimate_minutes(units: int, splits: int, matched: int | None = None) -> int:
    """Return the time to compare each unit with the `matched` units of its block, or with all."""
    return SMALL_JOB["runtime"] + splits * units * (matched or units) // _PAIRS_A_MINUTE


def shard_minutes(experiment: str, replications: int) -> int:
    """Return the time to simulate some replications of an experiment."""
    return SMALL_JOB["runtime"] + replications // (5 if experiment == "beyond" else 20)


class JobSizes:
    """The functions that rules give as `resources`. Snakemake passes their arguments by name."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def table_memory(self, wildcards: Any, input: Any) -> int:
        """Return the memory to read a job's panel, or else the user's table."""
        path = Path(input.get("panel") or self._config["data"])
        is_compressed = path.suffix.lower() in (*PACKED, *R_DATA)
        return table_memory(path.stat().st_size * (5 if is_compressed else 1))

    def matrix_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        """Return the memory to work on a distance. Further threads have copies, up to a limit."""
        matrices = matrix_memory(self._matched_units(input))
        copies = min(SPARE // 10**6, (threads - 1) * (matrices + _SPLIT_MB))
        return self.table_memory(wildcards, input) + matrices + copies

    def result_memory(self, wildcards: Any, input: Any) -> int:
        """Return the memory to open saved results, whose influence functions hardly compress."""
        file_bytes = sum(Path(file).stat().st_size for file in input)
        return SMALL_JOB["mem_mb"] + 6 * file_bytes // 10**6

    def distance_minutes(self, wildcards: Any, input: Any) -> int:
        """Return the time for the pseudo-distance of a job's panel."""
        return distance_minutes(self._units(input))

    def estimate_minutes(self, splits: int) -> Callable[[Any, Any], int]:
        """Make the function that gives a job's time for so many sample splits."""
        return lambda wildcards, input: self._minutes(input, splits)

    def memory_of(self, entry: Entry) -> Callable[..., int]:
        """Make the function that gives a job's memory for this estimator."""
        if entry.needs_distance:
            return self.matrix_memory
        return lambda wildcards, input, threads=1: (
            self.table_memory(wildcards, input) + self._cell_memory(input)
        )

    def minutes_of(self, entry: Entry) -> Callable[[Any, Any], int]:
        """Make the function that gives a job's time for this estimator."""
        return self.estimate_minutes(self._config["splits"] if entry.needs_distance else 0)

    def fit_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        """Return the memory for the estimator that the wildcard `method` names."""
        return self.memory_of(ENTRIES[wildcards.method])(wildcards, input, threads)

    def fit_minutes(self, wildcards: Any, input: Any) -> int:
        """Return the time for the estimator that the wildcard `method` names."""
        return self.minutes_of(ENTRIES[wildcards.method])(wildcards, input)

    def refits_minutes(self, wildcards: Any, input: Any) -> int:
        """Return the time to run that estimator again without each cluster or unit."""
        start = SMALL_JOB["runtime"]
        return start + _MOST_REFITS * (self.fit_minutes(wildcards, input) - start + 1)

    def placebo_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        """Return the memory for the placebo, which depends on whether it needs a distance."""
        if any(entry.needs_distance for entry in placebo_entries(self._config)):
            return self.matrix_memory(wildcards, input, threads)
        return self.table_memory(wildcards, input)

    def placebo_minutes(self, wildcards: Any, input: Any) -> int:
        """Return the time for the placebo's draws."""
        config = self._config
        entries = placebo_entries(config)
        draws = len(config.get("placebo_rules", DEFAULT_RULES)) * config["placebo_replications"]
        with_distance = sum(entry.needs_distance for entry in entries)
        splits = draws * config["placebo_splits"] * with_distance
        others = draws * (len(entries) - with_distance)
        # Every fit takes some time, however small the panel. Each split counts as a fit.
        fits = splits + others * (1 + self._units(input) // 10**4)
        return self._minutes(input, splits) + fits // 100

    def shard_minutes(self, wildcards: Any) -> int:
        """Return the time for a job's range of replications."""
        replications = int(wildcards.last) - int(wildcards.first) + 1
        return shard_minutes(wildcards.experiment, replications)

    def variant_minutes(self, wildcards: Any) -> int:
        """Return the time for a variant's shard. Only the default kernel and grid are compiled."""
        return _PLAIN_KERNEL_SLOWDOWN * self.shard_minutes(wildcards)

    def _cell_memory(self, input: Any) -> int:
        """Return the memory of a dozen arrays with a row per unit and a column per cell."""
        periods = distinct_count(input.panel, column_roles(self._config)["time"])
        # Unless `cohorts` pools them, suppose that a cohort starts in every fourth period.
        cohorts = len(self._config["cohorts"] or []) or periods // 4
        return 100 * self._units(input) * periods * max(1, cohorts) // 10**6

    def _minutes(self, input: Any, splits: int) -> int:
        return estimate_minutes(self._units(input), splits, self._matched_units(input))

    def _matched_units(self, input: Any) -> int:
        """Count the units that share one matrix of distances: a block's, or else all."""
        size = None if input.get("distance") else self._config.get("block_size")
        return min(self._units(input), size or self._units(input))

    def _units(self, input: Any) -> int:
        return distinct_count(input.panel, column_roles(self._config)["unit"])
