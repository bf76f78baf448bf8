"""Tables 4 to 6 and Figure 2 in the paper's layout.

The paper names neither the scale of Table 5 nor DiD's controls. The verdicts settle on a reading
of each, and these exhibits show the same one. Without verdicts they show the first.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from dynsel.panel.periods import span_label
from dynsel.replication.exhibits.printed import PrintedTable
from dynsel.replication.study.specifications import PAPER_WINDOWS
from dynsel.reporting.cells import (
    STARS_NOTE,
    Block,
    Estimate,
    Row,
    SpanningHeading,
    StandardError,
    Table,
)
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.figures import dynamic_att_figure
from dynsel.reporting.horizons import difference_estimates, window_estimates
from dynsel.results.contrast import OWN_UNITS, SHARED_CELLS, lacking_cell_notes, lacking_unit_notes
from dynsel.runtime.synthetic import Mark, is_synthetic, marked

_DIGITS = 2
_SCALES = {"gfr_per_100": "divided by 100", "log_gfr": "in logs"}
_CONTROLS = {
    "state": "State fixed effects",
    "urban": "+ Urban",
    "education": "+ Education",
    "income": "+ Income",
    "race_population": "+ Race and population",
}


def timing_as_printed(counts: pd.DataFrame, verdicts: pd.DataFrame, synthetic: Mark) -> Table:
    """Lay out Table 4. `counts` has the counties that adopt in each year, with their group."""
    printed = PrintedTable(verdicts, "Table 4")
    counts = counts.dropna(subset="period").astype({"period": int})
    rows: list[Row] = []
    records = []
    for number, (_, years) in enumerate(counts.groupby("group", sort=False), start=1):
        group = f"Group {number}"
        span = span_label(years["period"].min(), years["period"].max())
        names = [f"Counties first treated in {year}" for year in years["period"]]
        by_year = dict(zip(names, years["units"], strict=True))
        total = {f"Counties first treated in {span}": years["units"].sum()}
        rows.append([group, span, printed.counts(by_year), printed.counts(total)])
        records.append([group, span, ", ".join(map(str, years["units"])), years["units"].sum()])
    data = pd.DataFrame(records, columns=["group", "years", "treated_by_year", "total"])
    return Table(
        data=marked(data, synthetic),
        label="paper_4",
        number=4,
        caption="Treatment timing",
        alignment="lccc",
        header=[["", "Years", "Counties treated, by year", "Total"]],
        blocks=[Block(rows)],
        note="Counties are counted in the year of their first grant, before any is dropped.",
    )


def selection_as_printed(logits: pd.DataFrame, verdicts: pd.DataFrame) -> Table:
    """Lay out Table 5, from the logits on both scales."""
    printed = PrintedTable(verdicts, "Table 5")
    synthetic = is_synthetic(logits)
    logits = logits.sort_values(["cohort", "lags"], kind="stable").rename(
        columns={"coefficient": "estimate"}
    )
    logits["years"] = list(map(span_label, logits["cohort"], logits["cohort_end"]))
    logits["column"] = logits["years"] + ", " + logits["lags"].astype(str) + "-year lag"
    logits["name"] = logits["column"] + ", " + logits["controls"]
    readings = {scale: logits[logits["scale"] == scale] for scale in _SCALES}
    scale = min(readings, key=lambda name: _distance(readings[name], printed))
    chosen = readings[scale]
    rows = {label: chosen[chosen["controls"] == name] for name, label in _CONTROLS.items()}

    first = rows[_CONTROLS["state"]]
    observations = dict(zip(first["column"], first["observations"], strict=True))
    counts = [printed.counts({f"{column}: observations": n}) for column, n in observations.items()]
    groups = [SpanningHeading(f"Treated {years}", 2) for years in first["years"].unique()]
    last_record = {"row": "Observations", "statistic": "count"} | observations
    data = pd.DataFrame([*_records(rows), last_record]).assign(scale=scale)
    return Table(
        data=marked(data, synthetic),
        label="paper_5",
        number=5,
        caption="Selection on lagged outcomes",
        alignment="l" + "c" * len(counts),
        header=[["", *groups], ["", *["(1)", "(2)"] * len(groups)]],
        blocks=[*_blocks(rows, printed), Block([["Observations", *counts]])],
        note="Each entry is a logit's coefficient on the fertility rate, in the year before the "
        "group's first (1) or averaged over the three years before (2). The paper gives no scale, "
        f"and here the rate is {_SCALES[scale]}. Each row adds controls to the row above. "
        f"Standard errors are in parentheses. {STARS_NOTE}",
        compact=True,
    )


def with_one_benchmark(comparison: Comparison, verdicts: pd.DataFrame) -> Comparison:
    """Keep the proposed estimator, which must come first, and the DiD that the verdicts are on."""
    printed = PrintedTable(verdicts, "Table 6")
    did = min(
        comparison.benchmarks,
        key=lambda result: _distance(
            _named("DiD", window_estimates(result, PAPER_WINDOWS)), printed
        ),
    )
    return replace(comparison, results=[comparison.results[0], did], main_position=0)


def effects_as_printed(comparison: Comparison, verdicts: pd.DataFrame) -> Table:
    """Lay out Table 6. `comparison` has the proposed estimator and one DiD."""
    proposed, did = comparison.results
    rows = {
        "Proposed estimator": _named("Proposed", window_estimates(proposed, PAPER_WINDOWS)),
        "DiD, Callaway–Sant'Anna": _named("DiD", window_estimates(did, PAPER_WINDOWS)),
        "Difference": _named("Difference", difference_estimates(proposed, did, PAPER_WINDOWS)),
    }
    columns = list(rows["Difference"]["column"])
    data = pd.DataFrame(_records(rows)).assign(benchmark=did.method)
    by_name = {result.method: result for result in comparison.results}
    sentences = [
        comparison.describe(),
        f"The paper names no control group, and this is {did.method}.",
        SHARED_CELLS if lacking_cell_notes(by_name) else "",
        OWN_UNITS if any(lacking_unit_notes(by_name)) else "",
        f"Standard errors are in parentheses. {STARS_NOTE}",
    ]
    return Table(
        data=marked(data, proposed.synthetic),
        label="paper_6",
        number=6,
        caption="ATT by post-treatment horizon",
        alignment="l" + "c" * len(columns),
        header=[["", *columns]],
        blocks=_blocks(rows, PrintedTable(verdicts, "Table 6")),
        note=" ".join(filter(None, sentences)),
    )


def figure_as_printed(comparison: Comparison) -> Figure:
    """Draw Figure 2, from the year after each group's last, whatever the config's horizons are."""
    first = min(PAPER_WINDOWS[0][0], comparison.main.keys["event_time"].max())
    return dynamic_att_figure(
        comparison, first_horizon=first, compared_horizon=PAPER_WINDOWS[-1][1]
    )


def _named(row_name: str, windows: pd.DataFrame) -> pd.DataFrame:
    """Give the estimates of the paper's three windows their headings and their names."""
    table = windows.rename(columns={"att": "estimate"})
    spans = [span_label(*window) for window in PAPER_WINDOWS]
    table["column"] = [f"ATT ({span})" for span in spans]
    table["name"] = [f"{row_name}, horizons {span}" for span in spans]
    return table


# Below, a frame of estimates has the columns `estimate`, `se` and `p_value`. Its `column` is the
# heading that each stands under, and its `name` is how the verdicts know it.


def _distance(estimates: pd.DataFrame, printed: PrintedTable) -> float:
    """Measure how far the estimates are from those that the verdicts are on."""
    quantities = estimates["name"] + ": estimate"
    return printed.distance(dict(zip(quantities, estimates["estimate"], strict=True)))


def _blocks(rows: Mapping[str, pd.DataFrame], printed: PrintedTable) -> list[Block]:
    """Give each label a row of estimates, over a row of their errors."""
    blocks = []
    for label, estimates in rows.items():
        values = []
        errors = []
        for line in estimates.to_dict("records"):
            value = Estimate(line["estimate"], _DIGITS, line["p_value"])
            error = StandardError(line["se"], _DIGITS)
            values.append(printed.estimate(value, line["name"]))
            errors.append(printed.number(error, f"{line['name']}: standard error"))
        blocks.append(Block([[label, *values], ["", *errors]]))
    return blocks


def _records(rows: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Arrange the unrounded numbers as the table does, with p-values in place of stars."""
    return [
        # A spreadsheet would take a leading plus for a formula.
        {"row": label.removeprefix("+ "), "statistic": statistic}
        | dict(zip(estimates["column"], estimates[statistic], strict=True))
        for label, estimates in rows.items()
        for statistic in ("estimate", "se", "p_value")
    ]
