"""Turn a user's long table into a balanced panel of clean arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.adoption import adoption_from_dates, adoption_from_indicator
from dynsel.panel.columns import as_numbers, column, row_names, sorted_codes, spelling_warnings
from dynsel.panel.periods import Calendar, spacing_warnings
from dynsel.panel.row_positions import RowPositions
from dynsel.runtime.synthetic import is_synthetic

Names = Sequence[str] | str | None  # of columns

_QUANTITIES = ("floating", "integer", "mixed-integer-float", "decimal")


@dataclass(frozen=True)
class Covariate:
    name: str
    values: np.ndarray  # (units, periods); category codes if categorical; NaN where missing
    categorical: bool


@dataclass(frozen=True)
class Panel:
    """Units and periods are sorted, so nothing here depends on the table's row order."""

    units: pd.Index
    periods: np.ndarray
    calendar: Calendar
    outcomes: np.ndarray  # (units, periods)
    adoption: np.ndarray  # the period of first treatment; infinite if never
    weights: np.ndarray
    clusters: np.ndarray  # codes from 0; without clustering, each unit is its own
    covariates: tuple[Covariate, ...]
    folds: np.ndarray | None
    dropped: pd.DataFrame  # unit, first_treated, reason
    warnings: tuple[str, ...]
    synthetic: bool
    adjusters: tuple[Covariate, ...] = ()  # for the adjusted estimator's regressions only


def build_panel(
    data: pd.DataFrame,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    covariates: Names = None,
    adjust_for: Names = None,
    categorical: Names = None,
    folds: str | None = None,
) -> Panel:
    """Check the table, and drop the units that are incomplete or always treated."""
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise PanelError("There are no data. Give a table with one row per unit and period.")
    if (first_treated is None) == (treated is None):
        raise PanelError(
            "Name the treatment once: `first_treated` for a column of adoption periods, or "
            "`treated` for a 0/1 indicator."
        )
    places = RowPositions.of(column(data, unit), column(data, time))
    outcomes = _finite_or_missing(places, column(data, outcome))
    if treated is not None:
        observed = data[outcome].notna().to_numpy()
        adoption = adoption_from_indicator(places, column(data, treated), observed)
    elif first_treated is not None:
        adoption = adoption_from_dates(places, column(data, first_treated))
    reasons = _reasons_to_drop(places, outcomes, adoption)
    kept = reasons == ""
    dropped = pd.DataFrame({"unit": places.units, "first_treated": adoption, "reason": reasons})
    each_unit = np.arange(len(kept))
    clusters = each_unit if cluster is None else _labels(places, column(data, cluster))
    further = [*_names(covariates), *_names(adjust_for)]
    labels = [column(data, n) for n in (unit, cluster, *further) if n is not None]
    return Panel(
        units=places.units[kept],
        periods=places.periods,
        calendar=places.calendar,
        outcomes=outcomes[kept],
        adoption=adoption[kept],
        weights=_weights(places, None if weights is None else column(data, weights))[kept],
        clusters=np.unique(clusters[kept], return_inverse=True)[1],
        covariates=_covariates(places, data, covariates, categorical, kept),
        folds=None if folds is None else _labels(places, column(data, folds))[kept],
        dropped=dropped[~kept].reset_index(drop=True),
        warnings=(*_unused(categorical, further), *_warnings(places, dropped[~kept], labels)),
        synthetic=is_synthetic(data),
        adjusters=_covariates(places, data, adjust_for, categorical, kept),
    )


def _names(columns: Names) -> Sequence[str]:
    if isinstance(columns, str):
        return [columns]
    return [] if columns is None else columns


def _finite_or_missing(places: RowPositions, values: pd.Series) -> np.ndarray:
    numbers = as_numbers(values)
    places.refuse(
        np.isinf(numbers),
        f"Column {values.name!r} is infinite",
        "Correct those values (the log of zero is a common cause), or make them missing.",
    )
    return places.wide(numbers)


def _weights(places: RowPositions, values: pd.Series | None) -> np.ndarray:
    if values is None:
        return np.ones(len(places.units))
    numbers = as_numbers(values)
    places.refuse(
        ~np.isfinite(numbers) | (numbers < 0),
        f"The weight {values.name!r} is missing, infinite or negative",
        "Give every unit a weight of zero or more.",
    )
    return places.per_unit(numbers, values.name)


def _labels(places: RowPositions, values: pd.Series) -> np.ndarray:
    codes, _ = sorted_codes(values)
    places.refuse(codes < 0, f"Column {values.name!r} is empty", "Fill it in for every row.")
    return places.per_unit(codes, values.name)


def _covariates(
    places: RowPositions, data: pd.DataFrame, names: Names, categorical: Names, kept: np.ndarray
) -> tuple[Covariate, ...]:
    coded = _names(categorical)
    return tuple(_covariate(places, column(data, n), n in coded, kept) for n in _names(names))


def _covariate(places: RowPositions, values: pd.Series, coded: bool, kept: np.ndarray) -> Covariate:
    if not coded and pd.api.types.infer_dtype(values) in _QUANTITIES:
        return Covariate(str(values.name), _finite_or_missing(places, values)[kept], False)
    codes, _ = sorted_codes(values)
    return Covariate(str(values.name), places.wide(np.where(codes < 0, np.nan, codes))[kept], True)


def _reasons_to_drop(
    places: RowPositions, outcomes: np.ndarray, adoption: np.ndarray
) -> np.ndarray:
    missing = np.isnan(outcomes)
    always = adoption <= places.periods[0]
    if missing.any(axis=1).all():
        worst = missing.sum(axis=0).argmax()
        example = int((places.period_of_row == worst).argmax())
        raise PanelError(
            f"No unit has an outcome in every period: {missing[:, worst].sum():,} of "
            f"{len(outcomes):,} lack {places.calendar.name(places.periods[worst])}. "
            f"Remove the sparse periods, such as that of {row_names(places.rows, example)}."
        )
    return np.select(
        [missing.any(axis=1), always],
        ["no outcome in some periods", "treated from the first period"],
        default="",
    )


def _unused(categorical: Names, covariates: Names) -> Iterator[str]:
    if unused := [name for name in _names(categorical) if name not in _names(covariates)]:
        yield f"{unused} is in `categorical` but not in `covariates`, and so is not matched on."


def _warnings(
    places: RowPositions, dropped: pd.DataFrame, labels: list[pd.Series]
) -> Iterator[str]:
    for reason, units in dropped.groupby("reason")["unit"]:
        yield f"Dropped {len(units):,} of the units ({reason}): {listing(units)}."
    yield from spacing_warnings(places.periods, places.calendar)
    for values in labels:
        yield from spelling_warnings(values)
