"""The kept run's tables and verdicts, each of which says that it is kept."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.replication.exhibits.monte_carlo import first_figure_table, summarised_paper_table
from dynsel.replication.kept.files import FIRST_FIGURE
from dynsel.replication.simulations.shards import PAPER_TABLES
from dynsel.replication.verification.table import verify_simulations
from dynsel.reporting.cells import Table


def origin(record: Mapping[str, Any]) -> str:
    return (
        f"the full run of release {record['release']}, with {record['replications']:,} "
        f"replications and seed {record['simulation_seed']}"
    )


def kept_tables(folder: Path, printed: str | Path, record: Mapping[str, Any]) -> dict[str, Table]:
    """The paper's three tables, and the summary of its first figure, by their files' names."""
    tables = {
        name: summarised_paper_table(pd.read_csv(folder / f"{name}.csv"), printed)
        for name in PAPER_TABLES
    }
    tables[Path(FIRST_FIGURE).stem] = first_figure_table(pd.read_csv(folder / FIRST_FIGURE))
    return {
        name: replace(
            table,
            data=table.data.assign(kept=origin(record)),
            label=f"kept_{table.label}",
            caption=f"{table.caption} (kept results)",
            note=f"These are kept results, from {origin(record)}. {table.note}",
        )
        for name, table in tables.items()
    }


def kept_verdicts(folder: Path, printed: str | Path, record: Mapping[str, Any]) -> pd.DataFrame:
    tables = [folder / f"{name}.csv" for name in PAPER_TABLES]
    return verify_simulations(printed, tables).assign(kept=origin(record))
