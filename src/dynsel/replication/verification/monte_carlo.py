"""Judge the paper's simulation tables by Monte Carlo error: ours, and the paper's own."""

from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.replication.simulations.shards import FULL_COUNT, PAPER_TABLES
from dynsel.replication.simulations.summary import COMPARED, KEYS, read_printed_tables
from dynsel.replication.verification.verdicts import (
    Check,
    Finding,
    Printed,
    judge,
    noted,
    unchecked,
)

ERRORS = 3  # by chance alone, about one of the paper's 300 numbers is further off than this
NEAR = 1.5  # a match needs our error to be within this multiple of the paper's
FEWEST_REPLICATIONS = 50  # with fewer, even our error is too uncertain

_NAMES = {"bias": "bias", "sd": "SD", "coverage": "coverage"}
_DID_NOTE = "The paper prints one DID column for every N, and its bias without the sign."


def simulation_verdicts(
    printed_file: str | Path,
    tables: Sequence[str | Path],
    reading: str = "",
    target: str = "verify",
) -> Iterator[tuple]:
    """`tables` are our three, as CSV files, and `reading` ends the names of their columns.

    `target` is the one that gives these verdicts, for the advice on running it longer.
    """
    lines = read_printed_tables(printed_file).assign(replications=0)
    if tables:
        ours = pd.concat(map(pd.read_csv, tables))
        names = [name for statistic in COMPARED for name in (statistic, f"{statistic}_mcse")]
        ours = ours.assign(**{name: ours[name + reading] for name in names})
        lines = lines.drop(columns="replications").merge(
            ours.drop(columns=ours.filter(like="paper_").columns), on=KEYS, how="left"
        )
    for _, line in lines.iterrows():
        for statistic in COMPARED:
            yield judge(_printed(line, statistic), _check(line, statistic, target))


def _printed(line: pd.Series, statistic: str) -> Printed:
    kappa = "" if pd.isna(line["kappa"]) else f", κ = {line['kappa']:g}"
    case = f"N = {line['units']}, T0 = {line['history']}, {line['estimator']}{kappa}"
    return Printed(
        f"Table {PAPER_TABLES.index(line['design']) + 1}",
        f"{case}: {_NAMES[statistic]}",
        line[f"paper_{statistic}"],
        0.05 if statistic == "coverage" else 0.005,
    )


def _check(line: pd.Series, statistic: str, target: str) -> Check:
    if not line["replications"] >= FEWEST_REPLICATIONS:
        return unchecked(f"Too few replications were run. {_settled_by(target, FULL_COUNT)}")
    is_did = line["estimator"] == "DID"
    value = abs(line[statistic]) if is_did else line[statistic]
    check = by_errors(
        value, *monte_carlo_errors(line, statistic), int(line["replications"]), target
    )
    return noted(check, _DID_NOTE) if is_did else check


def by_errors(
    value: float, ours: float, theirs: float, count: int, target: str = "verify"
) -> Check:
    """A larger error of ours can show that two numbers differ, but never that they match.

    At the paper's own count a larger error comes from heavier tails, and widens no tolerance.
    """
    counted = min(ours, NEAR * theirs) if count >= FULL_COUNT else ours
    errors = f"Our error is {ours:.2g} with {count:,} replications, and the paper's {theirs:.2g}."
    capped = f" Ours counts as {NEAR:g} times the paper's." if counted < ours else ""

    def check(printed: Printed) -> Finding:
        tolerance = ERRORS * np.hypot(counted, theirs) + printed.rounding
        if ours > NEAR * theirs and abs(value - printed.value) <= tolerance:
            remedy = _remedy(count, ours / (NEAR * theirs), target)
            return Finding(value, np.nan, f"Too imprecise to confirm. {errors} {remedy}")
        rule = f"{ERRORS} Monte Carlo errors of the difference, plus rounding."
        return Finding(value, tolerance, f"{rule} {errors}{capped}")

    return check


def _remedy(count: int, excess: float, target: str) -> str:
    if count < FULL_COUNT:
        return _settled_by(target, FULL_COUNT)
    needed = FULL_COUNT * ceil(count * excess**2 / FULL_COUNT)
    return f"Ours vary more: {_settled_by(target, needed)}"


def _settled_by(target: str, count: int) -> str:
    if (target, count) == ("verify", FULL_COUNT):
        return "`make full` settles it."
    return f"`snakemake {target} --config replications={count}` settles it."


def monte_carlo_errors(line: pd.Series, statistic: str) -> tuple[float, float]:
    """The paper reports no errors, so its own follow from its printed values and its count."""
    spreads = {
        "bias": line["paper_sd"],
        "sd": line["paper_sd"] / np.sqrt(2),  # if the estimates are normal
        "coverage": np.sqrt(line["paper_coverage"] * (100 - line["paper_coverage"])),
    }
    expected = spreads[statistic] / np.sqrt(line["replications"])
    measured = 0 if statistic == "coverage" else line[f"{statistic}_mcse"]
    return max(measured, expected), spreads[statistic] / np.sqrt(FULL_COUNT)
