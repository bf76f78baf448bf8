"""The placebo's table."""

from collections.abc import Iterator

import pandas as pd

from dynsel.exhibits.cells import Block, Estimate, Row, StandardError, Table
from dynsel.placebos.defaults import RULES
from dynsel.placebos.performance import TITLES, decimals


def placebo_table(performance: pd.DataFrame, note: str) -> Table:
    digits, by_rule = decimals(performance), performance.groupby("rule", sort=False)
    return Table(
        data=performance,
        label="placebo",
        caption="Placebo: each estimator's errors under fake adoptions",
        alignment="l" + "c" * len(TITLES),
        header=[["", *(TITLES | {"coverage": "Coverage, %"}).values()]],
        blocks=[Block(list(_rows(rows, digits)), RULES[str(rule)].label) for rule, rows in by_rule],
        note=note,
        compact=True,
    )


def _rows(performance: pd.DataFrame, digits: int) -> Iterator[Row]:
    """For each estimator, its figures over their Monte Carlo errors."""
    forms = [(name, 100, 0) if name == "coverage" else (name, 1, digits) for name in TITLES]
    for row in performance.to_dict("records"):
        yield [row["estimator"], *(Estimate(row[name] * by, n) for name, by, n in forms)]
        yield ["", *(StandardError(row[f"{name}_mcse"] * by, n) for name, by, n in forms)]
