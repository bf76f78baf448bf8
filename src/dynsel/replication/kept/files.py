"""The kept run on disk: its summaries, its first replications' estimates, and its record."""

import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.errors import PanelError
from dynsel.estimators.paper.settings import Settings
from dynsel.released import VERSION
from dynsel.replication.kept.check import keep_summaries
from dynsel.replication.simulations.shards import FULL_COUNT, shards
from dynsel.replication.simulations.summary import summarise
from dynsel.runtime.atomic import checksum, together, write_text
from dynsel.runtime.table_files import FORMAT_VERSION, read_parquet, write_csv, write_parquet

RECORD = "run.json"
ESTIMATES = "estimates.parquet"
FIRST_FIGURE = "sampling_distributions.csv"
KEPT_COUNT = 125  # the replications of the default run

_ABOUT = "Kept results. `make keep` wrote these files from a full run. Do not edit them."


def keep_run(folder: Path, tables: Sequence[str], shard_files: Sequence[str], seed: int) -> None:
    """Replace the kept run by a full one. `tables` are its CSV files."""
    estimates = read_experiments(shard_files)
    with together(folder, ()) as fresh:
        for table in tables:
            shutil.copy(table, fresh)
        write_csv(summarise(estimates.query("experiment == 'motivation'")), fresh / FIRST_FIGURE)
        first = first_replications(estimates)
        write_parquet(first, fresh / ESTIMATES, compression="zstd")
        keep_summaries(first, fresh)
        record = {
            "about": _ABOUT,
            "format_version": FORMAT_VERSION,
            "release": VERSION,
            "simulation_seed": seed,
            "replications": FULL_COUNT,
            "default_settings": asdict(Settings()),
            "sha256": {file.name: checksum(file) for file in sorted(fresh.iterdir())},
        }
        write_text(json.dumps(record, indent=2) + "\n", fresh / RECORD)


def read_record(folder: Path) -> dict[str, Any]:
    """Read the kept run's record. Raise if a file is not the one that was written with it."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        if record["format_version"] > FORMAT_VERSION:
            raise ValueError("a later dynsel wrote it")
        for name, expected in record["sha256"].items():
            if checksum(folder / name) != expected:
                raise ValueError(f"{name} has been changed")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise PanelError(
            f"{folder}: The kept run cannot be used ({error}). Restore the folder from dynsel."
        ) from None
    return record


def read_experiments(shard_files: Iterable[str]) -> pd.DataFrame:
    """Read the shards' estimates. Each row gets its `experiment`, from its folder's name."""
    parts = [read_parquet(file).assign(experiment=Path(file).parent.name) for file in shard_files]
    return pd.concat(parts, ignore_index=True)


def first_replications(estimates: pd.DataFrame) -> pd.DataFrame:
    """Keep the replications that the default run computes."""
    names = set(estimates["experiment"])
    last = {name: shards(name, KEPT_COUNT, KEPT_COUNT)[-1][1] for name in names}
    is_first = estimates["replication"] <= estimates["experiment"].map(last)
    return estimates[is_first].reset_index(drop=True)
