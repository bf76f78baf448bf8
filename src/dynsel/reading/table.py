"""Read the columns that a study needs from a CSV, TSV, Excel, Parquet or Stata file."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from dynsel.errors import PanelError
from dynsel.panel.columns import match_names
from dynsel.reading.delimited import read_delimited
from dynsel.reading.excel import read_excel
from dynsel.reading.request import Dialect, Roles
from dynsel.reading.stata import read_stata
from dynsel.reading.stata_dates import with_dates
from dynsel.reading.values import typed
from dynsel.runtime.synthetic import is_synthetic, marked

TEXT = (".csv", ".tsv", ".tab", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_table(path: Path, roles: Roles, dialect: Dialect) -> pd.DataFrame:
    """The columns go by the names in `roles`, however the file spells them."""
    _check_readable(path)
    suffix, names = path.suffix.lower(), roles.names()
    if suffix in TEXT:
        return typed(read_delimited(path, names, dialect.encoding), roles, dialect.decimal)
    if suffix in WORKBOOKS:
        return typed(read_excel(path, names, dialect.sheet), roles, dialect.decimal)
    if suffix in (".parquet", ".pq"):
        return _read_parquet(path, names)
    if suffix == ".dta":
        table = read_stata(path, names)
        table = table.mask(table.isin([""]))  # Stata's missing string
        return with_dates(table, path, roles) if dialect.stata_dates else table
    raise PanelError(
        "This kind of file is not read. Save it as .csv, .tsv, .xlsx, .parquet or .dta."
    )


def _check_readable(path: Path) -> None:
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise PanelError("The file is empty. Export it again.")
    except OSError as error:
        raise PanelError(
            f"The file cannot be opened ({error.strerror}). Check the path."
        ) from error


def _read_parquet(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    try:
        with path.open("rb") as file:  # given a name, Arrow could take it for a URL
            names = match_names(columns, pyarrow.parquet.read_schema(file).names)
            table = pd.read_parquet(file, columns=list(dict.fromkeys(names)))
    except (OSError, pa.ArrowException) as error:
        raise PanelError("The file is truncated, or is not Parquet. Export it again.") from error
    indexed = [name for name in table.index.names if name in names and name not in table]
    flat = table.reset_index(level=indexed).reset_index(drop=True)
    return marked(flat[names].set_axis(list(columns), axis=1), is_synthetic(table))
