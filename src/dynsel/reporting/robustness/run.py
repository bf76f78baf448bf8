"""`dynsel.leave_one_out`: estimate again without each cluster or unit in turn."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, PanelWarning, listing, warn
from dynsel.panel.build import read_timeline
from dynsel.panel.columns import TableLike, as_frame
from dynsel.panel.periods import Span
from dynsel.panel.roles import Roles, Sample, names_in
from dynsel.panel.row_positions import RowPositions, cluster_names
from dynsel.reporting.groups.run import PANEL_OPTIONS, cohorts_with_adopters
from dynsel.reporting.robustness.report import LeaveOneOut
from dynsel.results import effect_tables
from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result, require_result
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import from_options, require, require_count

ALL_UP_TO = 120  # with no more clusters than this, each is left out
MOST_INFLUENTIAL = 20  # how many are left out, if there are more

_ESTIMATES = ["att", "se", "ci_low", "ci_high", "p_value"]
_NOT_IN_REFITS = ("history_check", "progress")  # neither changes an estimate


def leave_one_out(
    estimator: Callable[..., Result],
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    window: Span | None = None,
    event_times: Span | None = None,
    count: int | None = None,
    progress: bool = True,
    **options: Any,
) -> LeaveOneOut:
    """Estimate the overall effect again without each cluster or, with no clusters, each unit.

    Parameters
    ----------
    estimator : callable
        `sequential`, `estimate` or `did`, or a function that is called as they are.
    data : DataFrame
        A row per unit and period, in any kind of table that the estimator takes.
    outcome, unit, time : str
        The columns of the outcome, the unit's id and the period.
    first_treated : str, optional
        The column of each unit's first treated period. Give this, or the option `treated`.
    window : (int, int), optional
        Follow the plain mean of these event times, as in `Result.windows`, in place of the overall
        effect.
    event_times : (int, int), optional
        Keep the overall effect to this range, as in `Result.overall`. It cannot be combined with
        `window`.
    count : int, optional
        Leave out only this many, those with the most influence on the effect. By default all are
        left out if there are up to 120, and otherwise 20.
    progress : bool, default True
        Show a progress bar, if standard error is a terminal.
    **options
        The estimator's other arguments, such as `cluster`.

    Returns
    -------
    LeaveOneOut
        Its `effects` has a row per refit, with `left_out`, `att` and `se`.

    Warns
    -----
    PanelWarning
        If a refit is refused. It keeps its row, with the reason. The whole sample's warnings are
        given too, but not those of each refit.

    Notes
    -----
    Each refit is exact: it runs the whole estimator on the other units' rows. With `estimate`, it
    draws new sample splits too, so part of each change is their noise.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel(500)
    >>> columns = "y", "unit", "year", "first_treated"
    >>> refits = dynsel.leave_one_out(dynsel.did, data, *columns, count=3)
    >>> refits.effects["att"].round(1).tolist()
    [1.4, 1.4, 1.4]
    """
    require("estimator", estimator, callable(estimator), "a function, such as dynsel.sequential")
    given = getattr(estimator, "keywords", {}) | options  # it may be a `functools.partial`
    _check_arguments(window, event_times, count, given)
    data = as_frame(data)
    roles = (outcome, unit, time, first_treated)
    takes = inspect.signature(estimator).parameters
    showing = {"progress": progress} if "progress" in takes else {}
    result = estimator(data, *roles, **options, **showing)
    require_result(result, "`leave_one_out`")
    effect = _followed_effect(result, window, event_times)

    timeline, _ = read_timeline(
        data, Roles(*roles, given.get("treated")), from_options(given, Sample)
    )
    names = _cluster_of_units(result, data, timeline.places, unit)
    candidates = _by_influence(result, effect, names[_positions(result, timeline.places)])
    if count is None:
        count = ALL_UP_TO if len(candidates) <= ALL_UP_TO else MOST_INFLUENTIAL
    chosen = candidates.head(count)

    panel_options = {name: given[name] for name in PANEL_OPTIONS if name in given}
    options |= {name: False for name in _NOT_IN_REFITS if name in takes}

    def estimate_without(name: Any) -> dict[str, Any]:
        is_left_out = np.asarray(names.isin([name]))
        try:
            with (
                timeline.group(data, ~is_left_out) as rows,
                warnings.catch_warnings(action="ignore", category=PanelWarning),
            ):
                cohorts = cohorts_with_adopters(rows, roles, panel_options, given.get("cohorts"))
                refit = estimator(rows, *roles, **(options | cohorts))
                return _row(refit, _followed_effect(refit, window, event_times)) | {"refusal": ""}
        except PanelError as error:
            return dict.fromkeys(_ESTIMATES, np.nan) | {"refusal": str(error)}

    refits = []
    with progress_bar("Refits", len(chosen), progress) as advance:
        for name in chosen["left_out"]:
            refits.append(estimate_without(name))
            advance(1)

    whole = _row(result, effect)
    effects = chosen.join(pd.DataFrame(refits))
    effects.insert(effects.shape[1] - 1, "change", effects["att"] - whole["att"])
    effects = effects.sort_values("change", key=abs, ascending=False, kind="stable")
    effects = marked(effects.reset_index(drop=True), result.synthetic)
    messages = _refusal_warnings(effects)
    warn(*messages)
    return LeaveOneOut(
        effects=effects,
        result=result,
        whole=whole,
        column=str(names.name),
        candidates=len(candidates),
        window=window,
        event_times=event_times,
        warnings=(*result.warnings, *messages),
    )


def _check_arguments(
    window: Span | None, event_times: Span | None, count: int | None, given: dict[str, Any]
) -> None:
    if window is not None and event_times is not None:
        raise PanelError("Give either `window` or `event_times`, and not both.")
    if count is not None:
        require_count("count", count, least=1)
    if given.get("distance") is not None:
        raise PanelError(
            "`leave_one_out` cannot be combined with `distance`, which depends on every unit. "
            "Leave that out, and each refit computes its own."
        )


def _followed_effect(result: Result, window: Span | None, event_times: Span | None) -> Effects:
    """Average a result's cells into the one effect that the refits follow."""
    if window is not None:
        return effect_tables.window_means(result, [effect_tables.checked_window(result, window)])
    part = result.cells_within(event_times)
    return effect_tables.overall_mean(part, part.effects)


def _row(result: Result, effect: Effects) -> dict[str, Any]:
    table = effect_tables.effects_table(result, {}, effect)
    return {name: float(table[name].iloc[0]) for name in _ESTIMATES}


def _positions(result: Result, places: RowPositions) -> np.ndarray:
    """Find the result's units among those of the table."""
    positions = places.units.get_indexer(pd.Index(result.sample["unit"]))
    if (positions < 0).any():
        raise PanelError(
            "The estimator changed the units' ids, so their rows cannot be left out. Change the "
            "table before `leave_one_out` gets it."
        )
    return positions


def _cluster_of_units(
    result: Result, data: pd.DataFrame, places: RowPositions, unit: str
) -> pd.Index:
    """Name the cluster of each of the table's units. With no clusters, each is its own."""
    in_sample = np.isin(np.arange(len(places.units)), _positions(result, places))
    columns = list(names_in((result.specification or {}).get("cluster")))
    names = cluster_names(replace(places, used=in_sample), data, columns)
    return places.units.rename(unit) if names is None else names


def _by_influence(result: Result, effect: Effects, names: pd.Index) -> pd.DataFrame:
    """List the sample's clusters with their sizes, the one likely to move the effect most first.

    `names` has the cluster of each unit in the sample. A heavy cluster pulls the estimate to itself
    and so hides its influence, which is therefore scaled up by its share, as a jackknife's is.
    """
    weight = result.sample["weight"].to_numpy()
    assert effect.members is not None
    adopters, donors = effect.members[:, :, 0] * weight
    by_unit = {
        "units": weight > 0,
        "adopters": (weight > 0) & np.isfinite(result.sample["cohort"].to_numpy()),
        "influence": effect.influence[:, 0],
        "of_adopters": adopters / adopters.sum(),
        "of_donors": donors / donors.sum(),
    }
    clusters = pd.DataFrame(by_unit).groupby(names.rename("left_out"), sort=False).sum()
    clusters = clusters[clusters["units"] > 0]
    others_share = 1 - clusters[["of_adopters", "of_donors"]].max(axis=1)
    is_alone = others_share < 1e-6
    likely_move = (clusters["influence"].abs() / others_share).mask(is_alone, np.inf)
    order = np.argsort(-likely_move.to_numpy(), kind="stable")
    return clusters[["units", "adopters"]].iloc[order].reset_index()


def _refusal_warnings(effects: pd.DataFrame) -> list[str]:
    refused = effects[effects["refusal"] != ""]
    if refused.empty:
        return []
    return [
        f"The effect cannot be estimated without {listing(refused['left_out'])}. "
        f"Without {refused['left_out'].iloc[0]}: {refused['refusal'].iloc[0]}"
    ]
