"""Turn the text of a file's cells into labels and numbers, with the decimal mark that it shows."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import MISSING, refuse_rows, row_names
from dynsel.panel.reading.excel import UNCALCULATED
from dynsel.panel.roles import Roles
from dynsel.panel.written_numbers import WrittenNumbers

_WHOLE = r"(0|-?[1-9][0-9]{0,17})(\.0)?"
_PADDED = r"0[0-9]+"
_CODE = rf"{_PADDED}|[0-9]{{16,}}"

_SPREADSHEET_ERROR = (
    r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|UNCALCULATED)|Err:\d{3}"
)


def convert_text(text: pd.DataFrame, roles: Roles, decimal: str | None) -> pd.DataFrame:
    """Convert a table of text to labels and numbers. Dates stay text."""
    if roles.names():
        of_labels = roles.labels()
    else:
        of_labels = [name for name in text if _holds_labels(text[name])]
    labels = {name: _as_labels(text[name], name == roles.unit) for name in of_labels}
    others = [WrittenNumbers(text[name]) for name in text if name not in labels]
    # A column that fits both decimal marks follows the others, if those agree.
    shown = {column.only_mark for column in others} - {None}
    usual = shown.pop() if len(shown) == 1 else None
    values = {column.name: _numbers_or_text(column, roles, decimal, usual) for column in others}
    for column in others:
        if column.name in roles.further():
            _warn_of_codes(column)
    return pd.DataFrame(labels | values)[list(text)]


def with_decimal_mark(table: pd.DataFrame, roles: Roles, decimal: str) -> pd.DataFrame:
    """Convert the quantities that a Stata, R or Parquet file holds as text with a decimal mark."""
    measured = [*roles.quantities(), *roles.further()] if roles.names() else list(table)
    converted = {}
    for name in measured:
        if name in roles.labels() or pd.api.types.is_numeric_dtype(table[name]):
            continue
        column = WrittenNumbers(table[name].astype(str).str.strip())
        if column.marks and column.matches(".*[.,].*").any() and not column.are_outline_codes():
            converted[name] = column.numbers(decimal)
    return table.assign(**converted)


def _holds_labels(text: pd.Series) -> bool:
    """Tell whether a column with no role has text, or digits that a float would not keep."""
    column = WrittenNumbers(text)
    if column.marks:
        is_code = text.str.fullmatch(_WHOLE).all() or text.str.fullmatch(_CODE).any()
        return bool(is_code) or _keeps_codes_apart(column)
    numbers = column.fits["point"] | column.fits["comma"]
    if numbers.sum() > column.given.sum() / 2:
        odd = column.given & ~max(column.fits.values(), key=np.sum)
        warn(
            f"Column {column.name!r} has {text[odd].iloc[0]!r} among its numbers, and is read as "
            "text. If that marks a missing value, name it in `na_values`."
        )
    return True


def _keeps_codes_apart(column: WrittenNumbers) -> bool:
    """Tell whether to keep the column as text for values like 1.1 and 1.10, and warn of those."""
    is_outline = column.are_outline_codes()
    recurs = column.text.nunique() <= column.given.sum() / 2  # as a panel's codes do
    if (is_outline or recurs) and (pair := column.merged_spellings()):
        fate = (
            "is read as text to keep them apart. If they are one number, name the column's role."
            if is_outline
            else "they are read as one number. If they are codes, name the column's role."
        )
        warn(f"Column {column.name!r} has both {pair[0]!r} and {pair[1]!r}, and {fate}")
    return is_outline


def _warn_of_codes(covariate: WrittenNumbers) -> None:
    """Warn if a covariate is read as numbers, but is written like codes, such as 007."""
    if not covariate.marks or (count := covariate.text.nunique()) <= 2:
        return
    examples = covariate.text[covariate.matches(_PADDED)].head(1).tolist()
    if not examples and covariate.are_outline_codes():
        examples = covariate.merged_spellings()
    if examples:
        warn(
            f"The covariate {covariate.name!r} is read as numbers, though its {count:,} values "
            f"look like codes, such as {examples[-1]!r}. If they are, name it in `categorical`."
        )


def _numbers_or_text(
    column: WrittenNumbers, roles: Roles, decimal: str | None, usual: str | None
) -> pd.Series:
    """Return numbers, or text if it is dates or categories. A mixture of the two is refused."""
    may_be_text = column.name not in roles.quantities() and not column.marks
    if may_be_text and (column.name in roles.timing() or not column.number_like().any()):
        return column.text
    return column.numbers(decimal or column.only_mark or usual or column.likelier_mark())


def _as_labels(text: pd.Series, is_unit: bool) -> pd.Series:
    """Convert whole numbers, so that they sort as numbers, and leave other labels as text.

    Leading zeros are kept, and so is a country that is coded NA.
    """
    whole = text.str.fullmatch(_WHOLE)
    if whole.all():
        return text.str.removesuffix(".0").astype("int64")
    marker = text.str.lower().isin(MISSING)
    among_codes = not is_unit and whole.any() and (whole | marker).all()
    return text.mask(marker if among_codes else text.isin(["", "."]))


# A spreadsheet's errors, which must not pass for missing values


def without_spreadsheet_errors(text: pd.DataFrame, roles: Roles, in_workbook: bool) -> pd.DataFrame:
    """Raise if a cell has an error such as #REF!, or blank it with a warning.

    It is blanked only in a workbook's outcome or covariates, where gaps are reported anyway.
    """
    measured = {roles.outcome, *roles.further()}
    for name in text:
        values = text[name].fillna("")
        failed = values.str.fullmatch(_SPREADSHEET_ERROR)
        refuse_rows(
            values,
            (values == UNCALCULATED).to_numpy(),
            f"Column {name!r} has formulas that were never calculated",
            "Open the file in a spreadsheet program, recalculate it all, and save it.",
        )
        if not in_workbook:  # in a text file, #N/A is a usual word for a missing value
            failed &= values != "#N/A"
            _warn_of_failed_lookups(values, roles)
        if failed.any() and not (in_workbook and name in measured):
            raise PanelError(
                f"{_describe(values, failed)}. Correct those cells. If that error does stand for "
                "an empty cell, name it in `na_values`."
            )
        if failed.any():
            warn(f"{_describe(values, failed)}. Those cells count as missing.")
        text = text.assign(**{name: values.mask(failed, "")})
    return text


def _warn_of_failed_lookups(values: pd.Series, roles: Roles) -> None:
    """Warn of #N/A among the adoption dates, where it counts as never treated."""
    if values.name == roles.first_treated and (failed := values == "#N/A").any():
        warn(f"{_describe(values, failed)}, which counts as never treated. Check that lookup.")


def _describe(values: pd.Series, failed: pd.Series) -> str:
    where = row_names(values.index, *failed.to_numpy().nonzero()[0])
    return f"Column {values.name!r} has the spreadsheet error {values[failed].iloc[0]!r} in {where}"
