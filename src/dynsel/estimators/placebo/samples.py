"""The sample that each estimator would take from the real panel, which its placebo starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.did.callaway_santanna import did_sample
from dynsel.estimators.paper.coordinates import periods_needed
from dynsel.estimators.paper.settings import OutcomeLags
from dynsel.estimators.registry import Entry
from dynsel.estimators.sequential.entry import staged_panel
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.early_cohorts import Cohorts, inhabited, without_early_cohorts
from dynsel.panel.history import history_window, with_history
from dynsel.panel.periods import Span
from dynsel.results.methods import DID, SEQUENTIAL


class SampleRules(NamedTuple):
    """The user's settings that decide which units an estimator keeps."""

    cohorts: Cohorts
    history: Span | None
    min_history: int | None
    lags: OutcomeLags


@dataclass(frozen=True)
class RealSample:
    """One sample, with the estimators that take it."""

    entries: list[Entry]
    panel: Panel
    stages: Stages
    history: np.ndarray  # the positions of its periods
    outcomes_to_enter: int  # that a unit needs before it takes part; 0 if all do from the start


def real_samples(panel: Panel, entries: Sequence[Entry], rules: SampleRules) -> list[RealSample]:
    """Find each estimator's sample. Those that have the same one get the same fake adoptions."""
    samples: list[RealSample] = []
    for entry in entries:
        own, needed = _own_units(panel, entry, rules)
        cohorts = inhabited(own, rules.cohorts)
        stages = assign_stages(own, cohorts)
        try:
            window = history_window(own, cohorts, rules.history)
        except PanelError:
            if not any(other.accepts("history") for other in entries):
                raise
            window = np.arange(stages.starts[0])  # DiD has kept a cohort that starts within it
        known = np.count_nonzero(~np.isnan(own.outcomes[:, window[0] : stages.starts[0]]), axis=1)
        needed = needed if known.min() < needed else 0
        for sample in samples:
            if sample.panel.units.equals(own.units) and sample.outcomes_to_enter == needed:
                sample.entries.append(entry)
                break
        else:
            samples.append(RealSample([entry], own, stages, window, needed))
    return samples


def _own_units(panel: Panel, entry: Entry, rules: SampleRules) -> tuple[Panel, int]:
    """Return the units that an estimator keeps, and the outcomes after which a late one enters."""
    cohorts, history, min_history, lags = rules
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
