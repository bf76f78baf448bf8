"""Recognise numbers that are written as text, with a decimal point or a decimal comma."""

import numpy as np
import pandas as pd

from dynsel.errors import PanelError
from dynsel.panel.columns import MISSING, refuse_text, row_names

_MARKS = {"point": (".", ","), "comma": (",", ".")}  # (decimal mark, thousands separator)
_SPACERS = " '\u2019\u00a0\u202f\u2009"  # these separate thousands under either decimal mark
_ABSENT_NUMBER = r"\.[a-z]|none|nat|<na>"  # Stata's .a to .z, and what Python prints
_NUMBER_LIKE = r"[-+(]?[$€£]? ?[0-9][0-9.,' ]*[%$€£)]?"  # such as 12.4% or $1,200
_DOTTED_DATE = r"[0-9]{1,4}\. ?[0-9]{1,2}\. ?[0-9]{1,4}"  # such as 31.12.2010
_OUTLINE_CODE = r"[0-9]+([.,](0|[1-9][0-9]*))?"  # 1.1 to 1.10 and on, but never 1.05


class WrittenNumbers:
    """A column of text, and which of its values are numbers under each decimal mark.

    Attributes
    ----------
    text : pandas.Series
        The column, with the usual words for a missing value blanked.
    given : numpy.ndarray
        A mask of the values that are not missing.
    fits : dict
        For "point" and for "comma", a mask of the values that are numbers under that mark.
    marks : list of str
        The marks that fit every given value.
    only_mark : str or None
        That mark, if there is exactly one.
    """

    def __init__(self, text: pd.Series) -> None:
        self.name = str(text.name)
        self.text = text.mask(text.str.lower().isin(MISSING))
        lowered = self.text.str.lower().str.replace("−", "-")
        self._lowered = lowered.mask(lowered.str.fullmatch(_ABSENT_NUMBER))
        self.given = self._lowered.notna().to_numpy()
        self.fits = {mark: self.matches(_pattern(*signs)) for mark, signs in _MARKS.items()}
        self.marks = [mark for mark in _MARKS if self.fits[mark][self.given].all()]
        self.only_mark = self.marks[0] if len(self.marks) == 1 else None

    def matches(self, pattern: str) -> np.ndarray:
        """Mark the values that fit the pattern, which is in lower case."""
        return self._lowered.str.fullmatch(pattern).to_numpy(bool)

    def number_like(self) -> np.ndarray:
        """Mark the numbers, including those with a percent or currency sign."""
        adorned = self.matches(_NUMBER_LIKE) & ~self.matches(_DOTTED_DATE)
        return self.fits["point"] | self.fits["comma"] | adorned

    def numbers(self, mark: str) -> pd.Series:
        """Convert the column, and raise if any value does not fit this decimal mark."""
        refuse_text(self.text, self.given & ~self.fits[mark])
        return self.fitting_numbers(mark)

    def fitting_numbers(self, mark: str) -> pd.Series:
        """Convert the column, with NaN for the values that do not fit this decimal mark."""
        decimal, thousands = _MARKS[mark]
        plain = self._lowered.where(self.fits[mark]).str.replace(
            f"[{thousands}{_SPACERS}]", "", regex=True
        )
        return plain.str.replace(decimal, ".").astype(np.float64)

    def likelier_mark(self) -> str:
        """Choose the decimal mark that fits most values. Raise if they are all like 1,234."""
        if len(self.marks) == 2 and (commas := np.flatnonzero(self.matches(".*,.*"))).size:
            raise PanelError(
                f"Column {self.name!r} has {self.text.iloc[commas[0]]!r} in "
                f"{row_names(self.text.index, commas[0])}, where the comma could mark decimals or "
                "thousands. Set `decimal` to comma or point when the file is read."
            )
        return max(_MARKS, key=lambda mark: self.fits[mark].sum())

    def merged_spellings(self) -> list[str]:
        """Return two values that would be one number, such as 1.1 and 1.10, if there are any.

        A whole number with and without decimals, such as 1 and 1.0, is no such pair.
        """
        if not self.marks:
            return []
        numbers = self.fitting_numbers(self.marks[0])
        spellings = self.text.groupby(numbers.where(numbers % 1 > 0).to_numpy())
        counts = spellings.nunique()
        if not (counts > 1).any():
            return []
        return sorted(spellings.get_group(counts.idxmax()).unique())[:2]

    def are_outline_codes(self) -> bool:
        """Tell whether these are codes like 1.1 to 1.10, which numbers would not keep apart."""
        return bool(self.matches(_OUTLINE_CODE)[self.given].all() and self.merged_spellings())


def numbers_by_mark(text: pd.Series) -> list[np.ndarray]:
    """Read the values with a decimal point, and with a decimal comma. Misfits are NaN."""
    column = WrittenNumbers(text)
    return [column.fitting_numbers(mark).to_numpy() for mark in _MARKS]


def is_all_numbers(text: pd.Series) -> bool:
    """Tell whether one decimal mark fits every value that is not missing."""
    return bool(WrittenNumbers(text).marks)


def _pattern(decimal: str, thousands: str) -> str:
    """Build the regular expression of a number that is written with these two marks."""
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_SPACERS}][0-9]{{3}})+"
    digits = rf"([0-9]+|{grouped})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    exponent = rf"([0-9]+([{decimal}][0-9]*)?|[{decimal}][0-9]+)e[-+]?[0-9]+"
    return rf"[-+]?({digits}|{exponent}|inf|infinity)"
