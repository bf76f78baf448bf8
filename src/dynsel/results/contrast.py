"""The difference between two results on the same data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.panel.exclusions import GAPS
from dynsel.results.effect_tables import Term
from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result, require_result
from dynsel.results.specification import of_difference
from dynsel.results.unshared import lacking_cell_notes, lacking_unit_notes
from dynsel.runtime.synthetic import joint_mark

SHARED_CELLS = (
    "A difference has only the cohorts and periods that both results have, so it need not equal "
    "the gap between their own averages."
)
OWN_UNITS = "Each side of a difference keeps its own units, so part of it may come from the sample."


def difference(first: Result, second: Result) -> Result:
    """Subtract `second` from `first`, with standard errors that allow for their sharing the data.

    Parameters
    ----------
    first, second : Result
        Estimates on the same table, with the same cohorts, weights and clusters.

    Returns
    -------
    Result
        It has the cells that both have. Each of its averages is the first result's average of
        those cells minus the second's.

    Warns
    -----
    PanelWarning
        If the two differ in their outcomes, their cells or their units. It says what was compared.

    Examples
    --------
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
    doubts = [
        *_outcome_warnings(first, second),
        *_trimming_warnings(first, second),
        *_sample_warnings(first, second),
    ]
    warn(*doubts)
    sample = larger.sample
    keys = first.keys.merge(second.keys)
    minuend = _aligned(first, first.effects, sample, keys)
    subtrahend = _aligned(second, second.effects, sample, keys)
    return replace(
        first,
        method=f"{first.method} minus {second.method}",
        sample=sample,
        keys=keys,
        effects=minuend - subtrahend,
        terms=_terms(first, second, sample, keys),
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
        f"One side of this difference is trimmed. {result.trimming_note()}"
        for result in results
        if result.support and not result.support.kept.all()
    ]


def _sample_warnings(first: Result, second: Result) -> list[str]:
    sides = {
        f"The first result, {first.method},": first,
        f"The second result, {second.method},": second,
    }
    messages = []
    if cells := lacking_cell_notes(sides):
        messages.append(" ".join([*cells, SHARED_CELLS]))
    if units := list(lacking_unit_notes(sides)):
        fix = "To compare the estimators alone, give both a table without those units."
        messages.append(" ".join([*units, OWN_UNITS, fix]))
    return messages


def _terms(
    first: Result, second: Result, sample: pd.DataFrame, keys: pd.DataFrame
) -> tuple[Term, ...]:
    """Keep the sides apart if they weigh the adopters differently, and else return no terms."""
    leading, *others = _own_terms(second, sample, keys)
    # If the second is itself a difference, what it subtracts is now added.
    added = [
        Term(replace(each, by_split=-each.by_split, influence=-each.influence), weight)
        for each, weight in others
    ]
    terms = (*_own_terms(first, sample, keys), leading, *added)
    adopters = sample["cohort"].isin(keys["cohort"]).to_numpy()
    weights = sample["weight"].to_numpy()[adopters]
    return () if all(np.array_equal(term.weight[adopters], weights) for term in terms) else terms


def _own_terms(result: Result, sample: pd.DataFrame, keys: pd.DataFrame) -> list[Term]:
    """Give a result's terms on these units and cells. All but a difference have only one."""
    own = result.sample["weight"].to_numpy() * (result.support.kept if result.support else 1)
    present = sample["unit"].isin(result.sample["unit"]).to_numpy()
    terms = []
    for effects, weight in result.terms or [Term(result.effects, own)]:
        padded = np.zeros(len(sample))
        padded[present] = weight
        terms.append(Term(_aligned(result, effects, sample, keys), padded))
    return terms


def _aligned(result: Result, cells: Effects, sample: pd.DataFrame, keys: pd.DataFrame) -> Effects:
    """Cut a result's cells down to `keys`, and give the units that it lacks no influence."""
    shared = pd.MultiIndex.from_frame(result.keys).isin(pd.MultiIndex.from_frame(keys))
    effects = cells.take(shared)
    if len(result.sample) == len(sample):
        return effects
    present = sample["unit"].isin(result.sample["unit"]).to_numpy()

    def padded(values: np.ndarray) -> np.ndarray:
        whole = np.zeros((*values.shape[:-2], len(sample), values.shape[-1]), values.dtype)
        whole[..., present, :] = values
        return whole

    shares, members = (None if a is None else padded(a) for a in (effects.shares, effects.members))
    return replace(effects, influence=padded(effects.influence), shares=shares, members=members)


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
    """Tell whether a cell that only one of them has is one that the other could not estimate."""
    if first.means is None or second.means is None:
        return False
    if not (first.keys.merge(second.keys)["event_time"] >= 0).any():
        return False
    same_periods = set(first.means["time"]) == set(second.means["time"])
    same_start = first.anticipation == second.anticipation
    return same_periods and same_start and set(first.cohorts) <= set(second.cohorts)
