"""Run the stages from the last to the first, and then weigh their residuals for each cohort."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.sequential.entry import LEAST_HISTORY
from dynsel.estimators.sequential.ridge import Ridge
from dynsel.estimators.sequential.stage import StageFit, fit_stage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.filling import stage_pasts
from dynsel.results.diagnostics.support import CheckedEffects, Support, checked_support
from dynsel.results.inference.effects import Effects
from dynsel.runtime.blas import one_thread
from dynsel.runtime.progress import Advance, ignore_progress


class Fit(NamedTuple):
    """An estimate of every cell. Arrays have the panel's units, in its order."""

    effects: Effects
    propensity: np.ndarray  # (units, stages); NaN for a unit that is not at risk
    donor_weights: np.ndarray  # (units, stages): k_L, averaged over the cohort's cells
    period_weights: list[np.ndarray]  # for each stage, lambda
    support: Support | None = None


class Cohort(NamedTuple):
    """One cohort's cells. The arrays (units, cells) have the units at risk at its stage."""

    att: np.ndarray
    influence: np.ndarray
    weights: np.ndarray  # q for the adopters, and then k_L for the donors


def sequential_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """The cells' effects under each variant of `sequential`'s arguments."""
    _require_history(staged)
    estimator, first = Sequential(staged), staged.history[0]
    fits = (
        estimator.fit(first, each.get("small_sample") is not False, trim=bool(each.get("trim")))
        for each in variants
    )
    return [CheckedEffects(**vars(fit.effects), support=fit.support) for fit in fits if fit.support]


def _require_history(staged: StagedPanel) -> None:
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
        self._staged = staged
        self._panel, self._stages = panel.part(self._order), stages.part(self._order)
        self._pasts = stage_pasts(self._panel, self._stages)
        # The units at risk at stage s are those from position s on.
        self._firsts = np.searchsorted(self._stages.of_unit, np.arange(len(self._pasts) + 1))

    def fit(
        self, first: int, corrected: bool, advance: Advance = ignore_progress, trim: bool = False
    ) -> Fit:
        """Estimate from the history that starts at the position `first`, and check the support."""
        with one_thread():
            fits = list(self._backwards(first, advance))[::-1]
            fit = self._all_cells(fits, corrected, self._panel.weights)
            support = self._support(fits, fit.effects, trim)
            if not support.kept.all():  # the same stages serve: nothing is fitted again
                fit = self._all_cells(fits, corrected, self._weights_of(support.kept))
        return fit._replace(support=support)

    def refit(self, first: int, kept: np.ndarray, advance: Advance = ignore_progress) -> Effects:
        """The effects on the adopters of the mask `kept`, from another history."""
        with one_thread():
            fits = list(self._backwards(first, advance))[::-1]
            return self._all_cells(fits, False, self._weights_of(kept)).effects

    def _weights_of(self, kept: np.ndarray) -> np.ndarray:
        return self._panel.weights * kept[self._order]

    def _all_cells(self, fits: list[StageFit], corrected: bool, as_adopter: np.ndarray) -> Fit:
        """`as_adopter` is each unit's weight in its own cohort. As a donor, it keeps its weight."""
        fit = _empty_fit(self._count, self._stages, corrected)
        for stage, fitted in enumerate(fits):
            entered = self._stages.at_risk(stage)[self._firsts[stage] :]
            units = self._order[self._firsts[stage] :]
            fit.propensity[units, stage] = np.where(entered, fitted.propensity, np.nan)
            fit.period_weights.append(fitted.period_weights)
            if self._stages.cell_times(stage).size:
                self._enter(fit, stage, self._cohort(stage, fits, as_adopter))
        return fit

    def _support(self, fits: list[StageFit], plain: Effects, trim: bool) -> Support:
        """Trimming changes only q, and so only the first term of each cell's estimate."""
        unsupported, trimmed = np.zeros(self._count, bool), plain.att
        stage_of_cell = self._stages.cell_positions()[0]
        for stage, fit in enumerate(fits):
            if fit.unsupported.any() and (cells := stage_of_cell == stage).any():
                adopters = slice(*self._firsts[stage : stage + 2])
                unsupported[self._order[adopters]] = fit.unsupported
                gaps, weights = self._own_gaps(stage, fit), self._panel.weights[adopters]
                trimmed[cells] += _adopters_part(gaps, weights * ~fit.unsupported).att
                trimmed[cells] -= _adopters_part(gaps, weights).att
        panel, stages = self._staged.panel, self._staged.stages
        return checked_support(panel, stages, plain, trimmed, unsupported, trim)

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
            at_risk, donors = self._at_risk_and_donors(stage)
            periods = slice(stages.starts[stage] - stages.starts[0], None)
            fit = fit_stage(
                self._pasts[stage][at_risk, first:],
                carried[donors, periods],
                panel.weights[at_risk],
                list(_covariates(panel, stages, stage)),
            )
            carried[at_risk, periods] = fit.regression
            advance(1)
            yield fit.among(stages.at_risk(stage)[self._firsts[stage] :])

    def _at_risk_and_donors(self, stage: int) -> tuple[np.ndarray | slice, ...]:
        if self._stages.entry is None:  # slices spare a copy
            return tuple(slice(first, None) for first in self._firsts[stage : stage + 2])
        return self._stages.at_risk(stage), self._stages.donors(stage)

    def _own_gaps(self, cohort: int, fit: StageFit) -> np.ndarray:
        """Y_t - m_g, as an array (adopters, cells)."""
        stages, adopters = self._stages, slice(*self._firsts[cohort : cohort + 2])
        outcomes = self._panel.outcomes[adopters, stages.ends[cohort] : stages.stop]
        return outcomes - fit.regression[: len(outcomes), -outcomes.shape[1] :]

    def _cohort(self, cohort: int, fits: list[StageFit], as_adopter: np.ndarray) -> Cohort:
        """att = q'(Y_t - m_g) - sum over s of d_s' e_s, with each unit's influence on it."""
        stages, weights = self._stages, self._panel.weights[self._firsts[cohort] :]
        times, count = stages.cell_times(cohort), self._firsts[cohort + 1] - self._firsts[cohort]
        own = self._own_gaps(cohort, fits[cohort])
        result = _adopters_part(own, as_adopter[self._firsts[cohort] :])
        # Unless the adopters have gaps, all cells start from the same weights: one column will do.
        implied = result.weights[:, : None if np.isnan(own).any() else 1].copy()
        direct = weights
        for stage in range(cohort, len(fits)):
            fit = fits[stage]
            chance = fit.propensity[-len(fit.residuals) :]
            direct = direct[-len(chance) :] * (chance if stage == cohort else 1) / (1 - chance)
            direct = _shares(direct, fit.ridge)
            implied = _add_stage(result, fit, stages.starts[stage] - times[0], implied, direct)
        last_stage = np.searchsorted(stages.starts, times, "right") - 1
        for cell, stage in enumerate(last_stage):
            passed = self._firsts[stage + 1] - self._firsts[cohort]
            result.weights[count:passed, cell] = 0  # those have adopted by then
            donors = self._panel.outcomes[self._at_risk_and_donors(stage)[1], times[cell]]
            if np.isnan(result.att[cell]) or np.isnan(donors).all():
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
            seen = _shares(direct * (ridge.weights > 0), ridge)
            corrections[cell - cells.start] = seen @ fit.residuals[:, period]
            own = before if before.shape[1] == 1 else before[:, [cell]]
            weights[:, cell] = ridge.implied(own, seen)[:, 0]
    cohort.att[cells] -= corrections
    cohort.influence[donors, cells] -= weights[:, cells] * fit.errors[:, periods]
    return implied


def _shares(direct: np.ndarray, ridge: Ridge) -> np.ndarray:
    """d_s, summing to 1. If the cohort's own donors are all gone, the regression stands alone."""
    weights = direct if direct.any() else ridge.weights
    return weights / weights.sum()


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
