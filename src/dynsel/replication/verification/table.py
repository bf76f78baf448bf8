"""The verdicts on the paper's numbers as one table, and those on its claims as another."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from dynsel.replication.simulations.shards import DROP, FULL_COUNT, PAPER_TABLES
from dynsel.replication.study.config import Config
from dynsel.replication.verification.application import application_verdicts
from dynsel.replication.verification.application_claims import judge_application_claims
from dynsel.replication.verification.simulation_claims import judge_simulation_claims
from dynsel.replication.verification.tally import APPLICATION, SIMULATIONS, confirmed_origin
from dynsel.replication.verification.verdicts import COLUMNS, simulation_verdicts
from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.table_files import read_parquet


def verify(
    printed_application: str,
    printed_simulations: str,
    simulations: Sequence[str],
    files: Mapping[str, str],
    config: Config,
    has_natality: bool,
) -> pd.DataFrame:
    """Judge every number that the paper prints, with a row for each.

    The first two arguments are the files of printed numbers, and `simulations` are this run's three
    tables. `files` are the application's results, which count only if no source is a stand-in.
    """
    synthetic = not files or is_synthetic(read_parquet(files["facts"]))
    real = {} if synthetic else files

    def rows(unmatched: str, suffix: str) -> Iterable[tuple]:
        yield from application_verdicts(printed_application, real, config, has_natality, unmatched)
        yield from simulation_verdicts(printed_simulations, simulations, suffix)

    return marked(_side_by_side(rows("nearest", ""), rows("drop", DROP)), synthetic)


def verify_claims(
    verdicts: pd.DataFrame,
    printed_simulations: str | Path,
    simulations: Sequence[str | Path],
    kept_folder: str | Path,
    kept_report: str | Path | None,
    files: Mapping[str, str | Path],
) -> pd.DataFrame:
    """Judge the claims of sections 7 and 8, with a row for each.

    `verdicts` are those of `verify`, and `simulations` this run's three tables. `kept_report` is
    its check of the run in `kept_folder`. `files` are the application's saved results.
    """
    tables, basis = _full_run(simulations, Path(kept_folder), kept_report)
    parts = {
        SIMULATIONS: judge_simulation_claims(printed_simulations, tables, basis),
        APPLICATION: judge_application_claims(verdicts, files),
    }
    table = pd.DataFrame({"part": part} | row for part, rows in parts.items() for row in rows)
    return table.astype(dict.fromkeys(["held", "cases", "paper_held", "paper_cases"], "Int64"))


def _full_run(
    simulations: Sequence[str | Path], kept_folder: Path, kept_report: str | Path | None
) -> tuple[Sequence[str | Path], str]:
    """Find the tables that are precise enough to judge a claim, and say where they are from."""
    count = min((pd.read_csv(table)["replications"].min() for table in simulations), default=0)
    if count >= FULL_COUNT:
        return simulations, f"Judged on this run's {count:,} replications."
    if origin := confirmed_origin(kept_report):
        tables = [kept_folder / f"{name}.csv" for name in PAPER_TABLES]
        return tables, f"Judged on kept results, from {origin}."
    return [], "This run is not a full one, and has not confirmed the kept one. Run `make full`."


def verify_variant(printed: str, simulations: Sequence[str], name: str) -> pd.DataFrame:
    """Judge a variant's three simulated tables, and put its name in every row."""
    return verify_simulations(printed, simulations, "variants").assign(variant=name)


def verify_simulations(
    printed: str | Path, tables: Sequence[str | Path], target: str = "verify"
) -> pd.DataFrame:
    """Judge the three simulated tables alone. `target` is the one that makes them."""
    default = simulation_verdicts(printed, tables, "", target)
    dropping = simulation_verdicts(printed, tables, DROP, target)
    return _side_by_side(default, dropping)


def _side_by_side(default: Iterable[tuple], dropping: Iterable[tuple]) -> pd.DataFrame:
    """Tabulate the verdicts, with those under `unmatched="drop"` in four further columns."""
    table = pd.DataFrame(default, columns=COLUMNS)
    other = pd.DataFrame(dropping, columns=COLUMNS)[["ours", "tolerance", "status", "reason"]]
    table = table.join(other.add_suffix(DROP))
    return table.sort_values("exhibit", kind="stable", ignore_index=True)
