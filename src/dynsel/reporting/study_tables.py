"""A study's tables of checks: overlap, estimates before treatment, and published effects."""

from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from dynsel.reporting.cells import Block, Cell, Estimate, Row, StandardError, Table
from dynsel.reporting.comparison import Comparison, adjustment_notes
from dynsel.reporting.side_by_side import wrapped_header
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.summary import (
    balance_verdict,
    overlap_display,
    overlap_note,
    pre_treatment_verdict,
)
from dynsel.runtime.synthetic import joint_mark, marked

_MOST_DECIMALS = 8


def overlap_table(result: Result) -> Table:
    """Tabulate the overlap between adopters and donors, with a row for each cohort.

    Only the CSV file has the top unit's id, since an id can be of any length and in any alphabet.
    """
    shown = overlap_display(result).drop(columns="top unit")
    shown = shown.rename(columns={"its share": "top share"})
    words = [name.capitalize().rpartition(" ") for name in shown]  # on two lines, to fit a page
    balance = f" History balance: {balance_verdict(result)}" if result.has("balance") else ""
    return Table(
        data=result.overlap(),
        label="overlap",
        caption="Overlap by cohort" + (f": {result.method}" if result.estimator.is_ours else ""),
        alignment="l" + "r" * (shown.shape[1] - 1),
        header=[[first for first, _, _ in words], [last for _, _, last in words]],
        blocks=[Block(shown.to_numpy().tolist())],
        note=overlap_note(result) + balance.replace("`", ""),
        compact=True,
    )


def pre_treatment_table(result: Result, outcome_label: str) -> Table:
    """Tabulate the estimates before treatment by event time, with their band and their test."""
    path = result.pre_treatment(by_event_time=True)
    digits = decimals_of_effects(path)
    rows: list[Row] = [
        [
            Estimate(row["event_time"], 0),
            Estimate(row["att"], digits),
            StandardError(row["se"], digits),
            *(Estimate(row[edge], digits) for edge in ("band_low", "band_high")),
        ]
        for row in path.to_dict("records")
    ]
    if result.estimator.is_benchmark:
        meaning = (
            f"Each row is the adopters' change in {outcome_label} from the period before, minus "
            "that of their controls. Under parallel trends all are zero."
        )
    else:
        meaning = f"Each row is the adopters' {outcome_label}, minus its forecast a period earlier."
    sentences = [
        meaning,
        f"The cohorts count by their size, and the {result.level * 100:g}% band covers all the "
        "rows at once.",
        *adjustment_notes({result.method: result}),
        pre_treatment_verdict(result).replace("`", ""),
    ]
    return Table(
        data=path,
        label="pre_treatment",
        caption=f"{result.method}, before treatment",
        alignment="rrrrr",
        header=[["Event time", "Estimate", "SE", "Band, from", "to"]],
        blocks=[Block(rows)],
        note=" ".join(sentences),
        compact=True,
    )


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
    did = paths[0]
    sentences = [
        f"The published values are from {source.rstrip('.')}.",
        _gap_note(did["att"] - published, digits),
    ]
    for result, path in zip(results[1:], paths[1:], strict=True):
        sentences.append(_precision_note(result, path["se"] / did["se"]))
    sentences += ["Standard errors are in parentheses.", comparison.describe()]
    return Table(
        data=marked(
            data[["method", "event_time", "att", "se", "published"]].reset_index(drop=True),
            joint_mark(result.synthetic for result in results),
        ),
        label="published",
        caption="The estimates beside the published ones",
        alignment="l" + "c" * (1 + len(results)),
        header=wrapped_header(["Published", *(result.method for result in results)], "Event time"),
        blocks=[Block(rows)],
        note=" ".join(sentences),
    )


def _path(result: Result, times: pd.Index) -> pd.DataFrame:
    """Tabulate a result's event study at these event times, with NaN where it has none."""
    path = result.event_study().set_index("event_time")
    return path[["att", "se"]].reindex(times).rename_axis("event_time")


def _decimals(published: pd.Series) -> int:
    """Count the decimals of the most exact published value."""
    exponents = (int(Decimal(str(value)).as_tuple().exponent) for value in published)
    return min(max(-min(exponents), 1), _MOST_DECIMALS)


def _gap_note(gaps: pd.Series, digits: int) -> str:
    """Say how far DiD is from the published values at most, given the gaps between them."""
    if gaps.isna().all():
        return "DiD has no estimate at these event times."
    return f"The largest gap between those and DiD here is {gaps.abs().max():.{digits + 1}f}."


def _precision_note(result: Result, ratios: pd.Series) -> str:
    """Say how an estimator's standard errors compare with DiD's, given their ratios."""
    if ratios.isna().all():
        return ""
    sizes = dict.fromkeys(f"{ratio:.1f}" for ratio in (ratios.min(), ratios.max()))
    return f"The {result.estimator.name} estimator's errors are {' to '.join(sizes)} times DiD's."
