"""What `dynsel estimate` adds on robustness: the bounds, HonestDiD's inputs, and any refits.

If the panel refuses one of them, the report says why, and the run goes on.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dynsel.errors import PanelError, PanelWarning
from dynsel.estimators.registry import Entry
from dynsel.panel.periods import Span
from dynsel.reporting.robustness.report import LeaveOneOut
from dynsel.reporting.robustness.run import leave_one_out
from dynsel.reporting.robustness.tables import bounds_table
from dynsel.reporting.writing import Rendered
from dynsel.results.bounds import honest_did_inputs
from dynsel.results.result import Result


@dataclass
class Robustness:
    """One result's checks. Each is None if it was refused, or does not apply."""

    bounds: Rendered | None = None
    honest_did: pd.DataFrame | None = None
    refits: LeaveOneOut | None = None
    notes: list[str] = field(default_factory=list)  # the refusals and the warnings, by file

    def report(self) -> str:
        """Write the tables and the notes as text, which is empty if there are none."""
        return "\n\n".join(str(part) for part in (self.bounds, self.refits, *self.notes) if part)


def check_robustness(
    entry: Entry,
    result: Result,
    table: pd.DataFrame,
    options: Mapping[str, Any],
    event_times: Span | None,
) -> Robustness:
    """Make each check that the result of this estimator allows, and that the options ask for."""
    checks = Robustness()
    if result.has("pre_treatment"):
        with _noting("bounds", result, checks.notes):
            checks.bounds = Rendered(bounds_table(result, event_times=event_times))
        with _noting("honest_did", result, checks.notes):
            checks.honest_did = honest_did_inputs(result)
    if options["leave_one_out"]:
        arguments = entry.arguments(options) | {"event_times": event_times}
        with _noting("leave_one_out", result, checks.notes):
            checks.refits = leave_one_out(entry.function(), table, **arguments)
    return checks


@contextmanager
def _noting(name: str, result: Result, notes: list[str]) -> Iterator[None]:
    """Note why the block cannot make the file `name`, and any warning that the result lacks."""
    with warnings.catch_warnings(record=True, action="always", category=PanelWarning) as caught:
        try:
            yield
        except PanelError as error:
            notes.append(f"For {result.method}, the file {name} is not written. {error}")
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if message not in result.warnings:
            notes.append(f"About {name}: {message}")
