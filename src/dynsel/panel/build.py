"""Turn a user's long table into a panel of clean arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.adoption import adoption_from_dates, adoption_from_indicator
from dynsel.panel.columns import (
    TableLike,
    absence_warnings,
    as_frame,
    as_written,
    column,
    spelling_warnings,
)
from dynsel.panel.covariates import (
    Covariate,
    carried_forward,
    default_lag_warnings,
    lags_by_covariate,
    read_covariate,
    refuse_treated_values,
    with_lags,
)
from dynsel.panel.exclusions import (
    choose_units,
    dropped_table,
    dropped_warnings,
    refuse_cross_sections,
    stray_periods,
)
from dynsel.panel.periods import Calendar
from dynsel.panel.roles import Dating, Names, Roles, Sample
from dynsel.panel.row_positions import (
    RowPositions,
    cluster_names,
    finite_or_missing,
    unit_clusters,
    unit_labels,
    unit_weights,
)
from dynsel.panel.timeline import Timeline, current_group
from dynsel.runtime.synthetic import Mark, is_synthetic


@dataclass(frozen=True)
class Panel:
    """A checked panel, as arrays.

    Units and periods are sorted, so nothing here depends on the order of the table's rows.
    """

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
    cluster_names: pd.Index | None = None  # each unit's cluster as the user names it, if any

    def part(self, units: Any, periods: Any = slice(None)) -> "Panel":
        """Keep some units and periods. Each argument is a mask, positions or a slice."""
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
            cluster_names=None if self.cluster_names is None else self.cluster_names[units],
            folds=None if self.folds is None else self.folds[units],
            covariates=cut(self.covariates),
            adjusters=cut(self.adjusters),
            did_covariates=cut(self.did_covariates),
        )

    def dated_values(
        self, covariates: Sequence[Covariate], start: int, needed: np.ndarray
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """Yield each covariate at each of its lags, and whether it is categorical.

        The lags count back from the position `start`. The `needed` units must have values.
        """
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
        """Return a covariate in the period at this position.

        Raise if one of the `needed` units has no value there.
        """
        values = covariate.values[:, period]
        if (missing := needed & np.isnan(values)).any():
            when = self.calendar.name(self.periods[period])
            raise PanelError(
                f"The covariate {covariate.name!r} is missing in {when} for units "
                f"{listing(self.units[missing])}. Fill it in, or remove those units."
            )
        return values

    def without(self, units: np.ndarray, reason: str, advice: str = "") -> "Panel":
        """Drop the units of this mask. Record them in `dropped`, and in a warning with `advice`."""
        if not units.any():
            return self
        lost = dropped_table(self.units, self.adoption, reason)[units]
        (warning,) = dropped_warnings(lost)
        return replace(
            self.part(~units),
            dropped=pd.concat([self.dropped, lost], ignore_index=True),
            warnings=(*self.warnings, f"{warning} {advice}".rstrip()),
        )


def build_panel(
    data: TableLike,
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
    """Check a long table, drop the units that cannot be used, and return the rest as arrays.

    The arguments are those of `dynsel.estimate`. Warnings are not raised here, but are returned
    in the panel's `warnings`.
    """
    data = as_frame(data)
    sample = Sample(missing, anticipation)
    roles = Roles(outcome, unit, time, first_treated, treated)
    timeline, about_adoption = read_timeline(data, roles, sample)
    kept, adoption, dropped, about_sample = choose_units(
        timeline.places, timeline.outcomes, timeline.dates, sample, timeline.stray
    )
    places = replace(timeline.places, used=kept)

    lagged = [*_names(covariates), *_names(adjust_for)]
    every_covariate = [*lagged, *_names(did_covariates)]
    lags = lags_by_covariate(covariate_lags, lagged)
    refuse_treated_values(lags, outcome, treated)
    read, about_covariates = _read_covariates(
        places, data, every_covariate, _names(categorical), sample
    )

    warnings = (
        *_unused_categorical_warnings(_names(categorical), every_covariate),
        *about_sample,
        *about_adoption,
        *_label_warnings(data, unit, _names(cluster)),
        *about_covariates,
        *(places.calendar.clock.warnings(time) if places.calendar.clock else ()),
    )
    panel = Panel(
        units=places.units,
        periods=places.periods,
        calendar=places.calendar,
        outcomes=timeline.outcomes,
        adoption=adoption,
        weights=_read_weights(places, data, weights),
        clusters=_read_clusters(places, data, _names(cluster)),
        cluster_names=cluster_names(places, data, _names(cluster)),
        folds=None if folds is None else unit_labels(places, column(data, folds)),
        covariates=tuple(read[name] for name in _names(covariates)),
        adjusters=tuple(read[name] for name in _names(adjust_for)),
        did_covariates=tuple(read[name] for name in _names(did_covariates)),
        dropped=dropped,
        warnings=warnings,
        synthetic=is_synthetic(data),
        anticipation=anticipation,
    )
    if not kept.all() or timeline.stray.any():  # `part` copies the outcomes, so only if need be
        panel = panel.part(kept, ~timeline.stray)
    return _with_covariate_lags(panel, lags)


def read_timeline(data: pd.DataFrame, roles: Roles, sample: Sample) -> tuple[Timeline, list[str]]:
    """Arrange a table by unit and period, and return any warnings about its adoption dates.

    Inside `by_group`, the table is one group's, and is placed among the whole table's periods.
    """
    unit = column(data, roles.unit)
    time = column(data, roles.time)
    group = current_group()
    places_in_whole = group.locate(unit, time) if group else None
    places = places_in_whole or RowPositions.of(unit, time)
    measured = finite_or_missing(places, column(data, roles.outcome))
    outcomes = places.wide(measured)
    seen = ~np.isnan(outcomes)

    if group and places_in_whole:
        stray = group.left_out(places.periods, seen)
        dates = group.adoption(_key_columns(data, roles), places.units)
    else:
        refuse_cross_sections(seen)
        stray = stray_periods(seen)
        dates = None
    warnings: list[str] = []
    if dates is None:
        dates, warnings = _read_adoption(places, data, roles, ~np.isnan(measured), sample)
    return Timeline(places, _key_columns(data, roles), outcomes, dates, stray), warnings


def _key_columns(data: pd.DataFrame, roles: Roles) -> list[pd.Series]:
    """Take the columns that decide each unit's adoption."""
    treatment = roles.treated if roles.first_treated is None else roles.first_treated
    return [as_written(data, name) for name in (roles.unit, roles.time, treatment)]


def _read_adoption(
    places: RowPositions, data: pd.DataFrame, roles: Roles, observed: np.ndarray, sample: Sample
) -> tuple[np.ndarray, list[str]]:
    """Read each unit's adoption period from the column of treatment, with any warnings."""
    if roles.treated is None and roles.first_treated is not None:
        return adoption_from_dates(places, column(data, roles.first_treated), observed)
    if roles.treated is not None and roles.first_treated is None:
        adoption, warnings = adoption_from_indicator(places, column(data, roles.treated), observed)
        # The warnings are about units with gaps, which matter only if those units are kept.
        return adoption, warnings if sample.missing == "keep" else []
    raise PanelError(
        "Name the treatment once: `first_treated` for a column of adoption periods, or "
        "`treated` for a 0/1 indicator."
    )


def _read_weights(places: RowPositions, data: pd.DataFrame, name: str | None) -> np.ndarray:
    if name is None:
        return np.ones(len(places.units))
    return unit_weights(places, column(data, name))


def _read_clusters(places: RowPositions, data: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Return each unit's cluster as a code from 0. By default each unit is its own."""
    if not names or not places.used.any():
        return np.arange(len(places.units))
    return np.unique(unit_clusters(places, data, names), return_inverse=True)[1]


def _read_covariates(
    places: RowPositions,
    data: pd.DataFrame,
    names: list[str],
    categorical: list[str],
    sample: Sample,
) -> tuple[dict[str, Covariate], list[str]]:
    """Read the named columns, and gather the warnings about them."""
    covariates = {}
    warnings = []
    for name in names:
        covariate, about_kind = read_covariate(places, column(data, name), name in categorical)
        warnings += about_kind
        if covariate.categorical:
            warnings += spelling_warnings(data, name)
        if sample.missing == "keep":
            covariate = carried_forward(covariate)
        covariates[name] = covariate
    return covariates, list(dict.fromkeys(warnings))


def _with_covariate_lags(panel: Panel, lags: dict[str, tuple[int, ...]]) -> Panel:
    """Give each covariate its lags, and warn where the default had to be assumed."""
    warnings = default_lag_warnings([*panel.covariates, *panel.adjusters], lags)
    return replace(
        panel,
        covariates=tuple(with_lags(covariate, lags) for covariate in panel.covariates),
        adjusters=tuple(with_lags(covariate, lags) for covariate in panel.adjusters),
        warnings=(*panel.warnings, *warnings),
    )


def _label_warnings(data: pd.DataFrame, unit: str, cluster: list[str]) -> Iterator[str]:
    """Warn of doubtful labels among the ids and the clusters."""
    yield from spelling_warnings(data, unit)
    for name in cluster:
        yield from spelling_warnings(data, name)
        if name != unit:
            yield from absence_warnings(column(data, name))


def _unused_categorical_warnings(categorical: list[str], covariates: list[str]) -> Iterator[str]:
    if unused := [name for name in categorical if name not in covariates]:
        yield f"{unused} is in `categorical` but not in `covariates`, and so is not matched on."


def _names(columns: Names) -> list[str]:
    """List the names in an argument that takes several columns, one, or none."""
    if columns is None:
        return []
    return list(columns) if pd.api.types.is_list_like(columns) else [columns]  # type: ignore[list-item]
