"""A result as text."""

import textwrap
from html import escape

import pandas as pd

from dynsel.errors import listing
from dynsel.panel.periods import Span
from dynsel.results.diagnostics.history_check import COLUMNS as HISTORY_COLUMNS
from dynsel.results.event_times import range_note
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.inference.few_clusters import needs_correction
from dynsel.results.inference.simultaneous import BANDED
from dynsel.results.specification import specification_text
from dynsel.results.tables import Tables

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
_OVERLAP = {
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


def summary_text(result: Tables, event_times: Span | None = None) -> str:
    part, opening = result.cells_within(event_times), _opening(result, _BAND_NOTE)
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


def brief_text(result: Tables) -> str:
    """What printing a result shows: its effects and its specification, without the diagnostics."""
    tables = (f"{title}\n{table_text(table)}" for title, table in _main_tables(result).items())
    return "\n\n".join([_opening(result), *tables, *_closing(result)])


def brief_html(result: Tables) -> str:
    """The same, for a notebook."""
    heading, _, notes = _opening(result).partition("\n")
    parts = [f"<p><b>{escape(heading)}</b><br>{escape(notes)}</p>"]
    for title, table in _main_tables(result).items():
        shown = _printable(table).to_html(index=False)
        parts.append(f"<p>{title}</p>{shown}")
    parts += [f'<p style="white-space: pre-wrap">{escape(text)}</p>' for text in _closing(result)]
    return f"<div>{''.join(parts)}</div>"


def _main_tables(result: Tables) -> dict[str, pd.DataFrame]:
    return {"Overall": result.overall(), "By event time": result.event_study()}


def _opening(result: Tables, more: str = "") -> str:
    lines = [result.heading(), f"Intervals are pointwise, at {result.level * 100:g}%.{more}"]
    lines += [SMALL_SAMPLE_NOTE if result.effects.corrected else "", result.pooling_note()]
    lines += [textwrap.fill(result.trimming_note(), WIDTH)]
    return "\n".join(filter(None, lines))


def _closing(result: Tables) -> list[str]:
    warnings = [f"Warning: {message}" for message in result.warnings]
    if result.specification is None:
        return warnings
    return [f"Specification\n{specification_text(result.specification, WIDTH)}", *warnings]


def _cohort_verdict(result: Tables) -> str:
    if not result.has("cohorts"):
        return ""
    test, count = result.cohort_test().iloc[0], len(result.cohorts_of(None))
    return "\n" + equality_verdict("these", test["p_value"], count - int(test["cohorts"]))


def equality_verdict(what: str, p_value: float, left_out: int) -> str:
    """A joint test of equal effects, in plain words."""
    if pd.isna(p_value):
        return f"There are too few clusters to test that {what} are equal."
    lone = f" It leaves out {left_out} with too few clusters." if left_out else ""
    return f"The joint test that {what} are equal has {p_text(p_value)}.{lone}"


def pre_treatment_verdict(result: Tables) -> str:
    """The joint test of DiD's estimates before treatment, in plain words."""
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


def balance_verdict(result: Tables) -> str:
    """The joint test, in plain words."""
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
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def overlap_display(result: Tables) -> pd.DataFrame:
    """The overlap table's main columns, as text under short headings."""
    table = result.calendar.numbered(result.overlap())
    columns = {name: how for name, how in _OVERLAP.items() if name in table}
    shown = {title: table[name].map(form.format) for name, (title, form) in columns.items()}
    if "weight_left_out" in table:
        shown["left out"] = table["weight_left_out"].map("{:.0%}".format)
    verdict = table["poor"].map({True: "POOR", False: "ok"})
    names = table["cohort"].map(result.cohort_names())
    return pd.DataFrame({"cohort": names} | shown | {"overlap": verdict})


def overlap_note(result: Tables) -> str:
    columns = _MATCHES_NOTE if result.has("balance") else _WEIGHTS_NOTE
    return f"{columns} The top unit has the largest share of the cohort's variance."


def _overlap(result: Tables) -> str:
    table, note = result.calendar.numbered(result.overlap()), overlap_note(result)
    for name in ("h_m", "h_pi") if "h_m_at_edge" in table else ():
        if len(edge := table.loc[table[f"{name}_at_edge"] > 0.5, "cohort"]):
            cohorts = listing(edge, show=result.calendar.name)
            note += f" In most splits, {name} is at the grid's edge for {cohorts}."
    return f"Overlap\n{table_text(overlap_display(result))}\n{textwrap.fill(note, WIDTH)}"


def _balance(result: Tables) -> str:
    by_cohort = result.balance_test(by_cohort=True)
    table = f"{table_text(by_cohort)}\n" if len(by_cohort) > 1 else ""
    return f"History balance\n{table}{textwrap.fill(balance_verdict(result), WIDTH)}"


def _history_check(result: Tables) -> str:
    note = textwrap.fill(_HISTORY_NOTE, WIDTH)
    table = table_text(result.history_check(), like=result.overall())
    return f"History check\n{table}\n{note}"


def _support(result: Tables) -> str:
    by_cohort, units = result.support_check(by_cohort=True), result.unsupported_units()["unit"]
    if units.empty:
        return "Support check\nNo adopter is beyond every donor."
    tables = [result.support_check(), by_cohort] if len(by_cohort) > 1 else [result.support_check()]
    note = textwrap.fill(f"{_SUPPORT_NOTE} The unsupported units are {listing(units)}.", WIDTH)
    texts = (table_text(table, like=tables[0]) for table in tables)
    return "\n".join(["Support check", *texts, note])


def _pre_treatment(result: Tables) -> str:
    return f"Before treatment\n{textwrap.fill(pre_treatment_verdict(result), WIDTH)}"


_DIAGNOSTICS = {
    "pre_treatment": _pre_treatment,
    "history_check": _history_check,
    "support": _support,
    "overlap": _overlap,
    "balance": _balance,
}


def table_text(table: pd.DataFrame, like: pd.DataFrame | None = None) -> str:
    """A table that has no standard errors takes its decimals from those of `like`."""
    return _printable(table, like).to_string(index=False, na_rep="-")


def _printable(table: pd.DataFrame, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Without the columns that say nothing here, and with each one's decimals in line."""
    decimals = dict(_DECIMALS)
    if "att" in table:
        empty = [name for name in ("split_sd", "adopters", "donors") if name in table]
        table = table.drop(columns=[name for name in empty if not table[name].any()])
        digits = decimals_of_effects(table if like is None else like, significant=4, least=0)
        decimals |= dict.fromkeys(_ON_THE_OUTCOMES_SCALE, digits)
    written = {
        name: ["-" if pd.isna(x) else f"{x:z.{decimals[name]}f}" for x in table[name]]
        for name in table.columns.intersection(list(decimals))
    }
    return table.assign(**written)
