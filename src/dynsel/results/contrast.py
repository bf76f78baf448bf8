"""The difference between two results on the same data."""

from dataclasses import replace

import numpy as np

from dynsel.errors import PanelError
from dynsel.results.result import Result


def difference(first: Result, second: Result) -> Result:
    """`first` minus `second`, with standard errors that allow for their sharing the data."""
    _check_comparable(first, second)
    return replace(
        first,
        method=f"{first.method} minus {second.method}",
        effects=first.effects - second.effects,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        synthetic=first.synthetic or second.synthetic,
        checks=None,
        means=None,
    )


def _check_comparable(first: Result, second: Result) -> None:
    for name in ("unit", "cohort", "weight", "cluster"):
        if not np.array_equal(first.sample[name], second.sample[name]):
            raise PanelError(
                f"The two results differ in their {name}s. Estimate both on the same table, "
                "with the same `cohorts`, `weights` and `cluster`."
            )
    if not first.keys.equals(second.keys):
        raise PanelError("The two results have different cells. Use the same periods and cohorts.")
    if len({len(first.effects.by_split), len(second.effects.by_split)} - {1}) > 1:
        raise PanelError("The two results have different numbers of splits. Use the same `splits`.")
