"""DiD's two-by-two comparisons: a cohort's change between two periods, less its controls'."""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from dynsel.estimators.did.doubly_robust import doubly_robust_scores, without_overlap
from dynsel.estimators.did.omissions import Omissions
from dynsel.estimators.did.regressors import Column
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.diagnostics.records import Earlier
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.results.inference.score_sums import Columns, ScoreSums
from dynsel.runtime.blas import one_thread

Group = tuple[np.ndarray, np.ndarray]  # a mask of adopters, and the base period of each change


def did_effects(panel: Panel, stages: Stages, controls: str, small_sample: bool = False) -> Effects:
    """Estimate the cells alone, without the estimates before treatment."""
    return Comparisons(panel, stages, controls, small_sample).cells()


class Comparisons:
    """Every comparison of one panel. Within a cohort, arrays are (units, the periods compared)."""

    def __init__(self, panel: Panel, stages: Stages, controls: str, small_sample: bool) -> None:
        self._panel, self._stages, self._small_sample = panel, stages, small_sample
        self._never_treated = controls == "never_treated"
        self.omissions = Omissions(stages)

    def cells(self) -> Effects:
        stages, cohorts, seen = self._stages, [], ~np.isnan(self._panel.outcomes)
        for stage in stages.with_donors():
            times, start = stages.cell_times(stage), stages.starts[stage]
            base = start - 1 - seen[:, start - 1 :: -1].argmax(axis=1)  # each unit's last outcome
            adopters = stages.adopters(stage)
            groups = [
                (adopters & (base == b), np.full(len(times), b)) for b in np.unique(base[adopters])
            ]
            cohorts.append(self._effects(stage, times, groups))
        return side_by_side(cohorts)

    def pre_treatment(self) -> Earlier:
        """The estimates before treatment, each from the period before it, as in R's `did`."""
        stages, keys, cohorts = self._stages, [], []
        for stage in np.unique(stages.cell_positions()[0]):
            times = np.arange(1, stages.starts[stage])
            keys.append(stages.keys(np.full(len(times), stage), times))
            cohorts.append(self._effects(stage, times, [(stages.adopters(stage), times - 1)]))
        effects = side_by_side(cohorts)
        estimable = effects.estimable()
        return Earlier(pd.concat(keys)[estimable].reset_index(drop=True), effects.take(estimable))

    def leads(self) -> Earlier:
        """The estimates before treatment from the cells' own base, pooled by the time until it."""
        stages, stage, lead, cohorts = self._stages, [], [], []
        for each in np.unique(stages.cell_positions()[0]):
            start = stages.starts[each]
            times, base = np.arange(start - 1), np.full(start - 1, start - 1)
            cohorts.append(self._effects(each, times, [(stages.adopters(each), base)]))
            stage += [each] * len(times)
            lead += list(times - start - stages.lead)
        cells = side_by_side(cohorts)
        known = cells.estimable()
        cells, leads = cells.take(known), np.array(lead, int)[known]
        if leads.size:
            own = stages.of_unit[:, None] == np.array(stage)[known]
            cells = cells.by_event_time(np.unique(leads), leads, own * self._panel.weights[:, None])
        return Earlier(pd.DataFrame({"event_time": np.unique(leads)}), cells)

    def _effects(self, stage: int, times: np.ndarray, groups: list[Group]) -> Effects:
        weights, columns = self._panel.weights, Columns(0 * times, np.arange(len(times)))
        with one_thread():
            parts = (self._scores(stage, times, *group) for group in groups)
            scores, counted, odds = (reduce(np.add, arrays) for arrays in zip(*parts, strict=True))
            outsider, shares = (~counted.any(axis=1)).astype(int), self._small_sample
            sums = ScoreSums.of_split(
                scores, counted, weights, outsider, columns, odds if shares else None
            )
        members = np.stack([counted, odds > 0]) & (weights > 0)[:, None]
        return replace(sums.effects(weights, outsider, columns), members=members)

    def _controls(self, stage: int, until: np.ndarray) -> np.ndarray:
        """A mask of the units of other cohorts that are still untreated in these periods."""
        stages = self._stages
        started = np.searchsorted(stages.starts, until, "right")
        if self._never_treated:
            started[:] = len(stages.starts)
        return (stages.of_unit[:, None] >= started) & ~stages.adopters(stage)[:, None]

    def _scores(
        self, stage: int, times: np.ndarray, adopters: np.ndarray, base: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """psi, D, and how many adopters each control stands for."""
        outcomes, weights = self._panel.outcomes, self._panel.weights
        change = outcomes.take(times, axis=1) - outcomes.take(base, axis=1)
        seen = ~np.isnan(change)
        change[~seen] = 0
        controls = self._controls(stage, np.maximum(times, base)) & seen
        untreated = np.einsum("i,ij->j", weights, controls)
        counted = adopters[:, None] & seen & (untreated > 0)
        if self._panel.did_covariates:
            return self._given_covariates(stage, times, base, change, counted, controls)
        untreated[untreated == 0] = 1
        change -= np.einsum("i,ij->j", weights, controls * change) / untreated
        odds = controls * (np.einsum("i,ij->j", weights, counted) / untreated)
        return (counted - odds) * change, counted, odds

    def _given_covariates(
        self,
        stage: int,
        times: np.ndarray,
        base: np.ndarray,
        change: np.ndarray,
        adopters: np.ndarray,
        controls: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        """Give the doubly robust `_scores`. As in R, covariates are those of the earlier period."""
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
            x = self._covariates(periods[first], complete)
            place = np.ix_(complete, alike)
            if fit := doubly_robust_scores(change[place], adopted, x, weights[complete]):
                scores[place] = fit.scores
                odds[place] = fit.odds[:, None]
                counted[place] = adopted[:, None]
            else:
                self.omissions.note_no_overlap(without_overlap(adopted, x), stage, times[alike])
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
        """Find the positions of the members that lack each covariate, for those that any lacks.

        A cell has them `required`. A covariate may well not reach back to every earlier period.
        """
        lacking = {}
        for covariate in self._panel.did_covariates:
            values = self._panel.covariate_in(covariate, period, members & required)
            if (absent := members & np.isnan(values)).any():
                lacking[covariate.name] = np.flatnonzero(absent)
        return lacking

    def _covariates(self, period: int, units: np.ndarray) -> list[Column]:
        covariates = self._panel.did_covariates
        return [Column(c.name, c.values[units, period], c.categorical) for c in covariates]


def _has_both_sides(adopted: np.ndarray) -> bool:
    return bool(adopted.any() and not adopted.all())


def _sharing_a_fit(spells: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Put the comparisons in sets that have the same units and the same covariates."""
    sets: dict[tuple[int, bytes], list[int]] = {}
    for position, (spell, units) in enumerate(zip(spells, members.T, strict=True)):
        sets.setdefault((spell, units.tobytes()), []).append(position)
    return list(map(np.array, sets.values()))
