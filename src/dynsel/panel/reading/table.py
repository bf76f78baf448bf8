"""Read the columns that a study needs from a text, Excel, Parquet, Stata or R file."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from dynsel.errors import PanelError, about, listing
from dynsel.panel.columns import MissingVariable, match_names
from dynsel.panel.reading.absences import without_errors
from dynsel.panel.reading.delimited import read_delimited
from dynsel.panel.reading.excel import read_excel
from dynsel.panel.reading.missing_codes import without_codes
from dynsel.panel.reading.packed import unpacked, zip_contents
from dynsel.panel.reading.r_data import read_r
from dynsel.panel.reading.request import PACKED, PARQUET, R_DATA, TEXT, WORKBOOKS, Dialect, Roles
from dynsel.panel.reading.stata import read_stata, stata_labels
from dynsel.panel.reading.stata_dates import with_dates, without_named_dates
from dynsel.panel.reading.value_labels import LABELS, labelled, may_be_labelled
from dynsel.panel.reading.values import typed, with_decimal_mark
from dynsel.panel.reading.zip_members import Candidate, candidates
from dynsel.runtime.synthetic import is_synthetic, marked

_UNNAMED_INDEX = "__index_level_"  # how pandas names one in Parquet


def read_table(path: Path, roles: Roles, dialect: Dialect, by: str | None = None) -> pd.DataFrame:
    """The columns go by the names in `roles`, however the file spells them.

    `by` is one more, of groups, whose codes give way to any labels that the file has for them.
    """
    roles = roles.and_labels(by) if roles.names() else roles
    _check_readable(path)
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return _read_member(path, _chosen_member(path, roles, dialect), roles, dialect, by)
    if suffix in PACKED:
        with unpacked(path) as inner:
            return read_table(inner, roles, dialect, by)
    if suffix in (*TEXT, *WORKBOOKS):
        return _read_text(path, roles, dialect, suffix in WORKBOOKS)
    by = by if by and may_be_labelled(by, roles) else None
    table = _read_typed(path, roles.names(), dialect, by)
    labels = table.attrs.pop(LABELS, {})
    table = without_codes(table, roles, dialect.na_values)
    if dialect.decimal:
        table = with_decimal_mark(table, roles, dialect.decimal)
    if suffix == ".dta":
        table = without_named_dates(table, path, roles, dialect.na_values)
        table = with_dates(table, path, roles) if dialect.stata_dates else table
    return table.assign(**{by: labelled(table[by], labels)}) if by and labels else table


def _chosen_member(path: Path, roles: Roles, dialect: Dialect) -> Candidate:
    """The one candidate that has the columns. The largest is tried only if another has them."""
    found = candidates(zip_contents(path), dialect.sheet)
    *smaller, largest = sorted(found, key=lambda candidate: candidate[0].file_size)
    if not (fitting := [each for each in smaller if _may_fit(path, each, roles, dialect)]):
        return largest
    fitting += [largest] if _may_fit(path, largest, roles, dialect) else []
    if len(fitting) > 1:
        names = listing(sorted(member.filename for member, _ in fitting), show=repr)
        raise PanelError(f"The zip file holds {names}. Name one in `sheet`, with its folder.")
    return fitting[0]


def _may_fit(path: Path, candidate: Candidate, roles: Roles, dialect: Dialect) -> bool:
    """A table with any fault but a missing column may still be the one that is meant."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _read_member(path, candidate, roles, dialect)
    except PanelError as error:
        return not isinstance(error.__cause__, MissingVariable)
    return True


def _read_member(
    path: Path, candidate: Candidate, roles: Roles, dialect: Dialect, by: str | None = None
) -> pd.DataFrame:
    member, sheet = candidate
    with about(member.filename), unpacked(path, member) as inner:
        return read_table(inner, roles, replace(dialect, sheet=sheet), by)


def _read_text(path: Path, roles: Roles, dialect: Dialect, is_workbook: bool) -> pd.DataFrame:
    if is_workbook:
        text = read_excel(path, roles.names(), dialect.sheet)
    else:
        text = read_delimited(path, roles.names(), dialect.encoding)
    text = without_codes(text, roles, dialect.na_values, typed=False)
    table = typed(without_errors(text, roles, is_workbook), roles, dialect.decimal)
    return without_codes(table, roles, dialect.na_values)


def _read_typed(path: Path, names: Sequence[str], dialect: Dialect, by: str | None) -> pd.DataFrame:
    suffix = path.suffix.lower()
    if suffix in PARQUET:
        return _read_parquet(path, names)
    if suffix in R_DATA:
        return read_r(path, names, dialect.sheet, dialect.encoding, by)
    if suffix == ".dta":
        table = read_stata(path, names)
        table.attrs[LABELS] = stata_labels(path, by) if by else {}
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
            present = pyarrow.parquet.read_schema(file).names
            columns = columns or [name for name in present if not name.startswith(_UNNAMED_INDEX)]
            names = match_names(columns, present)
            table = pd.read_parquet(file, columns=list(dict.fromkeys(names)))
    except (OSError, pa.ArrowException) as error:
        raise PanelError("The file is truncated, or is not Parquet. Export it again.") from error
    indexed = [name for name in table.index.names if name in names and name not in table]
    flat = table.reset_index(level=indexed).reset_index(drop=True)
    return marked(flat[names].set_axis(list(columns), axis=1), is_synthetic(table))
