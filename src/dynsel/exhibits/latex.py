"""Tables as LaTeX floats that need only the booktabs package."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dynsel.files import write_csv, write_text
from dynsel.synthetic import SYNTHETIC, is_synthetic

STARS_NOTE = "One, two and three stars mark significance at 10%, 5% and 1%."

_EDGE = r"@{\hspace{1.2em}}"  # room for the last column's stars
_COMPACT = r"\footnotesize\setlength{\tabcolsep}{1.5pt}"
_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "−": "$-$",
        "κ": r"$\kappa$",
        "₀": "$_0$",
        "\n": " ",
    }
)


@dataclass(frozen=True)
class Table:
    """`header` and `body` are lines of LaTeX. The caption and the note are plain text."""

    data: pd.DataFrame
    label: str
    caption: str
    alignment: str
    header: Sequence[str]
    body: Sequence[str]
    note: str
    compact: bool = False  # smaller type, so that forty rows fit on a page

    def latex(self) -> str:
        caption, note = self.caption, self.note
        if is_synthetic(self.data):
            caption = f"{caption} ({SYNTHETIC})"
            note = f"Computed from {SYNTHETIC}: these are not the paper's results. {note}"
        lines = [
            r"\begin{table}[htbp]",
            r"\centering" + (_COMPACT if self.compact else r"\small"),
            rf"\caption{{{escape(caption)}}}\label{{tab:{self.label}}}",
            r"\smallskip",
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{self.alignment}{_EDGE}}}",
            r"\toprule",
            *self.header,
            r"\midrule",
            *self.body,
            r"\bottomrule",
            r"\end{tabular*}\par\smallskip",
            rf"\parbox{{\linewidth}}{{\footnotesize\emph{{Note:}} {escape(note)}}}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def write(self, csv: str, tex: str) -> None:
        write_csv(self.data, csv)
        write_text(self.latex(), tex)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def row(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def estimate_rows(label: str, estimates: pd.DataFrame, value: str, digits: int) -> list[str]:
    """A row of starred estimates, over a row of their standard errors."""
    cells = zip(estimates[value], estimates["p_value"], strict=True)
    errors = ["" if pd.isna(se) else f"$({se:.{digits}f})$" for se in estimates["se"]]
    return [row(escape(label), *(number(x, digits, p) for x, p in cells)), row("", *errors)]


def number(value: float, digits: int, p_value: float = 1.0) -> str:
    """The sign and the stars take no width, so that a centred column's digits line up."""
    if pd.isna(value):
        return "---"
    text = f"{abs(value):.{digits}f}"
    sign = r"\llap{$-$}" if value < 0 and float(text) else ""
    stars = "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))
    return f"{sign}{text}" + (rf"\rlap{{$^{{{stars}}}$}}" if stars else "")
