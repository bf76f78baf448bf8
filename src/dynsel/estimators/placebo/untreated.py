"""The part of a panel that no treatment has touched, and the shape of the fake adoptions in it.

`real_samples` finds the units that each estimator's real estimate would keep. `untreated_part` then
takes the untreated units and periods from those.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.did.callaway_santanna import did_sample
from dynsel.estimators.paper.kernels import periods_needed
from dynsel.estimators.paper.settings import OutcomeLags
from dynsel.estimators.registry import Entry
from dynsel.estimators.sequential.entry import outcomes_before, staged_panel
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.filling import filled
from dynsel.panel.history import (
    Cohorts,
    history_window,
    nonempty_cohorts,
    with_history,
    without_early_cohorts,
)
from dynsel.panel.periods import Span
from dynsel.results.methods import DID, SEQUENTIAL

# The fake panel needs this share of the units, and this many of them.
_LEAST_SHARE = 1 / 4
_LEAST_UNITS = 30
_LEAST_AFTER = 1 / 4  # the share of a shortened panel that must follow the first cohort
MOST_HIDDEN = 10  # periods, and at most a third of the history


@dataclass(frozen=True)
class RealSample:
    """The real units that some estimators keep, with those estimators."""

    entries: list[Entry]
    panel: Panel
    stages: Stages
    history: np.ndarray  # the positions of its periods
    outcomes_to_enter: int  # that a unit needs before it takes part; 0 if all do from the start


def real_samples(
    panel: Panel,
    entries: Sequence[Entry],
    cohorts: Cohorts,
    history: Span | None,
    min_history: int | None,
    lags: OutcomeLags,
) -> list[RealSample]:
    """Find each estimator's sample. Those that have the same one get the same fake adoptions."""
    samples: list[RealSample] = []
    for entry in entries:
        own, needed = _own_units(panel, entry, cohorts, history, min_history, lags)
        own_cohorts = nonempty_cohorts(own, cohorts)
        stages = assign_stages(own, own_cohorts)
        try:
            window = history_window(own, own_cohorts, history)
        except PanelError:
            if not any(other.accepts("history") for other in entries):
                raise
            window = np.arange(stages.starts[0])  # DiD has kept a cohort that starts within it
        known = np.count_nonzero(~np.isnan(own.outcomes[:, window[0] : stages.starts[0]]), axis=1)
        if known.min() >= needed:  # nobody enters late
            needed = 0
        for sample in samples:
            if sample.panel.units.equals(own.units) and sample.outcomes_to_enter == needed:
                sample.entries.append(entry)
                break
        else:
            samples.append(RealSample([entry], own, stages, window, needed))
    return samples


def _own_units(
    panel: Panel,
    entry: Entry,
    cohorts: Cohorts,
    history: Span | None,
    min_history: int | None,
    lags: OutcomeLags,
) -> tuple[Panel, int]:
    """Return the units that an estimator keeps, and how many outcomes a late one needs to enter."""
    # The lags of a covariate that it does not read must not cost it a cohort.
    read = panel if entry.accepts("adjust_for") else replace(panel, adjusters=())
    needed = 0
    if entry.method in DID.values():
        own = did_sample(read, cohorts, min_history)[0]
        needed = 1
    elif entry.method == SEQUENTIAL:
        own = staged_panel(read, cohorts, history, min_history).panel
        needed = min_history or 0
    else:
        least = max(periods_needed(read, lags), entry.least_history)
        own, cohorts = without_early_cohorts(read, cohorts, min_history, least)
        own = with_history(own, cohorts, history)[0]
        assign_stages(own, cohorts)  # which refuses a cohort that is empty
    whole = panel.part(panel.units.isin(own.units))
    return replace(whole, dropped=own.dropped, warnings=own.warnings), needed


@dataclass(frozen=True)
class Untreated:
    """An untreated panel, with the dates and the sizes of the fake cohorts that it will get.

    The history, and each cohort's start and end, are positions among the panel's periods.
    """

    panel: Panel
    history: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    shares: np.ndarray  # of the units in each cohort, or of the clusters if they adopt whole
    whole_clusters: bool = False
    outcomes_to_enter: int = 0  # that a unit needs before it takes part, if some enter late

    @property
    def groups(self) -> np.ndarray:
        """Number the units, with one number for those that adopt together."""
        return self.panel.clusters if self.whole_clusters else np.arange(len(self.panel.units))

    @cached_property
    def seen_by_rules(self) -> np.ndarray:
        """Centre the outcomes by period, with each gap filled from before the next cohort."""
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
        """Count the periods, at the history's start, by which the rule "hidden" chooses."""
        return max(1, min(MOST_HIDDEN, len(self.history) // 3))

    def without_hidden_periods(self) -> "Untreated":
        """Return what the estimators see under the rule "hidden"."""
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
        """Count the groups that adopt in each cohort. `total_share` rescales the cohorts."""
        shares = self.shares * (total_share / self.shares.sum()) if total_share else self.shares
        return np.maximum(1, np.round(shares * (self.groups.max() + 1))).astype(int)

    def stages(self, of_unit: np.ndarray) -> Stages:
        """Return the fake cohorts as stages, given the stage in which each unit adopts."""
        periods = self.panel.periods
        stages = Stages(periods, self.panel.calendar, self.starts, self.ends, of_unit, len(periods))
        return replace(stages, entry=self.entry)


def untreated_part(
    panel: Panel, stages: Stages, history: np.ndarray, lags: int, outcomes_to_enter: int = 0
) -> Untreated:
    """Take the never-treated units, and give the fake cohorts the real ones' dates and shares.

    If those units are too few, the panel ends early enough for later adopters to join them. If
    that leaves the first cohort too little time, the cohorts move to earlier periods.
    """
    adoption = np.searchsorted(panel.periods, panel.adoption)
    adoption[np.isfinite(panel.adoption)] -= stages.lead
    wanted = max(_LEAST_UNITS, int(np.ceil(_LEAST_SHARE * len(adoption))))
    # End the panel when only that many units are left untreated.
    stop = int(np.sort(adoption)[-min(wanted, len(adoption))])
    # Move the cohorts back until enough periods follow the first, and keep those that then fit.
    periods_after = min(stages.stop - stages.ends[0], max(1, round(_LEAST_AFTER * stop)))
    shift = max(0, stages.ends[0] + periods_after - stop)
    kept = (stages.ends - shift < stop) & (stages.ends < stages.stop)
    window = history[history >= shift] - shift
    if stages.starts[0] - shift < lags or not window.size:
        raise PanelError(
            f"Most units are treated by {panel.calendar.name(panel.periods[stop])}, which leaves "
            "too few untreated periods for a placebo. Add earlier periods or untreated units, or "
            "use fewer `lags`."
        )
    whole = _adopt_whole(panel.clusters, stages.of_unit)
    # Count each cluster once, if clusters adopt whole.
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
    entered = (untreated.entry <= cohorts).mean(axis=1)
    really_entered = (real_entry <= cohorts).mean(axis=1)
    return replace(untreated, shares=untreated.shares * (entered / really_entered))


def _entry(panel: Panel, first: int, starts: np.ndarray, needed: int) -> np.ndarray:
    """Find each unit's first stage before which it has `needed` outcomes, from `first` on."""
    counts = outcomes_before(panel, first, starts)
    # A fake cohort may have fewer than `needed` periods before it. Then having them all is enough.
    return np.count_nonzero(counts < np.minimum(needed, starts - first), axis=1)


def part_of(panel: Panel, units: np.ndarray, periods: slice) -> Panel:
    """Take some units in some periods, and mark them all as never treated."""
    part = panel.part(units, periods)
    return replace(part, adoption=np.full(len(part.units), np.inf), anticipation=0)


def _adopt_whole(clusters: np.ndarray, stage: np.ndarray) -> bool:
    """Say whether there are clusters, and each one's units are all in one cohort."""
    count = clusters.max() + 1
    pairs = np.unique([clusters, stage], axis=1).shape[1]
    return bool(count < len(clusters) and pairs == count)
