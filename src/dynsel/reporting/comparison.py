"""Several results that are shown together: what to call each, and what a note says of them.

`Comparison` holds those of a study, for its exhibits. The functions below it take any results.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from dynsel.errors import PanelError, errors_about, in_words
from dynsel.panel.periods import Span, as_span
from dynsel.reporting.cells import NO_NUMBER, Estimate, plain_text
from dynsel.results.contrast import lacking_cell_notes, lacking_unit_notes
from dynsel.results.effect_tables import range_name
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.results.specification import covariate_notes
from dynsel.results.storage import load

Results = Result | Sequence[Result] | Mapping[Any, Result]

_CORRECTION = "our correction for few effective units."
_MOST_NAMED = 3  # If more columns than this share a value, a note calls them "the others".


@dataclass(frozen=True)
class Comparison:
    """A study's results, with what its tables and figures say about them."""

    results: Sequence[Result]
    outcome_label: str
    weights: str | None = None  # what the note says that the units are weighted by
    planted: Result | None = None  # the truth, which only the synthetic stand-in data have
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
        """Load saved results. `planted` lists one file or none."""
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
        """Load saved results, with the arguments that working copies up to release 0.4.0 give."""
        files = [proposed, *adjusted, *benchmarks]
        return cls.load(files, planted, outcome_label, weights, main_position=len(adjusted))

    @property
    def main(self) -> Result:
        """The result that the study reports first."""
        return self.results[self.main_position]

    @property
    def benchmarks(self) -> list[Result]:
        """The results that the others are set against, such as DiD's."""
        return [result for result in self.results if result.estimator.is_benchmark]

    @property
    def contenders(self) -> list[Result]:
        """The results that are compared with the benchmarks."""
        return [result for result in self.results if not result.estimator.is_benchmark]

    def describe(self) -> str:
        """Write the sentences that every exhibit's note needs."""
        weighted = f"weighted by {self.weights}" if self.weights else "unweighted"
        units, clusters = self.main.sizes()
        by_name = {result.method: result for result in self.results}
        sentences = [
            f"Effects on {self.outcome_label}, in {units:,} units, {weighted}.",
            "Horizons count periods from a cohort's last adoption period.",
            self._splits_note(),
            *dict.fromkeys(result.estimator.credit for result in self.results),
            *adjustment_notes(by_name),
            *lacking_cell_notes(by_name),
            *lacking_unit_notes(by_name),
            *self._author_notes(),
            self._correction_note(),
            f"Errors allow for {clusters:,} clusters." if clusters < units else "",
        ]
        return " ".join(filter(None, sentences))

    def _splits_note(self) -> str:
        """Say how many sample splits the first result that has several averages."""
        for result in self.results:
            if (count := len(result.effects.by_split)) > 1:
                return f"The {result.estimator.name} estimator averages {count} sample splits."
        return ""

    def _author_notes(self) -> Iterator[str]:
        """Say whose each estimator is, if any of them is ours."""
        methods = [result.estimator for result in self.contenders]
        if not any(method.is_ours for method in methods):
            return
        for position, method in enumerate(methods):
            whose = "ours" if method.is_ours else "the paper's"
            noun = "one" if position else "estimator"
            shares_splits = method.has_splits and any(m.has_splits for m in methods[:position])
            splits = ", with the same splits" if shares_splits else ""
            yield f"The {method.name} {noun} is {whose}{splits}."

    def _correction_note(self) -> str:
        """Say which results have the small-sample correction."""
        corrected = [result for result in self.results if result.effects.corrected]
        if not corrected:
            return ""
        if len(corrected) == len(self.results):
            return f"Inference has {_CORRECTION}"
        if corrected == self.contenders[-1:]:  # which the sentence before has just named
            return f"It alone has {_CORRECTION}"
        names = in_words(result.estimator.name for result in corrected)
        return f"Only the {names} estimates have {_CORRECTION}"


def headline(
    comparison: Comparison, event_times: Span | None = None
) -> tuple[str, list[tuple[str, str]]]:
    """Write the page's headline: a title, and each estimator's name with its overall effect."""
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
        interval = "no interval" if low == NO_NUMBER else f"{low} to {high}"
        return f"{att} ({interval})"

    lines = [(result.with_share(result.method), line(result)) for result in results]
    if comparison.planted:
        lines.append((comparison.planted.method, numbers(comparison.planted)[0]))
    level = f"{comparison.main.level * 100:g}%"
    scope = "" if event_times is None else f" at {range_name(event_times)}"
    title = f"The overall effect on {comparison.outcome_label}{scope}, with its {level} interval"
    return title, lines


def named(results: Results) -> dict[str, Result]:
    """Give each result a name, for a heading or a legend.

    A mapping keeps its keys. In a list, the name is what tells the results apart: the method, the
    outcome or both. If two names are still alike, all get numbers.
    """
    if isinstance(results, Result):
        results = [results]
    listed = list(results.values() if isinstance(results, Mapping) else results)
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise PanelError("Give one or more results, in a list or in a dictionary of their names.")
    if isinstance(results, Mapping):
        names = list(map(str, results))
    elif len({result.outcome for result in listed}) == 1:
        names = [result.method for result in listed]
    elif len({result.method for result in listed}) == 1:
        names = [result.outcome for result in listed]
    else:
        names = [f"{result.outcome}: {result.method}" for result in listed]
    if len(set(names)) < len(names):
        names = [f"({number}) {name}" for number, name in enumerate(names, start=1)]
    return dict(zip(names, listed, strict=True))


def in_range(results: Mapping[str, Result], event_times: Span | None) -> dict[str, Result]:
    """Keep the results that have an effect within `event_times`. Raise if none does."""
    if event_times is None:
        return dict(results)
    first, last = as_span(event_times, "`event_times`")
    times = {name: result.keys["event_time"] for name, result in results.items()}
    reaching = [name for name in results if times[name].between(max(first, 0), last).any()]
    if not reaching:
        longest = max(results, key=lambda name: times[name].max())
        with errors_about(longest):
            results[longest].cells_within(event_times)  # which raises, and says what there is
    return {name: results[name] for name in reaching}


def by_short_name(results: Mapping[str, Result]) -> dict[str, Result]:
    """Name the columns for a note. If all are numbered, their numbers are enough."""
    numbers = [f"({number})" for number in range(1, len(results) + 1)]
    if all(name.startswith(number) for name, number in zip(results, numbers, strict=True)):
        return dict(zip(numbers, results.values(), strict=True))
    return dict(results)


def where_each(values: Mapping[str, str]) -> str:
    """Say which columns have each value, as in "w in A and B; nothing in C".

    `values` are by the columns' names. A value that all of them share is given alone.
    """
    columns = _names_by_value(values)
    if len(columns) == 1:
        return next(iter(columns))
    usual = max(columns, key=lambda value: len(columns[value]))
    parts = {value: f"{value} in {in_words(names)}" for value, names in columns.items()}
    if len(columns[usual]) <= _MOST_NAMED:
        return "; ".join(parts.values())
    del parts[usual]
    return "; ".join([*parts.values(), f"{usual} in the others"])


def adjustment_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """Yield notes on anticipation, covariates and trimming, which change what is estimated.

    `results` are by the names that the table gives them.
    """
    anticipation = {name: str(result.anticipation) for name, result in results.items()}
    if set(anticipation.values()) != {"0"}:
        yield f"Periods of anticipation: {where_each(anticipation)}."
    yield from covariate_notes({name: r.specification or {} for name, r in results.items()})
    trimming = _names_by_value({name: r.trimming_note() for name, r in results.items()})
    for note, names in trimming.items():
        if note:
            yield note if len(trimming) == 1 else f"{in_words(names)}: {note}"


def _names_by_value(values: Mapping[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, value in values.items():
        names.setdefault(value, []).append(name)
    return names
