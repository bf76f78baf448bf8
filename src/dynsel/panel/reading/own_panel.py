"""Read and check the user's own table, for the command and the workflow."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dynsel.errors import errors_about, warn
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.exclusions import dropped_report
from dynsel.panel.reading.request import Dialect
from dynsel.panel.reading.table import read_table
from dynsel.panel.roles import Roles
from dynsel.runtime.synthetic import marked


class OwnPanel(NamedTuple):
    """A user's checked table, and the units that the estimators will drop from it."""

    table: pd.DataFrame  # the dropped units keep their rows, so that each result warns of them
    dropped: pd.DataFrame  # unit, first_treated, reason
    report: pd.DataFrame  # the same units, with any dates written out


def read_own_panel(
    path: Path,
    roles: Roles,
    dialect: Dialect,
    sample: Mapping[str, Any] | None = None,
    narrow: Callable[[Panel], Panel] = lambda panel: panel,
    by: str | None = None,
) -> OwnPanel:
    """Read the columns in use, and check that they make a panel.

    The check is made here so that its errors can name the file and its lines. `sample` has the
    fields of `Sample`, and `narrow` drops any further units from the panel.
    """
    with errors_about(path):
        table = read_table(path, roles, dialect, by)
        panel = narrow(build_panel(table, **vars(roles), **(sample or {})))
    warn(*panel.warnings)
    dropped = marked(panel.dropped, panel.synthetic)
    return OwnPanel(table, dropped_report(dropped), dropped_report(dropped, panel.calendar))
