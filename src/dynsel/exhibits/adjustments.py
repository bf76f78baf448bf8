"""The sentences of a table's note that say what each of its estimates adjusts for."""

from collections.abc import Iterator, Mapping
from typing import Any

from dynsel.errors import in_words
from dynsel.results.result import Result
from dynsel.results.specification import covariates_in_words


def adjustment_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """`results` are by the names that the table gives them."""
    yield from covariate_notes({name: r.specification or {} for name, r in results.items()})


def covariate_notes(specifications: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Which of them used which covariates. If none used any, there is nothing to say."""
    users: dict[str, list[str]] = {}
    for name, specification in specifications.items():
        users.setdefault(covariates_in_words(specification), []).append(name)
    if len(users) == 1:
        yield from (f"Covariates: {words}." for words in users if words)
    else:
        yield from (
            f"Covariates of {in_words(n)}: {words or 'none'}." for words, n in users.items()
        )
