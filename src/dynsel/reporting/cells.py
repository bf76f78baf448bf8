"""What a table shows, apart from the format that it is written in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from dynsel.runtime.synthetic import SYNTHETIC, is_synthetic, mark_words

NO_NUMBER = "—"
STARS_NOTE = "One, two and three stars mark significance at 10%, 5% and 1%."


def star_count(p_value: float) -> int:
    return sum(p_value < level for level in (0.1, 0.05, 0.01))


class Estimate(NamedTuple):
    value: float
    digits: int
    p_value: float = 1.0

    def parts(self) -> tuple[bool, str, str]:
        """Whether it has a minus sign, its digits, and its stars."""
        text = f"{abs(self.value):.{self.digits}f}"
        return float(text) > 0 > float(self.value), text, "*" * star_count(self.p_value)


class StandardError(NamedTuple):
    value: float
    digits: int


class Across(NamedTuple):
    """A heading over several columns."""

    text: str
    columns: int


class Compared(NamedTuple):
    """Our number with a published one, which HTML shows beside it. Other formats show ours."""

    ours: str | Estimate | StandardError
    printed: str
    differs: bool = False
    is_unsettled: bool = False  # ours is too imprecise to say


Cell = str | Estimate | StandardError | Across | Compared
Row = Sequence[Cell]


class Block(NamedTuple):
    rows: Sequence[Row]
    title: str = ""
    is_total: bool = False


@dataclass(frozen=True)
class Table:
    """All its text is plain, and each format escapes it. `data` is what goes in the CSV file."""

    data: pd.DataFrame
    label: str
    caption: str
    alignment: str  # l, c or r for each column
    header: Sequence[Row]
    blocks: Sequence[Block]
    note: str
    compact: bool = False  # smaller type, so that forty rows fit on a page
    parallel_columns: bool = False  # those after the first may go on different pages
    number: int | None = None  # in a published paper, which LaTeX then gives it too

    def captioned(self) -> tuple[str, str]:
        """The caption and the note, which say so if the data are synthetic."""
        if not (data := mark_words(is_synthetic(self.data))):
            return self.caption, self.note
        caution = ": these are not the paper's results" if data == SYNTHETIC else ""
        return f"{self.caption} ({data})", f"Computed from {data}{caution}. {self.note}"


def estimate_rows(
    label: str, estimates: pd.DataFrame, value: str, digits: int | Sequence[int], stars: bool = True
) -> list[Row]:
    """A row of estimates over a row of their errors. `digits` is for all of them, or for each."""
    each = digits if isinstance(digits, Sequence) else [digits] * len(estimates)
    p_values = estimates["p_value"] if stars else [1.0] * len(estimates)
    return [
        [label, *map(Estimate, estimates[value], each, p_values)],
        ["", *map(StandardError, estimates["se"], each)],
    ]


def errors_note(stars: bool) -> str:
    return "Standard errors are in parentheses." + f" {STARS_NOTE}" * stars


def plain_text(cell: Cell) -> str:
    match cell:
        case Estimate() if pd.isna(cell.value):
            return NO_NUMBER
        case Estimate():
            negative, text, stars = cell.parts()
            return f"{'−' * negative}{text}{stars}"
        case StandardError(value, digits):
            return "" if pd.isna(value) else f"({value:.{digits}f})"
        case Across(text, _):
            return text
        case Compared():
            return plain_text(cell.ours)
    return str(cell)
