"""Give the natality file Bailey's county codes, where the two sources' rates confirm the match."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.replication.bailey.county_codes import RELATED, place_of, related_to
from dynsel.replication.bailey.natality import EARLY_YEARS, TOLERANCE, fertility_rates
from dynsel.runtime.synthetic import is_synthetic, marked

LEAST_YEARS = 10  # in which both sources have a rate
SIZE_TOLERANCE = 0.1  # between a merged county's women in 1970 and the sum of its parts'

_COLUMNS = ["fips", "place", "natality_codes", "relative_gap", "own_gap", "accepted"]


class _Match(NamedTuple):
    codes: tuple[int, ...]
    counts: pd.DataFrame  # as in the natality file, under Bailey's code
    gap: float  # the rates' mean absolute gap, as a share of Bailey's mean; infinite if unknown
    complete: bool  # it has every early year

    @property
    def is_good(self) -> bool:
        return self.complete and self.gap <= TOLERANCE

    def shortfall(self) -> tuple[bool, float, int]:
        """Of two that agree as well, the one with more codes leaves out less."""
        return not self.is_good, round(self.gap, 3), -len(self.codes)


def recode(
    fertility: pd.DataFrame, natality: pd.DataFrame, female_population: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The natality file so recoded, and each match that was made, or needed and refused."""
    known = {code for codes in RELATED.values() for code in codes}
    ours, theirs = (table[table["fips"].isin(known)] for table in (fertility, natality))
    sources = _Sources(ours, theirs, female_population)
    rows, replaced = [], dict[int, pd.DataFrame]()
    for county in sources.women.index:
        own = sources.match(county, (county,))
        others = [sources.match(county, codes) for codes in sources.candidates(county, own.is_good)]
        best = min(others, key=_Match.shortfall, default=None)
        if best is None or (own.is_good and not (best.is_good and best.gap < own.gap / 2)):
            continue
        codes = " + ".join(map(str, best.codes))
        rows.append((county, place_of(county), codes, best.gap, own.gap, best.is_good))
        replaced |= {county: best.counts} if best.is_good else {}
    kept = natality[~natality["fips"].isin(replaced)]
    listed = pd.DataFrame(rows, columns=_COLUMNS).replace(np.inf, np.nan)
    synthetic = is_synthetic(fertility, natality)
    return marked(pd.concat([kept, *replaced.values()]), synthetic), marked(listed, synthetic)


class _Sources:
    def __init__(self, fertility: pd.DataFrame, natality: pd.DataFrame, population: str) -> None:
        self.women = fertility.groupby("fips")["women"].first()
        self._rates = fertility.set_index(["fips", "year"])["gfr"]
        self._natality, self._population = natality, population

    def candidates(self, county: int, has_own: bool) -> Iterator[tuple[int, ...]]:
        """Any sum of its own code and related ones that Bailey does not use. Failing its own, also
        a code under which the natality file has merged it with another of Bailey's counties.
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
        counts, needed = rows.drop(columns="fips"), ["births", self._population.lower()]
        # A part with only one of its two counts would distort the rate of the whole.
        partial = (counts[needed].isna().sum(axis=1) == 1).groupby("year").any()
        totals = counts.groupby("year").sum(min_count=1).mask(partial, axis=0)
        totals = totals.reset_index().assign(fips=county)[list(self._natality)]
        rebuilt = fertility_rates(totals, self._population).droplevel("fips")
        gaps = (rebuilt - self._rates[county]).abs().dropna()
        gap = (
            gaps.mean() / self._rates[county][gaps.index].mean()
            if len(gaps) >= LEAST_YEARS
            else np.inf
        )
        return _Match(codes, totals, gap, bool(rebuilt.reindex(EARLY_YEARS).notna().all()))

    def _has_taken_in(self, code: int, present: set[int]) -> bool:
        """Whether it counts as many women as Bailey does in it and in its absent neighbours."""
        parts = self.women[self.women.index.isin({code} | (related_to(code) - present))]
        rows = self._natality[(self._natality["fips"] == code) & (self._natality["year"] == 1970)]
        counted = rows[self._population.lower()].sum()
        sizes = (parts.sum(), self.women[code])
        return len(parts) > 1 and abs(counted - sizes[0]) < min(
            SIZE_TOLERANCE * counted, abs(counted - sizes[1])
        )
