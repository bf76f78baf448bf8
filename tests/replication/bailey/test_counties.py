"""The county panel and the comparison of its sources, on counties small enough to check by eye."""

import numpy as np
import pandas as pd
import pytest

from dynsel import PanelError, PanelWarning
from dynsel.replication.bailey.counties import build_county_panel, compare_sources


def grid(counties, years, **values):
    index = pd.MultiIndex.from_product([counties, years], names=["fips", "year"])
    return pd.DataFrame(values, index).reset_index()


@pytest.fixture
def fertility():
    return grid(range(1001, 1007), range(1959, 1989), gfr=101.0, grant_year=1965.0, women=5.0)


@pytest.fixture
def natality():
    return grid(range(1001, 1008), range(1930, 1995), births=10.0, popf=100.0, popf_fixed=200.0)


@pytest.mark.parametrize(("women", "early_rate"), [("POPF", 100), ("POPF_FIXED", 50)])
def test_rates_are_rebuilt_until_1958_and_baileys_after(fertility, natality, women, early_rate):
    panel, dropped = build_county_panel(fertility, natality, women)
    assert panel["year"].tolist() == list(range(1937, 1989)) * 6
    assert panel["gfr"].tolist() == ([early_rate] * 22 + [101] * 30) * 6
    assert dropped.empty


def test_each_dropped_county_has_its_reason(fertility, natality):
    fips = natality["fips"]
    year = natality["year"]
    natality.loc[(fips == 1001) & (year == 1960), "births"] = np.nan  # outside the history
    natality.loc[(fips == 1002) & year.isin([1940, 1941, 1950]), "births"] = np.nan
    natality.loc[(fips == 1003) & (year == 1958), "popf"] = 0
    fertility.loc[fertility["fips"] == 1006, "women"] = np.nan
    natality = natality[(fips != 1004) & ~((fips.isin([1003, 1005])) & (year < 1950))]
    with pytest.warns(PanelWarning, match="Dropped 5 counties, leaving 1"):
        panel, dropped = build_county_panel(fertility, natality)
    assert set(panel["fips"]) == {1001}
    assert dict(zip(dropped["unit"], dropped["reason"], strict=True)) == {
        1002: "no count of births in 1940-1941, 1950",
        1003: "no count of women in 1958; no row in 1937-1949",
        1004: "not in the natality file",
        1005: "no row in 1937-1949",
        1006: "no 1970 weight",
    }


def test_without_natality_the_panel_starts_in_1959(fertility):
    panel, _ = build_county_panel(fertility, None)
    pd.testing.assert_frame_equal(panel[fertility.columns], fertility)


def test_other_county_codes_are_an_error(fertility, natality):
    with pytest.raises(PanelError, match="Every county drops out"):
        build_county_panel(fertility, natality.assign(fips=natality["fips"] + 50))


@pytest.mark.parametrize(("births", "women"), [(99999, 100), (123, 100), (0, 5000), (10, 32767)])
def test_an_impossible_rate_is_no_rate(fertility, natality, births, women):
    natality.loc[10, ["births", "popf"]] = births, women
    with pytest.warns(PanelWarning) as caught:
        panel, dropped = build_county_panel(fertility, natality)
    assert 1001 not in set(panel["fips"])
    assert dropped["reason"].tolist() == ["an impossible rate in 1940"]
    assert all(word in str(caught[0].message) for word in ("1001", str(births), "source_missing"))


@pytest.mark.parametrize(("births", "weight"), [(60, 5), (35, 5000), (0, 5000)])
def test_a_doubtful_rate_is_kept_and_reported(fertility, natality, births, weight):
    natality.loc[10, "births"] = births
    with pytest.warns(PanelWarning, match=rf"1001 \({10 * births} in 1940\).*source_missing"):
        _, dropped = build_county_panel(fertility.assign(women=weight), natality)
    assert dropped.empty


def test_a_gap_in_baileys_rates_costs_only_that_county(fertility):
    fertility.loc[[1, 2], "gfr"] = np.nan
    with pytest.warns(PanelWarning, match="AL 1 of 6"):
        _, dropped = build_county_panel(fertility, None)
    assert dropped["reason"].tolist() == ["no rate in Bailey's file in 1960-1961"]


def test_counties_where_the_sources_disagree_are_listed(fertility, natality):
    natality.loc[natality["fips"] == 1002, "births"] = 20.2
    with pytest.warns(PanelWarning, match="In 1 counties"), np.errstate(invalid="ignore"):
        summary, listed = compare_sources(fertility, natality[natality["fips"] != 1003])
    assert listed["fips"].tolist() == [1002, 1003]
    assert listed["relative_gap"].iloc[0] == pytest.approx(1)
    expected = {"county_years": 150, "median_absolute_gap": 1, "mean_difference": (101 - 4) / 5}
    assert summary.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
