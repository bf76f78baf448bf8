"""Several estimators' overall effects and event studies, in one table and in one figure."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dynsel.exhibits.cells import STARS_NOTE, Block, Table, estimate_rows
from dynsel.exhibits.comparison import Comparison
from dynsel.inference.accuracy import decimals_for
from dynsel.inference.effects import two_sided_p
from dynsel.results.plots import drawing
from dynsel.results.result import Result
from dynsel.runtime.synthetic import marked

WIDTH, HEIGHT = 6.5, 3.6  # inches


def side_by_side_table(comparison: Comparison) -> Table:
    """A column per estimator. The overall effect comes first, and then each event time."""
    labels = [result.method for result in comparison.results]
    data = pd.concat(map(_estimates, comparison.results), ignore_index=True)
    digits, by_time = decimals_for(data["se"]), data.groupby("event_time")

    def block(title: str, rows: pd.DataFrame) -> Block:
        aligned = rows.set_index("estimator").reindex(labels)
        return Block(estimate_rows(title, aligned, "att", digits))

    overall = block("Overall", data[data["event_time"].isna()])
    return Table(
        data=marked(data, comparison.main.synthetic),
        label="side_by_side",
        caption="ATT by estimator",
        alignment="l" + "c" * len(labels),
        header=[["", *labels]],
        blocks=[overall, *(block(f"Horizon {time}", rows) for time, rows in by_time)],
        note=f"{comparison.describe()} Standard errors are in parentheses. {STARS_NOTE}",
        compact=True,
    )


def side_by_side_figure(comparison: Comparison) -> Figure:
    """The event studies over one another."""
    results = comparison.results
    paths = [result.event_study() for result in results]
    with drawing.journal_style():
        figure = Figure(figsize=(WIDTH, HEIGHT))
        axes = figure.subplots()
        drawing.prepare(axes, pd.concat(paths))
        for result, path, shift in zip(
            results, paths, drawing.side_shifts(len(paths)), strict=True
        ):
            drawing.draw_bars(axes, path, result.estimator.style, shift)
        level = f"{comparison.main.level * 100:g}%"
        axes.set(xlabel="Event time", ylabel=f"ATT, with {level} interval")
        axes.set_title(f"Effects on {comparison.outcome_label}")
        handles = [Line2D([], [], label=r.method, **r.estimator.style) for r in results]
        columns = drawing.legend_columns([result.method for result in results])
        figure.legend(handles=handles, loc="outside lower center", ncols=columns)
        if comparison.main.synthetic:
            drawing.mark_synthetic(figure)
    return figure


def _estimates(result: Result) -> pd.DataFrame:
    """The overall effect, which has no event time, and then the event study."""
    table = pd.concat([result.overall(), result.event_study()], ignore_index=True)
    keys = pd.DataFrame({"estimator": result.method, "event_time": table.pop("event_time")})
    return keys.astype({"event_time": "Int64"}).join(table).assign(p_value=two_sided_p(table))
