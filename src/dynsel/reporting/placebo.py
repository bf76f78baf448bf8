"""The placebo's table."""

from collections.abc import Iterator

import pandas as pd

from dynsel.estimators.placebo.defaults import RULES
from dynsel.estimators.placebo.performance import TITLES, decimals, support_text
from dynsel.reporting.cells import Block, Estimate, Row, StandardError, Table, plain_text

_MOST_PAIRS = 16  # how many pairs of rows, figures over their errors, fit a page


def placebo_table(performance: pd.DataFrame, note: str) -> Table:
    """Tabulate each estimator's performance, with a block for each rule of adoption."""
    digits = decimals(performance)
    make_rows = _paired_rows if len(performance) <= _MOST_PAIRS else _single_rows
    blocks = [
        Block(list(make_rows(rows, digits)), RULES[str(rule)].label)
        for rule, rows in performance.groupby("rule", sort=False)
    ]
    titles = TITLES | {"coverage": "Coverage, %"}
    headings = [*titles.values(), *support_text(performance).columns]
    return Table(
        data=performance,
        label="placebo",
        caption="Placebo: each estimator's errors under fake adoptions",
        alignment="l" + "c" * len(headings),
        header=[["", *headings]],
        blocks=blocks,
        note=note,
        compact=True,
    )


def _paired_rows(performance: pd.DataFrame, digits: int) -> Iterator[Row]:
    """Yield two rows for each estimator: its figures, and then their Monte Carlo errors."""
    support = support_text(performance).to_numpy()
    for row, shares in zip(performance.to_dict("records"), support, strict=True):
        figures = []
        errors = []
        for name in TITLES:
            scale = 100 if name == "coverage" else 1
            places = 0 if name == "coverage" else digits
            figures.append(Estimate(row[name] * scale, places))
            errors.append(StandardError(row[f"{name}_mcse"] * scale, places))
        yield [row["estimator"], *figures, *shares]
        yield ["", *errors, *[""] * len(shares)]


def _single_rows(performance: pd.DataFrame, digits: int) -> Iterator[Row]:
    """Yield one row for each estimator, with each error beside its figure."""
    rows = list(_paired_rows(performance, digits))
    for figures, errors in zip(rows[::2], rows[1::2], strict=True):
        pairs = zip(figures, errors, strict=True)
        yield [f"{plain_text(figure)} {plain_text(error)}".strip() for figure, error in pairs]
