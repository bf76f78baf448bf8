"""Check a run against the kept one, say what came of it, and show the kept results if they hold."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.errors import PanelError, in_words
from dynsel.replication.exhibits.monte_carlo import first_figure_table, summarised_paper_table
from dynsel.replication.kept.check import (
    changed_summaries,
    compare,
    full_panel_count,
    summary_faults,
)
from dynsel.replication.kept.files import ESTIMATES, FIRST_FIGURE, read_experiments, read_record
from dynsel.replication.simulations.shards import FULL_COUNT, PAPER_TABLES
from dynsel.replication.verification.table import verify_simulations
from dynsel.replication.verification.tally import KEPT_VERDICTS, tally_sentences
from dynsel.reporting.cells import Table
from dynsel.reporting.writing import save_table
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import read_parquet, write_csv

# The statuses of a report.
AGREES = "agrees"
DIFFERS = "differs"
NOT_COMPARED = "not compared"

_NONE_SHOWN = "No kept result is shown. `make full` computes the paper's tables afresh."


@dataclass(frozen=True)
class Simulation:
    """The files and the settings of the run that is to be checked."""

    shards: Sequence[str]
    tables: Sequence[str]  # as CSV files
    seed: int
    replications: int


def check_run(run: Simulation, folder: Path, printed: str, report: Path, exhibits: Path) -> None:
    """Compare a run with the kept one in `folder`, and write the `report` as JSON.

    If a short run agrees, the kept tables and verdicts go into the folder `exhibits`. `printed` is
    the file of the paper's simulated numbers.
    """
    exhibits.mkdir(parents=True, exist_ok=True)
    try:
        record = read_record(folder)
    except PanelError as error:  # a damaged kept run must not stop the run that is to replace it
        found = _without_results(NOT_COMPARED, str(error), run.replications)
    else:
        found = _compared(run, folder, record)
        if found["status"] == AGREES and run.replications < record["replications"]:
            found["tables"] = _write_exhibits(folder, printed, record, exhibits)
            found["sentences"] = tally_sentences(exhibits / KEPT_VERDICTS) + found["sentences"]
    write_text(json.dumps(found, indent=2) + "\n", report)


def _compared(run: Simulation, folder: Path, record: Mapping[str, Any]) -> dict[str, Any]:
    """Make the report on a kept run that can be read: a status, sentences and counts."""
    if run.seed != record["simulation_seed"]:
        cause = f"`simulation_seed` is {run.seed}, so this run cannot check {origin(record)}."
        return _without_results(NOT_COMPARED, cause, run.replications)
    kept = read_parquet(folder / ESTIMATES)
    estimates = read_experiments(run.shards)
    panels, flipped, faults = compare(estimates, kept)
    counts = {"panels_compared": panels, "panels_that_differ": flipped}
    if not faults:
        faults += changed_summaries(estimates, run.tables, kept, folder)
    if run.replications == record["replications"]:
        faults += summary_faults(run.tables, folder)
    if faults:
        cause = (
            f"This run DOES NOT AGREE with the kept one, {origin(record)}. It differs in "
            f"{in_words(faults)}, and in {flipped:,} of the {panels:,} panels compared. The code "
            "or a package may have changed."
        )
        return _without_results(DIFFERS, cause, run.replications) | counts
    sentence = f"This run agrees with the kept one, {origin(record)}."
    if run.replications < record["replications"]:
        but_for = f" in all but {flipped}, as near ties can explain" if flipped else ""
        sentence = (
            f"Those are kept results, from {origin(record)}. This run computed {panels:,} of "
            f"their {full_panel_count(kept):,} panels again, and got the same estimates{but_for}. "
            "`make full` computes them all."
        )
    return {"status": AGREES, "sentences": [sentence], "tables": []} | counts


def _without_results(status: str, cause: str, replications: int) -> dict[str, Any]:
    """Make a report that shows no kept result, and says why."""
    sentence = f"{cause} {_NONE_SHOWN}" if replications < FULL_COUNT else cause
    return {"status": status, "sentences": [sentence], "tables": []}


def _write_exhibits(
    folder: Path, printed: str, record: Mapping[str, Any], exhibits: Path
) -> list[str]:
    """Write the kept verdicts and tables, and return the paths of the tables' HTML files."""
    write_csv(kept_verdicts(folder, printed, record), exhibits / KEPT_VERDICTS)
    tables = kept_tables(folder, printed, record)
    for name, table in tables.items():
        save_table(table, *(exhibits / f"{name}.{ending}" for ending in ("csv", "tex", "html")))
    return [(exhibits / f"{name}.html").as_posix() for name in tables]


def origin(record: Mapping[str, Any]) -> str:
    """Name the kept run in words, from its record."""
    return (
        f"the full run of release {record['release']}, with {record['replications']:,} "
        f"replications and seed {record['simulation_seed']}"
    )


def kept_tables(folder: Path, printed: str | Path, record: Mapping[str, Any]) -> dict[str, Table]:
    """Lay out the kept Tables 1 to 3 and the summary of Figure 1, by their files' names.

    Each says in its caption, its note and its data that it is kept.
    """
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
    """Judge the paper's simulated numbers by the kept run, and name that run in every row."""
    tables = [folder / f"{name}.csv" for name in PAPER_TABLES]
    return verify_simulations(printed, tables).assign(kept=origin(record))
