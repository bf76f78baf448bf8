"""Cohorts in time order (the stages), who is at risk in each, and which cells exist."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel import Panel

Span = Sequence[int]  # (first, last), both included

SMALL_COHORT = 5


@dataclass(frozen=True)
class Stages:
    """Stages count from 0, and periods are positions in `periods`."""

    periods: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    of_unit: np.ndarray  # the paper's G; len(starts) if never treated
    stop: int  # from this period on, no unit is left to be a donor

    def at_risk(self, stage: int) -> np.ndarray:
        return self.of_unit >= stage

    def adopters(self, stage: int) -> np.ndarray:
        return self.of_unit == stage

    def donors(self, stage: int) -> np.ndarray:
        return self.of_unit > stage

    def label(self, stage: int) -> int:
        return int(self.periods[self.starts[stage]])

    def with_donors(self) -> range:
        return range(np.count_nonzero(self.starts < self.stop))

    def cell_times(self, stage: int) -> np.ndarray:
        return np.arange(self.ends[stage], self.stop)

    def cell_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's stage and period."""
        cells = [(stage, time) for stage in self.with_donors() for time in self.cell_times(stage)]
        stage, time = np.array(cells, np.int64).reshape(-1, 2).T
        return stage, time

    def cells(self) -> pd.DataFrame:
        stage, time = self.cell_positions()
        keys = {
            "cohort": self.periods[self.starts[stage]],
            "time": self.periods[time],
            "event_time": time - self.ends[stage],
        }
        return pd.DataFrame(keys, dtype=np.int64)

    def treated(self) -> np.ndarray:
        """D, as an array (units, cells): whether the cell is one of the unit's own cohort."""
        return self.of_unit[:, None] == self.cell_positions()[0]

    def without_history(self) -> "Stages":
        """The same stages, with positions counted from the first one's start."""
        first = int(self.starts[0])
        starts, ends = self.starts - first, self.ends - first
        return Stages(self.periods[first:], starts, ends, self.of_unit, self.stop - first)

    def cohort_of_unit(self) -> np.ndarray:
        """Each unit's cohort label, infinite if never treated."""
        return np.append(self.periods[self.starts], np.inf)[self.of_unit]

    def spans(self) -> tuple[tuple[int, int], ...]:
        ends = self.periods[np.minimum(self.ends, len(self.periods) - 1)]
        return tuple((self.label(stage), int(end)) for stage, end in enumerate(ends))


def assign_stages(panel: Panel, cohorts: Sequence[Span] | None) -> Stages:
    """A date between two periods takes effect in the later one."""
    if not np.isfinite(panel.adoption).any():
        raise PanelError(
            f"No unit is first treated after {panel.periods[0]} and by {panel.periods[-1]}. "
            "Check that the adoption dates are on the same scale as the periods."
        )
    adoption = np.searchsorted(panel.periods, panel.adoption)
    if cohorts is None:
        starts = ends = np.unique(adoption[adoption < len(panel.periods)])
    else:
        starts, ends = _positions(panel, sorted(as_span(span, "A cohort") for span in cohorts))
    of_unit = np.where(
        np.isinf(panel.adoption), len(starts), np.searchsorted(starts, adoption, "right") - 1
    )
    stop = len(panel.periods) if np.isinf(panel.adoption).any() else int(starts[-1])
    stages = Stages(panel.periods, starts, ends, of_unit, stop)
    _check_stages(stages, panel.weights)
    return stages


def as_span(span: Span, what: str) -> tuple[int, int]:
    try:
        first, last = span
        if first == int(first) <= int(last) == last:
            return int(first), int(last)
    except (TypeError, ValueError, OverflowError):
        pass
    raise PanelError(f"{what} is given as {span!r}. Write it as (first, last), in whole periods.")


def span_label(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}–{last}"


def stage_warnings(stages: Stages) -> list[str]:
    messages = []
    if stages.stop < len(stages.periods):
        messages.append(
            f"No unit is never treated, so the cells from {stages.periods[stages.stop]} on have "
            "no donors and are not estimated."
        )
    count = len(stages.starts)
    if empty := [stages.label(s) for s in range(count) if not stages.cell_times(s).size]:
        messages.append(f"Cohorts {listing(empty)} have no period left to estimate after they end.")
    if small := [stages.label(s) for s in range(count) if stages.adopters(s).sum() < SMALL_COHORT]:
        messages.append(
            f"Cohorts {listing(small)} have fewer than {SMALL_COHORT} units, too few for a "
            "reliable standard error. Pool them with their neighbours in `cohorts`."
        )
    return messages


def _positions(panel: Panel, spans: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    _check_membership(panel, spans)
    starts, ends = np.searchsorted(panel.periods, np.transpose(spans))
    for before, after in pairwise(range(len(spans))):
        if starts[after] <= ends[before]:
            raise PanelError(
                f"The cohorts {spans[before]} and {spans[after]} overlap. "
                "Put each period in one cohort only."
            )
    if starts[0] == 0:
        raise PanelError(
            f"The cohort {spans[0]} leaves no period before it. Start it after {panel.periods[0]}."
        )
    return starts, ends


def _check_membership(panel: Panel, spans: list[tuple[int, int]]) -> None:
    outside = np.isfinite(panel.adoption)
    for first, last in spans:
        members = (first <= panel.adoption) & (panel.adoption <= last)
        if not members.any():
            raise PanelError(f"No unit adopts in the cohort {(first, last)}. Remove that cohort.")
        outside &= ~members
    if outside.any():
        dates = listing(f"{date:.10g}" for date in np.unique(panel.adoption[outside]))
        raise PanelError(
            f"Units {listing(panel.units[outside])} adopt in {dates}, outside every cohort. "
            "Extend `cohorts` to cover those dates, or remove the units."
        )


def _check_stages(stages: Stages, weights: np.ndarray) -> None:
    if not stages.cell_positions()[0].size:
        raise PanelError(
            "No cohort has a period after its end in which other units are still untreated. "
            "Add never-treated units or later periods, or use narrower `cohorts`."
        )
    for stage in stages.with_donors():
        if not (weights[stages.adopters(stage)].any() and weights[stages.donors(stage)].any()):
            raise PanelError(
                f"The units of cohort {stages.label(stage)}, or all their donors, have weight "
                "zero. Check the weights, or remove the cohort."
            )
