"""The forecast errors in the periods before a cohort: "Before treatment" in docs/sequential.md.

Each comes from one stage, run as though the cohort had adopted in that earlier period.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dynsel.errors import listing
from dynsel.estimators.sequential.cells import cohort_cells, empty_effects
from dynsel.estimators.sequential.entry import LEAST_DONORS, LEAST_HISTORY, covariate_columns
from dynsel.estimators.sequential.stage import fit_stage
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import StagedPanel
from dynsel.panel.filling import filled
from dynsel.panel.history import longest_covariate_lag
from dynsel.results.diagnostics.advice import thin_cell_warnings
from dynsel.results.diagnostics.records import PreTreatment
from dynsel.results.inference.effects import Effects
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.threads import one_blas_thread

LONG_RUN = 10**5  # units times stages, beyond which a progress bar is worth showing


def forecast_errors(
    staged: StagedPanel, leads: int, kept: np.ndarray, small_sample: bool, progress: bool
) -> tuple[PreTreatment, tuple[str, ...]]:
    """Estimate each cohort's errors in the `leads` periods before it, with any warnings.

    Only the adopters of the mask `kept` count, as in the cohort's effects.
    """
    panel = staged.panel
    stages = staged.stages
    dates = np.array(list(_earlier_dates(staged, leads)), int).reshape(-1, 2)
    members = np.zeros((2, len(panel.units), len(dates)), bool)
    errors = replace(empty_effects(len(panel.units), len(dates), small_sample), members=members)
    left_out = np.zeros(len(panel.units), bool)
    incomplete = set()
    is_long = len(dates) * len(panel.units) > LONG_RUN
    bar = progress_bar("Before treatment", len(dates), progress and is_long)
    with bar as advance, one_blas_thread():
        for column, (stage, time) in enumerate(dates):
            at_risk = stages.at_risk(stage) & (panel.weights > 0)
            usable = at_risk & _can_be_forecast(panel, staged.history[0], time)
            if (at_risk != usable).any():
                left_out |= at_risk & ~usable
                incomplete.add(time)
            adopters = np.flatnonzero(usable & stages.adopters(stage))
            donors = np.flatnonzero(usable & stages.donors(stage))
            _estimate_into(errors, column, staged, time, adopters, donors, kept)
            advance(1)

    estimable = errors.estimable()
    keys = stages.keys(*dates[estimable].T)
    errors = errors.take(estimable)
    warnings = thin_cell_warnings(stages, panel, {"estimates before treatment": (keys, errors)})
    if left_out.any():
        warnings.append(_left_out_warning(panel, left_out, sorted(incomplete)))
    return PreTreatment(keys, errors), tuple(warnings)


def _earlier_dates(staged: StagedPanel, leads: int) -> Iterator[tuple[int, int]]:
    """Yield each stage that has cells, with the position of each period to forecast."""
    stages = staged.stages
    earliest = max(staged.history[0] + LEAST_HISTORY, longest_covariate_lag(staged.panel))
    for stage in np.unique(stages.cell_positions()[0]):
        start = int(stages.starts[stage])
        for time in range(max(earliest, start - leads), start):
            yield stage, time


def _can_be_forecast(panel: Panel, first: int, time: int) -> np.ndarray:
    """Mark the units with an outcome from the position `first` until `time`, and all covariates."""
    usable = ~np.isnan(panel.outcomes[:, first:time]).all(axis=1)
    for covariate in panel.covariates:
        dated = covariate.values[:, time - np.array(covariate.lags)]
        usable &= ~np.isnan(dated).any(axis=1)
    return usable


def _estimate_into(
    errors: Effects,
    column: int,
    staged: StagedPanel,
    time: int,
    adopters: np.ndarray,
    donors: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Forecast the period at the position `time` by one stage, and fill in a column of `errors`.

    `adopters` and `donors` are positions. The estimate is NaN if either side has no outcome then.
    """
    panel = staged.panel
    weights = panel.weights
    target = panel.outcomes[:, [time]]
    seen = ~np.isnan(target[:, 0])
    counted = adopters[seen[adopters] & kept[adopters]]
    if not len(counted) or len(donors) < LEAST_DONORS or not seen[donors].any():
        errors.by_split[0, column] = np.nan
        return

    at_risk = np.concatenate([adopters, donors])
    # The real stage's past will not do: its gaps were filled from the period to be forecast.
    past = filled(panel.outcomes[at_risk, :time])
    fit = fit_stage(
        past=past[:, staged.history[0] :],
        targets=target[donors],
        weights=weights[at_risk],
        covariates=covariate_columns(panel, time, at_risk),
    )
    adopter_weights = weights[adopters] * kept[adopters]
    found = cohort_cells(target[adopters], adopter_weights, weights[donors], [fit], offsets=[0])

    errors.by_split[0, column] = found.att[0]
    errors.influence[at_risk, column] = found.influence[:, 0]
    assert errors.members is not None
    errors.members[0, counted, column] = True
    errors.members[1, donors, column] = seen[donors]
    if errors.shares is not None:
        sizes = np.abs(found.donor_weights[:, 0])
        errors.shares[0, adopters, column] = found.adopter_shares[:, 0]
        errors.shares[1, donors, column] = sizes / sizes.sum()


def _left_out_warning(panel: Panel, units: np.ndarray, times: list[int]) -> str:
    periods = listing(panel.periods[times], show=panel.calendar.name)
    lacks = "no earlier outcome" + (", or lacks a covariate" if panel.covariates else "")
    return (
        f"The estimates before treatment in {periods} leave out each unit that then has {lacks}: "
        f"{listing(panel.units[units])}. The effects do not. Use fewer `leads` to keep more."
    )
