"""Take several of a result's effects together: their covariance, and joint tests.

A test sets the largest |t| among its estimates against what chance gives among so many. Its p-value
allows for few effective units or clusters, with `small_sample` or without it. There is none if
every estimate has a single cluster on one side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.panel.periods import Span, spacing_warnings
from dynsel.results import effect_tables
from dynsel.results.effect_tables import checked_window, for_user
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.results.inference.few_clusters import needs_correction, with_correction
from dynsel.results.inference.joint import Joint
from dynsel.results.inference.small_sample import NOBODY
from dynsel.runtime.synthetic import marked
from dynsel.runtime.validation import require_choice

if TYPE_CHECKING:
    from dynsel.results.result import Result


def covariance(
    result: Result,
    of: str,
    balanced: int | bool | None,
    pre_treatment: bool,
    event_times: Span | None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the matrix of `Result.vcov`, and the warnings that go with it."""
    require_choice("of", of, "event_study", "cells")
    messages: list[str] = []
    if of == "cells":
        if pre_treatment or balanced is not None or event_times is not None:
            raise PanelError(
                "`of` is 'cells', but `balanced`, `pre_treatment` and `event_times` apply only to "
                "'event_study'. Leave them out, or change `of`."
            )
        keys = result.calendar.labelled(result.keys)[["cohort", "time"]]
        labels = pd.MultiIndex.from_frame(keys)
        effects = result.effects
    else:
        times, effects = effect_tables.event_path(result, balanced, pre_treatment, event_times)
        labels = pd.Index(times, name="event_time")
        if pre_treatment and result.leads:
            messages += honest_did_warnings(result, times)
        elif pre_treatment:
            messages.append(
                "The rows before treatment are forecast errors, each one period ahead. HonestDiD "
                "takes changes from one base, so do not give it this matrix."
            )
    messages += lone_adopter_warnings(result, effects)
    matrix = pd.DataFrame(effects.joint(result.clusters).covariance(), labels, labels)
    return marked(matrix, result.synthetic), messages


def pre_treatment_test(
    result: Result, by_event_time: bool, event_times: Span | None
) -> pd.DataFrame:
    """Test that the estimates before treatment are all zero. With none, nothing is rejected."""
    result = result.with_earlier()
    keys, effects = effect_tables.pre_treatment_estimates(result, by_event_time, event_times)
    if keys.empty:
        return for_user(result, pd.DataFrame([{"estimates": 0, "largest_t": 0.0, "p_value": 1.0}]))
    joint = effects.joint(result.clusters)
    earlier = result.earlier
    assert earlier
    if needs_correction(earlier.effects, earlier.keys, result.sample):
        cells = with_correction(earlier.effects, earlier.keys, result.sample)
        copy = replace(result, earlier=earlier._replace(effects=cells))
        corrected = effect_tables.pre_treatment_estimates(copy, by_event_time, event_times).effects
        joint = joint.tested_as(corrected.joint(result.clusters))
    return for_user(result, pd.DataFrame([{"estimates": joint.has_error.sum()} | joint.test()]))


def cohort_test(result: Result, window: Span | None) -> pd.DataFrame:
    """Test that the cohorts' mean effects are equal, among those that have a variance."""
    means = _compared_cohorts(result, window)
    if len(means.att) < 2:
        raise PanelError("There is only one cohort to compare. Use narrower `cohorts`.")
    tested = ~np.isnan(means.standard_errors(result.clusters))
    if not means.corrected:
        lone_adopters, _ = means.lone_clusters(result.clusters)
        tested &= lone_adopters == NOBODY
    test = {"largest_t": np.nan, "p_value": np.nan}
    if tested.sum() > 1:
        joint = _for_test(result, lambda each: _compared_cohorts(each, window).take(tested))
        test = joint.differences().test()
    return for_user(result, pd.DataFrame([{"cohorts": tested.sum()} | test]))


def joint_effect(result: Result, window: Span | None) -> Joint:
    """Return the overall effect, or a window's, ready to be tested against another sample's."""
    if window is None:
        return _for_test(result, lambda each: effect_tables.overall_mean(each, each.effects))
    span = checked_window(result, window)
    return _for_test(result, lambda each: effect_tables.window_means(each, [span]))


def _for_test(result: Result, average: Callable[[Result], Effects]) -> Joint:
    """Average the cells, and do so again with the small-sample correction if a test needs it."""
    joint = average(result).joint(result.clusters)
    if not needs_correction(result.effects, result.keys, result.sample):
        return joint
    correct = partial(with_correction, keys=result.keys, sample=result.sample)
    terms = tuple(term._replace(effects=correct(term.effects)) for term in result.terms)
    corrected = replace(result, effects=correct(result.effects), terms=terms)
    return joint.tested_as(average(corrected).joint(result.clusters))


def _compared_cohorts(result: Result, window: Span | None) -> Effects:
    """Return each cohort's mean effect. With a `window`, only those that have all of it."""
    if window is None:
        return result.cohort_means
    first, last = checked_window(result, window)
    inside = result.keys["event_time"].between(first, last)
    means = []
    for cohort in result.estimated_cohorts:
        chosen = (inside & (result.keys["cohort"] == cohort)).to_numpy()
        if np.count_nonzero(chosen) == last - first + 1:
            means.append(result.effects.take(chosen).mean())
    if len(means) < 2:
        raise PanelError(f"Fewer than two cohorts have all of the window {window}. Shorten it.")
    return side_by_side(means)


def lone_adopter_warnings(result: Result, effects: Effects) -> list[str]:
    """Warn if a covariance matrix lacks the variance of several cohorts of one cluster each."""
    if effects.corrected:
        return []
    lone_adopters, _ = effects.lone_clusters(result.clusters)
    if len(set(lone_adopters) - {NOBODY}) < 2:
        return []
    return [
        "Several cohorts are one unit or cluster each. Their own variance is not in this "
        "matrix, so their correlations are far too high. Estimate again with `small_sample`."
    ]


def honest_did_warnings(result: Result, times: np.ndarray) -> Iterator[str]:
    """Warn where a path over these event times is not what HonestDiD takes it for.

    That package expects consecutive, evenly spaced periods around a base at event time -1.
    """
    if result.pooling_note():
        yield (
            "The cohorts are pooled, so several periods lie between the base and event time 0. "
            "HonestDiD takes them to be one period apart. Estimate again without `cohorts`."
        )
    base = -1 - result.anticipation
    if base < -1:
        yield (
            f"With `anticipation` the base is event time {base}, and the later negative times are "
            f"effects. Give HonestDiD numPrePeriods = {np.sum(times < base)} and numPostPeriods = "
            f"{np.sum(times > base)}."
        )
    consecutive = np.arange(min(times.min(), base), max(times.max(), base))
    holes = np.setdiff1d(consecutive, [base, *times])
    if len(holes):
        yield (
            f"The path has no event time {listing(holes)}, but HonestDiD takes its periods to be "
            "consecutive. Choose `event_times` around the base that have no hole."
        )
    if spacing_warnings(effect_tables.panel_periods(result), result.calendar):
        yield "The periods are unevenly spaced, but HonestDiD takes them to be one period apart."
