"""The table of effects by horizon."""

from collections.abc import Sequence

import pandas as pd

from dynsel.errors import about
from dynsel.panel.periods import Span, as_span, span_label
from dynsel.reporting.cells import (
    Block,
    Estimate,
    Row,
    Table,
    errors_note,
    estimate_rows,
)
from dynsel.reporting.comparison import Comparison
from dynsel.results.contrast import difference
from dynsel.results.event_times import within
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.runtime.synthetic import marked

DEFAULT_WINDOWS = ((0, 0), (1, 5), (6, 10), (11, 15))


def horizon_table(
    comparison: Comparison,
    horizons: Sequence[Span] | None,
    event_times: Span | None = None,
    digits: int | None = None,
    stars: bool = True,
) -> Table:
    spans = windows_for(comparison.main, horizons, event_times)
    blocks = _blocks(comparison, spans)
    if digits is None:
        digits = decimals_of_effects(window_estimates(comparison.main, spans))
    return Table(
        data=marked(stacked([block for _, block in blocks]), comparison.main.synthetic),
        label="att_by_horizon",
        caption="ATT by horizon",
        alignment="l" + "c" * len(spans),
        header=[["Horizon", *(span_label(*span) for span in spans)]],
        blocks=[Block(_rows(label, block, digits, stars)) for label, block in blocks],
        note=f"{comparison.describe()} At each horizon the cohorts count by their size, and a "
        f"window is the plain mean of its horizons.{_difference_note(comparison)} "
        + errors_note(stars),
        parallel_columns=True,
    )


def windows_for(
    result: Result, horizons: Sequence[Span] | None, event_times: Span | None = None
) -> list[tuple[int, int]]:
    """Those given, once each. By default the first period, then blocks of five, within reach."""
    if horizons is not None and len(horizons):
        return list(dict.fromkeys(as_span(span, "A window") for span in horizons))
    latest = int(result.keys["event_time"].max())
    first, last, windows = 0, latest, list(DEFAULT_WINDOWS)
    if event_times is not None:
        within(result.keys["event_time"], event_times)  # which must hold some
        first, last = as_span(event_times, "`event_times`")
        windows.append((windows[-1][1] + 1, last))
    cut = ((max(a, first), min(b, last, latest)) for a, b in windows)
    return [(a, b) for a, b in cut if a <= b]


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


def _rows(label: str, block: pd.DataFrame, digits: int, stars: bool) -> list[Row]:
    if "se" in block:
        return estimate_rows(label, block, "att", digits, stars)
    return [[label, *(Estimate(att, digits) for att in block["att"])]]
