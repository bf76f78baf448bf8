"""The ways to judge one printed number, and the row that records the judgement."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import damaged_paper_values
from dynsel.replication.verification.tally import DIFFERS, MATCHES, NOT_CHECKED

COLUMNS = ["exhibit", "quantity", "printed", "ours", "tolerance", "status", "reason"]

_SLACK = 1e-9  # for the binary rounding of a decimal number
_NOT_CONTRADICTED = "Not contradicted, which is all that can be said. "


class Printed(NamedTuple):
    exhibit: str
    quantity: str
    value: float
    rounding: float  # half a unit of its last digit


class Finding(NamedTuple):
    ours: float
    tolerance: float  # NaN if the number is not checked
    reason: str


Check = Callable[[Printed], Finding]
Checks = Mapping[str, Check]  # by quantity


def exact(ours: float) -> Check:
    return lambda _: Finding(ours, 0, "A count must be exact.")


def to_digits(ours: float) -> Check:
    return lambda printed: Finding(ours, printed.rounding, "It must agree to the printed digits.")


def unchecked(reason: str) -> Check:
    return lambda _: Finding(np.nan, np.nan, reason)


def noted(check: Check, note: str) -> Check:
    def with_note(printed: Printed) -> Finding:
        finding = check(printed)
        return finding._replace(reason=f"{finding.reason} {note}")

    return with_note


def among_splits(values: np.ndarray, is_count: bool = False) -> Check:
    """Ours is their median, and the tolerance reaches the furthest on the printed value's side."""

    def check(printed: Printed) -> Finding:
        median, below = np.median(values), np.mean(values < printed.value)
        reach = median - values.min() if printed.value < median else values.max() - median
        reason = (
            f"The paper's split is unknown, so it must lie within our {len(values)} single "
            f"splits, which run from {values.min():.3g} to {values.max():.3g}. "
            f"{below:.0%} of them are below it."
        )
        tolerance = reach + (0 if is_count else printed.rounding)
        is_within = abs(printed.value - median) <= tolerance + _SLACK
        return Finding(median, tolerance, _NOT_CONTRADICTED * bool(is_within) + reason)

    return check


def judge(printed: Printed, check: Check) -> tuple:
    """A row of `COLUMNS`. A number that we should have but lack counts as differing."""
    ours, tolerance, reason = check(printed)
    status = MATCHES if abs(printed.value - ours) <= tolerance + _SLACK else DIFFERS
    status = NOT_CHECKED if np.isnan(tolerance) else status
    return printed.exhibit, printed.quantity, printed.value, ours, tolerance, status, reason


def best_reading(readings: Mapping[str, Checks], printed: Sequence[Printed]) -> str:
    """Where the paper leaves a choice open: the reading that matches most, or else the first."""

    def matches(name: str) -> int:
        return sum(MATCHES in judge(p, check_for(p, readings[name])) for p in printed)

    return max(readings, key=matches)


def check_for(printed: Printed, checks: Checks) -> Check:
    absent = Finding(np.nan, 0, "Our results have no such number.")
    return checks.get(printed.quantity, lambda _: absent)


def read_printed(path: str | Path) -> dict[str, list[Printed]]:
    """The numbers by their `basis`, which names the results that they are compared with."""
    groups: dict[str, list[Printed]] = {}
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        for basis, exhibit, quantity, text in _rows(table):
            rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
            groups.setdefault(basis, []).append(Printed(exhibit, quantity, float(text), rounding))
        if not groups or not all(np.isfinite(p.value) for group in groups.values() for p in group):
            raise ValueError("a value is missing")
    except (KeyError, ValueError) as error:
        raise damaged_paper_values(path, error) from error
    return groups


def _rows(table: pd.DataFrame) -> Iterable[list[str]]:
    cells = table[["basis", "exhibit", "quantity", "printed"]].to_numpy()
    return ([cell.strip() for cell in row] for row in cells if any(row))
