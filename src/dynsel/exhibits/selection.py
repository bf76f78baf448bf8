"""The table of selection logits."""

import pandas as pd

from dynsel.exhibits.latex import STARS_NOTE, Table, escape, estimate_rows, row
from dynsel.periods import span_label
from dynsel.synthetic import is_synthetic, marked

_CONTROLS = {
    "state": "State effects",
    "urban": "+ Urban",
    "education": "+ Education",
    "income": "+ Income",
    "race_population": "+ Race, population",
}
_SCALES = {
    "gfr_per_100": ("selection", "Selection on lagged fertility", "divided by 100"),
    "log_gfr": ("selection_log", "Selection on log lagged fertility", "in logs"),
}


def selection_table(logits: pd.DataFrame, scale: str) -> Table:
    label, caption, scaled = _SCALES[scale]
    chosen = logits[logits["scale"] == scale].sort_values(["cohort", "lags"], kind="stable")
    by_controls = {name: chosen[chosen["controls"] == name] for name in _CONTROLS}
    body = []
    for name, rows in by_controls.items():
        body += [*estimate_rows(_CONTROLS[name], rows, "coefficient", 2), r"\addlinespace"]
    counts = by_controls["state"]["observations"]
    return Table(
        data=marked(chosen, is_synthetic(logits)),
        label=label,
        caption=caption,
        alignment="l" + "c" * len(counts),
        header=_header(by_controls["state"]),
        body=[*body, row("Counties at risk", *(f"{count:,}" for count in counts))],
        note="Each entry is from a logit of joining the cohort, among the counties not treated "
        f"before it. It is the coefficient on the general fertility rate, {scaled}, in the year "
        "before the cohort starts (1) or averaged over the three years before (2). Each row adds "
        "1960 census controls to the row above. States in which no county or every county joins "
        "are counted, but do not affect the coefficient. Standard errors are in parentheses. "
        + STARS_NOTE,
    )


def _header(columns: pd.DataFrame) -> list[str]:
    spans = columns[["cohort", "cohort_end"]].drop_duplicates().to_numpy()
    titles = [rf"\multicolumn{{2}}{{c}}{{{escape(span_label(*span))}}}" for span in spans]
    rules = "".join(rf"\cmidrule{{{2 * i + 2}-{2 * i + 3}}}" for i in range(len(spans)))
    return [row("First treated in", *titles), rules, row("", *["(1)", "(2)"] * len(spans))]
