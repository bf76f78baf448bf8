"""What to call each of several results that are set side by side, and what a note says of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dynsel.errors import PanelError, about, in_words
from dynsel.panel.periods import Span, as_span
from dynsel.results.result import Result
from dynsel.results.specification import covariate_notes

Results = Result | Sequence[Result] | Mapping[Any, Result]

_MOST_NAMED = 3  # columns with a note's commonest value. Any more are "the others".


def named(results: Results) -> dict[str, Result]:
    """A mapping keeps its names. Otherwise each gets its method, its outcome, or both."""
    each = [results] if isinstance(results, Result) else results
    listed = list(each.values() if isinstance(each, Mapping) else each)
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise PanelError("Give one or more results, in a list or in a dictionary of their names.")
    if isinstance(each, Mapping):
        names = list(map(str, each))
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
        with about(longest):
            results[longest].cells_within(event_times)  # which raises, and says what there is
    return {name: results[name] for name in reaching}


def by_short_name(results: Mapping[str, Result]) -> dict[str, Result]:
    """Name the columns for a note. If all are numbered, their numbers are enough."""
    numbers = [f"({number})" for number in range(1, len(results) + 1)]
    if all(name.startswith(number) for name, number in zip(results, numbers, strict=True)):
        return dict(zip(numbers, results.values(), strict=True))
    return dict(results)


def where_each(values: Mapping[str, str]) -> str:
    """Give each value once, with the columns that have it unless all do."""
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
    """Say what changes the estimand. `results` are by the names that the table gives them."""
    leads = {name: str(result.anticipation) for name, result in results.items()}
    if set(leads.values()) != {"0"}:
        yield f"Periods of anticipation: {where_each(leads)}."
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
