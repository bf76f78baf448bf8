"""The difference between two results on the same data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.exclusions import GAPS
from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result, require_result
from dynsel.results.specification import of_difference
from dynsel.runtime.synthetic import joint_mark


def difference(first: Result, second: Result) -> Result:
    """`first` minus `second`, with standard errors that allow for their sharing the data.

    It has the cells that both have. If one dropped units that the other could use, the cohorts
    count by their size in the larger sample. If their outcomes differ, it warns.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> gap = dynsel.difference(dynsel.did(*panel), dynsel.sequential(*panel))
        >>> print(gap.overall()["att"][0].round(1))
        0.3
    """
    for result in (first, second):
        require_result(result, "`difference`")
    smaller, larger = sorted([first, second], key=lambda result: len(result.sample))
    _check_comparable(smaller, larger)
    doubts = _outcome_warnings(first, second) + _trimming_warnings(first, second)
    warn(*doubts)
    keys = first.keys.merge(second.keys)
    minuend, subtrahend = (_aligned(result, larger.sample, keys) for result in (first, second))
    return replace(
        first,
        method=f"{first.method} minus {second.method}",
        sample=larger.sample,
        keys=keys,
        effects=minuend - subtrahend,
        warnings=tuple(dict.fromkeys([*first.warnings, *second.warnings, *doubts])),
        synthetic=joint_mark([first.synthetic, second.synthetic]),
        checks=None,
        means=None,
        earlier=None,
        leads=None,
        stand_ins=None,
        half=None,
        support=None,
        estimate_half=None,
        dropped=larger.dropped,
        specification=of_difference(first.specification, second.specification),
    )


def _outcome_warnings(first: Result, second: Result) -> list[str]:
    if first.specification is None or second.specification is None:
        return []
    one, other = first.specification["outcome"], second.specification["outcome"]
    if one == other:
        return []
    return [
        f"This is a difference between two outcomes, {one!r} and {other!r}. It only means "
        "something if they are on the same scale."
    ]


def _trimming_warnings(*results: Result) -> list[str]:
    return [
        f"One side of this difference is trimmed. {result.trimming_note()} In the difference, "
        "cohorts count by their whole size."
        for result in results
        if result.support and not result.support.kept.all()
    ]


def _aligned(result: Result, sample: pd.DataFrame, keys: pd.DataFrame) -> Effects:
    shared = pd.MultiIndex.from_frame(result.keys).isin(pd.MultiIndex.from_frame(keys))
    effects = result.effects.take(shared)
    if len(result.sample) == len(sample):
        return effects
    present = sample["unit"].isin(result.sample["unit"]).to_numpy()

    def padded(values: np.ndarray) -> np.ndarray:
        whole = np.zeros((*values.shape[:-2], len(sample), values.shape[-1]), values.dtype)
        whole[..., present, :] = values
        return whole

    shares, members = (None if a is None else padded(a) for a in (effects.shares, effects.members))
    return Effects(effects.by_split, padded(effects.influence), shares, members)


def _check_comparable(smaller: Result, larger: Result) -> None:
    shared = larger.sample
    if smaller.dropped is not None and len(smaller.sample) < len(shared):
        unusable = smaller.dropped.loc[smaller.dropped["reason"] != GAPS, "unit"]
        shared = shared[~shared["unit"].isin(unusable)]
        shared = shared.assign(cluster=np.unique(shared["cluster"], return_inverse=True)[1])
    for name in ("unit", "cohort", "weight", "cluster"):
        if not np.array_equal(smaller.sample[name], shared[name]):
            raise PanelError(
                f"The two results differ in their {name}s. Estimate both on the same table, "
                "with the same `cohorts`, `weights`, `cluster` and `missing`."
            )
    if not (smaller.keys.equals(larger.keys) or _same_design(smaller, larger)):
        raise PanelError("The two results have different cells. Use the same periods and cohorts.")
    if len({len(smaller.effects.by_split), len(larger.effects.by_split)} - {1}) > 1:
        raise PanelError("The two results have different numbers of splits. Use the same `splits`.")


def _same_design(first: Result, second: Result) -> bool:
    """Then a cell that only one of them has is one that the other could not estimate."""
    if first.means is None or second.means is None or first.keys.merge(second.keys).empty:
        return False
    same_periods = set(first.means["time"]) == set(second.means["time"])
    same_start = len({min(0, result.keys["event_time"].min()) for result in (first, second)}) == 1
    return same_periods and same_start and set(first.cohorts) <= set(second.cohorts)
