"""The sentences of a table's note that say what each of its estimates adjusts for."""

from collections.abc import Iterator, Mapping

from dynsel.results.result import Result
from dynsel.results.specification import covariate_notes


def adjustment_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """`results` are by the names that the table gives them."""
    yield from covariate_notes({name: r.specification or {} for name, r in results.items()})
