"""Judge the paper's simulation tables by Monte Carlo error: ours, and the paper's own."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.simulations.printed import COMPARED, KEYS, read_printed_tables
from dynsel.simulations.shards import FULL_COUNT, PAPER_TABLES
from dynsel.verification.verdicts import Check, Finding, Printed, judge, noted, unchecked

ERRORS = 3  # by chance alone, about one of the paper's 300 numbers is further off than this
FEWEST_REPLICATIONS = 50  # with fewer, the tolerance is too wide to mean anything

_NAMES = {"bias": "bias", "sd": "SD", "coverage": "coverage"}
_DID_NOTE = "The paper prints one DID column for every N, and its bias without the sign."


def simulation_verdicts(printed_file: str | Path, tables: Sequence[str | Path]) -> Iterator[tuple]:
    """`tables` are our three, as CSV files. With none, nothing is checked."""
    lines = read_printed_tables(printed_file).assign(replications=0)
    if tables:
        ours = pd.concat(map(pd.read_csv, tables))
        lines = lines.drop(columns="replications").merge(
            ours.drop(columns=ours.filter(like="paper_").columns), on=KEYS, how="left"
        )
    for _, line in lines.iterrows():
        for statistic in COMPARED:
            yield judge(_printed(line, statistic), _check(line, statistic))


def _printed(line: pd.Series, statistic: str) -> Printed:
    kappa = "" if pd.isna(line["kappa"]) else f", κ = {line['kappa']:g}"
    case = f"N = {line['units']}, T0 = {line['history']}, {line['estimator']}{kappa}"
    return Printed(
        f"Table {PAPER_TABLES.index(line['design']) + 1}",
        f"{case}: {_NAMES[statistic]}",
        line[f"paper_{statistic}"],
        0.05 if statistic == "coverage" else 0.005,
    )


def _check(line: pd.Series, statistic: str) -> Check:
    if not line["replications"] >= FEWEST_REPLICATIONS:
        return unchecked(
            f"Too few replications were run. Set `replications` to {FEWEST_REPLICATIONS} or more."
        )
    is_did = line["estimator"] == "DID"
    value = abs(line[statistic]) if is_did else line[statistic]
    ours, theirs = _errors(line, statistic)

    def check(printed: Printed) -> Finding:
        reason = (
            f"{ERRORS} Monte Carlo errors of the difference, plus rounding. Our error is "
            f"{ours:.2g} with {line['replications']:,.0f} replications, "
            f"and the paper's {theirs:.2g}."
        )
        return Finding(value, ERRORS * np.hypot(ours, theirs) + printed.rounding, reason)

    return noted(check, _DID_NOTE) if is_did else check


def _errors(line: pd.Series, statistic: str) -> tuple[float, float]:
    """The paper reports no errors, so its own follow from its printed values and its count."""
    count = line["replications"]
    if statistic == "bias":
        return line["bias_mcse"], line["paper_sd"] / np.sqrt(FULL_COUNT)
    if statistic == "coverage":
        spread = np.sqrt(line["paper_coverage"] * (100 - line["paper_coverage"]))
        return spread / np.sqrt(count), spread / np.sqrt(FULL_COUNT)
    normal = line["paper_sd"] / np.sqrt(2)  # heavy tails only add to this
    return max(line["sd_mcse"], normal / np.sqrt(count)), normal / np.sqrt(FULL_COUNT)
