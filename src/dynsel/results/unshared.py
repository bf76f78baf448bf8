"""Sentences on the cells and the units that several results do not share."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import pandas as pd

from dynsel.errors import in_words, listing
from dynsel.panel.periods import Calendar
from dynsel.results.effect_tables import EffectTables

_MOST_SENTENCES = 4  # beyond which a note no longer says what each result lacks

Cohort = tuple[int, int]  # its first and last adoption periods
Cell = tuple[Cohort, int]  # with a period


def lacking_cell_notes(results: Mapping[str, EffectTables]) -> list[str]:
    """Say which result lacks cells that another has. `results` are by their names in the text.

    Results whose cohorts are pooled in different ways have no cells to compare, and get no note.
    """
    cells = {name: _cells(result) for name, result in results.items()}
    every: set[Cell] = set().union(*cells.values())
    cohorts = sorted({cohort for cohort, _ in every})
    frequencies = {result.calendar.frequency for result in results.values()}
    if len(frequencies) > 1 or any(later[0] <= first[1] for first, later in pairwise(cohorts)):
        return []
    calendar = next(iter(results.values())).calendar
    names_by_lack: dict[str, list[str]] = {}
    for name, own in cells.items():
        if own != every:
            names_by_lack.setdefault(_lack(own, every, calendar), []).append(name)
    if len(names_by_lack) > _MOST_SENTENCES:
        return ["The results do not all have the same cohorts and periods."]
    return [
        f"{in_words(names)} {'has' if len(names) == 1 else 'have'} no estimate for {lack}."
        for lack, names in names_by_lack.items()
    ]


def lacking_unit_notes(results: Mapping[str, EffectTables]) -> Iterator[str]:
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
        shares = [
            f"{len(every - own):,} of the {len(every):,} {kind}"
            for kind, own, every in [
                ("adopters", adopters[name], every_adopter),
                ("never-treated units", never[name], every_never),
            ]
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


def _cell_of_each_row(result: EffectTables) -> list[Cell]:
    ends = dict(result.cohorts)
    pairs = zip(result.keys["cohort"], result.keys["time"], strict=True)
    return [((cohort, ends[cohort]), time) for cohort, time in pairs]


def _cells(result: EffectTables) -> set[Cell]:
    """Collect the cells from event time 0 on."""
    pairs = zip(_cell_of_each_row(result), result.keys["event_time"], strict=True)
    return {cell for cell, event_time in pairs if event_time >= 0}


def _lack(own: set[Cell], every: set[Cell], calendar: Calendar) -> str:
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


def _adopters(result: EffectTables, cells: set[Cell]) -> set[object]:
    """Collect the units that count as adopters in any of these cells."""
    chosen = pd.Series([cell in cells for cell in _cell_of_each_row(result)]).to_numpy()
    if result.effects.members is None:  # an older saved result
        counted = result.treated_weight(chosen).any(axis=1)
    else:
        counted = result.effects.members[0][:, chosen].any(axis=1)
    return set(result.sample["unit"][counted])


def _never_treated(result: EffectTables) -> set[object]:
    sample = result.sample
    return set(sample["unit"][(sample["cohort"] == float("inf")) & (sample["weight"] > 0)])
