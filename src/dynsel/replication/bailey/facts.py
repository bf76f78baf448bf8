"""Measure the source files, for comparison with what is known of the real ones."""

from pathlib import Path

import pandas as pd

from dynsel.panel.periods import span_label
from dynsel.replication.bailey.specification import PAPER
from dynsel.replication.bailey.variables import read_numbers
from dynsel.runtime.atomic import checksum
from dynsel.runtime.synthetic import is_synthetic, marked

NATALITY_MD5 = "3b28ff5652db68bc912712a642c6355c"
BEFORE_ANY_GRANT = (1959, 1964)

_COUNTS = ("BIRTHS_RES", "POPF", "POPF_FIXED")


def source_facts(
    fertility: pd.DataFrame, census: pd.DataFrame, natality: Path | None
) -> pd.DataFrame:
    """A row per fact: quantity, value, and whether it is a count."""
    counts = _fertility_counts(fertility) | {
        "table1data.dta: rows": len(census),
        "table1data.dta: _60pcteducge12yr exceeds 100 (1 if so)": census["_60pcteducge12yr"].max()
        > 100,
    }
    codes = None if natality is None else read_numbers(natality, ["COFIPS", *_COUNTS])
    if natality is not None and codes is not None:
        counts |= _natality_counts(natality, codes)
    rows = [(name, float(value), True) for name, value in counts.items()]
    rows += [(name, value, False) for name, value in _mean_rates(fertility).items()]
    table = pd.DataFrame(rows, columns=["quantity", "value", "is_count"])
    return marked(table, is_synthetic(fertility, census, codes))


def _fertility_counts(fertility: pd.DataFrame) -> dict[str, float]:
    grant = fertility.groupby("fips")["grant_year"].first()
    counts = {"rows": len(fertility), "counties": len(grant)}
    counts |= {"lowest county code": grant.index.min(), "highest county code": grant.index.max()}
    for first, last in PAPER["cohorts"][0]:
        counts |= {f"first grants in {y}": (grant == y).sum() for y in range(first, last + 1)}
        counts[f"counties at risk in {first}"] = (~(grant < first)).sum()
    return {f"vs_fo_final.dta: {name}": count for name, count in counts.items()}


def _mean_rates(fertility: pd.DataFrame) -> dict[str, float]:
    early = fertility[fertility["year"].between(*BEFORE_ANY_GRANT)]
    return {
        f"vs_fo_final.dta: mean rate in 1959–64 of the cohort {span_label(*span)}": (
            early.loc[early["grant_year"].between(*span), "gfr"].mean()
        )
        for span in PAPER["cohorts"][0]
    }


def _natality_counts(path: Path, table: pd.DataFrame) -> dict[str, float]:
    with pd.read_stata(path, iterator=True) as reader:
        variables = len(reader.variable_labels())
    counts = {
        "rows": len(table),
        "variables": variables,
        "rows without COFIPS": table["COFIPS"].isna().sum(),
        **{f"valid rows of {name}": (table[name] >= 0).sum() for name in _COUNTS},
        f"md5 is {NATALITY_MD5} (1 if so)": checksum(path, "md5") == NATALITY_MD5,
    }
    return {f"36603-0001-Data.dta: {name}": count for name, count in counts.items()}
