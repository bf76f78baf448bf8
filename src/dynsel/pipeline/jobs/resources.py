"""The memory, in MB, and the time, in minutes, that a job asks a cluster for.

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

SMALL_JOB = {
    "mem_mb": 1000,
    "runtime": 10,
}  # enough to start Python, compile, and hold small tables

_SPLIT_MB, _PAIRS_A_MINUTE = 100, 2 * 10**8
_PLAIN_KERNEL = 20  # times as long


@cache  # Snakemake asks again whenever it looks for a job to start
def distinct_count(panel: str | Path, column: str) -> int:
    from pyarrow.parquet import ParquetFile  # slow to import, and most runs have nothing to do

    with Path(panel).open("rb") as file:
        return len(ParquetFile(file).read([column]).column(0).unique())


unit_count = distinct_count  # its name in the working copy of release 0.2.0


def table_memory(file_bytes: int) -> int:
    """The memory to read a file, which can grow twentyfold as a DataFrame and its copies."""
    return SMALL_JOB["mem_mb"] + 20 * file_bytes // 10**6


def matrix_memory(units: int) -> int:
    """Room for three matrices of distances, in single precision, on top of the table."""
    return 12 * units**2 // 10**6


def distance_minutes(units: int) -> int:
    return SMALL_JOB["runtime"] + units**3 // (6 * 10**11)


def estimate_minutes(units: int, splits: int, matched: int | None = None) -> int:
    """The time to compare each unit with the `matched` ones of its block, or else with all."""
    return SMALL_JOB["runtime"] + splits * units * (matched or units) // _PAIRS_A_MINUTE


def shard_minutes(experiment: str, replications: int) -> int:
    return SMALL_JOB["runtime"] + replications // (5 if experiment == "beyond" else 20)


class JobSizes:
    """What a rule's jobs ask for, from their wildcards and inputs as Snakemake passes them."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def table_memory(self, wildcards: Any, input: Any) -> int:
        path = Path(input.get("panel") or self._config["data"])
        is_compressed = path.suffix.lower() in (*PACKED, *R_DATA)
        return table_memory(path.stat().st_size * (5 if is_compressed else 1))

    def matrix_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        """The memory to work on a distance. Each further thread has a copy, up to a limit."""
        one = matrix_memory(self._matched_units(input))
        spare = min(SPARE // 10**6, (threads - 1) * (one + _SPLIT_MB))
        return self.table_memory(wildcards, input) + one + spare

    def result_memory(self, wildcards: Any, input: Any) -> int:
        """The memory to open saved results, whose influence functions are hardly compressed."""
        return SMALL_JOB["mem_mb"] + 6 * sum(Path(file).stat().st_size for file in input) // 10**6

    def distance_minutes(self, wildcards: Any, input: Any) -> int:
        return distance_minutes(self._units(input))

    def estimate_minutes(self, splits: int) -> Callable[[Any, Any], int]:
        return lambda wildcards, input: self._minutes(input, splits)

    def memory_of(self, entry: Entry) -> Callable[..., int]:
        """The memory to run this estimator, as a function of a job."""
        if entry.needs_distance:
            return self.matrix_memory
        return lambda wildcards, input, threads=1: (
            self.table_memory(wildcards, input) + self._cell_memory(input)
        )

    def minutes_of(self, entry: Entry) -> Callable[[Any, Any], int]:
        return self.estimate_minutes(self._config["splits"] if entry.needs_distance else 0)

    def fit_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        """`memory_of` the estimator that the wildcard `method` names."""
        return self.memory_of(ENTRIES[wildcards.method])(wildcards, input, threads)

    def fit_minutes(self, wildcards: Any, input: Any) -> int:
        return self.minutes_of(ENTRIES[wildcards.method])(wildcards, input)

    def placebo_memory(self, wildcards: Any, input: Any, threads: int = 1) -> int:
        if any(entry.needs_distance for entry in placebo_entries(self._config)):
            return self.matrix_memory(wildcards, input, threads)
        return self.table_memory(wildcards, input)

    def placebo_minutes(self, wildcards: Any, input: Any) -> int:
        """Every fit takes some time, however small the panel. Each split counts as a fit."""
        entries, config = placebo_entries(self._config), self._config
        draws = len(config.get("placebo_rules", DEFAULT_RULES)) * config["placebo_replications"]
        splits = draws * config["placebo_splits"] * sum(e.needs_distance for e in entries)
        others = draws * sum(not entry.needs_distance for entry in entries)
        fits = splits + others * (1 + self._units(input) // 10**4)
        return self._minutes(input, splits) + fits // 100

    def shard_minutes(self, wildcards: Any) -> int:
        return shard_minutes(wildcards.experiment, int(wildcards.last) - int(wildcards.first) + 1)

    def variant_minutes(self, wildcards: Any) -> int:
        """Only the default kernel and grid have the compiled loops that make a shard quick."""
        return _PLAIN_KERNEL * self.shard_minutes(wildcards)

    def _cell_memory(self, input: Any) -> int:
        """For a dozen arrays (units, cells). Unless cohorts are pooled, each period may be one."""
        periods = distinct_count(input.panel, column_roles(self._config)["time"])
        cohorts = len(self._config["cohorts"] or []) or periods // 4
        return 100 * self._units(input) * periods * max(1, cohorts) // 10**6

    def _minutes(self, input: Any, splits: int) -> int:
        return estimate_minutes(self._units(input), splits, self._matched_units(input))

    def _matched_units(self, input: Any) -> int:
        """How many units share one matrix of distances: a block's, or else all."""
        size = None if input.get("distance") else self._config.get("block_size")
        return min(self._units(input), size or self._units(input))

    def _units(self, input: Any) -> int:
        return distinct_count(input.panel, column_roles(self._config)["unit"])
