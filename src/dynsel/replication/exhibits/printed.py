"""Pair the numbers of our tables with the paper's printed ones, by way of their verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dynsel.replication.verification.tally import DIFFERS, NOT_CHECKED
from dynsel.reporting.cells import Cell, Compared, Estimate, Row, StandardError, Table
from dynsel.reporting.markup import html
from dynsel.reporting.writing import save_table
from dynsel.runtime.atomic import write_text


class Verdicts:
    """The verdicts on one of the paper's tables, by the names of its quantities.

    A quantity that the verdicts did not even try to compare is left out. That holds for all those
    of stand-in data, and so a stand-in's number never stands beside a printed one.
    """

    def __init__(self, verdicts: pd.DataFrame, exhibit: str) -> None:
        is_compared = verdicts["ours"].notna() | (verdicts["status"] != NOT_CHECKED)
        self._rows = verdicts[is_compared & (verdicts["exhibit"] == exhibit)].set_index("quantity")

    def number(self, ours: Estimate | StandardError, quantity: str) -> Cell:
        """Pair a number that has no stars."""
        if not self._has([quantity]):
            return ours
        return self._pair(ours, self._printed(quantity, ours.digits), [quantity])

    def counts(self, ours: Mapping[str, int]) -> Cell:
        """Pair the counts that share a cell. `ours` has them by their quantities."""
        text = ", ".join(map(str, ours.values()))
        quantities = list(ours)
        if not self._has(quantities):
            return text
        printed = ", ".join(self._printed(quantity, 0) for quantity in quantities)
        return self._pair(text, printed, quantities)

    def estimate(self, ours: Estimate, name: str) -> Cell:
        """Pair an estimate and its stars. The cell differs if either does."""
        quantities = [f"{name}: estimate", f"{name}: stars"]
        if not self._has(quantities):
            return ours
        stars = "*" * int(self._printed(quantities[1], 0))
        return self._pair(ours, self._printed(quantities[0], ours.digits) + stars, quantities)

    def distance(self, ours: Mapping[str, float]) -> float:
        """Measure how far these numbers are from those that were judged: 0 if they are those."""
        return (pd.Series(ours) - self._rows["ours"]).abs().sum()

    def _has(self, quantities: Sequence[str]) -> bool:
        return all(quantity in self._rows.index for quantity in quantities)

    def _printed(self, quantity: str, digits: int) -> str:
        return f"{self._rows['printed'][quantity]:.{digits}f}".replace("-", "−")

    def _pair(
        self, ours: str | Estimate | StandardError, printed: str, quantities: list[str]
    ) -> Compared:
        statuses = set(self._rows.loc[quantities, "status"])
        return Compared(ours, printed, DIFFERS in statuses, NOT_CHECKED in statuses)


def save_as_printed(table: Table, files: Sequence[str], for_page: str | Path) -> None:
    """Write our numbers alone to `files`, and each beside the printed one to `for_page`."""
    blocks = [block._replace(rows=list(map(_ours_alone, block.rows))) for block in table.blocks]
    save_table(replace(table, blocks=blocks), *files)
    write_text(html(replace(table, number=None)), for_page)  # whose heading has the number


def _ours_alone(row: Row) -> Row:
    return [cell.ours if isinstance(cell, Compared) else cell for cell in row]
