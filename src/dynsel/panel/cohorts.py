"""Sort the units into cohorts, and say who is at risk in each and which effects can be estimated.

A *stage* is a cohort's place in time order, counted from 0. A *cell* is one cohort in one period,
and has one effect. A stage's *donors* are the units that adopt later, or never.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_with_warnings, listing
from dynsel.panel.build import Panel
from dynsel.panel.exclusions import GAPS
from dynsel.panel.periods import Calendar, Span


@dataclass(frozen=True)
class Stages:
    """The cohorts of a panel in time order, and each unit's place among them.

    `starts`, `ends` and `stop` are positions in `periods`. A cohort's label is a period itself.
    """

    periods: np.ndarray
    calendar: Calendar
    starts: np.ndarray  # each cohort's first period of adoption
    ends: np.ndarray  # its last, which differs from the first only if cohorts are pooled
    of_unit: np.ndarray  # the paper's G; len(starts) if never treated
    stop: int  # from this period on, too few units are left to be donors
    lead: int = 0  # the anticipation: `starts` and `ends` are this many periods before adoption
    entry: np.ndarray | None = None  # the first stage in which each unit takes part, if not 0

    def at_risk(self, stage: int) -> np.ndarray:
        """Mark the units that are still untreated when this stage starts."""
        return self._entered(self.of_unit >= stage, stage)

    def adopters(self, stage: int) -> np.ndarray:
        """Mark the units of this stage's cohort."""
        return self.of_unit == stage

    def donors(self, stage: int) -> np.ndarray:
        """Mark the units that are at risk in this stage, and do not adopt in it."""
        return self._entered(self.of_unit > stage, stage)

    def _entered(self, units: np.ndarray, stage: np.ndarray | int) -> np.ndarray:
        """Narrow a mask of the units to those that take part by this stage."""
        return units if self.entry is None else units & (self.entry <= stage)

    def part(self, units: np.ndarray) -> "Stages":
        """Keep the units of this mask, or those at these positions."""
        entry = None if self.entry is None else self.entry[units]
        return replace(self, of_unit=self.of_unit[units], entry=entry)

    def label(self, stage: int) -> int:
        """Return the period by which a cohort is known: its first period of adoption."""
        return int(self.periods[self.starts[stage] + self.lead])

    def name(self, stage: int) -> str:
        """Write a cohort's label for a message."""
        return self.calendar.name(self.label(stage))

    def with_donors(self) -> range:
        """Return the stages that start while there are still enough donors."""
        return range(np.count_nonzero(self.starts < self.stop))

    def cell_times(self, stage: int) -> np.ndarray:
        """Return the positions of the periods in which this stage has a cell."""
        return np.arange(self.ends[stage], self.stop)

    def cell_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each cell's stage, and the position of its period."""
        return np.nonzero(self.ends[:, None] <= np.arange(self.stop))  # type: ignore[return-value]

    def event_times(self) -> np.ndarray:
        """Return each cell's event time, which is 0 in its cohort's last period."""
        stage, time = self.cell_positions()
        return time - self.ends[stage] - self.lead

    def cells(self) -> pd.DataFrame:
        """Tabulate every cell's `cohort`, `time` and `event_time`."""
        return self.keys(*self.cell_positions())

    def keys(self, stage: np.ndarray, time: np.ndarray) -> pd.DataFrame:
        """Tabulate the `cohort`, `time` and `event_time` of these stages and positions."""
        keys = {
            "cohort": self.periods[self.starts[stage] + self.lead],
            "time": self.periods[time],
            "event_time": time - self.ends[stage] - self.lead,
        }
        return pd.DataFrame(keys, dtype=np.int64)

    def treated(self) -> np.ndarray:
        """Return the paper's D, an array (units, cells) that marks each cell's adopters."""
        return self.of_unit[:, None] == self.cell_positions()[0]

    def treated_weight(self, weights: np.ndarray) -> np.ndarray:
        return self.treated() * weights[:, None]

    def without_history(self) -> "Stages":
        """Return the same stages, with positions counted from the first's start."""
        first = int(self.starts[0])
        starts = self.starts - first
        ends = self.ends - first
        stop = self.stop - first
        return replace(self, periods=self.periods[first:], starts=starts, ends=ends, stop=stop)

    def while_donors(self, groups: Sequence[np.ndarray], needed: int) -> "Stages":
        """Stop before the first stage at which a group has fewer than `needed` donors.

        Each group is a mask of the units, or their positions. Raise if no effect is then left.
        """
        count = len(self.with_donors())
        sizes = [np.bincount(self.of_unit[group], minlength=count + 1) for group in groups]
        donors = np.min([each.sum() - each.cumsum()[:count] for each in sizes], axis=0)
        if donors[-1] >= needed:
            return self
        first = int(np.argmax(donors < needed))
        shortened = replace(self, stop=int(self.starts[first]))
        if not (shortened.event_times() >= 0).any():
            where = " in a block" if len(groups) > 1 else ""
            fix = ", a larger `block_size`" if len(groups) > 1 else ""
            raise PanelError(
                f"Only {donors[first]} units{where} are still untreated once cohort "
                f"{self.name(first)} starts, and the estimator needs {needed} donors. Use more "
                f"untreated units{fix}, or narrower `cohorts`, so that later ones can be donors."
            )
        return shortened

    def members(self, panel: Panel, stage: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Mark each effect's adopters and donors, in an array (2, units, cells).

        `stage` and `time` give the cells. A member has a positive weight, and an outcome in the
        cell's period. A donor is also still untreated then.
        """
        present = np.ascontiguousarray(~np.isnan(panel.outcomes.T) & (panel.weights > 0))[time]
        latest = np.maximum(stage, np.searchsorted(self.starts, time, "right") - 1)
        donors = self._entered(self.of_unit > latest[:, None], latest[:, None])
        sides = [self.of_unit == stage[:, None], donors]
        return (np.stack(sides) & present).swapaxes(1, 2)

    def cohort_of_unit(self) -> np.ndarray:
        """Return each unit's cohort label, which is infinite if it is never treated."""
        return np.append(self.periods[self.starts + self.lead], np.inf)[self.of_unit]

    def spans(self) -> tuple[tuple[int, int], ...]:
        """Return each cohort's first and last period of adoption."""
        ends = self.periods[np.minimum(self.ends + self.lead, len(self.periods) - 1)]
        return tuple((self.label(stage), int(end)) for stage, end in enumerate(ends))


@dataclass(frozen=True)
class StagedPanel:
    """A checked panel with its cohorts: all that an estimator needs, bar its settings."""

    panel: Panel
    stages: Stages
    history: np.ndarray  # the positions of the history's periods
    distance: np.ndarray | None = None  # the pseudo-distance, if that is known already


def assign_stages(panel: Panel, cohorts: Sequence[Span] | None) -> Stages:
    """Sort the units into cohorts, and check that some effect can be estimated.

    Without `cohorts`, each adoption period is a cohort. A date between two periods takes effect in
    the later one.
    """
    with errors_with_warnings(panel.warnings):
        stages = _build_stages(panel, cohorts)
        _check_stages(stages, panel)
    return stages


def _build_stages(panel: Panel, cohorts: Sequence[Span] | None) -> Stages:
    if not np.isfinite(panel.adoption).any():
        _refuse_lost_group(panel, adopters=True)
        first, last = map(panel.calendar.name, panel.periods[[0, -1]])
        raise PanelError(
            f"No unit is first treated after {first} and by {last}. "
            "Check that the adoption dates are on the same scale as the periods."
        )
    adoption = np.searchsorted(panel.periods, panel.adoption)
    if cohorts is None:
        starts = ends = np.unique(adoption[adoption < len(panel.periods)])
    else:
        starts, ends = _span_positions(panel, cohort_spans(panel.calendar, cohorts))
    of_unit = np.where(
        np.isinf(panel.adoption), len(starts), np.searchsorted(starts, adoption, "right") - 1
    )
    starts = starts - panel.anticipation
    ends = ends - panel.anticipation
    stop = len(panel.periods) if np.isinf(panel.adoption).any() else int(starts[-1])
    return Stages(panel.periods, panel.calendar, starts, ends, of_unit, stop, panel.anticipation)


def _refuse_lost_group(panel: Panel, adopters: bool) -> None:
    """Raise if missing outcomes removed every adopter, or every never-treated unit.

    The caller has found that the panel has none of that group left.
    """
    dates = panel.dropped.loc[panel.dropped["reason"] == GAPS, "first_treated"]
    lost = dates.between(panel.periods[0] + 1, panel.periods[-1]) if adopters else np.isinf(dates)
    if lost.any():
        group = "adopters" if adopters else "never-treated units"
        raise PanelError(f"All {lost.sum():,} {group} were dropped for their gaps.")


def cohort_spans(calendar: Calendar, cohorts: Sequence[Span]) -> list[tuple[int, int]]:
    """Convert the user's `cohorts` to (first, last) period numbers, in time order."""
    if not len(cohorts):
        raise PanelError("`cohorts` is empty. List the cohorts as (first, last), or leave it out.")
    return sorted(calendar.span(span, "A cohort") for span in cohorts)


def _span_positions(panel: Panel, spans: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Check the cohorts' spans, and return the positions of their starts and ends."""
    _check_membership(panel, spans)
    starts, ends = np.searchsorted(panel.periods, np.transpose(spans))
    names = [panel.calendar.span_name(*span) for span in spans]
    for earlier, later in pairwise(range(len(spans))):
        if starts[later] <= ends[earlier]:
            raise PanelError(
                f"The cohorts {names[earlier]} and {names[later]} overlap. "
                "Put each period in one cohort only."
            )
    if starts[0] <= panel.anticipation:
        raise PanelError(
            f"The cohort {names[0]} leaves no period before it. "
            f"Start it after {panel.calendar.name(panel.periods[panel.anticipation])}."
        )
    return starts, ends


def _check_membership(panel: Panel, spans: list[tuple[int, int]]) -> None:
    """Raise if a cohort has no adopter, or an adopter has no cohort."""
    outside = np.isfinite(panel.adoption)
    for first, last in spans:
        members = (first <= panel.adoption) & (panel.adoption <= last)
        if not members.any():
            name = panel.calendar.span_name(first, last)
            raise PanelError(f"No unit adopts in the cohort {name}. Remove that cohort.")
        outside &= ~members
    if outside.any():
        dates = listing(np.unique(panel.adoption[outside]), show=panel.calendar.name)
        raise PanelError(
            f"Units {listing(panel.units[outside])} adopt in {dates}, outside every cohort. "
            "Extend `cohorts` to cover those dates, or remove the units."
        )


def _check_stages(stages: Stages, panel: Panel) -> None:
    """Raise if there are no donors, or if a cohort or its donors have no weight."""
    weights = panel.weights
    if not (stages.event_times() >= 0).any():
        _refuse_lost_group(panel, adopters=False)
        raise PanelError(
            "There are no donors: no cohort has a period, from its end on, in which other units "
            "are still untreated. Add never-treated units or later periods, or use narrower "
            "`cohorts`."
        )
    for stage in stages.with_donors():
        if not (weights[stages.adopters(stage)].any() and weights[stages.donors(stage)].any()):
            raise PanelError(
                f"The units of cohort {stages.name(stage)}, or all their donors, have weight "
                "zero. Check the weights, or remove the cohort."
            )
