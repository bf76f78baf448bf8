"""Pair our numbers with the paper's printed ones, and lay out Tables 1 to 3 as the paper does.

Those have the estimators across, and three statistics for each size of panel.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from dynsel.replication.simulations.shards import METHOD, PAPER_TABLES
from dynsel.replication.verification.tally import DIFFERS, KEPT_VERDICTS, NOT_CHECKED
from dynsel.reporting.cells import (
    BesidePrinted,
    Block,
    Cell,
    Estimate,
    Row,
    SpanningHeading,
    StandardError,
    Table,
)
from dynsel.reporting.writing import html, save_table
from dynsel.runtime.atomic import write_text


class PrintedTable:
    """One of the paper's tables: its printed numbers and their verdicts, by quantity.

    Its methods make a cell that pairs our number with the printed one. A quantity that the verdicts
    did not try to compare stays unpaired. So a stand-in's number never stands beside a printed one.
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
        """Measure how far these numbers are from ours in the verdicts: 0 if they are the same."""
        return (pd.Series(ours) - self._rows["ours"]).abs().sum()

    def _has(self, quantities: Sequence[str]) -> bool:
        return all(quantity in self._rows.index for quantity in quantities)

    def _printed(self, quantity: str, digits: int) -> str:
        return f"{self._rows['printed'][quantity]:.{digits}f}".replace("-", "−")

    def _pair(
        self, ours: str | Estimate | StandardError, printed: str, quantities: list[str]
    ) -> BesidePrinted:
        statuses = set(self._rows.loc[quantities, "status"])
        return BesidePrinted(ours, printed, DIFFERS in statuses, NOT_CHECKED in statuses)


def save_as_printed(table: Table, files: Sequence[str], for_page: str | Path) -> None:
    """Write our numbers alone to `files`, and each beside the printed one to `for_page`."""
    blocks = [block._replace(rows=list(map(_ours_alone, block.rows))) for block in table.blocks]
    save_table(replace(table, blocks=blocks), *files)
    write_text(html(replace(table, number=None)), for_page)  # the page's heading has the number


def _ours_alone(row: Row) -> Row:
    return [cell.ours if isinstance(cell, BesidePrinted) else cell for cell in row]


_CAPTIONS = {
    "additive": "Simulations with additive fixed effects",
    "interactive": "Simulations with interactive fixed effects",
    "binary": "Simulations with a binary outcome",
}
# For each statistic: its row's label, its name in a verdict, and its decimals.
_STATISTICS = {
    "bias": ("Bias", "bias", 2),
    "sd": ("SD", "SD", 2),
    "coverage": ("Coverage", "coverage", 1),
}
_NOTE = (
    "Bias and SD are in units of 0.01, and the coverage of 95% intervals is in percent. DR2 has "
    "two folds, and DR3, the proposed estimator, has three. A star marks the use of the true "
    "distance."
)
_DID_NOTE = " The paper prints the same DID values for every N, and their bias without its sign."


def simulation_tables(summaries: Sequence[str], verdicts: str, kept_report: str) -> list[Table]:
    """Lay out the three tables: the kept run's if this run has confirmed it, or else this run's.

    Parameters
    ----------
    summaries : sequence of str
        This run's CSV file for each design.
    verdicts : str
        The CSV file of the verdicts on those.
    kept_report : str
        The JSON file that says how this run compares with the kept one.
    """
    kept = json.loads(Path(kept_report).read_text(encoding="utf-8"))["tables"]
    if kept:
        folder = Path(kept[0]).parent
        summaries = [str(folder / f"{design}.csv") for design in PAPER_TABLES]
        verdicts = str(folder / KEPT_VERDICTS)
    judged = pd.read_csv(verdicts)
    return [simulation_table(pd.read_csv(file), judged) for file in summaries]


def simulation_table(summary: pd.DataFrame, verdicts: pd.DataFrame) -> Table:
    """Lay out one design's summary, which has a row for each size and estimator."""
    design = summary["design"].iloc[0]
    number = PAPER_TABLES.index(design) + 1
    printed_table = PrintedTable(verdicts, f"Table {number}")
    methods = summary[METHOD].drop_duplicates()
    sizes = summary.groupby(["units", "history"], sort=False)
    caption = f"{_CAPTIONS[design]}, {summary['replications'].iloc[0]:,} replications"
    note = _NOTE + (_DID_NOTE if design == "additive" else "")
    if "kept" in summary:
        caption += " (kept results)"
        note = f"These are kept results, from {summary['kept'].iloc[0]}. {note}"
    return Table(
        data=_wide(summary),
        label=f"paper_{number}",
        number=number,
        caption=caption,
        alignment="l" + "c" * len(methods),
        header=_header(methods),
        blocks=[_block(lines, printed_table) for _, lines in sizes],
        note=note,
        compact=True,
    )


def _header(methods: pd.DataFrame) -> list[Row]:
    """Make a row of the estimators' names, over a row of their kappas."""
    names: list[Cell] = []
    for name, repeats in groupby(methods["estimator"]):
        columns = len(list(repeats))
        names.append(SpanningHeading(name, columns) if columns > 1 else name)
    kappas = [
        "" if pd.isna(kappa) else f"κ\u202f=\u202f{kappa:g}".replace("0.", ".")  # on one line
        for kappa in methods["kappa"]
    ]
    return [["", *names], ["", *kappas]]


def _block(lines: pd.DataFrame, printed_table: PrintedTable) -> Block:
    """Lay out one size of panel."""
    units = lines["units"].iloc[0]
    history = lines["history"].iloc[0]
    cases = [f"N = {units}, T0 = {history}, {method}" for method in _method_names(lines)]
    rows: list[Row] = []
    for statistic, (label, name, digits) in _STATISTICS.items():
        cells = [
            printed_table.number(Estimate(value, digits), f"{case}: {name}")
            for case, value in zip(cases, lines[statistic], strict=True)
        ]
        rows.append([label, *cells])
    return Block(rows, f"N = {units}, T₀ = {history}")


def _method_names(lines: pd.DataFrame, symbol: str = "κ") -> list[str]:
    return [
        estimator if pd.isna(kappa) else f"{estimator}, {symbol} = {kappa:g}"
        for estimator, kappa in lines[METHOD].itertuples(index=False)
    ]


def _wide(summary: pd.DataFrame) -> pd.DataFrame:
    """Arrange the unrounded numbers as the table does, and say in each row where they are from."""
    rows = []
    for (units, history), lines in summary.groupby(["units", "history"], sort=False):
        origin = lines.iloc[0].filter(["replications", "kept"]).to_dict()
        for statistic in _STATISTICS:
            values = dict(zip(_method_names(lines, "kappa"), lines[statistic], strict=True))
            size = {"units": units, "history": history, "statistic": statistic}
            rows.append(size | values | origin)
    return pd.DataFrame(rows)
