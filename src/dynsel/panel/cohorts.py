"""Cohorts in time order (the stages), who is at risk in each, and which cells exist."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after, listing
from dynsel.panel.build import Panel
from dynsel.panel.exclusions import GAPS
from dynsel.panel.periods import Calendar, Span


@dataclass(frozen=True)
class Stages:
    """Stages count from 0, and periods are positions in `periods`. A label is a period itself."""

    periods: np.ndarray
    calendar: Calendar
    starts: np.ndarray
    ends: np.ndarray
    of_unit: np.ndarray  # the paper's G; len(starts) if never treated
    stop: int  # from this period on, too few units are left to be donors
    lead: int = 0  # the anticipation: `starts` and `ends` are this many periods before adoption
    entry: np.ndarray | None = None  # the first stage in which each unit takes part, if not 0

    def at_risk(self, stage: int) -> np.ndarray:
        return self._entered(self.of_unit >= stage, stage)

    def adopters(self, stage: int) -> np.ndarray:
        return self.of_unit == stage

    def donors(self, stage: int) -> np.ndarray:
        return self._entered(self.of_unit > stage, stage)

    def _entered(self, units: np.ndarray, stage: np.ndarray | int) -> np.ndarray:
        return units if self.entry is None else units & (self.entry <= stage)

    def part(self, units: np.ndarray) -> "Stages":
        """For the units of this mask, or at these positions."""
        entry = None if self.entry is None else self.entry[units]
        return replace(self, of_unit=self.of_unit[units], entry=entry)

    def label(self, stage: int) -> int:
        return int(self.periods[self.starts[stage] + self.lead])

    def name(self, stage: int) -> str:
        return self.calendar.name(self.label(stage))

    def with_donors(self) -> range:
        return range(np.count_nonzero(self.starts < self.stop))

    def cell_times(self, stage: int) -> np.ndarray:
        return np.arange(self.ends[stage], self.stop)

    def cell_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's stage and period."""
        return np.nonzero(self.ends[:, None] <= np.arange(self.stop))  # type: ignore[return-value]

    def event_times(self) -> np.ndarray:
        stage, time = self.cell_positions()
        return time - self.ends[stage] - self.lead

    def cells(self) -> pd.DataFrame:
        return self.keys(*self.cell_positions())

    def keys(self, stage: np.ndarray, time: np.ndarray) -> pd.DataFrame:
        keys = {
            "cohort": self.periods[self.starts[stage] + self.lead],
            "time": self.periods[time],
            "event_time": time - self.ends[stage] - self.lead,
        }
        return pd.DataFrame(keys, dtype=np.int64)

    def treated(self) -> np.ndarray:
        """D, as an array (units, cells): whether the cell is one of the unit's own cohort."""
        return self.of_unit[:, None] == self.cell_positions()[0]

    def treated_weight(self, weights: np.ndarray) -> np.ndarray:
        return self.treated() * weights[:, None]

    def without_history(self) -> "Stages":
        """The same stages, with positions counted from the first one's start."""
        first = int(self.starts[0])
        starts, ends, stop = self.starts - first, self.ends - first, self.stop - first
        return replace(self, periods=self.periods[first:], starts=starts, ends=ends, stop=stop)

    def while_donors(self, groups: Sequence[np.ndarray], needed: int) -> "Stages":
        """The stages, stopping before the first at which a group has fewer than `needed` donors.

        Each group is a mask of the units, or their positions.
        """
        count = len(self.with_donors())
        sizes = [np.bincount(self.of_unit[g], minlength=count + 1) for g in groups]
        donors = np.min([each.sum() - each.cumsum()[:count] for each in sizes], axis=0)
        if donors[-1] >= needed:
            return self
        first = int(np.argmax(donors < needed))
        shortened = replace(self, stop=int(self.starts[first]))
        if not (shortened.event_times() >= 0).any():
            where, fix = (" in a block", ", a larger `block_size`") if len(groups) > 1 else ("", "")
            raise PanelError(
                f"Only {donors[first]} units{where} are still untreated once cohort "
                f"{self.name(first)} starts, and the estimator needs {needed} donors. Use more "
                f"untreated units{fix}, or narrower `cohorts`, so that later ones can be donors."
            )
        return shortened

    def members(self, panel: Panel, stage: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Who is in the effects of these stages and periods: see `Effects.members`.

        A member has weight, and an outcome in that period. A donor is still untreated then.
        """
        present = np.ascontiguousarray(~np.isnan(panel.outcomes.T) & (panel.weights > 0))[time]
        latest = np.maximum(stage, np.searchsorted(self.starts, time, "right") - 1)
        donors = self._entered(self.of_unit > latest[:, None], latest[:, None])
        sides = [self.of_unit == stage[:, None], donors]
        return (np.stack(sides) & present).swapaxes(1, 2)

    def cohort_of_unit(self) -> np.ndarray:
        """Each unit's cohort label, infinite if never treated."""
        return np.append(self.periods[self.starts + self.lead], np.inf)[self.of_unit]

    def spans(self) -> tuple[tuple[int, int], ...]:
        ends = self.periods[np.minimum(self.ends + self.lead, len(self.periods) - 1)]
        return tuple((self.label(stage), int(end)) for stage, end in enumerate(ends))


@dataclass(frozen=True)
class StagedPanel:
    """A checked panel with its cohorts: all that an estimator needs but its own settings."""

    panel: Panel
    stages: Stages
    history: np.ndarray  # the positions of the history's periods
    distance: np.ndarray | None = None  # the pseudo-distance, if that is known already


def assign_stages(panel: Panel, cohorts: Sequence[Span] | None) -> Stages:
    """A date between two periods takes effect in the later one."""
    with after(panel.warnings):
        stages = _stages(panel, cohorts)
        _check_stages(stages, panel)
    return stages


def _stages(panel: Panel, cohorts: Sequence[Span] | None) -> Stages:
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
        starts, ends = _positions(panel, cohort_spans(panel.calendar, cohorts))
    of_unit = np.where(
        np.isinf(panel.adoption), len(starts), np.searchsorted(starts, adoption, "right") - 1
    )
    starts, ends = starts - panel.anticipation, ends - panel.anticipation
    stop = len(panel.periods) if np.isinf(panel.adoption).any() else int(starts[-1])
    return Stages(panel.periods, panel.calendar, starts, ends, of_unit, stop, panel.anticipation)


def _refuse_lost_group(panel: Panel, adopters: bool) -> None:
    """The table has such units, and so is not to blame if gaps have cost them all."""
    gappy = panel.dropped.loc[panel.dropped["reason"] == GAPS, "first_treated"]
    lost = gappy.between(panel.periods[0] + 1, panel.periods[-1]) if adopters else np.isinf(gappy)
    if lost.any():
        group = "adopters" if adopters else "never-treated units"
        raise PanelError(f"All {lost.sum():,} {group} were dropped for their gaps.")


def cohort_spans(calendar: Calendar, cohorts: Sequence[Span]) -> list[tuple[int, int]]:
    if not len(cohorts):
        raise PanelError("`cohorts` is empty. List the cohorts as (first, last), or leave it out.")
    return sorted(calendar.span(span, "A cohort") for span in cohorts)


def _positions(panel: Panel, spans: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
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
