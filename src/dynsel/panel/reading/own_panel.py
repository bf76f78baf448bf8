"""The panel of a study on a user's own table."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dynsel.errors import about, warn
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.exclusions import dropped_report
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.reading.table import read_table
from dynsel.runtime.synthetic import marked


class OwnPanel(NamedTuple):
    table: pd.DataFrame  # the dropped units keep their rows, so that each result warns of them
    dropped: pd.DataFrame
    report: pd.DataFrame  # the same units, with any dates written out


def read_own_panel(
    path: Path,
    roles: Roles,
    dialect: Dialect,
    sample: Mapping[str, Any] | None = None,
    narrow: Callable[[Panel], Panel] = lambda panel: panel,
    by: str | None = None,
) -> OwnPanel:
    """The columns in use, checked while the file and its lines can still be named.

    `sample` has the settings of that name, and `narrow` drops any further units.
    """
    with about(path):
        table = read_table(path, roles, dialect, by)
        panel = narrow(build_panel(table, **vars(roles), **(sample or {})))
    warn(*panel.warnings)
    dropped = marked(panel.dropped, panel.synthetic)
    return OwnPanel(table, dropped_report(dropped), dropped_report(dropped, panel.calendar))
