"""The table that sets a study's event studies beside a published one."""

from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from dynsel.reporting.cells import Block, Cell, Estimate, Row, StandardError, Table
from dynsel.reporting.comparison import Comparison
from dynsel.results.result import Result
from dynsel.runtime.synthetic import joint_mark, marked

_MOST_DECIMALS = 8


def published_table(
    comparison: Comparison, source: str, effects: Sequence[Sequence[float]]
) -> Table:
    """Tabulate published effects beside DiD's, and then the other estimators'.

    `effects` are pairs of an event time and its published effect. An event time that an estimator
    does not reach is left blank.
    """
    published = pd.Series({int(time): float(effect) for time, effect in effects}).sort_index()
    results = [comparison.benchmarks[0], *comparison.contenders]
    paths = [_path(result, published.index) for result in results]
    digits = _decimals(published)
    rows: list[Row] = []
    for time, effect in published.items():
        estimates: list[Cell] = [Estimate(path["att"][time], digits) for path in paths]
        errors: list[Cell] = [StandardError(path["se"][time], digits) for path in paths]
        rows += [[str(time), Estimate(effect, digits), *estimates], ["", "", *errors]]
    data = pd.concat(
        path.assign(method=result.method, published=published).reset_index()
        for result, path in zip(results, paths, strict=True)
    )
    sentences = [
        f"The published values are from {source.rstrip('.')}.",
        _largest_gap(paths[0]["att"] - published, digits),
        *map(_precision, results[1:], (path["se"] / paths[0]["se"] for path in paths[1:])),
        "Standard errors are in parentheses.",
        comparison.describe(),
    ]
    return Table(
        data=marked(
            data[["method", "event_time", "att", "se", "published"]].reset_index(drop=True),
            joint_mark(result.synthetic for result in results),
        ),
        label="published",
        caption="The estimates beside the published ones",
        alignment="l" + "c" * (1 + len(results)),
        header=[["Event time", "Published", *(result.method for result in results)]],
        blocks=[Block(rows)],
        note=" ".join(filter(None, sentences)),
    )


def _path(result: Result, times: pd.Index) -> pd.DataFrame:
    path = result.event_study().set_index("event_time")
    return path[["att", "se"]].reindex(times).rename_axis("event_time")


def _decimals(published: pd.Series) -> int:
    """Count the decimals of the most exact published value."""
    exponents = (int(Decimal(str(value)).as_tuple().exponent) for value in published)
    return min(max(-min(exponents), 1), _MOST_DECIMALS)


def _largest_gap(gaps: pd.Series, digits: int) -> str:
    if gaps.isna().all():
        return "DiD has no estimate at these event times."
    return f"The largest gap between those and DiD here is {gaps.abs().max():.{digits + 1}f}."


def _precision(result: Result, ratios: pd.Series) -> str:
    """Say how an estimator's standard errors compare with DiD's, given their ratios."""
    if ratios.isna().all():
        return ""
    sizes = dict.fromkeys(f"{ratio:.1f}" for ratio in (ratios.min(), ratios.max()))
    return f"The {result.estimator.name} estimator's errors are {' to '.join(sizes)} times DiD's."
