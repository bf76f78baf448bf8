"""The table of effects by horizon."""

from collections.abc import Sequence

import pandas as pd

from dynsel.errors import about
from dynsel.exhibits.cells import (
    STARS_NOTE,
    Block,
    Estimate,
    Row,
    Table,
    estimate_rows,
)
from dynsel.exhibits.comparison import Comparison
from dynsel.inference.accuracy import decimals_for
from dynsel.panel.periods import Span, span_label
from dynsel.results.contrast import difference
from dynsel.results.result import Result
from dynsel.runtime.synthetic import marked

DEFAULT_WINDOWS = ((0, 0), (1, 5), (6, 10), (11, 15))


def horizon_table(comparison: Comparison, horizons: Sequence[Span] | None) -> Table:
    spans = windows_for(comparison.main, horizons)
    blocks = _blocks(comparison, spans)
    digits = decimals_for(window_estimates(comparison.main, spans)["se"])
    return Table(
        data=marked(stacked([block for _, block in blocks]), comparison.main.synthetic),
        label="att_by_horizon",
        caption="ATT by horizon",
        alignment="l" + "c" * len(spans),
        header=[["Horizon", *(span_label(*span) for span in spans)]],
        blocks=[Block(_rows(label, block, digits)) for label, block in blocks],
        note=f"{comparison.describe()} At each horizon the cohorts count by their size, and a "
        f"window is the plain mean of its horizons.{_difference_note(comparison)} Standard errors "
        f"are in parentheses. {STARS_NOTE}",
    )


def windows_for(result: Result, horizons: Sequence[Span] | None) -> Sequence[Span]:
    """By default: the first period, then blocks of five for as far as the estimates reach."""
    latest = int(result.keys["event_time"].max())
    return horizons or [(a, min(b, latest)) for a, b in DEFAULT_WINDOWS if a <= latest]


def window_estimates(result: Result, spans: Sequence[Span]) -> pd.DataFrame:
    with about("`horizons`"):
        table = result.windows(spans)
    table.insert(0, "estimator", result.method)
    return table


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of effects under one another. The counts stay last, whichever of them has `df`."""
    table = pd.concat(tables)
    counts = {name: table.pop(name).astype("Int64") for name in ("adopters", "donors")}
    return table.assign(**counts)


def _blocks(comparison: Comparison, spans: Sequence[Span]) -> list[tuple[str, pd.DataFrame]]:
    """Each estimator, and its differences from the benchmarks, which stand among the first's."""
    contenders, benchmarks = comparison.contenders, comparison.benchmarks
    rows = [(first.method, first) for first in contenders[:1]]
    for benchmark in benchmarks:
        rows.append((benchmark.method, benchmark))
        rows += [("Difference", difference(first, benchmark)) for first in contenders[:1]]
    for result in contenders[1:]:
        rows.append((result.method, result))
        name = _short_name(result, contenders)
        rows += [(f"{name} minus {b.method}", difference(result, b)) for b in benchmarks]
    blocks = [(label, window_estimates(result, spans)) for label, result in rows]
    if planted := comparison.planted:
        known = window_estimates(planted, spans)[["estimator", "first", "last", "att"]]
        blocks.append((planted.method, known))
    return blocks


def _short_name(result: Result, contenders: Sequence[Result]) -> str:
    """Where only one estimator is ours, that word is enough to name it."""
    ours = [each for each in contenders if each.estimator.is_ours]
    return "Ours" if ours == [result] else result.estimator.name.capitalize()


def _difference_note(comparison: Comparison) -> str:
    if not (comparison.contenders and comparison.benchmarks):
        return ""
    first, benchmark = comparison.contenders[0].estimator, comparison.benchmarks[0].estimator
    return f" A difference is the {first.name} estimate minus the {benchmark.name} above it."


def _rows(label: str, block: pd.DataFrame, digits: int) -> list[Row]:
    if "se" in block:
        return estimate_rows(label, block, "att", digits)
    return [[label, *(Estimate(att, digits) for att in block["att"])]]
