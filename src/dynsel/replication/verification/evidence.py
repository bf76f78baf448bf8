"""Our side of the application's comparison: the pipeline's own files, as checks by quantity."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from dynsel.estimators.paper.single_splits import ESTIMATE_ROWS, split_windows, under_rule
from dynsel.panel.periods import span_label
from dynsel.replication.bailey.facts import CHECKSUM_FACT
from dynsel.replication.verification.verdicts import (
    Check,
    Checks,
    among_splits,
    exact,
    noted,
    to_digits,
    unchecked,
)
from dynsel.reporting.cells import star_count
from dynsel.results.methods import DID
from dynsel.results.storage import load
from dynsel.runtime.table_files import read_parquet

WINDOWS = ((1, 5), (6, 10), (11, 15))
LOS_ALAMOS = 35028

_SCALES = {"gfr_per_100": "the rate divided by 100", "log_gfr": "the log of the rate"}


@dataclass(frozen=True)
class Evidence:
    files: Mapping[str, str]  # by the names of the workflow's inputs
    has_natality: bool

    def facts(self) -> Checks:
        table = read_parquet(self.files["facts"])
        rows = table[["quantity", "value", "is_count"]].itertuples(index=False)
        checks = {name: (exact if is_count else to_digits)(value) for name, value, is_count in rows}
        if table.loc[table["quantity"] == CHECKSUM_FACT, "value"].isna().any():
            checks[CHECKSUM_FACT] = unchecked("It is the Stata file's, and this run read the .tsv.")
        return checks

    def bailey(self) -> Checks:
        table = read_parquet(self.files["fertility"])
        grants = table["grant_year"]
        counts = {"First year of a grant": grants.min(), "Last year of a first grant": grants.max()}
        return _exact(_extent(table, "Bailey's panel") | counts)

    def panel(self) -> Checks:
        table = read_parquet(self.files["panel"])
        early = table.loc[table["year"] < table["grant_year"].min(), "year"]
        counts = {
            "Pretreatment years in the final panel": early.nunique(),
            "Rows of Los Alamos in the final panel": (table["fips"] == LOS_ALAMOS).sum(),
        }
        return _exact(_extent(table, "the final panel") | counts)

    def timing(self) -> Checks:
        table = pd.read_csv(self.files["timing"]).dropna(subset="period").astype({"period": int})
        counts = dict(zip(table["period"], table["units"], strict=True))
        for _, rows in table.groupby("group"):
            counts[span_label(rows["period"].min(), rows["period"].max())] = rows["units"].sum()
        return _exact({f"Counties first treated in {when}": n for when, n in counts.items()})

    def logits(self) -> dict[str, Checks]:
        """For each scale of the lagged rate, which the paper does not state."""
        readings: dict[str, dict[str, Check]] = {scale: {} for scale in _SCALES}
        for row in read_parquet(self.files["logits"]).to_dict("records"):
            column = f"{span_label(row['cohort'], row['cohort_end'])}, {row['lags']}-year lag"
            note = f"The paper gives no scale; this table is read as {_SCALES[row['scale']]}."
            checks = readings[row["scale"]]
            checks |= _estimate(f"{column}, {row['controls']}", row, "coefficient", note)
            checks.setdefault(f"{column}: observations", exact(row["observations"]))
        return dict(readings)

    def did(self) -> dict[str, Checks]:
        """For each control group, which the paper does not name."""
        readings: dict[str, dict[str, Check]] = {controls: {} for controls in DID}
        for controls, method in DID.items():
            table, checks = load(self.files[controls]).windows(WINDOWS), readings[controls]
            note = (
                f"The paper names no controls; this row is read as {method.label}, analytic errors."
            )
            for row in table.to_dict("records"):
                checks |= _estimate(_row_name("DiD", row["first"], row["last"]), row, "att", note)
        return dict(readings)

    def splits(self, controls: str, reading: str) -> Checks:
        rows = under_rule(read_parquet(self.files["splits"]), "drop" if reading else "nearest")
        table, checks = split_windows(rows, WINDOWS), {}
        for estimator, label in [(ESTIMATE_ROWS, "Proposed"), (controls, "Difference")]:
            for span, rows in table[table["estimator"] == estimator].groupby(["first", "last"]):
                name, stars = _row_name(label, *span), rows["p_value"].map(star_count)
                checks[f"{name}: estimate"] = among_splits(rows["att"].to_numpy())
                checks[f"{name}: standard error"] = among_splits(rows["se"].to_numpy())
                checks[f"{name}: stars"] = among_splits(stars.to_numpy(), is_count=True)
        return checks


def _exact(counts: Mapping[str, float]) -> Checks:
    return {quantity: exact(count) for quantity, count in counts.items()}


def _extent(table: pd.DataFrame, name: str) -> dict[str, float]:
    return {
        f"Counties in {name}": table["fips"].nunique(),
        f"First year of {name}": table["year"].min(),
        f"Last year of {name}": table["year"].max(),
    }


def _estimate(name: str, row: Mapping, value: str, note: str) -> dict[str, Check]:
    checks = {
        "estimate": to_digits(row[value]),
        "standard error": to_digits(row["se"]),
        "stars": exact(star_count(row["p_value"])),
    }
    return {f"{name}: {part}": noted(check, note) for part, check in checks.items()}


def _row_name(label: str, first: object, last: object) -> str:
    return f"{label}, horizons {span_label(first, last)}"
