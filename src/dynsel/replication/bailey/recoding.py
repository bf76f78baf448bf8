"""Give the natality file Bailey's county codes, where the two sources' rates confirm the match.

Some places have changed their code, and one source may merge places that the other keeps apart.
`RELATED` lists them, from the sources in docs/data.md. It only proposes matches.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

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

RELATED: dict[str, tuple[int, ...]] = {
    "La Paz and Yuma, AZ": (4012, 4027),
    "Miami-Dade, FL": (12025, 12086),
    "Muscogee and Columbus, GA": (13215, 13510),
    "Ste. Genevieve, MO": (29186, 29193),
    "Park and Yellowstone, MT": (30067, 30113),
    "Carson City (Ormsby), NV": (32025, 32510),
    "Cibola and Valencia, NM": (35006, 35061),
    "New York City": (36005, 36047, 36061, 36081, 36085),
    "Jackson and Washabaugh, SD": (46071, 46131),
    "Oglala Lakota (Shannon), SD": (46102, 46113),
    "Menominee, Oconto and Shawano, WI": (55078, 55083, 55115, 55901),
    # Virginia. A code from 51901 on is the Bureau of Economic Analysis's, for a combined area.
    "Albemarle and Charlottesville": (51003, 51540, 51901),
    "Alleghany, Clifton Forge and Covington": (51005, 51560, 51580, 51903),
    "Arlington and Alexandria": (51013, 51510),
    "Augusta, Staunton and Waynesboro": (51015, 51790, 51820, 51907),
    "Bedford": (51019, 51515, 51909),
    "Campbell and Lynchburg": (51031, 51680, 51911),
    "Carroll and Galax": (51035, 51640, 51913),
    "Chesterfield and Colonial Heights": (51041, 51570),
    "Dinwiddie, Colonial Heights and Petersburg": (51053, 51570, 51730, 51918),
    "Fairfax, Alexandria and Falls Church": (51059, 51510, 51600, 51610, 51919),
    "Frederick and Winchester": (51069, 51840, 51921),
    "Grayson and Galax": (51077, 51640),
    "Greensville and Emporia": (51081, 51595, 51923),
    "Halifax and South Boston": (51083, 51780),
    "Hampton (Elizabeth City)": (51055, 51650),
    "Henrico and Richmond": (51087, 51760),
    "Chesterfield and Richmond": (51041, 51760),
    "Henry and Martinsville": (51089, 51690, 51929),
    "James City and Williamsburg": (51095, 51830, 51931),
    "Montgomery and Radford": (51121, 51750, 51933),
    "Newport News (Warwick)": (51189, 51700),
    "Norfolk, Chesapeake and Portsmouth": (51129, 51550, 51710, 51740, 51785),
    "Pittsylvania and Danville": (51143, 51590, 51939),
    "Prince George, Hopewell and Petersburg": (51149, 51670, 51730, 51941),
    "Prince William, Manassas and Manassas Park": (51153, 51683, 51685, 51942),
    "Roanoke and Salem": (51161, 51770, 51775, 51944),
    "Rockbridge, Buena Vista and Lexington": (51163, 51530, 51678, 51945),
    "Rockingham and Harrisonburg": (51165, 51660, 51947),
    "Southampton and Franklin": (51175, 51620, 51949),
    "Spotsylvania and Fredericksburg": (51177, 51630, 51951),
    "Suffolk (Nansemond)": (51123, 51695, 51800),
    "Virginia Beach (Princess Anne)": (51151, 51810),
    "Norfolk and Princess Anne": (51151, 51710, 51810),
    "Washington and Bristol": (51191, 51520, 51953),
    "Wise and Norton": (51195, 51720, 51955),
    "York and Poquoson": (51199, 51735, 51958),
    # Places that Bailey and Goodman-Bacon merge in another county file, under the first code.
    # Fairfax city (51600) and Poquoson (51735) have since been parted from them.
    "Baltimore city and county, MD": (24510, 24005),
    "Arlington, Alexandria, Fairfax and Falls Church": (51013, 51510, 51059, 51610, 51600),
    "Prince George and its three cities": (51149, 51670, 51730, 51570),
    "Spotsylvania, Fredericksburg and Stafford": (51177, 51630, 51179),
    "York, James City and Williamsburg": (51199, 51095, 51830, 51735),
}

# The postal abbreviations in the order of the states' codes, from 1. A dash is a code not in use.
_STATES = (
    "AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV "
    "NH NJ NM NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY"
)
STATE_NAMES = {code: name for code, name in enumerate(_STATES.split(), start=1) if name != "-"}


class _Match(NamedTuple):
    """A set of the natality file's codes, and how well their sum fits one of Bailey's counties."""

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
    """Put the natality file's counts under Bailey's county codes.

    Return the recoded file, and a table of each match that was made, or needed and refused.
    """
    known = {code for codes in RELATED.values() for code in codes}
    matcher = _CountyMatcher(
        fertility[fertility["fips"].isin(known)],
        natality[natality["fips"].isin(known)],
        women_column(natality, female_population),
    )
    rows = []
    replaced = {}
    for county in matcher.women.index:
        own = matcher.match(county, (county,))
        others = [matcher.match(county, codes) for codes in matcher.candidates(county, own.is_good)]
        if not others:
            continue
        good = [match for match in (own, *others) if match.is_good]
        chosen = _closest(good or others, own)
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


class _CountyMatcher:
    """Proposes codes of the natality file for Bailey's counties, and measures how they fit."""

    def __init__(self, fertility: pd.DataFrame, natality: pd.DataFrame, population: str) -> None:
        self.women = fertility.groupby("fips")["women"].first()
        self._rates = fertility.set_index(["fips", "year"])["gfr"]
        self._natality = natality
        self._population = population

    def candidates(self, county: int, own_code_fits: bool) -> Iterator[tuple[int, ...]]:
        """Propose every sum of the county's code and the related ones that Bailey does not use.

        If its own code fails, also propose any under which the natality file has merged it with
        another of Bailey's counties.
        """
        present = set(self._natality["fips"])
        spare = (related_to(county) & present) - set(self.women.index)
        usable = sorted(spare | ({county} & present))
        for size in range(1, len(usable) + 1):
            yield from (codes for codes in combinations(usable, size) if codes != (county,))
        if not own_code_fits:
            others = sorted(related_to(county) & (present - spare))
            yield from ((other,) for other in others if self._has_taken_in(other, present))

    def match(self, county: int, codes: tuple[int, ...]) -> _Match:
        """Add up the counts under these codes, and compare them with Bailey's county."""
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
        gap_if_merged = abs(counted - parts.sum())
        gap_if_alone = abs(counted - self.women[code])
        return len(parts) > 1 and gap_if_merged < min(SIZE_TOLERANCE * counted, gap_if_alone)


def state_name(state: int) -> str:
    """Return a state's postal abbreviation, or else its code."""
    return STATE_NAMES.get(state, f"state {state}")


def place_of(code: int, *others: int) -> str:
    """Name the place that has this code and most of the others, or else return nothing."""
    names = [name for name, codes in RELATED.items() if code in codes]
    return max(names, key=lambda name: len(set(others) & set(RELATED[name])), default="")


def related_to(code: int) -> set[int]:
    """Return the other codes of every place that has this one."""
    return {other for codes in RELATED.values() if code in codes for other in codes} - {code}
