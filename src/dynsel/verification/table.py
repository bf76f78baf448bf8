"""All the verdicts, as one table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.table_files import read_parquet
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
    """`files` are the application's results. They count only if no source is a stand-in."""
    synthetic = not files or is_synthetic(read_parquet(files["facts"]))
    evidence = None if synthetic else Evidence(files, has_natality)
    rows = [
        *application_verdicts(printed_application, evidence, config),
        *simulation_verdicts(printed_simulations, simulations),
    ]
    table = pd.DataFrame(rows, columns=COLUMNS).sort_values("exhibit", kind="stable")
    return marked(table.reset_index(drop=True), synthetic)
