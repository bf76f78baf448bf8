"""The table of effects by horizon."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from dynsel.contrast import difference
from dynsel.errors import about
from dynsel.exhibits.comparison import Comparison
from dynsel.exhibits.latex import STARS_NOTE, Table, escape, estimate_rows, number, row
from dynsel.periods import Span, span_label
from dynsel.results import Result
from dynsel.synthetic import marked

DEFAULT_WINDOWS = ((0, 0), (1, 5), (6, 10), (11, 15))


def horizon_table(comparison: Comparison, horizons: Sequence[Span] | None) -> Table:
    """By default: the first period, then blocks of five for as far as the estimates reach."""
    latest = int(comparison.proposed.keys["event_time"].max())
    spans = horizons or [(a, min(b, latest)) for a, b in DEFAULT_WINDOWS if a <= latest]
    blocks = _blocks(comparison, spans)
    digits = _decimals(blocks[0][1]["se"])
    body: list[str] = []
    for label, block in blocks:
        body += [r"\addlinespace"] * bool(body) + _rows(label, block, digits)
    return Table(
        data=marked(pd.concat([block for _, block in blocks]), comparison.proposed.synthetic),
        label="att_by_horizon",
        caption="ATT by horizon",
        alignment="l" + "c" * len(spans),
        header=[row("Horizon", *(escape(span_label(*span)) for span in spans))],
        body=body,
        note=f"{comparison.describe()} At each horizon the cohorts count by their size, and a "
        "window is the plain mean of its horizons. A difference is the proposed estimate minus "
        f"the DiD above it. Standard errors are in parentheses. {STARS_NOTE}",
    )


def _blocks(comparison: Comparison, spans: Sequence[Span]) -> list[tuple[str, pd.DataFrame]]:
    proposed = comparison.proposed
    blocks = [(proposed.method, _windows(proposed, spans))]
    for benchmark in comparison.benchmarks:
        blocks.append((benchmark.method, _windows(benchmark, spans)))
        blocks.append(("Difference", _windows(difference(proposed, benchmark), spans)))
    if planted := comparison.planted:
        known = _windows(planted, spans)[["estimator", "first", "last", "att"]]
        blocks.append((planted.method, known))
    return blocks


def _windows(result: Result, spans: Sequence[Span]) -> pd.DataFrame:
    with about("`horizons`"):
        table = result.windows(spans)
    table.insert(0, "estimator", result.method)
    return table.assign(p_value=2 * ndtr(-(table["att"] / table["se"]).abs()))


def _rows(label: str, block: pd.DataFrame, digits: int) -> list[str]:
    if "se" in block:
        return estimate_rows(label, block, "att", digits)
    return [row(label, *(number(att, digits) for att in block["att"]))]


def _decimals(errors: pd.Series) -> int:
    """Enough to show two significant digits of the smallest standard error, and at least two."""
    smallest = errors[errors > 0].min()
    return 2 if pd.isna(smallest) else max(2, 1 - int(np.floor(np.log10(smallest))))
