"""Compare a run with the kept one: its estimates, and the way that it summarises them.

Only the kept run's first replications are stored, so its tables cannot be computed again. But the
summaries of those replications can, and they are kept too.

A fault is a phrase, such as "the design binary", that names what does not agree.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import in_words
from dynsel.replication.exhibits.monte_carlo import denoising_table
from dynsel.replication.simulations.shards import (
    CASE,
    DIVISORS,
    DROP,
    FULL_COUNT,
    METHOD,
    PAPER_TABLES,
)
from dynsel.replication.simulations.summary import summarise, summarise_both
from dynsel.runtime.table_files import read_parquet, write_parquet

# Another processor's rounding moves an estimate by far less than this share of its standard error.
TOLERANCE = 1e-3
# A near tie can flip a bandwidth, which moves a panel's estimates by much. That is rare, so this
# share of a design's panels may differ, or else one panel: see docs/verification.md.
MOST_FLIPPED = 0.02
SUMMARY_TOLERANCE = 0.25  # of a full run's Monte Carlo error

SUMMARIES = "summaries.parquet"

_ROUNDING = 1e-8  # the same estimates give the same summaries, to within this
_CHANCE = 6  # Monte Carlo errors by which the first replications may differ from all of them
_DESIGN = ["design", "units", "history"]
_PANEL = [*_DESIGN, "replication"]
_KEYS = ["experiment", *CASE, *METHOD, "replication"]


def compare(estimates: pd.DataFrame, kept: pd.DataFrame) -> tuple[int, int, list[str]]:
    """Compare two runs' estimates, as `read_experiments` gives them, as far as both runs go.

    Return the number of panels compared, the number that differ, and any fault. An estimate that
    only one run has differs.
    """
    ends = [run.groupby("experiment")["replication"].max() for run in (estimates, kept)]
    last_shared = pd.concat(ends, axis=1).min(axis=1)
    both = estimates.merge(kept, how="outer", on=_KEYS, suffixes=("", "_kept"))
    both = both[both["replication"] <= both["experiment"].map(last_shared)]
    panels = both.assign(differs=_differs(both)).groupby(_PANEL)["differs"].any()
    designs = panels.groupby(_DESIGN).agg(["sum", "size"])
    faulty = designs[designs["sum"] > np.maximum(1, MOST_FLIPPED * designs["size"])]
    names = faulty.index.get_level_values("design").unique()
    faults = [f"the design{'s' * (len(names) > 1)} {in_words(names)}"] if len(names) else []
    return len(panels), int(panels.sum()), faults


def _differs(both: pd.DataFrame) -> np.ndarray:
    """Mark the rows in which a number is beyond the tolerance, or missing in only one run."""
    margin = TOLERANCE * both["se_kept"].fillna(0)
    same = [
        ((both[name] - both[f"{name}_kept"]).abs() <= margin)
        | (both[name].isna() & both[f"{name}_kept"].isna())
        for name in ("truth", "att", "se", f"att{DROP}", f"se{DROP}")
    ]
    return ~np.all(same, axis=0)


def summary_faults(tables: Sequence[str], folder: Path) -> list[str]:
    """Name each table of a full run whose statistics are not those kept in `folder`."""
    return [
        f"the table {table.stem}"
        for table in map(Path, tables)
        if not _same_summary(pd.read_csv(table), pd.read_csv(folder / table.name))
    ]


def _same_summary(ours: pd.DataFrame, kept: pd.DataFrame) -> bool:
    """Tell whether each statistic is within a small share of the kept one's Monte Carlo error."""
    if ours.shape != kept.shape or list(ours) != list(kept):
        return False
    errors = {name.replace("_mcse", ""): kept[name] for name in kept if "_mcse" in name}
    return all(
        ((ours[name] - kept[name]).abs() <= SUMMARY_TOLERANCE * error + 1e-9).all()
        for name, error in errors.items()
    )


def full_panel_count(kept: pd.DataFrame) -> int:
    """Count the full run's panels. One that several experiments use counts once."""
    counts = FULL_COUNT // kept["experiment"].map(DIVISORS)
    return int(counts.groupby([kept[name] for name in _DESIGN]).max().sum())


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
    """Check that estimates are summarised as they were for the kept run in `folder`.

    The kept `first` replications must still give their kept summaries. The run's `tables` must also
    be those same summaries of its `estimates`, which catches a change in a table's script. Return
    no fault, or one that names the tables.
    """
    try:
        today = summaries(first)
    except KeyError:
        return ["the columns that its tables are made from"]
    if (folder / SUMMARIES).exists():
        changed = _tables_that_differ(today, _read_summaries(folder / SUMMARIES))
    else:  # a working copy from release 0.6.0 has only the full tables
        changed = [
            name for name in today if not _within_chance(today[name], folder / f"{name}.csv")
        ]
    written = {Path(file).stem: pd.read_csv(file) for file in tables if Path(file).stem in today}
    if written:
        expected = summaries(estimates)
        shared = {name: table.filter(list(expected[name])) for name, table in written.items()}
        changed += _tables_that_differ(expected, shared)
    if names := list(dict.fromkeys(changed)):
        return [f"how it summarises the table{'s' * (len(names) > 1)} {in_words(names)}"]
    return []


def _read_summaries(path: Path) -> dict[str, pd.DataFrame]:
    """Read what `keep_summaries` wrote, as a frame for each table."""
    tables = {}
    for name, rows in read_parquet(path).groupby("table", sort=False):
        columns = {key: each["value"].to_numpy() for key, each in rows.groupby("statistic")}
        tables[str(name)] = pd.DataFrame(columns)
    return tables


def _tables_that_differ(
    ours: Mapping[str, pd.DataFrame], theirs: Mapping[str, pd.DataFrame]
) -> list[str]:
    """Name each of their tables whose numbers are not all in ours."""
    return [name for name, table in theirs.items() if not _has_numbers_of(ours[name], table)]


def _has_numbers_of(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    numbers = theirs.select_dtypes("number")
    if len(ours) != len(numbers) or not set(numbers) <= set(ours):
        return False
    values = ours[numbers.columns].to_numpy(float)
    expected = numbers.to_numpy(float)
    return np.allclose(values, expected, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)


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
