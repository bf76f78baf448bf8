"""All the verdicts, as one table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.table_files import read_parquet
from dynsel.simulations.shards import DROP
from dynsel.study.config import Config
from dynsel.verification.application import application_verdicts
from dynsel.verification.evidence import Evidence
from dynsel.verification.monte_carlo import simulation_verdicts
from dynsel.verification.verdicts import COLUMNS


def verify(
    printed_application: str,
    printed_simulations: str,
    simulations: Sequence[str],
    files: Mapping[str, str],
    config: Config,
    has_natality: bool,
) -> pd.DataFrame:
    """`files` are the application's results. They count only if no source is a stand-in.

    The last four columns repeat the verdict under the reading `unmatched="drop"`.
    """
    synthetic = not files or is_synthetic(read_parquet(files["facts"]))
    evidence = None if synthetic else Evidence(files, has_natality)
    default, dropping = (
        pd.DataFrame(
            [
                *application_verdicts(printed_application, evidence, config, reading),
                *simulation_verdicts(printed_simulations, simulations, reading),
            ],
            columns=COLUMNS,
        )
        for reading in ("", DROP)
    )
    table = default.join(dropping[COLUMNS[3:]].add_suffix(DROP))
    return marked(table.sort_values("exhibit", kind="stable", ignore_index=True), synthetic)
