"""Check a run against the kept one, say what came of it, and show the kept results if they hold."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dynsel.errors import PanelError, in_words
from dynsel.replication.kept.check import compare, full_panel_count, summary_faults
from dynsel.replication.kept.exhibits import kept_tables, kept_verdicts, origin
from dynsel.replication.kept.files import ESTIMATES, read_experiments, read_record
from dynsel.replication.kept.summaries import changed_summaries
from dynsel.replication.simulations.shards import FULL_COUNT
from dynsel.replication.verification.tally import KEPT_VERDICTS, tally_sentences
from dynsel.reporting.writing import save_table
from dynsel.runtime.atomic import write_text
from dynsel.runtime.table_files import read_parquet, write_csv

AGREES, DIFFERS, NOT_COMPARED = "agrees", "differs", "not compared"

_NONE_SHOWN = "No kept result is shown. `make full` computes the paper's tables afresh."


@dataclass(frozen=True)
class Simulation:
    """The run at hand."""

    shards: Sequence[str]
    tables: Sequence[str]  # as CSV files
    seed: int
    replications: int


def check_run(run: Simulation, folder: Path, printed: str, report: Path, exhibits: Path) -> None:
    """Write the `report`. If a short run agrees, the kept results go into the folder `exhibits`."""
    exhibits.mkdir(parents=True, exist_ok=True)
    try:
        record = read_record(folder)
    except PanelError as error:  # which must not stop the run that is to replace it
        found = _without_results(NOT_COMPARED, str(error), run.replications)
    else:
        found = _compared(run, folder, record)
        if found["status"] == AGREES and run.replications < record["replications"]:
            found["tables"] = _write_exhibits(folder, printed, record, exhibits)
            found["sentences"][:0] = tally_sentences(exhibits / KEPT_VERDICTS)
    write_text(json.dumps(found, indent=2) + "\n", report)


def _compared(run: Simulation, folder: Path, record: Mapping[str, Any]) -> dict[str, Any]:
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
        sentence = (
            f"Those are kept results, from {origin(record)}. This run computed {panels:,} of "
            f"their {full_panel_count(kept):,} panels again, and got the same estimates"
            + (f" in all but {flipped}, as near ties can explain" if flipped else "")
            + ". `make full` computes them all."
        )
    return {"status": AGREES, "sentences": [sentence], "tables": []} | counts


def _without_results(status: str, cause: str, replications: int) -> dict[str, Any]:
    sentence = f"{cause} {_NONE_SHOWN}" if replications < FULL_COUNT else cause
    return {"status": status, "sentences": [sentence], "tables": []}


def _write_exhibits(
    folder: Path, printed: str, record: Mapping[str, Any], exhibits: Path
) -> list[str]:
    """Returns the tables' pages."""
    write_csv(kept_verdicts(folder, printed, record), exhibits / KEPT_VERDICTS)
    tables = kept_tables(folder, printed, record)
    for name, table in tables.items():
        save_table(table, *(exhibits / f"{name}.{ending}" for ending in ("csv", "tex", "html")))
    return [(exhibits / f"{name}.html").as_posix() for name in tables]
