"""The table of selection logits."""

import pandas as pd

from dynsel.panel.periods import span_label
from dynsel.reporting.cells import STARS_NOTE, Block, Row, SpanningHeading, Table, estimate_rows
from dynsel.runtime.synthetic import is_synthetic, marked

_CONTROLS = {
    "state": "State effects",
    "urban": "+ Urban",
    "education": "+ Education",
    "income": "+ Income",
    "race_population": "+ Race, population",
}
_SCALES = {  # each one's label, its caption, and its description in the note
    "gfr_per_100": ("selection", "Selection on lagged fertility", "divided by 100"),
    "log_gfr": ("selection_log", "Selection on log lagged fertility", "in logs"),
}


def selection_table(logits: pd.DataFrame, scale: str) -> Table:
    """Tabulate the result of `selection_logits`, on one scale of the lagged rate."""
    label, caption, scaled = _SCALES[scale]
    chosen = logits[logits["scale"] == scale].sort_values(["cohort", "lags"], kind="stable")
    by_controls = {name: chosen[chosen["controls"] == name] for name in _CONTROLS}
    blocks = [
        Block(estimate_rows(_CONTROLS[name], rows, "coefficient", 2))
        for name, rows in by_controls.items()
    ]
    counts = by_controls["state"]["observations"]
    return Table(
        data=marked(chosen, is_synthetic(logits)),
        label=label,
        caption=caption,
        alignment="l" + "c" * len(counts),
        header=_header(by_controls["state"]),
        blocks=[*blocks, Block([["Counties at risk", *(f"{count:,}" for count in counts)]])],
        note="Each entry is from a logit of joining the cohort, among the counties not treated "
        f"before it. It is the coefficient on the general fertility rate, {scaled}, in the year "
        "before the cohort starts (1) or averaged over the three years before (2). Each row adds "
        "1960 census controls to the row above. States in which no county or every county joins "
        "are counted, but do not affect the coefficient. Standard errors are in parentheses. "
        + STARS_NOTE,
    )


def _header(columns: pd.DataFrame) -> list[Row]:
    spans = columns[["cohort", "cohort_end"]].drop_duplicates().to_numpy()
    titles = [SpanningHeading(span_label(*span), 2) for span in spans]
    return [["First treated in", *titles], ["", *["(1)", "(2)"] * len(spans)]]
