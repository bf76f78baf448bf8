"""`dynsel.read`: the command's reader, as a function."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.errors import PanelError, about, suggestion
from dynsel.panel.reading.request import EVERY_COLUMN, Dialect, Roles
from dynsel.panel.reading.table import read_table
from dynsel.panel.roles import ROLES
from dynsel.runtime.validation import is_list, require_choice


def read(
    path: str | Path,
    outcome: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    first_treated: str | None = None,
    *,
    by: str | None = None,
    na_values: Sequence[str | float] | str | float = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    stata_dates: bool = True,
    **columns: Any,
) -> pd.DataFrame:
    """Read a text, Excel, Stata, R or Parquet file, which may be compressed.

    With no column named, it reads them all. Name them as for an estimator, and it reads only
    those, exactly as the command does. The index of a text file or a sheet is its line or row.

    Args:
        path: The file. Its ending gives its kind.
        outcome, unit, time, first_treated, **columns: As for an estimator, such as `cluster`.
        by: A column of groups, whose codes are replaced by their labels from Stata or R.
        na_values: Further words, codes or dates for a missing value. With no column named, they
            are blanked in the ids and the periods too.
        sheet: The sheet, the R data frame, or the table in a zip file.
        encoding: Of text that is not UTF, such as `cp1250`.
        decimal: `point` or `comma`, where the file does not show which.
        stata_dates: False leaves Stata's dates as its own numbers.

    Examples:
        >>> import dynsel
        >>> dynsel.example_panel().to_csv("panel.csv.gz", sep=";", decimal=",", index=False)
        >>> data = dynsel.read("panel.csv.gz")
        >>> data["y"].dtype
        dtype('float64')
        >>> list(dynsel.read("panel.csv.gz", "y", "unit", "year", "first_treated"))
        ['y', 'unit', 'year', 'first_treated']
    """
    require_choice("decimal", decimal, None, "point", "comma")
    named = {"outcome": outcome, "unit": unit, "time": time, "first_treated": first_treated}
    words: Any = na_values if is_list(na_values) else [na_values]
    dialect = Dialect(encoding, decimal, sheet, stata_dates, [w for w in words if w is not None])
    roles = _roles(named | columns)
    with about(path):
        return read_table(Path(path).expanduser(), roles, dialect, by)


def _roles(columns: dict[str, Any]) -> Roles:
    for name in columns.keys() - set(ROLES):
        raise PanelError(f"`{name}` is not an argument of `read`. {suggestion(name, ROLES)}")
    if not (given := {name: value for name, value in columns.items() if value is not None}):
        return EVERY_COLUMN
    if not given.keys() >= {"outcome", "unit", "time"}:
        raise PanelError("Name the `outcome`, the `unit` and the `time`, or no column to read all.")
    return Roles(**given)
