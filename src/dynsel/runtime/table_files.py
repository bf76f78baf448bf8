"""Write frames as CSV and Stata files for people, and as Parquet for dynsel to read back."""

from math import inf, nan
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from dynsel.errors import PanelError
from dynsel.runtime.atomic import atomic, write_text
from dynsel.runtime.synthetic import is_synthetic, mark_words

FORMAT_VERSION = 1

_STATA_UNITS = {"M": "tm", "Q-DEC": "tq", "Y-DEC": "ty"}  # by pandas' name for a frequency


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    """Write a CSV file. A table of made-up data gains a column that says so."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].map(_escape_formula)
    if mark := is_synthetic(table):
        safe["synthetic"] = mark_words(mark)
    write_text(safe.to_csv(index=False, lineterminator="\n"), path)


def write_dta(table: pd.DataFrame, path: str | Path) -> None:
    """Write a file for Stata 14 or later. A column that is not of numbers or dates becomes text."""
    shown = pd.DataFrame({str(name): _for_stata(values) for name, values in table.items()})
    label = mark_words(is_synthetic(table))
    dated = shown.select_dtypes("datetime")
    dates: Any = {name: _stata_unit(table[name], dated[name]) for name in dated}
    with atomic(path) as partial:
        shown.to_stata(
            partial, write_index=False, version=118, data_label=label, convert_dates=dates
        )


WRITERS = {".csv": write_csv, ".dta": write_dta}


def write_parquet(table: pd.DataFrame, path: str | Path, **options: Any) -> None:
    """Write a Parquet file that keeps the table's `attrs`, and the version of our format."""
    versioned = table.copy(deep=False)
    versioned.attrs = table.attrs | {"format_version": FORMAT_VERSION}
    with atomic(path) as partial:
        versioned.to_parquet(partial, index=False, **options)


def read_parquet(path: str | Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Read a file of `write_parquet`. Raise if it is damaged, not ours, or of a later version."""
    try:
        table = pd.read_parquet(path, columns=columns)
    except (OSError, pa.ArrowException) as error:
        raise PanelError(f"{path}: This file cannot be read ({error}). Make it again.") from error
    version = table.attrs.pop("format_version", None)
    if version is None:
        raise PanelError(f"{path}: dynsel did not write this file. Check the path.")
    if version > FORMAT_VERSION:
        raise PanelError(
            f"{path}: The file has format version {version}, and this dynsel reads up to "
            f"{FORMAT_VERSION}. Upgrade dynsel."
        )
    return table


def _for_stata(values: pd.Series) -> pd.Series:
    """Convert a column for Stata, which has no infinity, time zone or whole number beyond 2^53."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.start_time
    if pd.api.types.infer_dtype(values) in ("date", "datetime") and values.notna().any():
        values = pd.to_datetime(values.astype(object))
    if values.dtype.kind == "M":
        return values.dt.tz_localize(None)
    if values.dtype.kind == "b":
        return values.astype("int8")
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and not values.abs().ge(2**53).any()):
        return values.astype(float).replace([inf, -inf], nan)
    return values.astype(str).fillna("").astype(object)


def _stata_unit(given: pd.Series, dates: pd.Series) -> str:
    """Choose a date column's unit in Stata. Fiscal years and quarters go by their first days."""
    if isinstance(given.dtype, pd.PeriodDtype) and given.array.freqstr in _STATA_UNITS:
        return _STATA_UNITS[given.array.freqstr]
    return "td" if dates.dt.normalize().equals(dates) else "tc"


def _escape_formula(value: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value
