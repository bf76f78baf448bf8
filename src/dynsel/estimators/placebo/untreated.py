"""The part of a panel that no treatment has touched, and the shape of the fake adoptions in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynsel.errors import PanelError
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.filling import filled

LEAST_SHARE, LEAST_UNITS = 1 / 4, 30  # of the units that must be left untreated
MOST_HIDDEN = 10  # periods, and at most a third of the history
LEAST_AFTER = 1 / 4  # the share of a shortened panel that must follow the first cohort


@dataclass(frozen=True)
class Untreated:
    """Periods are positions in the panel's."""

    panel: Panel
    history: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    shares: np.ndarray  # of the units in each cohort, or of the clusters if they adopt whole
    whole_clusters: bool = False
    outcomes_to_enter: int = 0  # that a unit needs before it takes part, if some enter late

    @property
    def groups(self) -> np.ndarray:
        """A code for each set of units that adopt together."""
        return self.panel.clusters if self.whole_clusters else np.arange(len(self.panel.units))

    @cached_property
    def seen_by_rules(self) -> np.ndarray:
        """The outcomes, centred by period. Gaps are filled from before the next start."""
        outcomes = self.panel.outcomes.copy()
        for start in self.starts:
            outcomes[:, :start] = filled(outcomes[:, :start])
        return outcomes - outcomes.mean(axis=0)

    @cached_property
    def entry(self) -> np.ndarray | None:
        """Give the first stage in which each unit takes part, if some enter late."""
        if not self.outcomes_to_enter:
            return None
        return _entry(self.panel, self.history[0], self.starts, self.outcomes_to_enter)

    @property
    def hidden_periods(self) -> int:
        """How many of the history's first periods the rule "hidden" goes by."""
        return max(1, min(MOST_HIDDEN, len(self.history) // 3))

    def without_hidden_periods(self) -> "Untreated":
        """What the estimators see under that rule."""
        if len(self.history) <= self.hidden_periods:
            raise PanelError("The rule 'hidden' needs a longer history. Leave it out of `rules`.")
        history = self.history[self.hidden_periods :]
        cut = int(history[0])
        return replace(
            self,
            panel=self.panel.part(slice(None), slice(cut, None)),
            history=history - cut,
            starts=self.starts - cut,
            ends=self.ends - cut,
        )

    def sizes(self, total_share: float | None = None) -> np.ndarray:
        """How many groups adopt in each cohort. All the cohorts together can be given a share."""
        shares = self.shares * (total_share / self.shares.sum()) if total_share else self.shares
        return np.maximum(1, np.round(shares * (self.groups.max() + 1))).astype(int)

    def stages(self, of_unit: np.ndarray) -> Stages:
        periods = self.panel.periods
        stages = Stages(periods, self.panel.calendar, self.starts, self.ends, of_unit, len(periods))
        return replace(stages, entry=self.entry)


def untreated_part(
    panel: Panel, stages: Stages, history: np.ndarray, lags: int, outcomes_to_enter: int = 0
) -> Untreated:
    """The never-treated units, with the real cohorts' dates and shares.

    If those units are too few, the panel ends early enough for later adopters to join them. If
    that leaves the first cohort too little time, the cohorts move to earlier periods.
    """
    adoption = np.searchsorted(panel.periods, panel.adoption)
    adoption[np.isfinite(panel.adoption)] -= stages.lead
    needed = min(len(adoption), max(LEAST_UNITS, int(np.ceil(LEAST_SHARE * len(adoption)))))
    stop = int(np.sort(adoption)[-needed])
    after = min(stages.stop - stages.ends[0], max(1, round(LEAST_AFTER * stop)))
    shift = max(0, stages.ends[0] + after - stop)
    kept = (stages.ends - shift < stop) & (stages.ends < stages.stop)
    window = history[history >= shift] - shift
    if stages.starts[0] - shift < lags or not window.size:
        raise PanelError(
            f"Most units are treated by {panel.calendar.name(panel.periods[stop])}, which leaves "
            "too few untreated periods for a placebo. Add earlier periods or untreated units, or "
            "use fewer `lags`."
        )
    whole = _adopt_whole(panel.clusters, stages.of_unit)
    members = np.unique(panel.clusters, return_index=True)[1] if whole else slice(None)
    counts = np.bincount(stages.of_unit[members], minlength=len(kept) + 1)
    untreated = Untreated(
        panel=part_of(panel, adoption >= stop, slice(stop)),
        history=window,
        starts=stages.starts[kept] - shift,
        ends=stages.ends[kept] - shift,
        shares=counts[:-1][kept] / counts.sum(),
        whole_clusters=whole,
        outcomes_to_enter=outcomes_to_enter,
    )
    if untreated.entry is None:
        return untreated
    # A cohort can only draw on the units that have entered, so it keeps its share of those.
    real_entry = _entry(panel, history[0], stages.starts[kept], outcomes_to_enter)
    cohorts = np.arange(len(untreated.starts))[:, None]
    entered = (untreated.entry <= cohorts).mean(axis=1) / (real_entry <= cohorts).mean(axis=1)
    return replace(untreated, shares=untreated.shares * entered)


def _entry(panel: Panel, first: int, starts: np.ndarray, needed: int) -> np.ndarray:
    """Find each unit's first stage before which it has `needed` outcomes, from `first` on."""
    counts = np.cumsum(~np.isnan(panel.outcomes[:, first:]), axis=1)[:, starts - first - 1]
    # The fake cohorts may have a shorter history than the real ones, and all of it must do.
    return np.count_nonzero(counts < np.minimum(needed, starts - first), axis=1)


def part_of(panel: Panel, units: np.ndarray, periods: slice) -> Panel:
    """Some units in some periods, none of them treated."""
    part = panel.part(units, periods)
    return replace(part, adoption=np.full(len(part.units), np.inf), anticipation=0)


def _adopt_whole(clusters: np.ndarray, stage: np.ndarray) -> bool:
    """Whether there are clusters, and each one's units are all in one cohort."""
    count = clusters.max() + 1
    return bool(count < len(clusters) and len(np.unique([clusters, stage], axis=1).T) == count)
