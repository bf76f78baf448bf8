"""The placebo's table."""

from collections.abc import Iterator

import pandas as pd

from dynsel.estimators.placebo.defaults import RULES
from dynsel.estimators.placebo.performance import TITLES, decimals, support_text
from dynsel.reporting.cells import Block, Estimate, Row, StandardError, Table, plain_text

_MOST_PAIRS = 16  # of rows, a figure's and its error's, that fit a page


def placebo_table(performance: pd.DataFrame, note: str) -> Table:
    digits, by_rule = decimals(performance), performance.groupby("rule", sort=False)
    rows_of = _rows if len(performance) <= _MOST_PAIRS else _single_rows
    further = list(support_text(performance))
    return Table(
        data=performance,
        label="placebo",
        caption="Placebo: each estimator's errors under fake adoptions",
        alignment="l" + "c" * (len(TITLES) + len(further)),
        header=[["", *(TITLES | {"coverage": "Coverage, %"}).values(), *further]],
        blocks=[
            Block(list(rows_of(rows, digits)), RULES[str(rule)].label) for rule, rows in by_rule
        ],
        note=note,
        compact=True,
    )


def _rows(performance: pd.DataFrame, digits: int) -> Iterator[Row]:
    """For each estimator, its figures over their Monte Carlo errors."""
    forms = [(name, 100, 0) if name == "coverage" else (name, 1, digits) for name in TITLES]
    further = support_text(performance).to_numpy()
    for row, shares in zip(performance.to_dict("records"), further, strict=True):
        yield [row["estimator"], *(Estimate(row[name] * by, n) for name, by, n in forms), *shares]
        errors = (StandardError(row[f"{name}_mcse"] * by, n) for name, by, n in forms)
        yield ["", *errors, *[""] * len(shares)]


def _single_rows(performance: pd.DataFrame, digits: int) -> Iterator[Row]:
    """The same, with each error beside its figure."""
    rows = _rows(performance, digits)
    for figures, errors in zip(rows, rows, strict=True):
        pairs = zip(figures, errors, strict=True)
        yield [f"{plain_text(figure)} {plain_text(error)}".strip() for figure, error in pairs]
