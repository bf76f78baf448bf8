"""Judge the application's printed numbers, after first checking its source files.

config/paper/application.csv lists the numbers. Its column `basis` names the results of ours that
each is compared with, such as "logits". Those results come as `files`, by the names of the rule's
inputs.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.errors import damaged_paper_values, warn
from dynsel.estimators.paper.single_splits import ESTIMATE_ROWS, split_windows, under_rule
from dynsel.panel.periods import span_label
from dynsel.replication.bailey.facts import CHECKSUM_FACT
from dynsel.replication.simulations.designs import true_effect
from dynsel.replication.simulations.experiments import PAPER as DESIGNS
from dynsel.replication.study.config import Config
from dynsel.replication.study.specifications import PAPER, PAPER_WINDOWS, departures
from dynsel.replication.verification.tally import DIFFERS, MATCHES, TRUE_EFFECT
from dynsel.replication.verification.verdicts import (
    Check,
    OurNumber,
    PrintedNumber,
    among_splits,
    exact,
    judge,
    noted,
    to_digits,
    unchecked,
)
from dynsel.reporting.cells import star_count
from dynsel.results.methods import DID
from dynsel.results.storage import load
from dynsel.runtime.synthetic import SYNTHETIC
from dynsel.runtime.table_files import read_parquet

ChecksByQuantity = dict[str, Check]

LOS_ALAMOS = 35028

_SOURCES = ("bailey_files", "natality_file")
_NEEDS_NATALITY = ("natality_file", "panel", "did", "splits")
_SETTINGS: dict[str, Sequence[str]] = {  # those that each basis depends on
    **dict.fromkeys([*_SOURCES, "bailey", "panel"], ()),
    "timing": ["cohorts"],
    "logits": ["cohorts"],
    "did": ["cohorts", "weights", "cluster"],
    "splits": list(PAPER),
}
_SCALES = {"gfr_per_100": "the rate divided by 100", "log_gfr": "the log of the rate"}
_ON_STANDIN = (
    f"This run used {SYNTHETIC}, not the Bailey and ICPSR files. Download those into data/raw/, as "
    "docs/replication.md describes, and run it again."
)


def application_verdicts(
    printed_file: str | Path,
    files: Mapping[str, str],
    config: Config,
    has_natality: bool,
    unmatched: str,
) -> Iterator[tuple]:
    """Yield a verdict on each of the application's numbers, with the source files' facts first.

    `files` is empty if the data are stand-ins. `unmatched` is the estimator's setting of that name.
    """
    by_basis = _read_printed(printed_file)
    if unknown := by_basis.keys() - {*_SETTINGS, "design"}:
        raise damaged_paper_values(printed_file, f"{min(unknown)!r} is no basis")
    wrong_facts = 0
    for basis in sorted(by_basis, key=lambda name: name not in _SOURCES):
        if basis == "design":  # which needs no data
            binary = next(design for design in DESIGNS if design.name == "binary")
            checks = {TRUE_EFFECT: to_digits(true_effect(binary, (0, 0)))}
        elif not files:
            checks = {printed.quantity: unchecked(_ON_STANDIN) for printed in by_basis[basis]}
        elif reason := _why_unchecked(basis, config, has_natality):
            checks = {printed.quantity: unchecked(reason) for printed in by_basis[basis]}
        else:
            checks = _checks(basis, by_basis, files, unmatched)
        for printed in by_basis[basis]:
            check = checks.get(printed.quantity, _absent)
            if wrong_facts and basis not in (*_SOURCES, "design"):
                check = noted(check, "The source files differ from those described: see above.")
            verdict = judge(printed, check)
            if basis in _SOURCES and DIFFERS in verdict:
                wrong_facts += 1
            yield verdict
    if wrong_facts and unmatched != "drop":  # so that the two readings warn only once
        warn(
            f"The source files differ in {wrong_facts} of their known facts, so they may not be "
            "those that the paper used. The verification's first rows say which."
        )


def _read_printed(path: str | Path) -> dict[str, list[PrintedNumber]]:
    """Read the printed numbers, by their basis."""
    by_basis: dict[str, list[PrintedNumber]] = {}
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        rows = table[["basis", "exhibit", "quantity", "printed"]].to_numpy()
        for row in filter(any, rows):
            basis, exhibit, quantity, text = (cell.strip() for cell in row)
            decimals = len(text.partition(".")[2])
            number = PrintedNumber(exhibit, quantity, float(text), rounding=0.5 * 10.0**-decimals)
            by_basis.setdefault(basis, []).append(number)
        values = [number.value for numbers in by_basis.values() for number in numbers]
        if not values or not np.isfinite(values).all():
            raise ValueError("a value is missing")
    except (KeyError, ValueError) as error:
        raise damaged_paper_values(path, error) from error
    return by_basis


def _why_unchecked(basis: str, config: Config, has_natality: bool) -> str:
    """Say why this run cannot check the numbers of a basis. Return no text if it can."""
    if basis in _NEEDS_NATALITY and not has_natality:
        return "It needs the ICPSR natality file, which is absent."
    changed = departures(config, _SETTINGS[basis])
    if basis == "did" and config.get("small_sample"):
        changed.append("small_sample")
    return f"The config departs from the paper in: {', '.join(changed)}." if changed else ""


def _checks(
    basis: str,
    by_basis: Mapping[str, list[PrintedNumber]],
    files: Mapping[str, str],
    unmatched: str,
) -> ChecksByQuantity:
    """Make the checks of one basis from our results."""
    if basis in _SOURCES:
        return fact_checks(files["facts"])
    if basis == "bailey":
        return _fertility_checks(files["fertility"])
    if basis == "panel":
        return _panel_checks(files["panel"])
    if basis == "timing":
        return _timing_checks(files["timing"])
    if basis == "logits":
        by_scale = _logit_checks(files["logits"])
        return by_scale[_best_reading(by_scale, by_basis["logits"])]
    by_controls = {controls: _did_checks(files[controls], controls) for controls in DID}
    controls = _best_reading(by_controls, by_basis.get("did", []))
    if basis == "did":
        return by_controls[controls]
    return _split_checks(files["splits"], controls, unmatched)


def _best_reading(
    readings: Mapping[str, ChecksByQuantity], numbers: Sequence[PrintedNumber]
) -> str:
    """Settle a choice that the paper leaves open, by the reading under which most numbers match.

    In a tie, the first reading wins.
    """

    def matches(name: str) -> int:
        checks = readings[name]
        return sum(MATCHES in judge(each, checks.get(each.quantity, _absent)) for each in numbers)

    return max(readings, key=matches)


def _absent(printed: PrintedNumber) -> OurNumber:
    return OurNumber(np.nan, 0, "Our results have no such number.")


def fact_checks(file: str | Path) -> ChecksByQuantity:
    """Check what is known of the real source files against the table of `source_facts`."""
    table = read_parquet(file)
    checks = {}
    for quantity, value, is_count in table[["quantity", "value", "is_count"]].itertuples(False):
        checks[quantity] = exact(value) if is_count else to_digits(value)
    if table.loc[table["quantity"] == CHECKSUM_FACT, "value"].isna().any():
        checks[CHECKSUM_FACT] = unchecked("It is the Stata file's, and this run read the .tsv.")
    return checks


def _fertility_checks(file: str) -> ChecksByQuantity:
    table = read_parquet(file)
    return _extent_checks(table, "Bailey's panel") | {
        "First year of a grant": exact(table["grant_year"].min()),
        "Last year of a first grant": exact(table["grant_year"].max()),
    }


def _panel_checks(file: str) -> ChecksByQuantity:
    table = read_parquet(file)
    early = table.loc[table["year"] < table["grant_year"].min(), "year"]
    return _extent_checks(table, "the final panel") | {
        "Pretreatment years in the final panel": exact(early.nunique()),
        "Rows of Los Alamos in the final panel": exact((table["fips"] == LOS_ALAMOS).sum()),
    }


def _extent_checks(table: pd.DataFrame, name: str) -> ChecksByQuantity:
    return {
        f"Counties in {name}": exact(table["fips"].nunique()),
        f"First year of {name}": exact(table["year"].min()),
        f"Last year of {name}": exact(table["year"].max()),
    }


def _timing_checks(file: str) -> ChecksByQuantity:
    """Check Table 4: the counties first treated in each year, and in each group of years."""
    table = pd.read_csv(file).dropna(subset="period").astype({"period": int})
    counts = dict(zip(table["period"], table["units"], strict=True))
    for _, rows in table.groupby("group"):
        counts[span_label(rows["period"].min(), rows["period"].max())] = rows["units"].sum()
    return {f"Counties first treated in {when}": exact(count) for when, count in counts.items()}


def _logit_checks(file: str) -> dict[str, ChecksByQuantity]:
    """Check Table 5 on each scale of the lagged rate, since the paper states none."""
    by_scale: dict[str, ChecksByQuantity] = {scale: {} for scale in _SCALES}
    for row in read_parquet(file).to_dict("records"):
        column = f"{span_label(row['cohort'], row['cohort_end'])}, {row['lags']}-year lag"
        note = f"The paper gives no scale; this table is read as {_SCALES[row['scale']]}."
        checks = by_scale[row["scale"]]
        checks |= _estimate_checks(f"{column}, {row['controls']}", row, "coefficient", note)
        checks.setdefault(f"{column}: observations", exact(row["observations"]))
    return by_scale


def _did_checks(file: str, controls: str) -> ChecksByQuantity:
    """Check Table 6's DiD row against our DiD with one control group."""
    label = DID[controls].label
    note = f"The paper names no controls; this row is read as {label}, analytic errors."
    checks: ChecksByQuantity = {}
    for row in load(file).windows(PAPER_WINDOWS).to_dict("records"):
        name = f"DiD, horizons {span_label(row['first'], row['last'])}"
        checks |= _estimate_checks(name, row, "att", note)
    return checks


def _split_checks(file: str, controls: str, unmatched: str) -> ChecksByQuantity:
    """Check Table 6's other two rows against our single splits."""
    table = split_windows(under_rule(read_parquet(file), unmatched), PAPER_WINDOWS)
    checks = {}
    for estimator, label in [(ESTIMATE_ROWS, "Proposed"), (controls, "Difference")]:
        for span, rows in table[table["estimator"] == estimator].groupby(["first", "last"]):
            name = f"{label}, horizons {span_label(*span)}"
            stars = rows["p_value"].map(star_count)
            checks[f"{name}: estimate"] = among_splits(rows["att"].to_numpy())
            checks[f"{name}: standard error"] = among_splits(rows["se"].to_numpy())
            checks[f"{name}: stars"] = among_splits(stars.to_numpy(), is_count=True)
    return checks


def _estimate_checks(name: str, row: Mapping, column: str, note: str) -> ChecksByQuantity:
    """Check the estimate in a row's `column`, with its standard error and its stars."""
    return {
        f"{name}: estimate": noted(to_digits(row[column]), note),
        f"{name}: standard error": noted(to_digits(row["se"]), note),
        f"{name}: stars": noted(exact(star_count(row["p_value"])), note),
    }
