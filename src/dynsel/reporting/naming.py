"""What to call each of several results that are set side by side, and what a note says of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dynsel.errors import PanelError
from dynsel.results.result import Result
from dynsel.results.specification import covariate_notes

Results = Result | Sequence[Result] | Mapping[Any, Result]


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


def adjustment_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """`results` are by the names that the table gives them."""
    yield from covariate_notes({name: r.specification or {} for name, r in results.items()})
    for name, result in results.items():
        if note := result.trimming_note():
            yield f"{name}: {note}" if len(results) > 1 else note
