"""The panel of a study on a user's own table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import about, warn
from dynsel.panel import build_panel
from dynsel.study.table import read_table
from dynsel.synthetic import marked


def read_own_panel(
    path: Path,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str,
    weights: str | None = None,
    cluster: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns in use, checked while the file can still be named, and the units that drop out.

    Those units keep their rows, so that each result carries the warning about them.
    """
    roles = (outcome, unit, time, first_treated)
    labels = [name for name in (unit, cluster, *categorical) if name]
    with about(path):
        table = read_table(path, [*roles, *filter(None, [weights]), *covariates, *labels], labels)
        panel = build_panel(table, *roles, weights=weights, cluster=cluster, covariates=covariates)
    warn(*panel.warnings)
    return table, marked(panel.dropped.replace({"first_treated": np.inf}, np.nan), panel.synthetic)
