"""The verdicts on the paper's numbers as one table, and those on its claims as another."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from dynsel.replication.simulations.shards import DROP, FULL_COUNT, PAPER_TABLES
from dynsel.replication.study.config import Config
from dynsel.replication.verification.application import application_verdicts
from dynsel.replication.verification.application_claims import judge_application_claims
from dynsel.replication.verification.evidence import Evidence
from dynsel.replication.verification.monte_carlo import simulation_verdicts
from dynsel.replication.verification.simulation_claims import judge_simulation_claims
from dynsel.replication.verification.tally import APPLICATION, SIMULATIONS, confirmed_origin
from dynsel.replication.verification.verdicts import COLUMNS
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
    """`files` are the application's results. They count only if no source is a stand-in."""
    synthetic = not files or is_synthetic(read_parquet(files["facts"]))
    evidence = None if synthetic else Evidence(files, has_natality)

    def rows(reading: str) -> Iterable[tuple]:
        yield from application_verdicts(printed_application, evidence, config, reading)
        yield from simulation_verdicts(printed_simulations, simulations, reading)

    return marked(_under_both_readings(rows), synthetic)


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
    """The verdicts on the three simulated tables alone, with the variant's name in every row."""
    return verify_simulations(printed, simulations, "variants").assign(variant=name)


def verify_simulations(
    printed: str | Path, tables: Sequence[str | Path], target: str = "verify"
) -> pd.DataFrame:
    return _under_both_readings(partial(simulation_verdicts, printed, tables, target=target))


def _under_both_readings(rows: Callable[[str], Iterable[tuple]]) -> pd.DataFrame:
    """The last four columns repeat the verdict under the reading `unmatched="drop"`."""
    default, dropping = (pd.DataFrame(rows(reading), columns=COLUMNS) for reading in ("", DROP))
    table = default.join(dropping[COLUMNS[3:]].add_suffix(DROP))
    return table.sort_values("exhibit", kind="stable", ignore_index=True)
