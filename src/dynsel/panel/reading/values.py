"""Give columns of text their types, with the decimal mark that the file itself shows."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.columns import MISSING, refuse_text, row_names
from dynsel.panel.reading.request import Roles

_MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the thousands'
_SPACERS = " '\u2019\u00a0\u202f\u2009"  # which also set off thousands, under either mark
_ABSENT_NUMBER = r"\.[a-z]|none|nat|<na>"  # Stata's .a to .z, and what Python prints
_NUMBER_LIKE = r"[-+(]?[$€£]? ?[0-9][0-9.,' ]*[%$€£)]?"  # never to be taken for a category
_WHOLE = r"(0|-?[1-9][0-9]{0,17})(\.0)?"
_CODE = r"0[0-9]+|[0-9]{16,}"


def typed(text: pd.DataFrame, roles: Roles, decimal: str | None) -> pd.DataFrame:
    of_labels = roles.labels() if roles.names() else [n for n in text if _holds_labels(text[n])]
    labels = {name: _labels(text[name], name == roles.unit) for name in of_labels}
    others = [_Column(text[name]) for name in text if name not in labels]
    shown = {column.only_mark for column in others} - {None}
    usual = shown.pop() if len(shown) == 1 else None
    values = {column.name: _values(column, roles, decimal, usual) for column in others}
    return pd.DataFrame(labels | values)[list(text)]


def _holds_labels(text: pd.Series) -> bool:
    """For a column with no role: whether it has text, or digits that a float would not keep."""
    column = _Column(text)
    if column.marks:
        return bool(text.str.fullmatch(_WHOLE).all() or text.str.fullmatch(_CODE).any())
    numbers = column.fits["point"] | column.fits["comma"]
    if numbers.sum() > column.given.sum() / 2:
        odd = column.given & ~max(column.fits.values(), key=np.sum)
        warn(
            f"Column {column.name!r} has {text[odd].iloc[0]!r} among its numbers, and is read as "
            "text. If that marks a missing value, name it in `na_values`."
        )
    return True


def number_readings(text: pd.Series) -> list[np.ndarray]:
    """The values under a decimal point, and under a decimal comma. NaN where they do not fit."""
    column = _Column(text)
    return [column.fitting_numbers(mark).to_numpy() for mark in _MARKS]


def is_all_numbers(text: pd.Series) -> bool:
    """Whether one decimal mark fits every value that is not missing."""
    return bool(_Column(text).marks)


class _Column:
    """A column's text, and which of its values are numbers under each decimal mark."""

    def __init__(self, text: pd.Series) -> None:
        self.name, self.text = str(text.name), text.mask(text.str.lower().isin(MISSING))
        lowered = self.text.str.lower().str.replace("−", "-")
        self._lowered = lowered.mask(lowered.str.fullmatch(_ABSENT_NUMBER))
        self.given = self._lowered.notna().to_numpy()
        self.fits = {mark: self._matches(_pattern(*signs)) for mark, signs in _MARKS.items()}
        self.marks = [mark for mark in _MARKS if self.fits[mark][self.given].all()]
        self.only_mark = self.marks[0] if len(self.marks) == 1 else None

    def has_numbers(self) -> bool:
        return (self.fits["point"] | self.fits["comma"] | self._matches(_NUMBER_LIKE)).any()

    def numbers(self, mark: str) -> pd.Series:
        refuse_text(self.text, self.given & ~self.fits[mark])
        return self.fitting_numbers(mark)

    def fitting_numbers(self, mark: str) -> pd.Series:
        decimal, thousands = _MARKS[mark]
        plain = self._lowered.where(self.fits[mark]).str.replace(
            f"[{thousands}{_SPACERS}]", "", regex=True
        )
        return plain.str.replace(decimal, ".").astype(np.float64)

    def likelier_mark(self) -> str:
        """Where the values are all like 1,234 and nothing else decides, ask."""
        if len(self.marks) == 2 and (commas := np.flatnonzero(self._matches(".*,.*"))).size:
            raise PanelError(
                f"Column {self.name!r} has {self.text.iloc[commas[0]]!r} in "
                f"{row_names(self.text.index, commas[0])}, where the comma could mark decimals or "
                "thousands. Set `decimal` to comma or point."
            )
        return max(_MARKS, key=lambda mark: self.fits[mark].sum())

    def _matches(self, pattern: str) -> np.ndarray:
        return self._lowered.str.fullmatch(pattern).to_numpy(bool)


def _values(column: _Column, roles: Roles, decimal: str | None, usual: str | None) -> pd.Series:
    """Numbers, or text if it is dates or categories. A mixture of the two is a mistake."""
    may_be_text = column.name not in roles.quantities() and not column.marks
    if may_be_text and (column.name in roles.timing() or not column.has_numbers()):
        return column.text
    return column.numbers(decimal or column.only_mark or usual or column.likelier_mark())


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_SPACERS}][0-9]{{3}})+"
    digits = rf"([0-9]+|{grouped})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    exponent = rf"([0-9]+([{decimal}][0-9]*)?|[{decimal}][0-9]+)e[-+]?[0-9]+"
    return rf"[-+]?({digits}|{exponent}|inf|infinity)"


def _labels(text: pd.Series, is_unit: bool) -> pd.Series:
    """Whole numbers sort as numbers. Leading zeros, and a country coded NA, are kept."""
    whole = text.str.fullmatch(_WHOLE)
    if whole.all():
        return text.str.removesuffix(".0").astype("int64")
    marker = text.str.lower().isin(MISSING)
    among_codes = not is_unit and whole.any() and (whole | marker).all()
    return text.mask(marker if among_codes else text.isin(["", "."]))
