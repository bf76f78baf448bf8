"""Read a user's table from a text, Excel, Parquet, Stata or R file, which may be compressed.

`read` is the public function. The command and the workflow call `read_table`, as it does.
"""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from dynsel.errors import PanelError, errors_about, listing, suggestion
from dynsel.panel.columns import MissingVariable, match_names
from dynsel.panel.reading.delimited import read_delimited
from dynsel.panel.reading.excel import read_excel
from dynsel.panel.reading.missing_codes import without_codes
from dynsel.panel.reading.packed import Candidate, candidate_members, unpacked, zip_contents
from dynsel.panel.reading.r_data import read_r
from dynsel.panel.reading.request import (
    EVERY_COLUMN,
    LABELS,
    PACKED,
    PARQUET,
    R_DATA,
    TEXT,
    WORKBOOKS,
    Dialect,
)
from dynsel.panel.reading.stata import read_stata, stata_labels
from dynsel.panel.reading.stata_dates import with_stata_dates, without_named_dates
from dynsel.panel.reading.values import convert_text, with_decimal_mark, without_spreadsheet_errors
from dynsel.panel.roles import ROLES, Roles, names_in
from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.validation import is_list, require_choice

_UNNAMED_INDEX = "__index_level_"  # how pandas stores an unnamed index in Parquet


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
    decimal: Literal["point", "comma"] | None = None,
    stata_dates: bool = True,
    **columns: Any,
) -> pd.DataFrame:
    """Read a text, Excel, Stata, R or Parquet file, which may be compressed.

    With no column named, it reads them all. Name them as for an estimator, and it reads only those,
    exactly as the command does.

    Parameters
    ----------
    path : str or pathlib.Path
        The file. Its ending gives its kind.
    outcome, unit, time : str, optional
        The columns of the outcome, the ids and the periods. Name all three, or no column at all.
    first_treated : str, optional
        The column of adoption periods.
    by : str, optional
        A column of groups, whose codes are replaced by their value labels from Stata or R.
    na_values : str, float or a sequence of them, default ()
        Further words, codes or dates for a missing value. With no column named, they are blanked
        in the ids and the periods too.
    sheet : str, optional
        The sheet, the R data frame, or the table in a zip file. By default, the one that has the
        named columns.
    encoding : str, optional
        The encoding of text that is not UTF, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark, where the file does not show which it has.
    stata_dates : bool, default True
        Whether to convert Stata's dates. If False, they stay Stata's own numbers.
    **columns : str or list of str
        The columns in an estimator's other roles, such as `treated`, `cluster` or `covariates`.

    Returns
    -------
    pandas.DataFrame
        The named columns, spelled as you gave them, or else all the file's columns. For a text
        file or a sheet, the index is the number of the line or row, which later errors quote.

    Raises
    ------
    PanelError
        If the file cannot be read, or lacks a named column.

    Examples
    --------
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
    words = [word for word in words if word is not None]
    dialect = Dialect(encoding, decimal, sheet, stata_dates, words)
    roles = _roles_from_arguments(named | columns)
    with errors_about(path):
        return read_table(Path(path).expanduser(), roles, dialect, by)


def _roles_from_arguments(columns: dict[str, Any]) -> Roles:
    """Check the arguments of `read` that name columns, and gather them."""
    for name in columns:
        if name not in ROLES:
            raise PanelError(f"`{name}` is not an argument of `read`. {suggestion(name, ROLES)}")
    given = {name: value for name, value in columns.items() if value is not None}
    if not given:
        return EVERY_COLUMN
    if not given.keys() >= {"outcome", "unit", "time"}:
        raise PanelError("Name the `outcome`, the `unit` and the `time`, or no column to read all.")
    return Roles(**given)


def read_table(path: Path, roles: Roles, dialect: Dialect, by: str | None = None) -> pd.DataFrame:
    """Read the columns in `roles`, under those names however the file spells them.

    `by` is one more column, of groups. Its codes are replaced by any value labels in the file.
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
    # The other kinds of file store each column's type.
    by = by if by and _may_take_labels(by, roles) else None
    table = _read_typed(path, roles.names(), dialect, by)
    labels = table.attrs.pop(LABELS, {})
    table = without_codes(table, roles, dialect.na_values)
    if dialect.decimal:
        table = with_decimal_mark(table, roles, dialect.decimal)
    if suffix == ".dta":
        table = without_named_dates(table, path, roles, dialect.na_values)
        if dialect.stata_dates:
            table = with_stata_dates(table, path, roles)
    if by and labels:
        table = table.assign(**{by: _with_value_labels(table[by], labels)})
    return table


def _chosen_member(path: Path, roles: Roles, dialect: Dialect) -> Candidate:
    """Choose the one table in a zip file that has the named columns.

    The largest is slowest to read, so it is tried only if a smaller one has the columns too.
    """
    found = candidate_members(zip_contents(path), dialect.sheet)
    *smaller, largest = sorted(found, key=lambda candidate: candidate[0].file_size)
    if not (fitting := [each for each in smaller if _may_fit(path, each, roles, dialect)]):
        return largest
    if _may_fit(path, largest, roles, dialect):
        fitting.append(largest)
    if len(fitting) > 1:
        names = listing(sorted(member.filename for member, _ in fitting), show=repr)
        raise PanelError(f"The zip file holds {names}. Name one in `sheet`, with its folder.")
    return fitting[0]


def _may_fit(path: Path, candidate: Candidate, roles: Roles, dialect: Dialect) -> bool:
    """Tell whether a table could be the one meant: it is ruled out only by a missing column."""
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
    with errors_about(member.filename), unpacked(path, member) as inner:
        return read_table(inner, roles, replace(dialect, sheet=sheet), by)


def _read_text(path: Path, roles: Roles, dialect: Dialect, is_workbook: bool) -> pd.DataFrame:
    """Read a text file or a sheet as text, and then give its columns their types.

    The codes for a missing value are blanked twice: words before the typing, and numbers after it.
    """
    if is_workbook:
        text = read_excel(path, roles.names(), dialect.sheet)
    else:
        text = read_delimited(path, roles.names(), dialect.encoding)
    text = without_codes(text, roles, dialect.na_values, typed=False)
    text = without_spreadsheet_errors(text, roles, is_workbook)
    table = convert_text(text, roles, dialect.decimal)
    return without_codes(table, roles, dialect.na_values)


def _read_typed(path: Path, names: Sequence[str], dialect: Dialect, by: str | None) -> pd.DataFrame:
    """Read a Parquet, R or Stata file, with the value labels of `by` in the table's `attrs`."""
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


# Value labels, for the column that makes the groups


def _may_take_labels(name: str, roles: Roles) -> bool:
    """Tell whether a column's codes can be replaced by labels without changing an estimate.

    They cannot if another role needs the numbers, or their order, which the random splits follow.
    """
    ordered = names_in(roles.unit, roles.cluster, roles.folds)
    numbers = [each for each in roles.further() if each not in names_in(roles.categorical)]
    return name not in (*ordered, *numbers, *roles.timing(), *roles.quantities())


def _with_value_labels(codes: pd.Series, labels: Mapping) -> pd.Series:
    """Replace codes by their labels, as categories in the order of the codes.

    Codes that share a label stay apart, each with its code in brackets.
    """
    rows, distinct = pd.factorize(codes, sort=True)
    if not any(code in labels for code in distinct):
        return codes
    texts = [code if isinstance(code, str) else f"{code:.15g}" for code in distinct]
    names = [labels.get(code) or text for code, text in zip(distinct, texts, strict=True)]
    uses = Counter(names)
    names = [
        f"{name} ({text})" if uses[name] > 1 else name
        for name, text in zip(names, texts, strict=True)
    ]
    return pd.Series(pd.Categorical.from_codes(rows, names), codes.index)
