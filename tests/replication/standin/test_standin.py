import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from dynsel.replication.standin.sources import YEARS, simulate, write_standin


@pytest.fixture(scope="module")
def world():
    return simulate(np.random.default_rng(0))


def test_has_the_real_counts(world):
    counties = world.counties
    assert counties["fips"].nunique() == 3037
    sizes = counties["grant_year"].value_counts().sort_index().to_dict()
    assert sizes == dict(zip(range(1965, 1974), [6, 43, 74, 52, 278, 63, 75, 53, 10], strict=True))


def test_sizes_are_skewed_and_small_counties_noisier(world):
    women = world.counties["women"]
    wobble = np.diff(world.rates[:, :30]).std(axis=1)
    assert women.mean() > 1.5 * women.median()
    assert wobble[women < 1000].mean() > 2 * wobble[women > 20_000].mean()


def test_adoption_depends_on_lagged_fertility_and_the_hidden_trait(world):
    counties = world.counties.assign(
        lagged=world.rates[:, np.isin(YEARS, range(1965, 1968))].mean(1)
    )
    at_risk = counties[~(counties["grant_year"] < 1968)]
    regressors = sm.add_constant(at_risk[["lagged", "trait"]])
    fit = sm.Logit(at_risk["grant_year"] <= 1969, regressors).fit(disp=False)
    assert (fit.tvalues[["lagged", "trait"]] > 3).all()


def test_the_effect_begins_with_the_grant(world):
    assert np.array_equal(world.effect < 0, world.counties[["grant_year"]].to_numpy() <= YEARS)


def test_the_files_have_the_real_quirks(small_files):
    fertility, census, natality = (
        pd.read_stata(path, convert_categoricals=False) for path in small_files.values()
    )
    assert fertility["year"].max() == 88
    assert fertility["D_60pcturban_t"].dtype == np.float32
    assert "fips" not in census
    assert all(name.isupper() for name in natality)
    assert set(natality["RACE"]) == {0, 1, 2}
    assert natality.dropna(subset="COFIPS").duplicated(["COFIPS", "YEAR", "RACE"]).any()
    assert natality["COFIPS"].isna().any()
    assert (natality["BIRTHS_RES"] < 0).any()
    with pd.read_stata(small_files["natality"], iterator=True) as reader:
        assert reader.value_labels()["RACE"][2] == "Nonwhite"
        assert "SYNTHETIC" in reader.data_label


def test_a_seed_gives_the_same_bytes(small_files, tmp_path):
    again = {role: tmp_path / role for role in small_files}
    write_standin(again, county_count=600)
    assert all(again[role].read_bytes() == small_files[role].read_bytes() for role in again)
