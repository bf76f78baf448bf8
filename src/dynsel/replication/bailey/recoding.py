"""Give the natality file Bailey's county codes, where the two sources' rates confirm the match."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.replication.bailey.county_codes import RELATED, place_of, related_to
from dynsel.replication.bailey.natality import (
    EARLY_YEARS,
    TOLERANCE,
    fertility_rates,
    women_column,
)
from dynsel.runtime.synthetic import is_synthetic, marked

LEAST_YEARS = 10  # in which both sources have a rate
SIZE_TOLERANCE = 0.1  # between a merged county's women in 1970 and the sum of its parts'

_SAME_GAP = 1e-4  # gaps between the rates that are this close differ only by rounding
_SAME_SIZE = 0.02  # two counts of one place's women may differ by this share
_COLUMNS = ["fips", "place", "natality_codes", "relative_gap", "own_gap", "accepted"]


class _Match(NamedTuple):
    codes: tuple[int, ...]
    counts: pd.DataFrame  # as in the natality file, under Bailey's code
    gap: float  # the rates' mean absolute gap, as a share of Bailey's mean; infinite if unknown
    size_gap: float  # between its women in 1970 and Bailey's, as a share; infinite if unknown
    complete: bool  # it has every early year

    @property
    def is_good(self) -> bool:
        return self.complete and self.gap <= TOLERANCE


def recode(
    fertility: pd.DataFrame, natality: pd.DataFrame, female_population: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the recoded natality file, and each match that was made, or needed and refused."""
    known = {code for codes in RELATED.values() for code in codes}
    sources = _Sources(
        fertility[fertility["fips"].isin(known)],
        natality[natality["fips"].isin(known)],
        women_column(natality, female_population),
    )
    rows = []
    replaced = {}
    for county in sources.women.index:
        own = sources.match(county, (county,))
        others = [sources.match(county, codes) for codes in sources.candidates(county, own.is_good)]
        if not others:
            continue
        good = [match for match in (own, *others) if match.is_good]
        chosen = _closest(good, own) if good else _closest(others, own)
        listed = [] if chosen is own else [chosen]
        # The user should hear of a set that fits far better, but lacks some early years.
        closest = _closest([own, *others], own)
        if good and closest is not own and closest.gap < chosen.gap / 2 and not closest.is_good:
            listed.append(closest)
        for match in listed:
            codes = " + ".join(map(str, match.codes))
            place = place_of(county, *match.codes)
            rows.append((county, place, codes, match.gap, own.gap, match.is_good))
        if good and chosen is not own:
            replaced[county] = chosen.counts
    kept = natality[~natality["fips"].isin(replaced)]
    table = pd.DataFrame(rows, columns=_COLUMNS).replace(np.inf, np.nan)
    synthetic = is_synthetic(fertility, natality)
    return marked(pd.concat([kept, *replaced.values()]), synthetic), marked(table, synthetic)


def _closest(matches: list[_Match], own: _Match) -> _Match:
    """Choose the set of codes whose rates agree best with Bailey's.

    Neighbours have like rates, so noise can put a wrong set slightly ahead. Among the sets within
    twice the least gap, those that count the wrong number of women are therefore passed over.
    In a tie, the county's own code wins, and then the set that leaves out least.
    """
    least = min(match.gap for match in matches)
    matches = [match for match in matches if match.gap <= 2 * least + _SAME_GAP]
    least = min(match.size_gap for match in matches)
    matches = [match for match in matches if match.size_gap <= least + _SAME_SIZE]
    least = min(match.gap for match in matches)
    matches = [match for match in matches if match.gap <= least + _SAME_GAP]
    return max(matches, key=lambda match: (match is own, len(match.codes)))


class _Sources:
    def __init__(self, fertility: pd.DataFrame, natality: pd.DataFrame, population: str) -> None:
        self.women = fertility.groupby("fips")["women"].first()
        self._rates = fertility.set_index(["fips", "year"])["gfr"]
        self._natality = natality
        self._population = population

    def candidates(self, county: int, has_own: bool) -> Iterator[tuple[int, ...]]:
        """Propose every sum of the county's code and the related ones that Bailey does not use.

        If its own code fails, also propose any under which the natality file has merged it with
        another of Bailey's counties.
        """
        present = set(self._natality["fips"])
        spare = (related_to(county) & present) - set(self.women.index)
        usable = sorted(spare | ({county} & present))
        sums = (c for size in range(len(usable)) for c in combinations(usable, size + 1))
        yield from (codes for codes in sums if codes != (county,))
        if not has_own:
            others = sorted(related_to(county) & present - spare)
            yield from ((other,) for other in others if self._has_taken_in(other, present))

    def match(self, county: int, codes: tuple[int, ...]) -> _Match:
        rows = self._natality[self._natality["fips"].isin(codes)].set_index("year")
        counts = rows.drop(columns="fips")
        needed = ["births", self._population]
        # A part with only one of its two counts would distort the rate of the whole.
        partial = (counts[needed].isna().sum(axis=1) == 1).groupby("year").any()
        totals = counts.groupby("year").sum(min_count=1).mask(partial, axis=0)
        totals = totals.reset_index().assign(fips=county)[list(self._natality)]
        rebuilt = fertility_rates(totals, self._population).droplevel("fips")
        gaps = (rebuilt - self._rates[county]).abs().dropna()
        mean_rate = self._rates[county][gaps.index].mean()
        gap = gaps.mean() / mean_rate if len(gaps) >= LEAST_YEARS and mean_rate > 0 else np.inf
        women = totals.loc[totals["year"] == 1970, self._population].sum(min_count=1)
        size_gap = np.nan_to_num(abs(women / self.women[county] - 1), nan=np.inf)
        complete = bool(rebuilt.reindex(EARLY_YEARS).notna().all())
        return _Match(codes, totals, gap, size_gap, complete)

    def _has_taken_in(self, code: int, present: set[int]) -> bool:
        """Tell whether a code has as many women as Bailey gives it and its absent neighbours."""
        parts = self.women[self.women.index.isin({code} | (related_to(code) - present))]
        rows = self._natality[(self._natality["fips"] == code) & (self._natality["year"] == 1970)]
        counted = rows[self._population].sum()
        sizes = (parts.sum(), self.women[code])
        return len(parts) > 1 and abs(counted - sizes[0]) < min(
            SIZE_TOLERANCE * counted, abs(counted - sizes[1])
        )
