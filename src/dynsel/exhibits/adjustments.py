"""The sentences of a table's note that say what each estimate adjusts for, and whom it omits."""

from collections.abc import Iterator, Mapping

from dynsel.results.result import Result
from dynsel.results.specification import covariate_notes


def adjustment_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """`results` are by the names that the table gives them."""
    yield from covariate_notes({name: r.specification or {} for name, r in results.items()})
    for name, result in results.items():
        if note := result.trimming_note():
            yield f"{name}: {note}" if len(results) > 1 else note
