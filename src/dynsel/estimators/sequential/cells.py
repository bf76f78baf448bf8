"""From the stages' fits to each cohort's effects: "A cell" in docs/sequential.md.

`fit_stages` runs the stages backwards. `cohort_cells` weighs their residuals for one cohort, by the
formula in `doubly_robust_cells`. Gaps and trimming are steps of their own, further down. Late entry
is in `entry.py`: a unit has rows of zeros in a stage that it has not entered.

Units are in order of adoption. So a stage's adopters are the first rows of an array of the units at
risk, and its donors are the last rows.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.estimators.sequential.entry import OrderedPanel, require_history, with_late_entrants
from dynsel.estimators.sequential.stage import RidgeStage, fit_stage
from dynsel.panel.cohorts import StagedPanel
from dynsel.results.diagnostics.support import CheckedEffects, Support, checked_support
from dynsel.results.inference.effects import Effects
from dynsel.runtime.logs import Advance, ignore_progress
from dynsel.runtime.threads import one_blas_thread


class DonorTerm(NamedTuple):
    """What one stage's donors add to some of a cohort's cells."""

    cells: slice
    direct: np.ndarray  # d_s, (donors,)
    implied: np.ndarray  # k_s, (donors, cells), or one column that serves all the cells
    residuals: np.ndarray  # e_s, (donors, cells)
    scaled_residuals: np.ndarray  # e_s / (1 - h), (donors, cells)


class CohortCells(NamedTuple):
    """One cohort's estimates, with the part that each unit plays in them."""

    att: np.ndarray  # (cells,)
    influence: np.ndarray  # (units at risk, cells)
    adopter_shares: np.ndarray  # q, (adopters, cells)
    donor_weights: np.ndarray  # k_L, (donors, cells)


def fit_stages(
    ordered: OrderedPanel, first: int, advance: Advance = ignore_progress
) -> list[RidgeStage]:
    """Fit the stages from the last to the first, and return them in time order.

    A stage's fit is the target of the stage before. The past starts at the position `first`.
    """
    stages = ordered.stages
    targets = np.array(ordered.panel.outcomes[:, stages.starts[0] : stages.stop], order="F")
    fits = []
    for stage in reversed(stages.with_donors()):
        start = stages.starts[stage]
        at_risk = ordered.at_risk(stage)
        from_start = slice(start - stages.starts[0], None)
        fit = fit_stage(
            past=ordered.pasts[stage][at_risk, first:],
            targets=targets[ordered.donors(stage), from_start],
            weights=ordered.panel.weights[at_risk],
            covariates=ordered.covariates(stage, start),
        )
        targets[at_risk, from_start] = fit.regression
        fits.append(with_late_entrants(fit, ordered.has_entered(stage)))
        advance(1)
    return fits[::-1]


def cohort_cells(
    outcomes: np.ndarray,
    adopter_weights: np.ndarray,
    donor_weights: np.ndarray,
    fits: Sequence[RidgeStage],
    offsets: Iterable[int],
) -> CohortCells:
    """Estimate one cohort's cells from its own stage and the later ones.

    Parameters
    ----------
    outcomes
        The adopters' Y_t, as an array (adopters, cells).
    adopter_weights, donor_weights
        The weights w of the cohort's adopters, and of its stage's donors.
    fits
        The stages from g on.
    offsets
        How many periods after the first cell each of those starts. The first is negative in a
        pooled cohort, whose cells begin once all of it has adopted.
    """
    forecast_errors = _forecast_errors(outcomes, fits[0])
    shares, known_errors = _among_observed_adopters(adopter_weights, forecast_errors)
    # Unless the adopters have gaps, every cell has the same q, and one column will do for k.
    distinct_shares = shares if np.isnan(forecast_errors).any() else shares[:, :1]
    terms = _donor_terms(distinct_shares, donor_weights, fits, offsets)
    return doubly_robust_cells(shares, known_errors, terms, len(donor_weights))


def doubly_robust_cells(
    shares: np.ndarray, forecast_errors: np.ndarray, terms: Iterable[DonorTerm], donors: int
) -> CohortCells:
    """Compute a cohort's effects, and each unit's influence on them.

        att = q'(Y_t - m_g) - sum over s = g..L of d_s'e_s

    An adopter's influence is q_i times its Y_t - m_g, less their mean. A donor's is minus the sum
    of k_s e_s / (1 - h). `shares` is q and `forecast_errors` is Y_t - m_g, both (adopters, cells).
    """
    adopters, cells = forecast_errors.shape
    influence = np.zeros((adopters + donors, cells), order="F")
    last_implied = np.zeros_like(influence)[adopters:]

    att = (shares * forecast_errors).sum(axis=0)
    influence[:adopters] = shares * (forecast_errors - att)
    for term in terms:
        remaining = len(term.direct)  # the donors that have still not adopted
        att[term.cells] -= term.direct @ term.residuals
        influence[-remaining:, term.cells] -= term.implied * term.scaled_residuals
        last_implied[:-remaining, term.cells] = 0
        last_implied[-remaining:, term.cells] = term.implied
    return CohortCells(att, influence, shares, last_implied)


def _forecast_errors(outcomes: np.ndarray, own_stage: RidgeStage) -> np.ndarray:
    """Return the adopters' Y_t - m_g. The cells are the last of the stage's periods."""
    adopters, cells = outcomes.shape
    return outcomes - own_stage.regression[:adopters, -cells:]


def _donor_terms(
    shares: np.ndarray, weights: np.ndarray, fits: Sequence[RidgeStage], offsets: Iterable[int]
) -> Iterator[DonorTerm]:
    """Yield each stage's residuals with their weights: d_s, and k_s from k_{g-1} = q on."""
    previous = np.zeros((len(shares) + len(weights), shares.shape[1]))
    previous[: len(shares)] = shares
    for fit, direct, offset in zip(fits, _direct_weights(weights, fits), offsets, strict=True):
        implied = fit.ridge.implied(previous, direct)
        # The stage bears on the cells from its start on.
        cells = slice(max(0, offset), None)
        periods = slice(max(0, -offset), None)
        term = DonorTerm(
            cells,
            direct,
            _for_cells(implied, cells),
            fit.residuals[:, periods],
            fit.scaled_residuals[:, periods],
        )
        yield from _split_at_gaps(term, fit, previous, offset) if fit.with_gaps else [term]
        previous = implied


def _direct_weights(weights: np.ndarray, fits: Sequence[RidgeStage]) -> Iterator[np.ndarray]:
    """Yield d_s: first w odds_g, and then d_{s-1} (1 + odds_s), each scaled to sum to 1."""
    direct = weights
    for position, fit in enumerate(fits):
        donors = slice(-len(fit.residuals), None)
        propensity = fit.propensity[donors]
        if position == 0:
            direct = direct * propensity / (1 - propensity)
        else:
            direct = direct[donors] / (1 - propensity)
        direct = _summing_to_one(direct, fallback=fit.ridge.weights)
        yield direct


def _summing_to_one(direct: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Scale d_s to sum to 1. If none of the cohort's own donors is left, use the regression's u."""
    weights = direct if direct.any() else fallback
    return weights / weights.sum()


def _for_cells(implied: np.ndarray, cells: slice | list[int]) -> np.ndarray:
    """Take these cells' columns of k, unless a single column serves every cell."""
    return implied if implied.shape[1] == 1 else implied[:, cells]


# Gaps in the outcomes.


def _among_observed_adopters(
    weights: np.ndarray, forecast_errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return q among the adopters observed in each cell, and the errors with 0 in their gaps."""
    seen = ~np.isnan(forecast_errors)
    totals = weights @ seen
    shares = weights[:, None] * seen / np.where(totals > 0, totals, np.inf)
    return np.asfortranarray(shares), np.where(seen, forecast_errors, 0)


def _split_at_gaps(
    term: DonorTerm, fit: RidgeStage, previous: np.ndarray, offset: int
) -> Iterator[DonorTerm]:
    """Give each period that some donors lack a term of its own, weighted among the other donors.

    The stage's own term comes first, with zeros for those periods. `previous` is k_{s-1}.
    """
    periods = np.arange(max(0, -offset), fit.residuals.shape[1])
    is_complete = np.array([period not in fit.with_gaps for period in periods])
    yield term._replace(
        residuals=term.residuals * is_complete,
        scaled_residuals=term.scaled_residuals * is_complete,
    )
    for period in periods[~is_complete]:
        ridge = fit.with_gaps[period]
        cell = period + offset
        direct = _summing_to_one(term.direct * (ridge.weights > 0), fallback=ridge.weights)
        yield DonorTerm(
            slice(cell, cell + 1),
            direct,
            ridge.implied(_for_cells(previous, [cell]), direct),
            fit.residuals[:, period, None],
            fit.scaled_residuals[:, period, None],
        )


def _blank_unobserved(found: CohortCells, ordered: OrderedPanel, cohort: int) -> None:
    """Set to NaN the cells in which no adopter, or no donor, has an outcome."""
    times = ordered.stages.cell_times(cohort)
    last_stages = np.searchsorted(ordered.stages.starts, times, "right") - 1
    for cell, (time, stage) in enumerate(zip(times, last_stages, strict=True)):
        donors_outcomes = ordered.panel.outcomes[ordered.donors(stage), time]
        if not found.adopter_shares[:, cell].any() or np.isnan(donors_outcomes).all():
            found.att[cell] = np.nan
            found.influence[:, cell] = 0


# All the cohorts together.


def all_cells(
    ordered: OrderedPanel,
    fits: Sequence[RidgeStage],
    small_sample: bool,
    kept: np.ndarray | None = None,
) -> tuple[Effects, np.ndarray]:
    """Estimate every cohort's cells, with the units back in the panel's order.

    Only the adopters of the mask `kept` count in their cohort, if it is given. The others still
    serve as donors. Also return k_L, averaged over each cohort's cells: an array (units, stages).
    """
    stages = ordered.stages
    weights = ordered.panel.weights
    as_adopter = weights if kept is None else weights * kept[ordered.order]
    units = len(ordered.staged.panel.units)
    effects = empty_effects(units, len(stages.event_times()), small_sample)
    mean_donor_weights = np.zeros((units, len(fits)))
    for cohort, cells in _cells_by_cohort(ordered):
        adopters = ordered.adopters(cohort)
        donors = slice(adopters.stop, None)
        found = cohort_cells(
            ordered.adopters_outcomes(cohort),
            as_adopter[adopters],
            weights[donors],
            fits[cohort:],
            offsets=stages.starts[cohort : len(fits)] - stages.ends[cohort],
        )
        _blank_unobserved(found, ordered, cohort)
        effects.by_split[0, cells] = found.att
        effects.influence[ordered.order[adopters.start :], cells] = found.influence
        if effects.shares is not None:
            sizes = np.abs(found.donor_weights)
            effects.shares[0, ordered.order[adopters], cells] = found.adopter_shares
            effects.shares[1, ordered.order[donors], cells] = sizes / sizes.sum(axis=0)
        counted = (stages.event_times()[cells] >= 0) & ~np.isnan(found.att)
        cell_shares = counted / max(1, counted.sum())
        mean_donor_weights[ordered.order[donors], cohort] = found.donor_weights @ cell_shares
    return effects, mean_donor_weights


def _cells_by_cohort(ordered: OrderedPanel) -> Iterator[tuple[int, slice]]:
    """Yield each cohort that has cells, with their place among all the cells."""
    cohort_of_cell = ordered.stages.cell_positions()[0]
    for cohort in np.unique(cohort_of_cell):
        yield cohort, slice(*np.searchsorted(cohort_of_cell, [cohort, cohort + 1]))


def empty_effects(units: int, cells: int, small_sample: bool) -> Effects:
    """Make room for the effects. A cell's column is contiguous, as all later work is by column."""
    influence = np.zeros((units, cells), order="F")
    shares = np.zeros((2, cells, units)).swapaxes(1, 2) if small_sample else None
    return Effects(np.empty((1, cells)), influence, shares)


def history_gaps(
    ordered: OrderedPanel, fits: Sequence[RidgeStage], kept: np.ndarray
) -> pd.DataFrame:
    """Tabulate each cohort's `gap` from its weighted donors, in every period before it starts.

    The weights are q and k_g. As in an effect, the gap is measured from that in the base.
    """
    stages = ordered.stages
    weights = ordered.panel.weights
    as_adopter = weights * kept[ordered.order]
    labels = []
    times = []
    gaps = []
    for cohort, _ in _cells_by_cohort(ordered):
        adopters = ordered.adopters(cohort)
        if not as_adopter[adopters].any():
            continue
        fit = fits[cohort]
        shares = as_adopter[adopters, None] / as_adopter[adopters].sum()
        direct = next(_direct_weights(weights[adopters.stop :], [fit]))
        previous = np.vstack([shares, np.zeros((len(direct), 1))])
        contrast = np.append(shares, -fit.ridge.implied(previous, direct))
        gap = contrast @ ordered.pasts[cohort][adopters.start :]
        gaps.append(gap - gap[ordered.staged.history[0] :] @ fit.period_weights)
        times.append(stages.periods[: len(gap)])
        labels.append(np.full(len(gap), stages.label(cohort)))
    columns = {"cohort": labels, "time": times, "gap": gaps}
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})


# Common support, and trimming.


def checked_cells(
    ordered: OrderedPanel, fits: Sequence[RidgeStage], small_sample: bool, trim: bool
) -> tuple[Effects, np.ndarray, Support]:
    """Return what `all_cells` does and the support check. `trim` keeps only supported adopters."""
    effects, donor_weights = all_cells(ordered, fits, small_sample)
    support = _check_support(ordered, fits, effects, trim)
    if not support.kept.all():
        effects, donor_weights = all_cells(ordered, fits, small_sample, support.kept)
    return effects, donor_weights, support


def _check_support(
    ordered: OrderedPanel, fits: Sequence[RidgeStage], plain: Effects, trim: bool
) -> Support:
    """Set the estimates beside those on the supported adopters alone.

    Trimming changes only q, and so only the term q'(Y_t - m_g) of each estimate.
    """
    staged = ordered.staged
    unsupported = np.zeros(len(staged.panel.units), bool)
    trimmed = plain.att.copy()
    for cohort, cells in _cells_by_cohort(ordered):
        fit = fits[cohort]
        if fit.unsupported.any():
            adopters = ordered.adopters(cohort)
            weights = ordered.panel.weights[adopters]
            errors = _forecast_errors(ordered.adopters_outcomes(cohort), fit)
            trimmed[cells] += _mean_error(weights * ~fit.unsupported, errors)
            trimmed[cells] -= _mean_error(weights, errors)
            unsupported[ordered.order[adopters]] = fit.unsupported
    return checked_support(staged.panel, staged.stages, plain, trimmed, unsupported, trim)


def _mean_error(weights: np.ndarray, forecast_errors: np.ndarray) -> np.ndarray:
    """Return q'(Y_t - m_g) for each cell, or NaN where no adopter with weight is observed."""
    shares, known_errors = _among_observed_adopters(weights, forecast_errors)
    return np.where(shares.any(axis=0), (shares * known_errors).sum(axis=0), np.nan)


# For the placebo and the simulations, which need no `Result`.


def sequential_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """Estimate the cells under each variant of `sequential`'s arguments."""
    require_history(staged)
    ordered = OrderedPanel(staged)
    found: list[Effects] = []
    with one_blas_thread():
        fits = fit_stages(ordered, staged.history[0])
        for variant in variants:
            small_sample = variant.get("small_sample") is not False
            trim = bool(variant.get("trim"))
            effects, _, support = checked_cells(ordered, fits, small_sample, trim)
            found.append(CheckedEffects(**vars(effects), support=support))
    return found
