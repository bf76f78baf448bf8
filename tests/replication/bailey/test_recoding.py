"""Changed and merged county codes, planted in the stand-in's files."""

import pandas as pd
import pytest

from dynsel import PanelWarning
from dynsel.replication.bailey.counties import build_county_panel, lost_weight
from dynsel.replication.bailey.recoding import RELATED, recode

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

COUNTS = ["births", "popf", "popf_fixed"]


class World:
    """The stand-in's sources, without the counties whose codes happen to be real changed ones."""

    def __init__(self, sources):
        known = [code for codes in RELATED.values() for code in codes]
        self.fertility, self.natality = (
            sources[name][~sources[name]["fips"].isin(known)].copy()
            for name in ("fertility", "natality")
        )
        self.before = self.panel()
        rebuilt = self.natality.query("year == 1970").set_index("fips").eval("1000 * births / popf")
        gaps = (self.before.query("year == 1970").set_index("fips")["gfr"] - rebuilt).abs()
        self.sound = list(
            self.before.groupby("fips")["women"].first()[gaps < 0.01].nlargest(9).index
        )

    def panel(self):
        return build_county_panel(self.fertility, self.natality)[0]

    def plant(self, bailey, *parts, county=0):
        """A county gets this code in Bailey's file, and these (code, share, years) in the other."""
        old = self.sound[county]
        rows = self.natality[self.natality["fips"] == old]
        pieces = [
            rows.assign(fips=code, **(rows[COUNTS] * share)).query(years)
            for code, share, years in parts
        ]
        self.fertility.loc[self.fertility["fips"] == old, "fips"] = bailey
        self.natality = pd.concat(
            [self.natality.drop(index=rows.index), *pieces], ignore_index=True
        )
        return self.before.loc[self.before["fips"] == old, "gfr"].tolist()

    def matches(self):
        return recode(self.fertility, self.natality, "POPF")[1].set_index("fips")


@pytest.fixture
def world(sources):
    return World(sources)


ALWAYS = "year > 0"
BOROUGHS = RELATED["New York City"]
UNEVEN = [[0.3, 0.1, 0.1], [0.2] * 3, [0.1, 0.3, 0.3], [0.25, 0.05, 0.05], [0.15, 0.35, 0.35]]


@pytest.mark.parametrize(
    ("bailey", "parts"),
    [
        (12025, [(12086, 1, ALWAYS)]),
        (12086, [(12025, 1, ALWAYS)]),
        (51800, [(51123, 1, "year < 1972"), (51800, 1, "year >= 1972")]),
        (
            51800,
            [
                (51123, 1, "year < 1972"),
                (51695, 1, "1972 <= year < 1974"),
                (51800, 1, "year >= 1974"),
            ],
        ),
        (13215, [(13510, 1, "year < 1971"), (13215, 1, "year >= 1971")]),
        (51019, [(51909, 1, ALWAYS)]),
        (55115, [(55083, 1, ALWAYS)]),
        *(
            (whole, [(whole, [0.5, 0.7, 0.7], ALWAYS), (part, [0.5, 0.3, 0.3], ALWAYS)])
            for whole, part in [(51077, 51640), (51041, 51760), (51710, 51151)]
        ),
        (36061, [(code, share, ALWAYS) for code, share in zip(BOROUGHS, UNEVEN, strict=True)]),
        (51003, [(51003, [0.5, 0.7, 0.7], ALWAYS), (51540, [0.5, 0.3, 0.3], ALWAYS)]),
        (51901, [(51003, [0.5, 0.7, 0.7], ALWAYS), (51540, [0.5, 0.3, 0.3], ALWAYS)]),
    ],
)
def test_a_changed_or_divided_county_gets_its_own_rates_back(world, bailey, parts):
    expected = world.plant(bailey, *parts)
    with pytest.warns(PanelWarning, match=f"agree: {bailey} from"):
        panel = world.panel()
    assert panel.loc[panel["fips"] == bailey, "gfr"].tolist() == pytest.approx(expected)
    listed = world.matches().loc[bailey]
    assert listed["accepted"]
    assert set(listed["natality_codes"].split(" + ")) == {str(code) for code, *_ in parts}


def test_a_match_that_the_rates_deny_is_listed_and_its_loss_is_named(world):
    women = world.before.loc[world.before["fips"] == world.sound[0], "women"].iloc[0]
    world.plant(12025, (12086, [1.2, 1, 1], ALWAYS))
    world.fertility.loc[world.fertility["fips"] == 12025, "grant_year"] = 1965
    assert not world.matches().loc[12025, "accepted"]
    _, dropped = build_county_panel(world.fertility, world.natality)
    with pytest.warns(
        PanelWarning, match=rf"largest are 12025 \(Miami-Dade, FL; {women:,.0f} women"
    ):
        lost = lost_weight(
            world.fertility, dropped.query("unit == 12025"), [[1966, 1973], [1965, 1965]]
        )
    cohort = world.fertility.query("grant_year == 1965 and year == 1970")["women"].sum()
    assert lost["weight_lost"].tolist() == pytest.approx([women / cohort, 0, 0])


@pytest.mark.parametrize("merged", [True, False])
def test_a_city_takes_its_countys_history_only_if_that_counts_its_women_too(world, merged):
    world.plant(51003, (51003, 1 + merged, ALWAYS))
    city = world.fertility.query("fips == 51003").assign(fips=51540)
    world.fertility = pd.concat([world.fertility, city])
    assert (51540 in set(world.panel()["fips"])) == merged


def test_the_standin_itself_needs_no_match(sources):
    assert recode(sources["fertility"], sources["natality"], "POPF")[1].empty
