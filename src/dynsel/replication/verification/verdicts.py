"""The ways to judge one printed number, and their use on the paper's simulation tables.

A check is a function that takes a printed number, and returns ours with the tolerance between the
two. `judge` turns that into a verdict. A count must be exact, and an estimate agree to the printed
digits. One that depends on the split must lie among our splits, and a simulated one within Monte
Carlo error.
"""

from collections.abc import Callable, Iterator, Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.replication.simulations.shards import FULL_COUNT, PAPER_TABLES
from dynsel.replication.simulations.summary import COMPARED, KEYS, read_printed_tables
from dynsel.replication.verification.tally import DIFFERS, MATCHES, NOT_CHECKED

COLUMNS = ["exhibit", "quantity", "printed", "ours", "tolerance", "status", "reason"]

ERRORS = 3  # by chance alone, about one of the paper's 300 numbers is further off than this
NEAR = 1.5  # a match needs our error to be within this multiple of the paper's
FEWEST_REPLICATIONS = 50  # with fewer, even our error is too uncertain

_SLACK = 1e-9  # for the binary rounding of a decimal number
_STATISTIC_NAMES = {"bias": "bias", "sd": "SD", "coverage": "coverage"}
_DID_NOTE = "The paper prints one DID column for every N, and its bias without the sign."
_NOT_CONTRADICTED = "Not contradicted, which is all that can be said. "


class PrintedNumber(NamedTuple):
    """A number as the paper prints it."""

    exhibit: str
    quantity: str
    value: float
    rounding: float  # half a unit of its last digit


class OurNumber(NamedTuple):
    """Our value of a printed number, how far apart the two may be, and why."""

    value: float
    tolerance: float  # NaN if the number is not checked
    reason: str


Check = Callable[[PrintedNumber], OurNumber]


def exact(ours: float) -> Check:
    """Require the printed number to equal ours."""
    return lambda _: OurNumber(ours, 0, "A count must be exact.")


def to_digits(ours: float) -> Check:
    """Require ours to round to the printed number."""
    return lambda printed: OurNumber(ours, printed.rounding, "It must agree to the printed digits.")


def unchecked(reason: str) -> Check:
    """Leave the number unchecked, for this reason."""
    return lambda _: OurNumber(np.nan, np.nan, reason)


def noted(check: Check, note: str) -> Check:
    """Add a sentence to the check's reason."""

    def with_note(printed: PrintedNumber) -> OurNumber:
        ours = check(printed)
        return ours._replace(reason=f"{ours.reason} {note}")

    return with_note


def among_splits(values: np.ndarray, is_count: bool = False) -> Check:
    """Require the printed number to lie within the range of our single splits' values.

    Our value is their median. The tolerance reaches from there to the furthest split on the printed
    number's side.
    """

    def check(printed: PrintedNumber) -> OurNumber:
        median = np.median(values)
        below = np.mean(values < printed.value)
        reach = median - values.min() if printed.value < median else values.max() - median
        reason = (
            f"The paper's split is unknown, so it must lie within our {len(values)} single "
            f"splits, which run from {values.min():.3g} to {values.max():.3g}. "
            f"{below:.0%} of them are below it."
        )
        tolerance = reach + (0 if is_count else printed.rounding)
        if abs(printed.value - median) <= tolerance + _SLACK:
            reason = _NOT_CONTRADICTED + reason
        return OurNumber(median, tolerance, reason)

    return check


def judge(printed: PrintedNumber, check: Check) -> tuple:
    """Return the verdict, as a row of `COLUMNS`. A number that we should have but lack differs."""
    ours, tolerance, reason = check(printed)
    if np.isnan(tolerance):
        status = NOT_CHECKED
    elif abs(printed.value - ours) <= tolerance + _SLACK:
        status = MATCHES
    else:
        status = DIFFERS
    return printed.exhibit, printed.quantity, printed.value, ours, tolerance, status, reason


def simulation_verdicts(
    printed_file: str | Path,
    tables: Sequence[str | Path],
    suffix: str = "",
    target: str = "verify",
) -> Iterator[tuple]:
    """Yield a verdict on each number of the paper's Tables 1 to 3.

    `tables` are our three, as CSV files. With the `suffix` DROP, their columns for
    `unmatched="drop"` are judged. `target` is what a reason tells the user to run for longer.
    """
    lines = read_printed_tables(printed_file).assign(replications=0)
    if tables:
        ours = pd.concat(map(pd.read_csv, tables))
        names = [name for statistic in COMPARED for name in (statistic, f"{statistic}_mcse")]
        ours = ours.assign(**{name: ours[name + suffix] for name in names})
        ours = ours.drop(columns=ours.filter(like="paper_").columns)
        lines = lines.drop(columns="replications").merge(ours, on=KEYS, how="left")
    for _, line in lines.iterrows():
        for statistic in COMPARED:
            check = _check_of_statistic(line, statistic, target)
            yield judge(_printed_statistic(line, statistic), check)


def _printed_statistic(line: pd.Series, statistic: str) -> PrintedNumber:
    kappa = "" if pd.isna(line["kappa"]) else f", κ = {line['kappa']:g}"
    case = f"N = {line['units']}, T0 = {line['history']}, {line['estimator']}{kappa}"
    return PrintedNumber(
        f"Table {PAPER_TABLES.index(line['design']) + 1}",
        f"{case}: {_STATISTIC_NAMES[statistic]}",
        line[f"paper_{statistic}"],
        0.05 if statistic == "coverage" else 0.005,
    )


def _check_of_statistic(line: pd.Series, statistic: str, target: str) -> Check:
    if not line["replications"] >= FEWEST_REPLICATIONS:
        return unchecked(f"Too few replications were run. {_settled_by(target, FULL_COUNT)}")
    is_did = line["estimator"] == "DID"
    value = abs(line[statistic]) if is_did else line[statistic]
    our_error, paper_error = monte_carlo_errors(line, statistic)
    check = within_errors(value, our_error, paper_error, int(line["replications"]), target)
    return noted(check, _DID_NOTE) if is_did else check


def within_errors(
    value: float, our_error: float, paper_error: float, count: int, target: str = "verify"
) -> Check:
    """Require a simulated number to lie within Monte Carlo error of ours, from `count` draws.

    If our error is much larger than the paper's, the two numbers can differ, but never match. At
    the paper's own count, such an error comes from heavy tails, and does not widen the tolerance.
    """
    counted = min(our_error, NEAR * paper_error) if count >= FULL_COUNT else our_error
    errors = (
        f"Our error is {our_error:.2g} with {count:,} replications, and the paper's "
        f"{paper_error:.2g}."
    )
    capped = f" Ours counts as {NEAR:g} times the paper's." if counted < our_error else ""

    def check(printed: PrintedNumber) -> OurNumber:
        tolerance = ERRORS * np.hypot(counted, paper_error) + printed.rounding
        if our_error > NEAR * paper_error and abs(value - printed.value) <= tolerance:
            remedy = _remedy(count, our_error / (NEAR * paper_error), target)
            return OurNumber(value, np.nan, f"Too imprecise to confirm. {errors} {remedy}")
        rule = f"{ERRORS} Monte Carlo errors of the difference, plus rounding."
        return OurNumber(value, tolerance, f"{rule} {errors}{capped}")

    return check


def _remedy(count: int, excess: float, target: str) -> str:
    """Say what to run so that our error shrinks by the factor `excess`."""
    if count < FULL_COUNT:
        return _settled_by(target, FULL_COUNT)
    needed = FULL_COUNT * ceil(count * excess**2 / FULL_COUNT)
    return f"Ours vary more: {_settled_by(target, needed)}"


def _settled_by(target: str, count: int) -> str:
    if (target, count) == ("verify", FULL_COUNT):
        return "`make full` settles it."
    return f"`snakemake {target} --config replications={count}` settles it."


def monte_carlo_errors(line: pd.Series, statistic: str) -> tuple[float, float]:
    """Return our Monte Carlo error of a statistic, and the paper's.

    The paper reports none, so its error follows from its printed values and its count. Ours is at
    least what those values imply for our count.
    """
    spreads = {
        "bias": line["paper_sd"],
        "sd": line["paper_sd"] / np.sqrt(2),  # if the estimates are normal
        "coverage": np.sqrt(line["paper_coverage"] * (100 - line["paper_coverage"])),
    }
    expected = spreads[statistic] / np.sqrt(line["replications"])
    measured = 0 if statistic == "coverage" else line[f"{statistic}_mcse"]
    return max(measured, expected), spreads[statistic] / np.sqrt(FULL_COUNT)
