"""Run the stages from the last to the first, and then weigh their residuals for each cohort."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.inference.effects import Effects
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.filling import stage_pasts
from dynsel.runtime.blas import one_thread
from dynsel.runtime.progress import Advance, ignore_progress
from dynsel.sequential_regression.stage import StageFit, fit_stage

LEAST_HISTORY = 2  # periods


class Fit(NamedTuple):
    """An estimate of every cell. Arrays have the panel's units, in its order."""

    effects: Effects
    propensity: np.ndarray  # (units, stages); NaN for a unit that is not at risk
    donor_weights: np.ndarray  # (units, stages): k_L, averaged over the cohort's cells
    period_weights: list[np.ndarray]  # for each stage, lambda


class Cohort(NamedTuple):
    """One cohort's cells. The arrays (units, cells) have the units at risk at its stage."""

    att: np.ndarray
    influence: np.ndarray
    weights: np.ndarray  # q for the adopters, and then k_L for the donors


def sequential_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """The cells' effects under each variant of `sequential`'s arguments."""
    require_history(staged)
    corrected = [each.get("small_sample") is not False for each in variants]
    return [Sequential(staged).fit(staged.history[0], each).effects for each in corrected]


def require_history(staged: StagedPanel) -> None:
    if staged.stages.starts[0] - staged.history[0] < LEAST_HISTORY:
        raise PanelError(
            f"Cohort {staged.stages.name(0)} has only one period of history, and the sequential "
            "estimator needs two. Add earlier periods, remove the earliest cohort, or use DiD."
        )


class Sequential:
    """A panel with its units in order of adoption, so that those at risk are always the last.

    Units with no weight are left out altogether.
    """

    def __init__(self, staged: StagedPanel) -> None:
        panel, stages = staged.panel, staged.stages
        order = np.argsort(stages.of_unit, kind="stable")
        self._order, self._count = order[panel.weights[order] > 0], len(order)
        self._panel = panel.part(self._order)
        self._stages = replace(stages, of_unit=stages.of_unit[self._order])
        self._pasts = stage_pasts(self._panel, self._stages)
        # The units at risk at stage s are those from position s on.
        self._firsts = np.searchsorted(self._stages.of_unit, np.arange(len(self._pasts) + 1))

    def fit(self, first: int, corrected: bool, advance: Advance = ignore_progress) -> Fit:
        """Estimate from the history that starts at the position `first`."""
        with one_thread():
            fits = list(self._backwards(first, advance))[::-1]
            fit = _empty_fit(self._count, self._stages, corrected)
            for stage, fitted in enumerate(fits):
                fit.propensity[self._order[self._firsts[stage] :], stage] = fitted.propensity
                fit.period_weights.append(fitted.period_weights)
                if self._stages.cell_times(stage).size:
                    self._enter(fit, stage, self._cohort(stage, fits))
        return fit

    def _enter(self, fit: Fit, stage: int, cohort: Cohort) -> None:
        """Put a cohort's cells into the fit, with the units back in the panel's order."""
        (cells,) = np.nonzero(self._stages.cell_positions()[0] == stage)
        units, span = self._order[self._firsts[stage] :], slice(cells[0], cells[-1] + 1)
        count, effects = self._firsts[stage + 1] - self._firsts[stage], fit.effects
        effects.by_split[0, span], effects.influence[units, span] = cohort.att, cohort.influence
        counted = (self._stages.event_times()[span] >= 0) & ~np.isnan(cohort.att)
        donors = cohort.weights[count:]
        fit.donor_weights[units[count:], stage] = donors @ (counted / max(1, counted.sum()))
        if effects.shares is not None:
            sizes = np.abs(donors)
            effects.shares[0, units[:count], span] = cohort.weights[:count]
            effects.shares[1, units[count:], span] = sizes / sizes.sum(axis=0)

    def _backwards(self, first: int, advance: Advance) -> Iterator[StageFit]:
        """Fit each stage, from the last. Its fit is the target of the stage before."""
        panel, stages = self._panel, self._stages
        carried = np.array(panel.outcomes[:, stages.starts[0] : stages.stop], order="F")
        for stage in reversed(stages.with_donors()):
            at_risk, donors = (slice(self._firsts[s], None) for s in (stage, stage + 1))
            periods = slice(stages.starts[stage] - stages.starts[0], None)
            fit = fit_stage(
                self._pasts[stage][at_risk, first:],
                carried[donors, periods],
                panel.weights[at_risk],
                list(_covariates(panel, stages, stage)),
            )
            carried[at_risk, periods] = fit.regression
            advance(1)
            yield fit

    def _cohort(self, cohort: int, fits: list[StageFit]) -> Cohort:
        """att = q'(Y_t - m_g) - sum over s of d_s' e_s, with each unit's influence on it."""
        stages, weights = self._stages, self._panel.weights[self._firsts[cohort] :]
        times, count = stages.cell_times(cohort), self._firsts[cohort + 1] - self._firsts[cohort]
        outcomes = self._panel.outcomes[self._firsts[cohort] :, times[0] : stages.stop]
        own = outcomes[:count] - fits[cohort].regression[:count, times[0] - stages.starts[cohort] :]
        result = _adopters_part(own, weights)
        # Without gaps, all of the cohort's cells have the same weights, and one column will do.
        implied = result.weights[:, : None if np.isnan(outcomes).any() else 1].copy()
        direct = weights
        for stage in range(cohort, len(fits)):
            fit = fits[stage]
            chance = fit.propensity[-len(fit.residuals) :]
            direct = direct[-len(chance) :] * (chance if stage == cohort else 1) / (1 - chance)
            direct = direct / direct.sum()
            implied = _add_stage(result, fit, stages.starts[stage] - times[0], implied, direct)
        last_stage = np.searchsorted(stages.starts, times, "right") - 1
        for cell, stage in enumerate(last_stage):
            passed = self._firsts[stage + 1] - self._firsts[cohort]
            result.weights[count:passed, cell] = 0  # those have adopted by then
            if np.isnan(outcomes[passed:, cell]).all():
                result.att[cell], result.influence[:, cell] = np.nan, 0
        return result


def _adopters_part(gaps: np.ndarray, weights: np.ndarray) -> Cohort:
    """A cohort's cells from the adopters alone. `gaps` is Y_t - m_g, (adopters, cells)."""
    count, seen = len(gaps), ~np.isnan(gaps)
    influence, shares = (np.zeros((len(weights), gaps.shape[1]), order="F") for _ in range(2))
    totals, known = weights[:count] @ seen, np.where(seen, gaps, 0)
    shares[:count] = weights[:count, None] * seen / np.where(totals > 0, totals, np.inf)
    att = (shares[:count] * known).sum(axis=0)
    influence[:count] = shares[:count] * (known - att)
    return Cohort(np.where(totals > 0, att, np.nan), influence, shares)


def _add_stage(
    cohort: Cohort, fit: StageFit, offset: int, before: np.ndarray, direct: np.ndarray
) -> np.ndarray:
    """Subtract a stage's residuals from the cohort's cells, and return its implied weights k_s.

    The stage starts `offset` periods after the cohort's first cell. `before` is k_{s-1}.
    """
    donors, cells = slice(-len(direct), None), slice(max(0, offset), None)
    periods = slice(max(0, -offset), None)
    implied = fit.ridge.implied(before, direct)
    corrections, weights = direct @ fit.residuals[:, periods], cohort.weights[donors]
    weights[:, cells] = implied if implied.shape[1] == 1 else implied[:, cells]
    for period, ridge in fit.with_gaps.items():
        if (cell := period + offset) >= 0:
            seen = direct * (ridge.weights > 0)
            corrections[cell - cells.start] = seen @ fit.residuals[:, period] / seen.sum()
            weights[:, cell] = ridge.implied(before[:, [cell]], seen / seen.sum())[:, 0]
    cohort.att[cells] -= corrections
    cohort.influence[donors, cells] -= weights[:, cells] * fit.errors[:, periods]
    return implied


def _empty_fit(units: int, stages: Stages, corrected: bool) -> Fit:
    """Each cell's column is in one piece of memory, since all that follows goes by columns."""
    cells, count = len(stages.event_times()), len(stages.with_donors())
    shares = np.zeros((2, cells, units)).swapaxes(1, 2) if corrected else None
    effects = Effects(np.empty((1, cells)), np.zeros((cells, units)).T, shares)
    return Fit(effects, np.full((units, count), np.nan), np.zeros((units, count)), [])


def _covariates(panel: Panel, stages: Stages, stage: int) -> Iterator[np.ndarray]:
    """Each covariate of the units at risk, at each of its lags, as an array (units, columns)."""
    at_risk = stages.at_risk(stage)
    for dated, categorical in panel.dated_values(panel.covariates, stages.starts[stage], at_risk):
        values = dated[at_risk, None]
        levels = np.unique(values) if categorical else np.empty(0)
        # With a dummy for every level, it does not matter how the levels are named.
        yield (values == levels).astype(float) if len(levels) > 2 else values
