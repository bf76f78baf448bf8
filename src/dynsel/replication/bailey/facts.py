"""Measure the source files, for comparison with what is known of the real ones."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, PanelWarning
from dynsel.estimators.did.callaway_santanna import did
from dynsel.panel.periods import span_label
from dynsel.replication.bailey.census import FILE_ROWS
from dynsel.replication.bailey.missing_values import TOO_MANY_PEOPLE
from dynsel.replication.bailey.natality import FEMALE_POPULATIONS
from dynsel.replication.bailey.variables import (
    NATALITY,
    Renamed,
    is_tsv,
    read_numbers,
    variables_in,
)
from dynsel.replication.study.specifications import PAPER_COHORTS
from dynsel.runtime.atomic import checksum
from dynsel.runtime.synthetic import is_synthetic, marked

NATALITY_MD5 = "3b28ff5652db68bc912712a642c6355c"
CHECKSUM_FACT = f"36603-0001-Data.dta: md5 is {NATALITY_MD5} (1 if so)"
BEFORE_ANY_GRANT = (1959, 1964)
EVENT_TIMES = (5, 10, 15)

_COUNTS = ("BIRTHS_RES", *FEMALE_POPULATIONS)


def source_facts(
    fertility: pd.DataFrame,
    census: pd.DataFrame,
    natality: Path | None,
    source_columns: Renamed = None,
    source_missing: Sequence[float] = (),
) -> pd.DataFrame:
    """Measure the files, with a row per fact: `quantity`, `value` and `is_count`.

    Each quantity is named as in config/paper/application.csv, which has the real files' values.
    """
    counts = _fertility_counts(fertility) | _census_counts(census)
    raw = None
    if natality is not None:
        raw = read_numbers(natality, NATALITY, source_columns, optional=FEMALE_POPULATIONS)
        counts |= _natality_counts(natality, raw, source_missing)
    means = _before_any_grant(fertility) | _event_study(fertility)
    rows = [(name, float(value), True) for name, value in counts.items()]
    rows += [(f"vs_fo_final.dta: {name}", value, False) for name, value in means.items()]
    table = pd.DataFrame(rows, columns=["quantity", "value", "is_count"])
    return marked(table, is_synthetic(fertility, census, raw))


def _fertility_counts(fertility: pd.DataFrame) -> dict[str, float]:
    grant = fertility.groupby("fips")["grant_year"].first()
    counts = {"rows": len(fertility), "counties": len(grant)}
    counts |= {"lowest county code": grant.index.min(), "highest county code": grant.index.max()}
    for first, last in PAPER_COHORTS:
        for year in range(first, last + 1):
            counts[f"first grants in {year}"] = (grant == year).sum()
        counts[f"counties at risk in {first}"] = (~(grant < first)).sum()
    return {f"vs_fo_final.dta: {name}": count for name, count in counts.items()}


def _census_counts(census: pd.DataFrame) -> dict[str, float]:
    exceeds = census["_60pcteducge12yr"].max() > 100
    return {
        "table1data.dta: rows": census.attrs.get(FILE_ROWS, len(census)),
        "table1data.dta: _60pcteducge12yr exceeds 100 (1 if so)": exceeds,
    }


def _before_any_grant(fertility: pd.DataFrame) -> dict[str, float]:
    """Average each cohort's rates, and its counties' least-squares slopes, without weights."""
    early = fertility[fertility["year"].between(*BEFORE_ANY_GRANT)]
    rates = early.pivot(index="fips", columns="year", values="gfr")
    years = rates.columns.to_numpy() - np.mean(BEFORE_ANY_GRANT)
    by_county = {"rate": rates.mean(axis=1), "slope": rates @ years / (years @ years)}
    grant = early.groupby("fips")["grant_year"].first()
    means = {}
    for name, values in by_county.items():
        for span in PAPER_COHORTS:
            quantity = f"mean {name} in 1959–64 of the cohort {span_label(*span)}"
            means[quantity] = values[grant.between(*span)].mean()
    return means


def _event_study(fertility: pd.DataFrame) -> dict[str, float]:
    """Estimate Sun and Abraham's event study, without weights and with yearly cohorts.

    On a balanced panel, that is DiD with never-treated controls.
    """
    try:
        # A reader would take this fit's warnings to be about the study's own estimates.
        with warnings.catch_warnings(action="ignore", category=PanelWarning):
            fit = did(fertility, "gfr", "fips", "year", "grant_year", controls="never_treated")
            effects = fit.event_study().set_index("event_time")["att"]
    except PanelError:  # a file with no adopters, or none but adopters, differs from the real one
        effects = pd.Series()
    return {f"Sun–Abraham effect after {k} years": effects.get(k, np.nan) for k in EVENT_TIMES}


def _natality_counts(
    path: Path, table: pd.DataFrame, source_missing: Sequence[float]
) -> dict[str, float]:
    """Count the natality file's rows, variables and valid values, and test its checksum."""
    values = table.reindex(columns=_COUNTS)
    is_valid = (values >= 0) & (values < TOO_MANY_PEOPLE) & ~values.isin(source_missing)
    counts = {
        "rows": len(table),
        "variables": len(variables_in(path)),
        "rows without COFIPS": table["COFIPS"].isna().sum(),
        **{f"valid rows of {name}": is_valid[name].sum() for name in _COUNTS},
    }
    has_known_checksum = np.nan if is_tsv(path) else checksum(path, "md5") == NATALITY_MD5
    named = {f"36603-0001-Data.dta: {name}": count for name, count in counts.items()}
    return named | {CHECKSUM_FACT: has_known_checksum}
