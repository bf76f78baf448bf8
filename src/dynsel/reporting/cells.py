"""Describe a table apart from its format: a `Table` has blocks of rows, and a row has cells.

A cell is plain text, or one of the small records here, which each format sets in its own way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from dynsel.runtime.synthetic import SYNTHETIC, is_synthetic, mark_words

NO_NUMBER = "—"
STARS_NOTE = "One, two and three stars mark significance at 10%, 5% and 1%."


def star_count(p_value: float) -> int:
    """Count a p-value's stars. NaN gets none."""
    return sum(p_value < level for level in (0.1, 0.05, 0.01))


class Estimate(NamedTuple):
    """A number with `digits` decimals, and the stars of its p-value. NaN shows as a dash."""

    value: float
    digits: int
    p_value: float = 1.0

    def parts(self) -> tuple[bool, str, str]:
        """Return whether it has a minus sign, its digits, and its stars."""
        text = f"{abs(self.value):.{self.digits}f}"
        is_negative = float(self.value) < 0 and float(text) > 0  # so that none reads -0.00
        return is_negative, text, "*" * star_count(self.p_value)


class StandardError(NamedTuple):
    """A number that is shown in parentheses. NaN shows as a blank."""

    value: float
    digits: int


class SpanningHeading(NamedTuple):
    """A heading over several columns."""

    text: str
    columns: int


class BesidePrinted(NamedTuple):
    """Our number with the paper's, which HTML shows beside it. Other formats show only ours."""

    ours: str | Estimate | StandardError
    printed: str
    differs: bool = False
    is_unsettled: bool = False  # ours is too imprecise to say


Cell = str | Estimate | StandardError | SpanningHeading | BesidePrinted
Row = Sequence[Cell]


class Block(NamedTuple):
    """Rows that belong together. LaTeX sets a space above them, or a rule above a total."""

    rows: Sequence[Row]
    title: str = ""
    is_total: bool = False


@dataclass(frozen=True)
class Table:
    """A table to be written in any format. Its text is plain, and each format escapes it."""

    data: pd.DataFrame  # the unrounded numbers, which go in the CSV file
    label: str  # for LaTeX, after tab:
    caption: str
    alignment: str  # l, c or r for each column
    header: Sequence[Row]
    blocks: Sequence[Block]
    note: str
    compact: bool = False  # smaller type, so that forty rows fit on a page
    parallel_columns: bool = False  # whether those after the first may go on different pages
    number: int | None = None  # its number in the paper, which its caption then shows

    def captioned(self) -> tuple[str, str]:
        """Return the caption and the note, which say so if the data are synthetic."""
        if not (data := mark_words(is_synthetic(self.data))):
            return self.caption, self.note
        caution = ": these are not the paper's results" if data == SYNTHETIC else ""
        return f"{self.caption} ({data})", f"Computed from {data}{caution}. {self.note}"


def estimate_rows(
    label: str, estimates: pd.DataFrame, value: str, digits: int | Sequence[int], stars: bool = True
) -> list[Row]:
    """Make a row of estimates, after its label, over a row of their standard errors.

    Each row of `estimates` gives a cell: its column `value`, with `se` and `p_value`. `digits` is
    one number for all the cells, or a number for each.
    """
    each = digits if isinstance(digits, Sequence) else [digits] * len(estimates)
    p_values = estimates["p_value"] if stars else [1.0] * len(estimates)
    return [
        [label, *map(Estimate, estimates[value], each, p_values)],
        ["", *map(StandardError, estimates["se"], each)],
    ]


def errors_note(stars: bool) -> str:
    """Write the end of a note, which explains the parentheses and any stars."""
    note = "Standard errors are in parentheses."
    return f"{note} {STARS_NOTE}" if stars else note


def plain_text(cell: Cell) -> str:
    """Write a cell as text, with no markup."""
    match cell:
        case Estimate() if pd.isna(cell.value):
            return NO_NUMBER
        case Estimate():
            negative, text, stars = cell.parts()
            return ("−" if negative else "") + text + stars
        case StandardError(value, digits):
            return "" if pd.isna(value) else f"({value:.{digits}f})"
        case SpanningHeading(text, _):
            return text
        case BesidePrinted():
            return plain_text(cell.ours)
    return str(cell)
