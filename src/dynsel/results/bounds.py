"""Bound an effect when the estimator's assumption may fail: see docs/robustness.md.

These are Rambachan and Roth's (2023) relative magnitudes. From a cohort's start, the bias may grow
each period by `m` times the largest of the estimator's own errors before treatment.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from dynsel.errors import PanelError, errors_about, listing, warn
from dynsel.panel.periods import Span, as_span
from dynsel.results import effect_tables, joint_tables
from dynsel.results.diagnostics.records import PreTreatment
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.runtime.validation import is_list, require, require_number

if TYPE_CHECKING:
    from dynsel.results.result import Result

DEFAULT_M = (0.0, 0.5, 1.0, 1.5, 2.0)
DEFAULT_BENCHMARK = (-5, -1)

Magnitudes = float | Sequence[float] | None

_LARGEST_M = 1e9  # if the interval still leaves out zero there, the errors are only rounding
_SEARCH_STEPS = 32


@dataclass(frozen=True)
class BiasBound:
    """An effect and the errors that limit its bias, from which its bounds follow for any `m`."""

    att: float
    errors: np.ndarray  # the estimates before treatment, b_k
    error_times: np.ndarray  # their event times
    covariance: np.ndarray  # of the effect, and then the errors
    horizon: float  # H, the mean number of periods over which the bias grows
    df: float  # of the plain interval; infinite without `small_sample`
    level: float

    def at(self, m: float) -> dict[str, float]:
        """Return the bounds on the effect at this `m`, and the interval around them."""
        ends, se = self._ends(m)
        margin = _critical_value(np.ptp(ends), se.max(), self.df, self.level) * se
        return {
            "m": m,
            "low": ends.min(),
            "high": ends.max(),
            "ci_low": (ends - margin).min(),
            "ci_high": (ends + margin).max(),
        }

    def breakdown(self) -> float:
        """Find the least `m` at which the interval holds zero. It is NaN without an interval."""
        from scipy.optimize import brentq  # slow to import

        if self._distance_from_zero(0) <= 0:
            return 0.0
        if np.isnan(self.covariance).any():
            return np.nan
        enough = 1.0
        while self._distance_from_zero(enough) > 0:
            enough *= 2
            if enough > _LARGEST_M:
                return np.inf
        # The interval need not widen steadily, so look for the first step that reaches zero.
        steps = np.linspace(0, enough, _SEARCH_STEPS + 1)
        first = next(step for step, m in enumerate(steps) if self._distance_from_zero(m) <= 0)
        return float(brentq(self._distance_from_zero, steps[first - 1], steps[first]))

    def table(self, m: Magnitudes) -> pd.DataFrame:
        """Tabulate the bounds and the interval, with a row for each `m`."""
        return pd.DataFrame([self.at(value) for value in _checked_magnitudes(m)])

    def _ends(self, m: float) -> tuple[np.ndarray, np.ndarray]:
        """Return att + m H b_k and att - m H b_k for every k, and their standard errors."""
        variance = self.covariance[0, 0]
        if m == 0:  # the plain estimate, even if an error has no variance
            return np.array([self.att]), np.sqrt([variance])
        factor = m * self.horizon * np.array([[1], [-1]])
        with_effect = self.covariance[0, 1:]
        of_errors = np.diag(self.covariance)[1:]
        variances = variance + 2 * factor * with_effect + factor**2 * of_errors
        return self.att + factor * self.errors, np.sqrt(variances.clip(min=0))

    def _distance_from_zero(self, m: float) -> float:
        """Return how far the interval is from zero, which is negative once it holds zero."""
        row = self.at(m)
        return max(row["ci_low"], -row["ci_high"])


def bounds_frame(
    result: Result, m: Magnitudes, event_times: Span | None, benchmark: Span | None
) -> pd.DataFrame:
    """Return the table of `Result.bounds`."""
    table = bias_bound(result, event_times, benchmark).table(m)
    return effect_tables.for_user(result, effect_tables.with_trimmed_share(result, table))


def bias_bound(result: Result, event_times: Span | None, benchmark: Span | None) -> BiasBound:
    """Set the overall effect over `event_times` beside the errors at the `benchmark` times."""
    error_times, errors = _benchmark_errors(result, benchmark)
    part = result.cells_within(event_times)
    effect = effect_tables.overall_mean(part, part.effects)
    joint = side_by_side([effect, errors]).joint(result.clusters)
    return BiasBound(
        att=effect.att[0],
        errors=errors.att,
        error_times=error_times,
        covariance=joint.covariance(),
        horizon=_horizon(part),
        df=joint.df[0],
        level=result.level,
    )


def _critical_value(width: float, se: float, df: float, level: float) -> float:
    """Solve Imbens and Manski's (2004) equation, for bounds of this width.

    The value is two-sided if the bounds meet, and falls to the one-sided value as they part.
    """
    from scipy.optimize import brentq

    if np.isnan(se):
        return np.nan
    if se == 0:
        return 0.0

    def probability_below(value: float) -> float:
        return ndtr(value) if np.isinf(df) else stdtr(df, value)

    def excess_coverage(value: float) -> float:
        return probability_below(value + width / se) - probability_below(-value) - level

    return brentq(excess_coverage, -1e9, 1e9, maxiter=500)


def _horizon(result: Result) -> float:
    """Average the periods from a cohort's start through each cell, as the overall effect does."""
    periods = effect_tables.panel_periods(result)
    start = np.searchsorted(periods, result.keys["cohort"]) - result.anticipation
    elapsed = np.searchsorted(periods, result.keys["time"]) - start + 1
    return float(np.average(elapsed, weights=result.overall_weight.sum(axis=0)))


def _pooled_errors(result: Result) -> tuple[np.ndarray, Effects]:
    """Return the event times before treatment, and the error one period ahead at each."""
    with errors_about("Bounds need estimates before treatment"):
        keys, errors = effect_tables.pre_treatment_estimates(result, True, None)
        if keys.empty:
            raise PanelError("No cohort has enough periods before it for one. Add earlier periods.")
    warn(*result.with_earlier().earlier_warnings)
    return keys["event_time"].to_numpy(), errors


def _benchmark_errors(result: Result, benchmark: Span | None) -> tuple[np.ndarray, Effects]:
    """Return the event times of the benchmark that have an error, and those errors."""
    times, errors = _pooled_errors(result)
    first, last = as_span(DEFAULT_BENCHMARK if benchmark is None else benchmark, "`benchmark`")
    chosen = (first <= times) & (times <= last)
    if benchmark is None:
        if not chosen.any():  # long anticipation, or wide cohorts, have pushed them all earlier
            chosen[first:] = True
        return times[chosen], errors.take(chosen)

    known = f"There are estimates before treatment at event times {times[0]} to {times[-1]}"
    if "leads" in (result.specification or {}):
        known += ", and a larger `leads` adds earlier ones"
    if not chosen.any():
        raise PanelError(f"`benchmark` is {(first, last)}, which holds no estimate. {known}.")
    if np.count_nonzero(chosen) < last - first + 1:
        warn(f"`benchmark` is {(first, last)}, but only {listing(times[chosen])} count. {known}.")
    return times[chosen], errors.take(chosen)


def _checked_magnitudes(m: Magnitudes) -> list[float]:
    """Turn the argument `m` into a list of numbers."""
    if m is None:
        return list(DEFAULT_M)
    values = list(m) if is_list(m) else [m]  # type: ignore[arg-type]
    require("m", m, bool(values), "a number, or a list of some")
    for value in values:
        require_number("m", value, lambda x: 0 <= x < np.inf, "of 0 or more")
    return [float(value) for value in values]  # type: ignore[arg-type]


# For the package HonestDiD


def honest_did_inputs(result: Result, event_times: Span | None = None) -> pd.DataFrame:
    """Tabulate the path and the covariance that HonestDiD takes, for R or Stata.

    A row has its `event_time`, whether that is after the base period (`post`), and `att`. Its row
    of the covariance matrix follows, as `cov_1`, `cov_2` and so on.
    """
    before = result.leads if result.estimator.is_benchmark else None
    keys, leads = before or _errors_from_base(result)
    after_times, after = effect_tables.event_path(result, None, False, None)
    times = np.append(keys["event_time"], after_times)
    path = side_by_side([leads, after])
    if event_times is not None:
        chosen = effect_tables.within(times, event_times)
        times = times[chosen]
        path = path.take(chosen)
    warn(*joint_tables.honest_did_warnings(result, times))
    warn(*joint_tables.lone_adopter_warnings(result, path))

    is_after_base = times >= -result.anticipation
    table = pd.DataFrame({"event_time": times, "post": is_after_base.astype(int), "att": path.att})
    names = [f"cov_{number}" for number in range(1, len(times) + 1)]
    covariance = pd.DataFrame(path.joint(result.clusters).covariance(), columns=names)
    return effect_tables.for_user(result, table.join(covariance))


def _errors_from_base(result: Result) -> PreTreatment:
    """Add up the errors one period ahead, backwards from the base period, into a path.

    HonestDiD's relative magnitudes take the steps of such a path, which are then these errors.
    """
    times, errors = _pooled_errors(result)
    base = -1 - result.anticipation
    if result.pooling_note() or not np.array_equal(times, np.arange(times[0], base + 1)):
        raise PanelError(
            "HonestDiD needs an error in every period up to the base, and cohorts that are not "
            "pooled. Estimate again without `cohorts`, or use `bounds`."
        )

    def from_base(steps: np.ndarray) -> np.ndarray:
        return -np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]

    path = replace(
        errors, by_split=from_base(errors.by_split), influence=from_base(errors.influence)
    )
    return PreTreatment(pd.DataFrame({"event_time": times - 1}), path)
