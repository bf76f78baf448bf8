"""The results that a study's exhibits set side by side, and their headline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from dynsel.errors import in_words
from dynsel.panel.periods import Span
from dynsel.reporting.cells import NO_NUMBER, Estimate, plain_text
from dynsel.reporting.naming import adjustment_notes, in_range
from dynsel.results.event_times import range_name
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.storage import load
from dynsel.results.unshared import lacking_cell_notes, lacking_unit_notes

_CORRECTION = "our correction for few effective units."


@dataclass(frozen=True)
class Comparison:
    results: Sequence[Result]
    outcome_label: str
    weights: str | None = None
    planted: Result | None = None  # the truth, which only the stand-in has
    main_position: int = 0  # of the result that the study reports first

    @classmethod
    def load(
        cls,
        results: Sequence[str],
        planted: Sequence[str],
        outcome_label: str,
        weights: str | None,
        main_position: int,
    ) -> Self:
        """From saved results. `planted` has one file or none."""
        truth = load(planted[0]) if planted else None
        return cls(list(map(load, results)), outcome_label, weights, truth, main_position)

    @classmethod
    def from_files(
        cls,
        proposed: str,
        benchmarks: Sequence[str],
        planted: Sequence[str],
        outcome_label: str,
        weights: str | None,
        adjusted: Sequence[str] = (),
    ) -> Self:
        """`load`, as the working copies of releases up to 0.4.0 call it."""
        files = [proposed, *adjusted, *benchmarks]
        return cls.load(files, planted, outcome_label, weights, main_position=len(adjusted))

    @property
    def main(self) -> Result:
        return self.results[self.main_position]

    @property
    def benchmarks(self) -> list[Result]:
        return [result for result in self.results if result.estimator.is_benchmark]

    @property
    def contenders(self) -> list[Result]:
        """The results that are compared with the benchmarks."""
        return [result for result in self.results if not result.estimator.is_benchmark]

    def describe(self) -> str:
        """The sentences that every exhibit's note needs."""
        weighted = f"weighted by {self.weights}" if self.weights else "unweighted"
        units, clusters = self.main.sizes()
        by_name = {result.method: result for result in self.results}
        sentences = [
            f"Effects on {self.outcome_label}, in {units:,} units, {weighted}.",
            "Horizons count periods from a cohort's last adoption period.",
            self._splits(),
            *dict.fromkeys(result.estimator.credit for result in self.results),
            *adjustment_notes(by_name),
            *lacking_cell_notes(by_name),
            *lacking_unit_notes(by_name),
            *self._authors(),
            self._correction(),
            f"Errors allow for {clusters:,} clusters." if clusters < units else "",
        ]
        return " ".join(filter(None, sentences))

    def _splits(self) -> str:
        for result in self.results:
            if (count := len(result.effects.by_split)) > 1:
                return f"The {result.estimator.name} estimator averages {count} sample splits."
        return ""

    def _authors(self) -> Iterator[str]:
        """If any estimator is ours, a sentence on whose each is."""
        methods = [result.estimator for result in self.contenders]
        if not any(method.is_ours for method in methods):
            return
        for position, method in enumerate(methods):
            whose = "ours" if method.is_ours else "the paper's"
            repeats = method.has_splits and any(each.has_splits for each in methods[:position])
            noun, splits = "one" if position else "estimator", ", with the same splits" * repeats
            yield f"The {method.name} {noun} is {whose}{splits}."

    def _correction(self) -> str:
        corrected = [result for result in self.results if result.effects.corrected]
        if len(corrected) in (0, len(self.results)):
            return f"Inference has {_CORRECTION}" if corrected else ""
        if corrected == self.contenders[-1:]:  # which the sentence before has just named
            return f"It alone has {_CORRECTION}"
        names = in_words(result.estimator.name for result in corrected)
        return f"Only the {names} estimates have {_CORRECTION}"


def headline(
    comparison: Comparison, event_times: Span | None = None
) -> tuple[str, list[tuple[str, str]]]:
    """A title, and each estimator with its overall effect."""
    results = list(dict.fromkeys([comparison.main, *comparison.contenders, *comparison.benchmarks]))
    reaching = in_range({result.method: result for result in results}, event_times)
    digits = decimals_of_effects(results[0].overall(event_times=event_times))

    def numbers(result: Result) -> list[str]:
        row = result.overall(event_times=event_times).iloc[0]
        return [plain_text(Estimate(row[name], digits)) for name in ("att", "ci_low", "ci_high")]

    def line(result: Result) -> str:
        if result.method not in reaching:
            return "no estimate"
        att, low, high = numbers(result)
        return f"{att} ({'no interval' if low == NO_NUMBER else f'{low} to {high}'})"

    lines = [(result.with_share(result.method), line(result)) for result in results]
    if comparison.planted:
        lines.append((comparison.planted.method, numbers(comparison.planted)[0]))
    level = f"{comparison.main.level * 100:g}%"
    scope = "" if event_times is None else f" at {range_name(event_times)}"
    title = f"The overall effect on {comparison.outcome_label}{scope}, with its {level} interval"
    return title, lines
