"""All the verdicts, as one table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from dynsel.replication.simulations.shards import DROP
from dynsel.replication.study.config import Config
from dynsel.replication.verification.application import application_verdicts
from dynsel.replication.verification.evidence import Evidence
from dynsel.replication.verification.monte_carlo import simulation_verdicts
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
