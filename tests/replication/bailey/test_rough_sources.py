"""Rough source files, from the readers to an estimate, and with codes for missing values."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from rough_sources import COHORTS, COOK, EFFECT, MASSACHUSETTS, MERGED, rough_tables, write_tables
from threadpoolctl import threadpool_limits

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.replication.bailey.census import read_census
from dynsel.replication.bailey.counties import build_county_panel, compare_sources, dropped_by_state
from dynsel.replication.bailey.facts import CHECKSUM_FACT, source_facts
from dynsel.replication.bailey.fertility import read_fertility
from dynsel.replication.bailey.natality import read_natality
from dynsel.replication.bailey.recoding import recode
from dynsel.replication.bailey.selection import CONTROLS, selection_logits
from dynsel.replication.verification.application import fact_checks
from dynsel.replication.verification.verdicts import PrintedNumber, judge
from dynsel.runtime.table_files import write_parquet

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

TABLES, TRUTH = rough_tables()


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    with threadpool_limits(1):  # on matrices this small, further threads only wait
        yield


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """The files as read. They hold no code, so any warning is a false alarm."""
    paths = write_tables(TABLES, tmp_path_factory.mktemp("rough"))
    with warnings.catch_warnings(action="error"):
        fertility = read_fertility(paths["fertility"])
        census = read_census(paths["census"], fertility)
        natality = read_natality(paths["natality"])
    return {"fertility": fertility, "census": census, "natality": natality}


@pytest.fixture(scope="module")
def joined(rough):
    with pytest.warns(PanelWarning) as caught:
        panel, dropped = build_county_panel(rough["fertility"], rough["natality"])
    return panel, dropped, [str(warning.message) for warning in caught]


def test_the_panel_has_the_true_rates_of_all_but_the_state_without_births(rough, joined):
    panel, dropped, messages = joined
    rates = panel.set_index(["fips", "year"])["gfr"]
    expected = TRUTH.drop(MASSACHUSETTS, level="fips").loc[:, 1937:1988]
    pd.testing.assert_series_equal(rates, expected, check_names=False, rtol=1e-6)
    assert (rates == 0).any()
    assert set(dropped["reason"]) == {"no count of births in 1947-1958"}
    assert len(messages) == 2
    assert "MA 14 of 14" in messages[1]
    states = dropped_by_state(rough["fertility"], dropped)
    assert states.to_numpy().tolist() == [[25, "MA", 14, 14, 1, " ".join(map(str, MASSACHUSETTS))]]


def test_the_sources_agree_once_the_merges_are_made(rough):
    summary, listed = compare_sources(rough["fertility"], rough["natality"])
    assert summary["median_absolute_gap"].item() < 1e-4
    assert listed.empty


def accepted(fertility, natality):
    matches = recode(fertility, natality, "POPF")[1].query("accepted")
    return {row.fips: set(map(int, row.natality_codes.split("+"))) for row in matches.itertuples()}


def test_the_merges_are_found_although_the_rates_differ_a_little(rough):
    fertility = rough["fertility"]
    noise = np.random.default_rng(0).normal(1.015, 0.01, len(fertility))
    found = accepted(fertility.assign(gfr=fertility["gfr"] * noise), rough["natality"])
    assert found == {whole: {whole, *parts} for whole, parts in MERGED.items()}


def test_no_merge_is_made_where_bailey_made_none(rough):
    own = rough["natality"].set_index(["fips", "year"])
    fertility = rough["fertility"].set_index(["fips", "year"]).loc[list(MERGED)]
    fertility["gfr"] = 1000 * own["births"] / own["popf"]
    assert accepted(fertility.reset_index(), rough["natality"]) == {}


def test_a_better_merge_that_lacks_early_years_is_reported(rough):
    natality = rough["natality"].copy()
    natality.loc[(natality["fips"] == 51610) & (natality["year"] == 1940), "births"] = np.nan
    with pytest.warns(PanelWarning, match=r"refused.* 51013 from 51013 \+ 51059 \+ 51510 \+ 51610"):
        build_county_panel(rough["fertility"].query("fips == 51013"), natality)


def test_a_giant_as_its_states_only_adopter_leaves_no_logit_empty(rough):
    fertility = rough["fertility"]
    logits = selection_logits(fertility, rough["census"], COHORTS)
    assert logits["se"].notna().all()
    counties = fertility.query("year == 1964")[["fips", "gfr", "grant_year"]].merge(rough["census"])
    counties["adopts"] = counties["grant_year"] <= 1967
    state = counties["fips"] // 1000
    assert counties.loc[counties["adopts"] & (state == 17), "fips"].tolist() == [COOK]
    counties = counties[counties.groupby(state)["adopts"].transform("nunique") > 1]
    controls = counties[CONTROLS["race_population"]]
    states = pd.get_dummies(counties["fips"] // 1000)
    design = np.column_stack([counties["gfr"] / 100, controls / controls.std(), states])
    with warnings.catch_warnings(action="ignore"):
        glm = sm.GLM(counties["adopts"].to_numpy(float), design, sm.families.Binomial()).fit()
    ours = logits.query("controls == 'race_population'").iloc[0]
    expected = [glm.params[0], glm.bse[0], glm.pvalues[0]]
    assert ours[["coefficient", "se", "p_value"]].tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("estimator", "options"), [(dynsel.estimate, {"lags": 3, "splits": 2}), (dynsel.did, {})]
)
def test_an_estimate_covers_the_planted_effect(joined, estimator, options):
    columns = ("gfr", "fips", "year", "grant_year")
    fit = estimator(joined[0], *columns, cohorts=COHORTS, weights="women", **options)
    window = fit.windows([(5, 10)]).iloc[0]  # by then, every county of a cohort has its grant
    assert fit.synthetic
    assert abs(window["att"] - EFFECT) < 3 * window["se"] < abs(EFFECT)


def test_the_slopes_and_the_event_study_are_those_of_regressions(rough):
    fertility = rough["fertility"]
    facts = source_facts(fertility, rough["census"], None).set_index("quantity")["value"]
    early = fertility.query("year <= 1964 and 1968 <= grant_year <= 1969")
    slope = facts["vs_fo_final.dta: mean slope in 1959–64 of the cohort 1968–1969"]
    assert slope == pytest.approx(np.polyfit(early["year"], early["gfr"], 1)[0])

    # Sun and Abraham: a dummy per cohort and year but the base, with county and year effects.
    grant = fertility["grant_year"]
    since = fertility["year"] - grant
    dummies = pd.get_dummies((100 * grant + since).where(since != -1), dtype=float)
    both = np.column_stack([fertility["gfr"], dummies]).reshape(-1, 30, dummies.shape[1] + 1)
    both -= both.mean(axis=0)
    both -= both.mean(axis=1, keepdims=True)
    both = both.reshape(len(fertility), -1)
    effects = pd.Series(np.linalg.lstsq(both[:, 1:], both[:, 0])[0], dummies.columns)
    for years in (5, 10, 15):
        expected = effects[100 * grant[since == years] + years].mean()
        assert facts[f"vs_fo_final.dta: Sun–Abraham effect after {years} years"] == pytest.approx(
            expected
        )


def test_the_tsv_gives_the_same_counts_and_is_not_held_to_the_checksum(rough, tmp_path):
    path = tmp_path / "36603-0001-Data.tsv"
    TABLES["natality"].astype("Int64").to_csv(path, sep="\t", index=False, na_rep=" ")
    pd.testing.assert_frame_equal(read_natality(path), rough["natality"])
    write_parquet(source_facts(rough["fertility"], rough["census"], path), tmp_path / "facts")
    checks = fact_checks(tmp_path / "facts")
    assert "not checked" in judge(PrintedNumber("", CHECKSUM_FACT, 1, 0), checks[CHECKSUM_FACT])
    rows = PrintedNumber("", "36603-0001-Data.dta: rows", len(TABLES["natality"]), 0)
    assert "matches" in judge(rows, checks[rows.quantity])


# Codes for a missing value. A few counties are enough for these.
FEW = {
    "fertility": TABLES["fertility"].query(f"fips < 5000 or fips == {COOK}"),
    "natality": TABLES["natality"].query(f"COFIPS < 5000 or COFIPS == {COOK}"),
}


def read_with_code(folder, role, name, code, where, **settings):
    """Plant the code, and return the file as read and everything that was said."""
    table = FEW[role].copy()
    table.loc[table.eval(where), name] = code
    path = write_tables({role: table}, folder)[role]
    with warnings.catch_warnings(record=True, action="always") as caught:
        read = {"fertility": read_fertility, "natality": read_natality}[role](path, **settings)
    return read, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("code", [-9, 99, 999, 9998, 8888, 9999999, 99999999, 2147483647])
@pytest.mark.parametrize("name", ["BIRTHS_RES", "POPF"])
def test_a_code_among_the_counts_is_missing(tmp_path, name, code):
    where = f"COFIPS == {COOK} and 1940 <= YEAR <= 1955"
    read, said = read_with_code(tmp_path, "natality", name, code, where)
    gaps = read[read.isna().any(axis=1)]
    assert gaps[["fips", "year"]].to_numpy().tolist() == [[COOK, y] for y in range(1940, 1956)]
    assert all(word in said for word in (name, str(COOK), "source_missing"))


@pytest.mark.parametrize(
    ("name", "column", "code", "years"),
    [
        *(("gfr_nonint", "gfr", code, "year == 70") for code in (-1, 888, 999.9, 9999999)),
        *(("pop1544_70", "women", code, "year > 0") for code in (-9, 0, 99999, 9999999)),
    ],
)
def test_a_code_for_a_rate_or_a_weight_costs_its_county(tmp_path, name, column, code, years):
    read, said = read_with_code(tmp_path, "fertility", name, code, f"fips == 1001 and {years}")
    assert set(read.loc[read[column].isna(), "fips"]) == {1001}
    assert all(word in said for word in (name, "1001", "source_missing"))
    assert build_county_panel(read, None)[1]["unit"].tolist() == [1001]


@pytest.mark.parametrize(
    ("name", "column", "code", "where"),
    [
        ("gfr_nonint", "gfr", 99.9, "year == 66 and fips < 1020"),
        ("pop1544_70", "women", 9999, "fips == 1001"),
    ],
)
def test_a_code_that_could_be_true_is_reported_until_it_is_listed(
    tmp_path, name, column, code, where
):
    read, said = read_with_code(tmp_path, "fertility", name, code, where)
    assert read[column].notna().all()
    assert all(word in said for word in (name, "kept", "source_missing"))
    read, _ = read_with_code(tmp_path, "fertility", name, code, where, source_missing=[code])
    assert read[column].isna().sum() == FEW["fertility"].eval(where).sum()


def test_a_true_count_of_999_is_kept_without_a_word(tmp_path):
    births = np.random.default_rng(0).poisson(1000, len(FEW["natality"])).astype(np.float32)
    assert (births == 999).any()
    read, said = read_with_code(tmp_path, "natality", "BIRTHS_RES", births, "RACE == 0")
    assert (read["births"].tolist(), said) == (births.tolist(), "")


def test_a_code_cannot_hide_in_a_sum_of_rows(tmp_path):
    rows = FEW["natality"].query(f"COFIPS == {COOK}")
    second = rows.assign(BIRTHS_RES=np.where(rows["YEAR"] == 1940, 999, 50))
    path = write_tables({"natality": pd.concat([rows.assign(BIRTHS_RES=70), second])}, tmp_path)
    with pytest.warns(PanelWarning, match="'BIRTHS_RES' is 999 in"):
        assert read_natality(path["natality"])["births"].max() == 120


def test_a_listed_code_for_no_grant_means_never_treated(tmp_path):
    planted = ("fertility", "fp_year_p74_fed", -9, f"fips == {COOK}")
    with pytest.raises(PanelError, match="source_missing"):
        read_with_code(tmp_path, *planted)
    read, _ = read_with_code(tmp_path, *planted, source_missing=[-9])
    assert read.loc[read["fips"] == COOK, "grant_year"].isna().all()


def test_codes_in_the_census_are_missing_and_an_odd_weight_is_named(rough, tmp_path):
    census = rough["census"].drop(columns=["fips", "_60pcteduclt4yr"])  # which no logit uses
    census.loc[0, "_60totpop"] = 9999999
    census.loc[1, "_60pcteducge12yr"] = -9
    fertility = rough["fertility"].copy()
    fertility.loc[fertility["fips"] == COOK, "women"] = 32767
    with pytest.warns(PanelWarning, match=rf"{COOK} \(32767 and"):
        read = read_census(write_tables({"census": census}, tmp_path)["census"], fertility)
    assert read.loc[read.isna().any(axis=1), "fips"].tolist() == [1001, 1003]
