"""The panel of a study on a user's own table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import about, warn
from dynsel.panel.build import build_panel
from dynsel.reading.request import Dialect, Roles
from dynsel.reading.table import read_table
from dynsel.runtime.synthetic import marked


class OwnPanel(NamedTuple):
    table: pd.DataFrame  # the dropped units keep their rows, so that each result warns of them
    dropped: pd.DataFrame
    report: pd.DataFrame  # the same units, with any dates written out


def read_own_panel(path: Path, roles: Roles, dialect: Dialect) -> OwnPanel:
    """The columns in use, checked while the file and its lines can still be named."""
    with about(path):
        table = read_table(path, roles, dialect)
        panel = build_panel(table, **roles.arguments())
    warn(*panel.warnings)
    report = dropped = marked(panel.dropped, panel.synthetic)
    dropped["first_treated"] = dropped["first_treated"].replace(np.inf, np.nan)
    if panel.calendar.frequency:
        dates = dropped["first_treated"].map(panel.calendar.name, na_action="ignore")
        report = dropped.assign(first_treated=dates)
    return OwnPanel(table, dropped, report)
