"""A study's main result, in a line for each estimator."""

from dynsel.exhibits.cells import NO_NUMBER, Estimate, plain_text
from dynsel.exhibits.comparison import Comparison
from dynsel.inference.accuracy import decimals_of_effects
from dynsel.panel.periods import Span
from dynsel.results.event_times import range_name
from dynsel.results.result import Result


def headline(
    comparison: Comparison, event_times: Span | None = None
) -> tuple[str, list[tuple[str, str]]]:
    """A title, and each estimator with its overall effect."""
    results = list(dict.fromkeys([comparison.main, *comparison.contenders, *comparison.benchmarks]))
    digits = decimals_of_effects(results[0].overall(event_times=event_times))

    def numbers(result: Result) -> list[str]:
        row = result.overall(event_times=event_times).iloc[0]
        return [plain_text(Estimate(row[name], digits)) for name in ("att", "ci_low", "ci_high")]

    def line(result: Result) -> str:
        att, low, high = numbers(result)
        return f"{att} ({'no interval' if low == NO_NUMBER else f'{low} to {high}'})"

    lines = [(result.with_share(result.method), line(result)) for result in results]
    if comparison.planted:
        lines.append((comparison.planted.method, numbers(comparison.planted)[0]))
    level = f"{comparison.main.level * 100:g}%"
    scope = "" if event_times is None else f" at {range_name(event_times)}"
    title = f"The overall effect on {comparison.outcome_label}{scope}, with its {level} interval"
    return title, lines
