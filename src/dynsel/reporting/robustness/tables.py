"""The table of an effect's bounds, and the notes that it shares with `leave_one_out`'s."""

from collections.abc import Iterator

import numpy as np

from dynsel.panel.periods import Span
from dynsel.reporting.cells import Block, Estimate, Row, Table
from dynsel.reporting.comparison import adjustment_notes
from dynsel.results.bounds import BiasBound, Magnitudes, bias_bound
from dynsel.results.effect_tables import for_user, range_name, with_trimmed_share
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result

_ENDS = ("low", "high", "ci_low", "ci_high")


def bounds_table(
    result: Result,
    m: Magnitudes = None,
    event_times: Span | None = None,
    benchmark: Span | None = None,
) -> Table:
    """Tabulate `Result.bounds`, with the breakdown value in the note and in the data."""
    bound = bias_bound(result, event_times, benchmark)
    breakdown = bound.breakdown()
    data = with_trimmed_share(result, bound.table(m).assign(breakdown=breakdown))
    digits = decimals_of_effects(result.overall(event_times=event_times))
    rows: list[Row] = [
        [f"{row['m']:g}", *(Estimate(row[end], digits) for end in _ENDS)]
        for row in data.to_dict("records")
    ]
    sentences = [
        f"Bounds on {effect_name(result, event_times)}, after Rambachan and Roth (2023).",
        _assumption(bound, digits),
        _breakdown_verdict(breakdown),
    ]
    if caveat := result.estimator.pre_treatment_caveat:
        sentences.append(f"{caveat} Any such selection widens these bounds.")
    return Table(
        data=for_user(result, data),
        label="bounds",
        caption=f"{result.method}, if its assumption fails",
        alignment="lrrrr",
        header=[["m", "Bounds, from", "to", f"{result.level * 100:g}% interval, from", "to"]],
        blocks=[Block(rows)],
        note=" ".join([*sentences, *estimator_notes(result)]),
    )


def effect_name(result: Result, event_times: Span | None) -> str:
    """Name the overall effect in a sentence, with any range of event times."""
    within = "" if event_times is None else f" at {range_name(event_times)}"
    return f"the overall effect on {result.outcome}{within}"


def estimator_notes(result: Result) -> Iterator[str]:
    """Yield the notes on what the estimate adjusts for, and on whose estimator it is."""
    yield from adjustment_notes({result.method: result})
    if result.estimator.is_ours:
        yield "The estimator is the package dynsel's own, and not Zhang's."


def _assumption(bound: BiasBound, digits: int) -> str:
    """Say what `m` allows, with the numbers that it multiplies."""
    first, last = bound.error_times[[0, -1]]
    times = f"time {last}" if first == last else f"times {first} to {last}"
    return (
        "From a cohort's start, the bias may grow each period by m times the largest error before "
        f"treatment, which at event {times} is {np.abs(bound.errors).max():.{digits}f} in size. "
        f"The mean number of such periods is {bound.horizon:.3g}."
    )


def _breakdown_verdict(breakdown: float) -> str:
    if np.isnan(breakdown):
        return "A standard error is unknown, so there is no breakdown value."
    if breakdown == 0:
        return "The interval holds zero even with no bias, so the breakdown value is 0."
    if np.isinf(breakdown):
        return "The errors are all zero, so the interval holds zero at no m."
    return f"The interval first holds zero at m = {breakdown:.3g}, the breakdown value."
