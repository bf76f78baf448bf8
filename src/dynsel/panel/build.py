"""Turn a user's long table into a panel of clean arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel import dating, exclusions, unit_columns
from dynsel.panel.adoption import adoption_from_dates
from dynsel.panel.columns import absence_warnings, as_written, column, spelling_warnings
from dynsel.panel.covariates import read_covariate
from dynsel.panel.frames import Table, as_frame
from dynsel.panel.indicator import adoption_from_indicator
from dynsel.panel.periods import Calendar
from dynsel.panel.roles import Dating, Names, Roles
from dynsel.panel.row_positions import RowPositions
from dynsel.panel.sample import Sample
from dynsel.panel.timeline import Timeline, current_group
from dynsel.panel.unit_columns import Covariate
from dynsel.runtime.synthetic import Mark, is_synthetic


@dataclass(frozen=True)
class Panel:
    """Units and periods are sorted, so nothing here depends on the table's row order."""

    units: pd.Index
    periods: np.ndarray
    calendar: Calendar
    outcomes: np.ndarray  # (units, periods); NaN in the gaps that `missing="keep"` leaves
    adoption: np.ndarray  # the period of first treatment; infinite if never
    weights: np.ndarray
    clusters: np.ndarray  # codes from 0; without clustering, each unit is its own
    covariates: tuple[Covariate, ...]
    folds: np.ndarray | None
    dropped: pd.DataFrame  # unit, first_treated, reason
    warnings: tuple[str, ...]
    synthetic: Mark
    adjusters: tuple[Covariate, ...] = ()  # for the adjusted estimator's regressions only
    anticipation: int = 0
    did_covariates: tuple[Covariate, ...] = ()

    def part(self, units: Any, periods: Any = slice(None)) -> "Panel":
        """Each argument is a mask, positions or a slice."""
        grid = np.ix_(np.arange(len(self.units))[units], np.arange(len(self.periods))[periods])

        def cut(covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
            return tuple(each.part(grid) for each in covariates)

        return replace(
            self,
            units=self.units[units],
            periods=self.periods[periods],
            outcomes=self.outcomes[grid],
            adoption=self.adoption[units],
            weights=self.weights[units],
            clusters=np.unique(self.clusters[units], return_inverse=True)[1],
            folds=None if self.folds is None else self.folds[units],
            covariates=cut(self.covariates),
            adjusters=cut(self.adjusters),
            did_covariates=cut(self.did_covariates),
        )

    def dated_values(
        self, covariates: Sequence[Covariate], start: int, needed: np.ndarray
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """Each covariate at each of its lags before `start`, and whether it is categorical."""
        for covariate in covariates:
            if max(covariate.lags) > start:
                raise PanelError(
                    f"`covariate_lags` reads {covariate.name!r} {max(covariate.lags)} periods "
                    f"before {self.calendar.name(self.periods[start])}, but only {start} come "
                    "before that. Use a shorter lag, or add earlier periods."
                )
            for lag in covariate.lags:
                yield self.covariate_in(covariate, start - lag, needed), covariate.categorical

    def covariate_in(self, covariate: Covariate, period: int, needed: np.ndarray) -> np.ndarray:
        """A covariate's values in the period at this position. The `needed` units must have one."""
        values = covariate.values[:, period]
        if (missing := needed & np.isnan(values)).any():
            when = self.calendar.name(self.periods[period])
            raise PanelError(
                f"The covariate {covariate.name!r} is missing in {when} for units "
                f"{listing(self.units[missing])}. Fill it in, or remove those units."
            )
        return values

    def without(self, units: np.ndarray, reason: str) -> "Panel":
        """The units of this mask are dropped, and named."""
        if not units.any():
            return self
        lost = exclusions.listed(self.units, self.adoption, reason)[units]
        return replace(
            self.part(~units),
            dropped=pd.concat([self.dropped, lost], ignore_index=True),
            warnings=(*self.warnings, *exclusions.dropped_warnings(lost)),
        )


def build_panel(
    data: Table,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    weights: str | None = None,
    cluster: Names = None,
    covariates: Names = None,
    adjust_for: Names = None,
    categorical: Names = None,
    did_covariates: Names = None,
    covariate_lags: Dating = None,
    folds: str | None = None,
    missing: str = Sample.missing,
    anticipation: int = Sample.anticipation,
) -> Panel:
    """Check the table, and drop the units that cannot be used."""
    data, sample = as_frame(data), Sample(missing, anticipation)
    roles = Roles(outcome, unit, time, first_treated, treated)
    places, outcomes, dates, doubts, stray = _grid(data, roles, sample)
    kept = exclusions.select(places, outcomes, dates, sample, stray)
    places, dated = replace(places, used=kept.units), [*_names(covariates), *_names(adjust_for)]
    further, lags = [*dated, *_names(did_covariates)], dating.covariate_dates(covariate_lags, dated)
    dating.refuse_treated_values(lags, outcome, treated)
    read, about_covariates = _covariates(places, data, further, _names(categorical), sample)
    doubts += [*_label_warnings(data, unit, _names(cluster)), *about_covariates]
    doubts += places.calendar.clock.warnings(time) if places.calendar.clock else []
    whole = Panel(
        units=places.units,
        periods=places.periods,
        calendar=places.calendar,
        outcomes=outcomes,
        adoption=kept.adoption,
        covariates=tuple(read[name] for name in _names(covariates)),
        adjusters=tuple(read[name] for name in _names(adjust_for)),
        did_covariates=tuple(read[name] for name in _names(did_covariates)),
        dropped=kept.dropped,
        warnings=(*_unused(categorical, further), *kept.warnings, *doubts),
        synthetic=is_synthetic(data),
        anticipation=anticipation,
        **_per_unit(places, data, weights, _names(cluster), folds),
    )
    is_whole = kept.units.all() and kept.periods.all()  # which spares a copy of the outcomes
    return _dated(whole if is_whole else whole.part(kept.units, kept.periods), lags)


def read_timeline(data: pd.DataFrame, roles: Roles, sample: Sample) -> tuple[Timeline, list[str]]:
    """Read what all the groups of a table share, with any warnings about the adoptions."""
    grid = _grid(data, roles, sample)
    seen = ~np.isnan(grid.outcomes)
    return Timeline(grid.places, _keys(data, roles), seen, grid.dates, grid.stray), grid.doubts


class _Grid(NamedTuple):
    places: RowPositions
    outcomes: np.ndarray  # (units, periods)
    dates: np.ndarray  # each unit's adoption
    doubts: list[str]  # about those
    stray: np.ndarray  # a mask of the periods to leave out


def _grid(data: pd.DataFrame, roles: Roles, sample: Sample) -> _Grid:
    """Arrange the table by unit and period: a group's table, among the periods of the whole."""
    unit = column(data, roles.unit)
    time = column(data, roles.time)
    group = current_group()
    in_whole = group.locate(unit, time) if group else None
    places = in_whole or RowPositions.of(unit, time)
    measured = unit_columns.finite_or_missing(places, column(data, roles.outcome))
    outcomes = places.wide(measured)
    seen = ~np.isnan(outcomes)
    if group and in_whole:
        stray = group.left_out(places.periods, seen)
        if (known := group.adoption(_keys(data, roles), places.units)) is not None:
            return _Grid(places, outcomes, known, [], stray)
    else:
        exclusions.refuse_cross_sections(seen)
        stray = exclusions.stray_periods(seen)
    treatment = roles.first_treated, roles.treated
    dates, doubts = _adoption(places, data, *treatment, ~np.isnan(measured), sample)
    return _Grid(places, outcomes, dates, doubts, stray)


def _keys(data: pd.DataFrame, roles: Roles) -> list[pd.Series]:
    """Take the columns that decide each unit's adoption."""
    treatment = roles.treated if roles.first_treated is None else roles.first_treated
    return [as_written(data, name) for name in (roles.unit, roles.time, treatment)]


def _dated(panel: Panel, lags: dict[str, tuple[int, ...]]) -> Panel:
    undated = dating.undated_warnings([*panel.covariates, *panel.adjusters], lags)
    return replace(
        panel,
        covariates=tuple(dating.dated(covariate, lags) for covariate in panel.covariates),
        adjusters=tuple(dating.dated(covariate, lags) for covariate in panel.adjusters),
        warnings=(*panel.warnings, *undated),
    )


def _adoption(
    places: RowPositions,
    data: pd.DataFrame,
    first_treated: str | None,
    treated: str | None,
    observed: np.ndarray,
    sample: Sample,
) -> tuple[np.ndarray, list[str]]:
    """Each unit's adoption period, and any warnings about those."""
    if treated is None and first_treated is not None:
        return adoption_from_dates(places, column(data, first_treated), observed)
    if treated is not None and first_treated is None:
        adoption, doubts = adoption_from_indicator(places, column(data, treated), observed)
        return adoption, doubts if sample.missing == "keep" else []
    raise PanelError(
        "Name the treatment once: `first_treated` for a column of adoption periods, or "
        "`treated` for a 0/1 indicator."
    )


def _per_unit(
    places: RowPositions, data: pd.DataFrame, weights: Names, cluster: list[str], folds: Names
) -> dict[str, Any]:
    count = len(places.units)
    found = {"weights": np.ones(count), "clusters": np.arange(count), "folds": None}
    if weights is not None:
        found["weights"] = unit_columns.unit_weights(places, column(data, weights))
    if cluster and places.used.any():
        codes = unit_columns.unit_clusters(places, data, cluster)
        found["clusters"] = np.unique(codes, return_inverse=True)[1]
    if folds is not None:
        found["folds"] = unit_columns.unit_labels(places, column(data, folds))
    return found


def _label_warnings(data: pd.DataFrame, unit: str, cluster: list[str]) -> Iterator[str]:
    yield from spelling_warnings(data, unit)
    for name in cluster:
        yield from spelling_warnings(data, name)
        yield from absence_warnings(column(data, name)) if name != unit else ()


def _names(columns: Names) -> list[str]:
    if columns is None:
        return []
    return list(columns) if pd.api.types.is_list_like(columns) else [columns]  # type: ignore[list-item]


def _covariates(
    places: RowPositions, data: pd.DataFrame, names: list[str], coded: list[str], sample: Sample
) -> tuple[dict[str, Covariate], list[str]]:
    """Read the named columns, and gather the warnings about them."""
    found = {}
    warnings = []
    for name in names:
        covariate, doubts = read_covariate(places, column(data, name), name in coded)
        if covariate.categorical:
            doubts += spelling_warnings(data, name)
        if sample.missing == "keep":
            covariate = unit_columns.carried_forward(covariate)
        found[name] = covariate
        warnings += doubts
    return found, list(dict.fromkeys(warnings))


def _unused(categorical: Names, covariates: Names) -> Iterator[str]:
    if unused := [name for name in _names(categorical) if name not in _names(covariates)]:
        yield f"{unused} is in `categorical` but not in `covariates`, and so is not matched on."
