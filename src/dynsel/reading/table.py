"""Read the columns that a study needs from a text, Excel, Parquet, Stata or R file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from dynsel.errors import PanelError
from dynsel.panel.columns import match_names
from dynsel.reading.absences import without_errors, without_words
from dynsel.reading.delimited import read_delimited
from dynsel.reading.excel import read_excel
from dynsel.reading.packed import unpacked
from dynsel.reading.r_data import read_r
from dynsel.reading.request import PACKED, PARQUET, R_DATA, TABLES, TEXT, WORKBOOKS, Dialect, Roles
from dynsel.reading.stata import read_stata
from dynsel.reading.stata_dates import with_dates
from dynsel.reading.values import typed
from dynsel.runtime.synthetic import is_synthetic, marked


def read_table(path: Path, roles: Roles, dialect: Dialect) -> pd.DataFrame:
    """The columns go by the names in `roles`, however the file spells them."""
    _check_readable(path)
    suffix = path.suffix.lower()
    if suffix in PACKED:
        with unpacked(path, dialect.sheet) as inner:
            is_member = Path(dialect.sheet or "").suffix.lower() in TABLES
            return read_table(inner, roles, replace(dialect, sheet=None) if is_member else dialect)
    if suffix in (*TEXT, *WORKBOOKS):
        return _read_text(path, roles, dialect, suffix in WORKBOOKS)
    table = without_words(_read_typed(path, roles.names(), dialect), roles, dialect.na_values)
    return with_dates(table, path, roles) if suffix == ".dta" and dialect.stata_dates else table


def _read_text(path: Path, roles: Roles, dialect: Dialect, is_workbook: bool) -> pd.DataFrame:
    if is_workbook:
        text = read_excel(path, roles.names(), dialect.sheet)
    else:
        text = read_delimited(path, roles.names(), dialect.encoding)
    text = without_errors(without_words(text, roles, dialect.na_values), roles, is_workbook)
    return typed(text, roles, dialect.decimal)


def _read_typed(path: Path, names: Sequence[str], dialect: Dialect) -> pd.DataFrame:
    suffix = path.suffix.lower()
    if suffix in PARQUET:
        return _read_parquet(path, names)
    if suffix in R_DATA:
        return read_r(path, names, dialect.sheet, dialect.encoding)
    if suffix == ".dta":
        table = read_stata(path, names)
        return table.mask(table.isin([""]))  # Stata's missing string
    raise PanelError(
        "This kind of file is not read. Save it as .csv, .tsv, .xlsx, .parquet, .dta or .rds."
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
