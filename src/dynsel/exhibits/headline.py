"""A study's main result, in a line for each estimator."""

from dynsel.exhibits.cells import Estimate, plain_text
from dynsel.exhibits.comparison import Comparison
from dynsel.inference.accuracy import decimals_for
from dynsel.results.result import Result


def headline(comparison: Comparison) -> tuple[str, list[tuple[str, str]]]:
    """A title, and each estimator with its overall effect."""
    results = list(dict.fromkeys([comparison.main, *comparison.contenders, *comparison.benchmarks]))
    digits = decimals_for(results[0].overall()["se"])

    def numbers(result: Result) -> list[str]:
        row = result.overall().iloc[0]
        return [plain_text(Estimate(row[name], digits)) for name in ("att", "ci_low", "ci_high")]

    lines = [(r.with_share(r.method), "{} ({} to {})".format(*numbers(r))) for r in results]
    if comparison.planted:
        lines.append((comparison.planted.method, numbers(comparison.planted)[0]))
    level = f"{comparison.main.level * 100:g}%"
    return f"The overall effect on {comparison.outcome_label}, with its {level} interval", lines
