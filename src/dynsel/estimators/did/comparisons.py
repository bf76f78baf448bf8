"""DiD's two-by-two comparisons: a cohort's change between two periods, less its controls'."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from dynsel.errors import in_words, listing
from dynsel.estimators.did.doubly_robust import (
    CovariateValues,
    doubly_robust_scores,
    without_overlap,
)
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.diagnostics.records import PreTreatment
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.results.inference.score_sums import Columns, ScoreSums
from dynsel.runtime.threads import one_blas_thread

SharedBase = tuple[np.ndarray, np.ndarray]  # a mask of adopters, and their base for each period
StageAndPeriod = tuple[int, int]  # which comparison; the period is a position


def did_effects(panel: Panel, stages: Stages, controls: str, small_sample: bool = False) -> Effects:
    """Estimate the cells alone, without the estimates before treatment."""
    return TwoByTwos(panel, stages, controls, small_sample).cells()


class TwoByTwos:
    """Every comparison of one panel. Within a cohort, arrays are (units, the periods compared)."""

    def __init__(self, panel: Panel, stages: Stages, controls: str, small_sample: bool) -> None:
        self._panel = panel
        self._stages = stages
        self._small_sample = small_sample
        self._never_treated = controls == "never_treated"
        self.omissions = Omissions(stages)

    def cells(self) -> Effects:
        """Estimate the effects, from each adopter's last outcome before its cohort starts."""
        stages = self._stages
        seen = ~np.isnan(self._panel.outcomes)
        cohorts = []
        for stage in stages.with_donors():
            times = stages.cell_times(stage)
            adopters = stages.adopters(stage)
            before = stages.starts[stage] - 1
            last_seen = before - seen[:, before::-1].argmax(axis=1)
            groups = [
                (adopters & (last_seen == base), np.full(len(times), base))
                for base in np.unique(last_seen[adopters])
            ]
            cohorts.append(self._effects(stage, times, groups))
        return side_by_side(cohorts)

    def pre_treatment(self) -> PreTreatment:
        """Estimate each period before treatment from the period before it, as R's `did` does."""
        stages = self._stages
        keys = []
        cohorts = []
        for stage in np.unique(stages.cell_positions()[0]):
            times = np.arange(1, stages.starts[stage])
            keys.append(stages.keys(np.full(len(times), stage), times))
            cohorts.append(self._effects(stage, times, [(stages.adopters(stage), times - 1)]))
        effects = side_by_side(cohorts)
        estimable = effects.estimable()
        return PreTreatment(
            pd.concat(keys)[estimable].reset_index(drop=True), effects.take(estimable)
        )

    def leads(self) -> PreTreatment:
        """Estimate the periods before treatment from the cells' own base, pooled by event time."""
        stages = self._stages
        cohorts = []
        stage_of_estimate = []
        lead_of_estimate = []
        for stage in np.unique(stages.cell_positions()[0]):
            start = stages.starts[stage]
            times = np.arange(start - 1)
            base = np.full(len(times), start - 1)
            cohorts.append(self._effects(stage, times, [(stages.adopters(stage), base)]))
            stage_of_estimate += [stage] * len(times)
            lead_of_estimate += list(times - start - stages.lead)
        effects = side_by_side(cohorts)
        estimable = effects.estimable()
        effects = effects.take(estimable)
        leads = np.array(lead_of_estimate, int)[estimable]
        if leads.size:
            is_adopter = stages.of_unit[:, None] == np.array(stage_of_estimate)[estimable]
            weights = is_adopter * self._panel.weights[:, None]
            effects = effects.by_event_time(np.unique(leads), leads, weights)
        return PreTreatment(pd.DataFrame({"event_time": np.unique(leads)}), effects)

    def _effects(self, stage: int, times: np.ndarray, groups: list[SharedBase]) -> Effects:
        """Estimate one cohort in these periods, by adding up the scores of its groups."""
        weights = self._panel.weights
        columns = Columns(np.zeros_like(times), np.arange(len(times)))
        with one_blas_thread():
            parts = (self._scores(stage, times, adopters, base) for adopters, base in groups)
            scores, counted, odds = (reduce(np.add, arrays) for arrays in zip(*parts, strict=True))
            # The sums see this cohort as stage 0, and every other unit as in stage 1.
            stage_of_unit = np.where(counted.any(axis=1), 0, 1)
            donor_shares = odds if self._small_sample else None
            sums = ScoreSums.of_split(
                scores, counted, weights, stage_of_unit, columns, donor_shares
            )
        members = np.stack([counted, odds > 0]) & (weights > 0)[:, None]
        return replace(sums.effects(weights, stage_of_unit, columns), members=members)

    def _controls(self, stage: int, until: np.ndarray) -> np.ndarray:
        """Mark the units of other cohorts that can serve as controls until each of the periods."""
        stages = self._stages
        started = np.searchsorted(stages.starts, until, "right")
        if self._never_treated:
            started[:] = len(stages.starts)
        return (stages.of_unit[:, None] >= started) & ~stages.adopters(stage)[:, None]

    def _scores(
        self, stage: int, times: np.ndarray, adopters: np.ndarray, base: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Compare the adopters' changes from `base` to `times` with their controls'.

        Return each unit's score, a mask of the adopters that count, and each control's odds: how
        many adopters it stands for. The ATT is the scores' weighted sum over the adopters' weight.
        """
        outcomes = self._panel.outcomes
        weights = self._panel.weights
        change = outcomes.take(times, axis=1) - outcomes.take(base, axis=1)
        seen = ~np.isnan(change)
        change[~seen] = 0
        controls = self._controls(stage, np.maximum(times, base)) & seen
        control_weight = np.einsum("i,ij->j", weights, controls)
        counted = adopters[:, None] & seen & (control_weight > 0)
        if self._panel.did_covariates:
            return self._scores_given_covariates(stage, times, base, change, counted, controls)
        control_weight[control_weight == 0] = 1
        change -= np.einsum("i,ij->j", weights, controls * change) / control_weight
        odds = controls * (np.einsum("i,ij->j", weights, counted) / control_weight)
        return (counted - odds) * change, counted, odds

    def _scores_given_covariates(
        self,
        stage: int,
        times: np.ndarray,
        base: np.ndarray,
        change: np.ndarray,
        adopters: np.ndarray,
        controls: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        """Return the doubly robust `_scores`. As in R, covariates are from the earlier period."""
        scores = np.zeros(change.shape)
        odds = np.zeros(change.shape)
        counted = np.zeros(change.shape, bool)
        weights = self._panel.weights
        periods = np.minimum(times, base)
        members = (adopters | controls) & (weights > 0)[:, None]
        for alike in _sharing_a_fit(self._covariate_spells[periods], members):
            first = alike[0]
            adopts = adopters[:, first]
            if not _has_both_sides(adopts[members[:, first]]):
                continue
            is_cell = times[first] >= self._stages.starts[stage]
            lacking = self._lacking(periods[first], members[:, first], required=is_cell)
            complete = members[:, first].copy()
            for name, absent in lacking.items():
                complete[absent] = False
                self.omissions.note_missing(name, absent, periods[alike])
            adopted = adopts[complete]
            if not _has_both_sides(adopted):
                tested = alike[times[alike] > base[alike]]  # the leads repeat these periods
                for name in lacking:
                    self.omissions.note_lost(name, stage, times[tested])
                continue
            covariates = self._covariates(periods[first], complete)
            place = np.ix_(complete, alike)
            if fit := doubly_robust_scores(change[place], adopted, covariates, weights[complete]):
                scores[place], odds[place] = fit
                counted[place] = adopted[:, None]
            else:
                to_blame = without_overlap(adopted, covariates)
                self.omissions.note_no_overlap(to_blame, stage, times[alike])
        return scores, counted, odds

    @cached_property
    def _covariate_spells(self) -> np.ndarray:
        """Number the periods, with one number for as long as no covariate changes."""
        changes = np.zeros(len(self._panel.periods), bool)
        for covariate in self._panel.did_covariates:
            earlier = covariate.values[:, :-1]
            later = covariate.values[:, 1:]
            is_same = (earlier == later) | (np.isnan(earlier) & np.isnan(later))
            changes[1:] |= ~is_same.all(axis=0)
        return changes.cumsum()

    def _lacking(self, period: int, members: np.ndarray, required: bool) -> dict[str, np.ndarray]:
        """Find the covariates that some members lack in this period, each with those members' rows.

        Raise instead if the values are `required`, as they are for a cell. Before treatment they
        are not, since a covariate may well not reach back to the first period.
        """
        lacking = {}
        for covariate in self._panel.did_covariates:
            values = self._panel.covariate_in(covariate, period, members & required)
            if (absent := members & np.isnan(values)).any():
                lacking[covariate.name] = np.flatnonzero(absent)
        return lacking

    def _covariates(self, period: int, units: np.ndarray) -> list[CovariateValues]:
        return [
            CovariateValues(covariate.name, covariate.values[units, period], covariate.categorical)
            for covariate in self._panel.did_covariates
        ]


def _has_both_sides(adopted: np.ndarray) -> bool:
    return bool(adopted.any() and not adopted.all())


def _sharing_a_fit(spells: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Group the comparisons that have the same units and covariates, and so can share one fit."""
    sets: dict[tuple[int, bytes], list[int]] = {}
    for position, (spell, units) in enumerate(zip(spells, members.T, strict=True)):
        sets.setdefault((spell, units.tobytes()), []).append(position)
    return list(map(np.array, sets.values()))


class Omissions:
    """The comparisons and the units that the covariates cost, noted for the warnings."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._no_overlap: dict[tuple[str, ...], set[StageAndPeriod]] = defaultdict(set)
        # These three are by the name of a covariate that is missing before treatment.
        self._units: dict[str, set[int]] = defaultdict(set)
        self._periods: dict[str, set[int]] = defaultdict(set)
        self._lost: dict[str, set[StageAndPeriod]] = defaultdict(set)

    def note_no_overlap(self, covariates: tuple[str, ...], stage: int, times: np.ndarray) -> None:
        """Note comparisons in which these covariates set some adopters apart from all controls."""
        self._no_overlap[covariates].update((stage, time) for time in times)

    def note_missing(self, covariate: str, units: np.ndarray, periods: np.ndarray) -> None:
        """Note units that lack a covariate in some periods before treatment."""
        self._units[covariate].update(units.tolist())
        self._periods[covariate].update(periods.tolist())

    def note_lost(self, covariate: str, stage: int, times: np.ndarray) -> None:
        """Note comparisons that a missing covariate leaves with no adopter or no control."""
        self._lost[covariate].update((stage, time) for time in times)

    def warnings(self) -> list[str]:
        return [*self._overlap_warnings(), *map(self._missing_warning, self._units)]

    def _overlap_warnings(self) -> Iterator[str]:
        for covariates, comparisons in self._no_overlap.items():
            yield (
                f"DiD cannot compare cohort {self._named(comparisons)}: some of its adopters are "
                f"unlike any control in {in_words(map(repr, covariates))}. As in R's `did`, those "
                "comparisons are left out. Use fewer or coarser covariates, or pool the cohorts."
            )

    def _missing_warning(self, covariate: str) -> str:
        periods = self._stages.periods[sorted(self._periods[covariate])]
        cost = "DiD's estimates before treatment leave out a unit wherever it is missing"
        if lost := self._lost[covariate]:
            cost += (
                f". That costs {len(lost):,} of them altogether (cohort {self._named(lost)}), and "
                "the test before treatment says nothing of those"
            )
        return (
            f"The covariate {covariate!r} is missing for {len(self._units[covariate]):,} of the "
            f"units in {listing(periods, show=self._stages.calendar.name)}. {cost}. Fill it in, "
            "or also test without it."
        )

    def _named(self, comparisons: Iterable[StageAndPeriod]) -> str:
        """List the comparisons, with those under treatment first."""
        stages = self._stages
        ordered = sorted((time < stages.starts[stage], stage, time) for stage, time in comparisons)
        return listing(
            f"{stages.name(stage)} in {stages.calendar.name(stages.periods[time])}"
            for _, stage, time in ordered
        )
