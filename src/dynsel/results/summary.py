"""Write a result as text: its summary, what printing it shows, and its tests in plain words."""

from __future__ import annotations

import textwrap
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from dynsel.errors import listing
from dynsel.panel.periods import Span
from dynsel.results.diagnostics.history import COLUMNS as HISTORY_COLUMNS
from dynsel.results.effect_tables import range_note
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.inference.few_clusters import needs_correction
from dynsel.results.inference.joint import BANDED
from dynsel.results.specification import specification_text
from dynsel.runtime.synthetic import prefixed

if TYPE_CHECKING:
    from dynsel.results.result import Result

WIDTH = 100

SMALL_SAMPLE_NOTE = "Intervals have our correction for few effective units, and use Student's t."
_MATCHES_NOTE = (
    "For the adopters: their mean propensity, median effective matches, and shares of weight "
    "unmatched and capped."
)
_WEIGHTS_NOTE = (
    "The donors' weights are unequal, so they count as the effective number. Some weights are "
    "negative, and their total is given. For the adopters: their mean propensity, and the share of "
    "their weight with that at its cap."
)
_HISTORY_NOTE = (
    "The overall effect from the whole history and from its later half, and their extrapolation to "
    "an endless one. The wide interval allows for the bias that a short history leaves."
)
_BAND_NOTE = " The band covers all event times at once."
_SUPPORT_NOTE = (
    "An adopter is unsupported if its level, dip or shock is beyond every donor's. Here att is the "
    "effect on all adopters, and trimmed that on the supported ones."
)
_NO_TEST = (
    "There are too few clusters for a test: in every estimate the adopters, or the donors, are a "
    "single unit or cluster."
)
_CORRECTED_TEST = " The p-value allows for few effective units, which can make |t| far too large."
_ON_THE_OUTCOMES_SCALE = (*BANDED, *HISTORY_COLUMNS, "trimmed")
_DECIMALS = {"df": 2, "p_value": 3, "largest_t": 2, "weight_left_out": 3, "trimmed_share": 3}
_OVERLAP = {  # each column's heading and format
    "adopters": ("adopters", "{:,}"),
    "effective_donors": ("eff. donors", "{:,.0f}"),
    "negative_weight": ("negative", "{:.2f}"),
    "adopter_propensity": ("propensity", "{:.2f}"),
    "matches": ("matches", "{:.1f}"),
    "weight_unmatched": ("unmatched", "{:.0%}"),
    "weight_capped": ("capped", "{:.0%}"),
    "top_unit": ("top unit", "{}"),
    "top_variance_share": ("its share", "{:.0%}"),
}


def summary_text(result: Result, event_times: Span | None = None) -> str:
    """Write a result's effects, its diagnostics, its specification and its warnings."""
    part = result.cells_within(event_times)
    opening = _opening(result, _BAND_NOTE)
    if event_times is not None:
        opening += f"\n{range_note(event_times)} The diagnostics have all."
    sections = [
        opening,
        f"Overall\n{table_text(part.overall())}",
        f"By cohort\n{table_text(part.by_cohort())}{_cohort_verdict(part)}",
        f"By event time\n{table_text(part.event_study(bands=True))}",
    ]
    sections += [text(result) for name, text in _DIAGNOSTICS.items() if result.has(name)]
    return "\n\n".join([*sections, *_closing(result)])


def brief_text(result: Result) -> str:
    """Write what printing a result shows: its effects and specification, but no diagnostics."""
    tables = (f"{title}\n{table_text(table)}" for title, table in _main_tables(result).items())
    return "\n\n".join([_opening(result), *tables, *_closing(result)])


def brief_html(result: Result) -> str:
    """Write `brief_text` as HTML, for a notebook."""
    heading, _, notes = _opening(result).partition("\n")
    parts = [f"<p><b>{escape(heading)}</b><br>{escape(notes)}</p>"]
    for title, table in _main_tables(result).items():
        shown = _printable(table).to_html(index=False)
        parts.append(f"<p>{title}</p>{shown}")
    parts += [f'<p style="white-space: pre-wrap">{escape(text)}</p>' for text in _closing(result)]
    return f"<div>{''.join(parts)}</div>"


def heading_text(result: Result) -> str:
    """Name the method, the sample's size and the cohorts, in one line."""
    units, clusters = result.sizes()
    splits = len(result.effects.by_split)
    text = prefixed(f"{result.method}: {units:,} units", result.synthetic)
    if clusters < units:
        text += f" in {clusters:,} cluster{'s' * (clusters > 1)}"
    text += f", cohorts {listing(result.cohort_names().values())}"
    if splits > 1:
        text += f", {splits} splits"
    return text


def _main_tables(result: Result) -> dict[str, pd.DataFrame]:
    return {"Overall": result.overall(), "By event time": result.event_study()}


def _opening(result: Result, band_note: str = "") -> str:
    """Write the heading, and the notes on how to read the tables."""
    lines = [
        heading_text(result),
        f"Intervals are pointwise, at {result.level * 100:g}%.{band_note}",
        SMALL_SAMPLE_NOTE if result.effects.corrected else "",
        result.pooling_note(),
        textwrap.fill(result.trimming_note(), WIDTH),
    ]
    return "\n".join(filter(None, lines))


def _closing(result: Result) -> list[str]:
    """Write the paragraphs that follow the tables: the specification, and each warning."""
    warnings = [f"Warning: {message}" for message in result.warnings]
    if result.specification is None:
        return warnings
    return [f"Specification\n{specification_text(result.specification, WIDTH)}", *warnings]


def _cohort_verdict(result: Result) -> str:
    """Word the test of equal cohorts as a further line, if there are several."""
    if not result.has("cohorts"):
        return ""
    test = result.cohort_test().iloc[0]
    left_out = len(result.estimated_cohorts) - int(test["cohorts"])
    return "\n" + equality_verdict("these", test["p_value"], left_out)


def equality_verdict(what: str, p_value: float, left_out: int) -> str:
    """Put a joint test of equal effects in plain words. `what` names the effects."""
    if pd.isna(p_value):
        return f"There are too few clusters to test that {what} are equal."
    lone = f" It leaves out {left_out} with too few clusters." if left_out else ""
    return f"The joint test that {what} are equal has {p_text(p_value)}.{lone}"


def pre_treatment_verdict(result: Result) -> str:
    """Put the joint test of the estimates before treatment in plain words, with any caveats."""
    result = result.with_earlier()
    caveats = [result.estimator.pre_treatment_caveat, *result.earlier_warnings]
    return " ".join(filter(None, [_pre_treatment_test_text(result), *caveats]))


def _pre_treatment_test_text(result: Result) -> str:
    test = result.pre_treatment_test().iloc[0]
    if pd.isna(test["p_value"]):
        return _NO_TEST
    if not test["estimates"]:
        return "No cohort has an estimate before treatment, so there is nothing to test."
    assert result.earlier
    is_corrected = needs_correction(result.earlier.effects, result.earlier.keys, result.sample)
    return (
        f"Over {test['estimates']:.0f} event times the largest |t| is {test['largest_t']:.2f}, "
        f"with a joint {p_text(test['p_value'])}.{_CORRECTED_TEST if is_corrected else ''}"
    )


def balance_verdict(result: Result) -> str:
    """Put the joint test of history balance in plain words, with advice if it rejects."""
    test = result.balance_test().iloc[0]
    if pd.isna(test["p_value"]):
        return _NO_TEST
    if not test["gaps"]:
        return "No period lies before the lag window, so there is nothing to test."
    figures = (
        f"Over {test['gaps']:.0f} earlier cohort-periods the largest |t| is "
        f"{test['largest_t']:.2f}, with a joint {p_text(test['p_value'])}."
    )
    assert result.checks
    if needs_correction(result.checks.balance, result.checks.balance_keys, result.sample):
        figures += _CORRECTED_TEST
    if result.estimator.adjusts_matches:
        figures = f"This tests the matching alone, before the adjustment. {figures}"
    if test["p_value"] >= 1 - result.level:
        return f"{figures} Adopters and their matches had histories that chance can account for."
    return (
        f"{figures} Adopters and their matches had different histories: adoption may depend on "
        "more than is matched on, or the matching may be too coarse. Try a list of `lags`, further "
        "`covariates` or a longer history."
    )


def p_text(p_value: float) -> str:
    """Write a p-value for a sentence, as in "p = 0.012"."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def overlap_display(result: Result) -> pd.DataFrame:
    """Format the overlap table's main columns as text, under short headings."""
    table = result.calendar.numbered(result.overlap())
    columns = {name: how for name, how in _OVERLAP.items() if name in table}
    shown = {title: table[name].map(form.format) for name, (title, form) in columns.items()}
    if "weight_left_out" in table:
        shown["left out"] = table["weight_left_out"].map("{:.0%}".format)
    verdict = table["poor"].map({True: "POOR", False: "ok"})
    names = table["cohort"].map(result.cohort_names())
    return pd.DataFrame({"cohort": names} | shown | {"overlap": verdict})


def overlap_note(result: Result) -> str:
    """Explain the columns of `overlap_display`."""
    columns = _MATCHES_NOTE if result.has("balance") else _WEIGHTS_NOTE
    return f"{columns} The top unit has the largest share of the cohort's variance."


def _overlap_section(result: Result) -> str:
    table = result.calendar.numbered(result.overlap())
    note = overlap_note(result)
    bandwidths = ("h_m", "h_pi") if "h_m_at_edge" in table else ()
    for name in bandwidths:
        at_edge = table.loc[table[f"{name}_at_edge"] > 0.5, "cohort"]
        if len(at_edge):
            cohorts = listing(at_edge, show=result.calendar.name)
            note += f" In most splits, {name} is at the grid's edge for {cohorts}."
    return f"Overlap\n{table_text(overlap_display(result))}\n{textwrap.fill(note, WIDTH)}"


def _balance_section(result: Result) -> str:
    by_cohort = result.balance_test(by_cohort=True)
    table = f"{table_text(by_cohort)}\n" if len(by_cohort) > 1 else ""
    return f"History balance\n{table}{textwrap.fill(balance_verdict(result), WIDTH)}"


def _history_check_section(result: Result) -> str:
    note = textwrap.fill(_HISTORY_NOTE, WIDTH)
    table = table_text(result.history_check(), like=result.overall())
    return f"History check\n{table}\n{note}"


def _support_section(result: Result) -> str:
    by_cohort = result.support_check(by_cohort=True)
    units = result.unsupported_units()["unit"]
    if units.empty:
        return "Support check\nNo adopter is beyond every donor."
    tables = [result.support_check(), by_cohort] if len(by_cohort) > 1 else [result.support_check()]
    note = textwrap.fill(f"{_SUPPORT_NOTE} The unsupported units are {listing(units)}.", WIDTH)
    texts = (table_text(table, like=tables[0]) for table in tables)
    return "\n".join(["Support check", *texts, note])


def _pre_treatment_section(result: Result) -> str:
    return f"Before treatment\n{textwrap.fill(pre_treatment_verdict(result), WIDTH)}"


_DIAGNOSTICS = {
    "pre_treatment": _pre_treatment_section,
    "history_check": _history_check_section,
    "support": _support_section,
    "overlap": _overlap_section,
    "balance": _balance_section,
}


def table_text(table: pd.DataFrame, like: pd.DataFrame | None = None) -> str:
    """Write a table as text. One that has no standard errors takes its decimals from `like`."""
    return _printable(table, like).to_string(index=False, na_rep="-")


def _printable(table: pd.DataFrame, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Drop the columns that say nothing here, and write each other's numbers to equal decimals."""
    decimals = dict(_DECIMALS)
    if "att" in table:
        optional = [name for name in ("split_sd", "adopters", "donors") if name in table]
        table = table.drop(columns=[name for name in optional if not table[name].any()])
        digits = decimals_of_effects(table if like is None else like, significant=4, least=0)
        decimals |= dict.fromkeys(_ON_THE_OUTCOMES_SCALE, digits)
    written = {
        name: ["-" if pd.isna(x) else f"{x:z.{decimals[name]}f}" for x in table[name]]
        for name in table.columns.intersection(list(decimals))
    }
    return table.assign(**written)
