"""How many decimals each column of a table of results gets."""

from collections.abc import Mapping

import pandas as pd

from dynsel.errors import PanelError, suggestion
from dynsel.results.inference.accuracy import decimals_of_effects
from dynsel.results.result import Result
from dynsel.runtime.validation import require_count

Digits = int | Mapping[str, int] | None

_MOST_SPARE = 2  # a column that needs fewer still is on another scale, whatever its outcome's name


def column_decimals(results: Mapping[str, Result], data: pd.DataFrame, digits: Digits) -> list[int]:
    """`data` has the effects. The columns of one outcome share their decimals."""
    own = {name: decimals_of_effects(data[data["result"] == name]) for name in results}
    given = _by_name(results, digits)

    def shared(name: str) -> int:
        alike = (own[other] for other in results if results[other].outcome == results[name].outcome)
        return max(count for count in alike if count <= own[name] + _MOST_SPARE)

    return [given.get(name, given.get(r.outcome, shared(name))) for name, r in results.items()]


def _by_name(results: Mapping[str, Result], digits: Digits) -> Mapping[str, int]:
    if digits is None:
        return {}
    given = digits if isinstance(digits, Mapping) else dict.fromkeys(results, digits)
    known = [*(result.outcome for result in results.values()), *results]
    for name, count in given.items():
        require_count("digits", count, least=0)
        if name not in known:
            raise PanelError(
                f"`digits` names {name!r}, which is no outcome or heading of this table. "
                f"{suggestion(name, known)}"
            )
    return given
