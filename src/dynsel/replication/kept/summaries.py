"""Check that today's code summarises estimates as the code did that made the kept tables.

Only the kept run's first replications are stored, so its tables cannot be computed again. But the
summaries of those replications can, and they are kept too.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import in_words
from dynsel.replication.exhibits.monte_carlo import denoising_table
from dynsel.replication.simulations.shards import PAPER_TABLES
from dynsel.replication.simulations.summary import summarise, summarise_both
from dynsel.runtime.table_files import read_parquet, write_parquet

SUMMARIES = "summaries.parquet"

_ROUNDING = 1e-8  # the same estimates give the same summaries, but for this
_CHANCE = 6  # Monte Carlo errors by which the first replications may differ from all of them


def summaries(estimates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Compute each table's statistics, by its file's name, from what `read_experiments` gives."""

    def of(*experiments: str) -> pd.DataFrame:
        rows = pd.concat(estimates[estimates["experiment"] == name] for name in experiments)
        return rows.drop(columns="experiment").sort_values(
            "replication", kind="stable", ignore_index=True
        )

    denoising = denoising_table(of("denoised", "denoised_elsewhere"), of(*PAPER_TABLES, "beyond"))
    return {name: summarise_both(of(name)) for name in PAPER_TABLES} | {
        "sampling_distributions": summarise(of("motivation")),
        "beyond": summarise(of("beyond")),
        "covariates": summarise(of("covariates", "two_lags")),
        "denoising": denoising.data,
    }


def keep_summaries(first: pd.DataFrame, folder: Path) -> None:
    """Write the summaries of the `first` replications, with a row for each statistic."""
    rows = [
        table.select_dtypes("number").astype(float).melt(var_name="statistic").assign(table=name)
        for name, table in summaries(first).items()
    ]
    write_parquet(pd.concat(rows, ignore_index=True), folder / SUMMARIES, compression="zstd")


def changed_summaries(
    estimates: pd.DataFrame, tables: Sequence[str], first: pd.DataFrame, folder: Path
) -> list[str]:
    """Give one fault, or none: the tables that are not summarised as those in `folder` were.

    The kept `first` replications must give the summaries that they gave. And the run's `tables`
    must be such summaries of its `estimates`, or else their scripts have taken another path.
    """
    try:
        today = summaries(first)
    except KeyError:
        return ["the columns that its tables are made from"]
    if (folder / SUMMARIES).exists():
        changed = _changed(today, _read_summaries(folder / SUMMARIES))
    else:  # a working copy from release 0.6.0 has only the full tables
        changed = [n for n in today if not _within_chance(today[n], folder / f"{n}.csv")]
    written = {Path(file).stem: pd.read_csv(file) for file in tables if Path(file).stem in today}
    if written:
        expected = summaries(estimates)
        shared = {name: table.filter(list(expected[name])) for name, table in written.items()}
        changed += _changed(expected, shared)
    if names := list(dict.fromkeys(changed)):
        return [f"how it summarises the table{'s' * (len(names) > 1)} {in_words(names)}"]
    return []


def _read_summaries(path: Path) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, rows in read_parquet(path).groupby("table", sort=False):
        columns = {key: each["value"].to_numpy() for key, each in rows.groupby("statistic")}
        tables[str(name)] = pd.DataFrame(columns)
    return tables


def _changed(ours: Mapping[str, pd.DataFrame], theirs: Mapping[str, pd.DataFrame]) -> list[str]:
    """Name the tables of theirs that have a number which ours lack."""
    return [name for name, table in theirs.items() if not _has_numbers_of(ours[name], table)]


def _has_numbers_of(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    numbers = theirs.select_dtypes("number")
    if len(ours) != len(numbers) or not set(numbers) <= set(ours):
        return False
    values = ours[numbers.columns].to_numpy(float)
    return np.allclose(values, numbers.to_numpy(float), _ROUNDING, _ROUNDING, equal_nan=True)


def _within_chance(ours: pd.DataFrame, path: Path) -> bool:
    """Tell whether the first replications' statistics are near the full table's at `path`."""
    full = pd.read_csv(path)
    errors = {name.replace("_mcse", ""): name for name in full if "_mcse" in name}
    if len(ours) != len(full) or not {*errors, *errors.values()} <= set(ours):
        return False
    widening = np.sqrt(full["replications"] / ours["replications"])
    for name, error in errors.items():
        margin = _CHANCE * np.maximum(ours[error], widening * full[error])
        if ((ours[name] - full[name]).abs() > margin + _ROUNDING).any():
            return False
    return True
