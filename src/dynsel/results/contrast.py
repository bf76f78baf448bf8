"""Compare results on the same data: subtract one from another, and say what they do not share."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, in_words, listing, warn
from dynsel.panel.exclusions import GAPS
from dynsel.panel.periods import Calendar
from dynsel.results.effect_tables import Term
from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result, require_result
from dynsel.results.specification import of_difference
from dynsel.runtime.synthetic import joint_mark

SHARED_CELLS = (
    "A difference has only the cohorts and periods that both results have, so it need not equal "
    "the gap between their own averages."
)
OWN_UNITS = "Each side of a difference keeps its own units, so part of it may come from the sample."

_MOST_SENTENCES = 4  # beyond which a note no longer says what each result lacks

Cohort = tuple[int, int]  # its first and last adoption periods
CohortPeriod = tuple[Cohort, int]  # a cell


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
        those cells minus the second's. It has no counterfactual, overlap or other checks.

    Raises
    ------
    PanelError
        If the two do not come from the same table, or have different numbers of splits.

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
        find_earlier=None,
        leads=None,
        stand_ins=None,
        half=None,
        support=None,
        estimate_half=None,
        dropped=larger.dropped,
        specification=of_difference(first.specification, second.specification),
    )


def _outcome_warnings(first: Result, second: Result) -> list[str]:
    """Warn if the two results are for different outcomes."""
    if first.specification is None or second.specification is None:
        return []
    one = first.specification["outcome"]
    other = second.specification["outcome"]
    if one == other:
        return []
    return [
        f"This is a difference between two outcomes, {one!r} and {other!r}. It only means "
        "something if they are on the same scale."
    ]


def _trimming_warnings(*results: Result) -> list[str]:
    """Warn of each side from which `trim` left out some adopters."""
    return [
        f"One side of this difference is trimmed. {result.trimming_note()}"
        for result in results
        if result.support and not result.support.kept.all()
    ]


def _sample_warnings(first: Result, second: Result) -> list[str]:
    """Warn of the cells, and of the units, that only one of the two results has."""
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

    shares = None if effects.shares is None else padded(effects.shares)
    members = None if effects.members is None else padded(effects.members)
    return replace(effects, influence=padded(effects.influence), shares=shares, members=members)


def _check_comparable(smaller: Result, larger: Result) -> None:
    """Raise unless two results have the same sample, design and number of splits.

    The one with the `smaller` sample may lack units that its estimator could not use.
    """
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
    splits = {len(smaller.effects.by_split), len(larger.effects.by_split)}
    if len(splits - {1}) > 1:  # an estimate without splits goes with any number of them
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


# Sentences on what several results do not share


def lacking_cell_notes(results: Mapping[str, Result]) -> list[str]:
    """Say which result lacks cells that another has. `results` are by their names in the text.

    Results whose cohorts are pooled in different ways have no cells to compare, and get no note.
    """
    cells = {name: _cells(result) for name, result in results.items()}
    every: set[CohortPeriod] = set().union(*cells.values())
    cohorts = sorted({cohort for cohort, _ in every})
    frequencies = {result.calendar.frequency for result in results.values()}
    if len(frequencies) > 1 or any(later[0] <= first[1] for first, later in pairwise(cohorts)):
        return []
    calendar = next(iter(results.values())).calendar
    names_by_lack: dict[str, list[str]] = {}
    for name, own in cells.items():
        if own != every:
            names_by_lack.setdefault(_name_missing_cells(own, every, calendar), []).append(name)
    if len(names_by_lack) > _MOST_SENTENCES:
        return ["The results do not all have the same cohorts and periods."]
    return [
        f"{in_words(names)} {'has' if len(names) == 1 else 'have'} no estimate for {lack}."
        for lack, names in names_by_lack.items()
    ]


def lacking_unit_notes(results: Mapping[str, Result]) -> Iterator[str]:
    """Say which result leaves out units that another uses, for results on one table.

    The adopters of a cohort that one of them lacks altogether are left to `lacking_cell_notes`.
    """
    shared = set.intersection(*(_cells(result) for result in results.values()))
    adopters = {name: _adopters(result, shared) for name, result in results.items()}
    never = {name: _never_treated(result) for name, result in results.items()}
    every_adopter = set().union(*adopters.values())
    every_never = set().union(*never.values())
    names_by_lack: dict[str, list[str]] = {}
    for name in results:
        groups = [
            ("adopters", adopters[name], every_adopter),
            ("never-treated units", never[name], every_never),
        ]
        shares = [
            f"{len(every - own):,} of the {len(every):,} {kind}"
            for kind, own, every in groups
            if own != every
        ]
        if shares:
            names_by_lack.setdefault(in_words(shares), []).append(name)
    for lack, names in names_by_lack.items():
        yield f"{in_words(names)} {'leaves' if len(names) == 1 else 'leave'} out {lack}."


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """Group whole numbers into ranges (first, last) that have no holes."""
    ranges: list[tuple[int, int]] = []
    for number in sorted(map(int, set(numbers))):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1] = (ranges[-1][0], number)
        else:
            ranges.append((number, number))
    return ranges


def _cell_of_each_row(result: Result) -> list[CohortPeriod]:
    """List the cell of each row of a result's `keys`."""
    ends = dict(result.cohorts)
    pairs = zip(result.keys["cohort"], result.keys["time"], strict=True)
    return [((cohort, ends[cohort]), time) for cohort, time in pairs]


def _cells(result: Result) -> set[CohortPeriod]:
    """Collect the cells from event time 0 on."""
    pairs = zip(_cell_of_each_row(result), result.keys["event_time"], strict=True)
    return {cell for cell, event_time in pairs if event_time >= 0}


def _name_missing_cells(
    own: set[CohortPeriod], every: set[CohortPeriod], calendar: Calendar
) -> str:
    """Name the missing cells, as in "cohort 2, nor for cohort 9 in 13–14"."""
    periods = sorted({time for _, time in every})
    present = {cohort for cohort, _ in own}
    cohorts_by_time: dict[str, list[str]] = {}
    for cohort in sorted({cohort for cohort, _ in every - own}):
        when = ""
        if cohort in present:
            holes = runs(periods.index(time) for each, time in every - own if each == cohort)
            when = " in " + listing(calendar.span_name(periods[a], periods[b]) for a, b in holes)
        cohorts_by_time.setdefault(when, []).append(calendar.span_name(*cohort))
    parts = [
        f"cohort{'s' * (len(names) > 1)} {listing(names)}{when}"
        for when, names in cohorts_by_time.items()
    ]
    if len(parts) > _MOST_SENTENCES:
        return f"{len(every - own):,} of the {len(every):,} pairs of a cohort and a period"
    return ", nor for ".join(parts)


def _adopters(result: Result, cells: set[CohortPeriod]) -> set[object]:
    """Collect the units that count as adopters in any of these cells."""
    chosen = pd.Series([cell in cells for cell in _cell_of_each_row(result)]).to_numpy()
    if result.effects.members is None:  # an older saved result
        counted = result.treated_weight(chosen).any(axis=1)
    else:
        counted = result.effects.members[0][:, chosen].any(axis=1)
    return set(result.sample["unit"][counted])


def _never_treated(result: Result) -> set[object]:
    """Collect the units that are never treated, and have some weight."""
    sample = result.sample
    return set(sample["unit"][(sample["cohort"] == float("inf")) & (sample["weight"] > 0)])
