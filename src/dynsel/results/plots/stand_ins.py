"""The figure of who, and which periods, stand in for each cohort."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dynsel.results.plots import drawing
from dynsel.results.tables import Tables

WIDTH, ROW_HEIGHT = 6.5, 1.55  # inches
MOST_COHORTS, MOST_DONORS = 5, 8


def stand_ins_figure(result: Tables, cohort: Any = None, interactive: bool = False) -> Figure:
    """A row per cohort: its heaviest donors, and the periods of its base."""
    donors = result.calendar.numbered(result.donor_weights(cohort))
    periods = result.calendar.numbered(result.period_weights(cohort))
    sizes = result.sample.groupby("cohort")["weight"].sum()[periods["cohort"].unique()]
    drawn, names = sorted(map(int, sizes.nlargest(MOST_COHORTS).index)), result.cohort_names()
    colour = result.estimator.style["color"]
    with drawing.journal_style():
        figure = drawing.new_figure(WIDTH, 0.7 + ROW_HEIGHT * len(drawn), interactive)
        for (left, right), each in zip(
            figure.subplots(len(drawn), 2, squeeze=False), drawn, strict=True
        ):
            _draw_donors(left, donors[donors["cohort"] == each], names[each], colour)
            own = periods[periods["cohort"] == each]
            right.bar(range(len(own)), own["weight"], color=colour)
            drawing.label_periods(right, result.calendar, own["time"].to_numpy())
            right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            right.set_title("The periods of its base", fontsize=9)
        some = f" These are the {len(drawn)} largest of {len(sizes)} cohorts." * (
            len(sizes) > len(drawn)
        )
        figure.supxlabel(
            f"{result.method}: the weights behind the untreated path.{some}", fontsize=9
        )
        if result.synthetic:
            drawing.mark_synthetic(figure, result.synthetic)
    return figure


def _draw_donors(axes: Axes, donors: pd.DataFrame, cohort: str, colour: str) -> None:
    heaviest, effective = donors[:MOST_DONORS], 1 / (donors["weight"] ** 2).sum()
    lines = range(len(heaviest))
    axes.barh(lines, heaviest["weight"], color=colour)
    axes.set_yticks(lines, list(map(drawing.shortened_id, heaviest["unit"])), fontsize=7.5)
    axes.invert_yaxis()
    axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    title = (
        f"Cohort {cohort}: the heaviest of {len(donors):,} donors, which count as {effective:,.0f}"
    )
    axes.set_title(title, fontsize=9)
