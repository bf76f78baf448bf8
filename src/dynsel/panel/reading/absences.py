"""The errors of a spreadsheet, which must not pass for missing values."""

import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import refuse_rows, row_names
from dynsel.panel.reading.failed_cells import UNCALCULATED
from dynsel.panel.roles import Roles

_ERROR = r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|UNCALCULATED)|Err:\d{3}"


def without_errors(text: pd.DataFrame, roles: Roles, in_workbook: bool) -> pd.DataFrame:
    """An error is missing only in a workbook's outcome or covariates, where gaps are reported."""
    measured = {roles.outcome, *roles.further()}
    for name in text:
        values = text[name].fillna("")
        failed = values.str.fullmatch(_ERROR)
        refuse_rows(
            values,
            (values == UNCALCULATED).to_numpy(),
            f"Column {name!r} has formulas that were never calculated",
            "Open the file in a spreadsheet program, recalculate it all, and save it.",
        )
        if not in_workbook:  # where #N/A is one of the usual words
            failed &= values != "#N/A"
            _doubt_lookups(values, roles)
        if failed.any() and not (in_workbook and name in measured):
            raise PanelError(
                f"{_found(values, failed)}. Correct those cells. If that error does stand for an "
                "empty cell, name it in `na_values`."
            )
        if failed.any():
            warn(f"{_found(values, failed)}. Those cells count as missing.")
        text = text.assign(**{name: values.mask(failed, "")})
    return text


def _doubt_lookups(values: pd.Series, roles: Roles) -> None:
    if values.name == roles.first_treated and (failed := values == "#N/A").any():
        warn(f"{_found(values, failed)}, which counts as never treated. Check that lookup.")


def _found(values: pd.Series, failed: pd.Series) -> str:
    where = row_names(values.index, *failed.to_numpy().nonzero()[0])
    return f"Column {values.name!r} has the spreadsheet error {values[failed].iloc[0]!r} in {where}"
