"""The readers of the three Stata files."""

import numpy as np
import pandas as pd
import pytest

from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.stata import read_stata
from dynsel.replication.bailey.census import read_census
from dynsel.replication.bailey.facts import source_facts
from dynsel.replication.bailey.fertility import read_fertility
from dynsel.replication.bailey.natality import fertility_rates, read_natality

NATALITY = ["COFIPS", "YEAR", "RACE", "BIRTHS_RES", "POPF", "POPF_FIXED"]


@pytest.fixture
def stata(tmp_path):
    def write(table, **options):
        table.to_stata(tmp_path / "file.dta", write_index=False, **options)
        return tmp_path / "file.dta"

    return write


def test_natality_adds_counts_before_dividing(stata):
    rows = [
        (1001, 1940, 0, 10, 100, 200),
        (1001, 1940, 0, 50, 300, 400),
        (1001, 1940, 1, 999, 999, 999),
        (1001, 1941, 0, np.nan, 100, 100),
        (1001, 1941, 0, -9, 100, 100),
        (1001, 1942, 0, 5, 0, 50),
        (1001, 1943, 0, 0, 70, 70),
        (1001, 1943, 0, np.nan, 30, 30),
        (np.nan, 1940, 0, 7, 7, 7),
    ]
    path = stata(
        pd.DataFrame(rows, columns=NATALITY), value_labels={"RACE": {0: "All", 1: "White"}}
    )
    with pytest.warns(PanelWarning) as caught:
        natality = read_natality(path)
    np.testing.assert_array_equal(fertility_rates(natality, "POPF"), [150, np.nan, np.nan, 0])
    np.testing.assert_array_equal(fertility_rates(natality, "POPF_FIXED"), [100, np.nan, 100, 0])
    starts = [str(warning.message)[:14] for warning in caught]
    assert starts == ["1 all-race nat", "'BIRTHS_RES' i", "1 county-years"]


def test_natality_takes_lower_case_names_and_text_codes(stata):
    table = pd.DataFrame([("01001", 1940, 0, 10, 100, 100)], columns=NATALITY)
    natality = read_natality(stata(table.rename(columns=str.lower)))
    assert natality.iloc[0].tolist() == [1001, 1940, 10, 100, 100]


@pytest.mark.parametrize(
    ("row", "message"), [((1, 40, 0, 1, 1, 1), "from 40 to 40"), ((1, 1940, 3, 1, 1, 1), "are 3")]
)
def test_natality_says_which_codes_it_found(stata, row, message):
    with pytest.raises(PanelError, match=message):
        read_natality(stata(pd.DataFrame([row], columns=NATALITY)))


def test_a_year_with_a_date_format_stays_a_year(stata):
    years = pd.DataFrame({"year": pd.to_datetime(["1940", "1941"])})
    path = stata(years, convert_dates={"year": "ty"})
    assert read_stata(path, ["year"])["year"].tolist() == [1940, 1941]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_file_cut_anywhere_is_refused(stata, version):
    path = stata(pd.DataFrame({"a": np.arange(50.0), "b": np.arange(50.0)}), version=version)
    whole = path.read_bytes()
    for length in [*range(0, len(whole), 23), len(whole) - 16, len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(PanelError, match="truncated"):
            read_stata(path, ["a"])


def test_a_login_page_is_not_a_stata_file(tmp_path):
    (tmp_path / "page.dta").write_text("<html>Please sign in</html>" * 50)
    with pytest.raises(PanelError, match="not a Stata file"):
        read_stata(tmp_path / "page.dta", ["a"])


def test_fertility_gets_four_digit_years(sources):
    fertility = sources["fertility"]
    assert set(fertility["year"]) == set(range(1959, 1989))
    assert set(fertility["grant_year"].dropna()) == set(range(1965, 1974))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="gfr_nonint"), "'gfr_nonint' is missing"),
        (lambda t: t.assign(year=t["year"].astype(int) + 1900), "two-digit years.*1959"),
        (lambda t: t.assign(fp_year_p74_fed=t["fp_year_p74_fed"].fillna(0)), "0.*source_missing"),
        (lambda t: t.assign(gfr_nonint=np.nan), "holds no rates"),
        (lambda t: t.iloc[1:], "1001 do not have exactly one row"),
        (lambda t: pd.concat([t, t.head(1)]), "1001 do not have exactly one row"),
        (lambda t: t.assign(pop1544_70=t["pop1544_70"] + t["year"]), "more than one value"),
    ],
)
def test_fertility_says_what_it_found(small_files, stata, change, message):
    with pytest.raises(PanelError, match=message):
        read_fertility(stata(change(pd.read_stata(small_files["fertility"]))))


def test_a_grant_after_1973_counts_as_none(small_files, stata):
    table = pd.read_stata(small_files["fertility"])
    table.loc[table["fips"] == 1001, "fp_year_p74_fed"] = 74
    with pytest.warns(PanelWarning, match="1001 have a first grant after 1973"):
        assert read_fertility(stata(table)).query("fips == 1001")["grant_year"].isna().all()


def test_census_rows_get_their_own_counties(sources, stata):
    """A census variable set to the county's code shows where each shuffled row ended up."""
    census = sources["census"]
    tagged = census.assign(_60pcteduclt4yr=census["fips"] / 1024).drop(columns="fips")
    with pytest.warns(PanelWarning, match="_60pcteducge12yr exceeds 100"):
        read = read_census(stata(tagged.sample(frac=1, random_state=0)), sources["fertility"])
    assert (
        (1024 * read["_60pcteduclt4yr"]).tolist()
        == read["fips"].tolist()
        == census["fips"].tolist()
    )
    assert read["_60pcteducge12yr"].max() > 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(_60pctrurf=t["_60pctrurf"] + 1e-3 * (t.index == 4)), "Rows 5 match no"),
        (lambda t: t.iloc[1:], "Counties 1001 match no row"),
        (lambda t: pd.concat([t, t.head(1).assign(_60totpop=5)]), "1001 match several rows"),
    ],
)
def test_census_rows_must_match_one_to_one(sources, stata, change, message):
    with pytest.raises(PanelError, match=message):
        read_census(stata(change(sources["census"].drop(columns="fips"))), sources["fertility"])


def test_census_rows_that_no_county_needs_are_reported_and_counted(sources, stata):
    census = sources["census"].drop(columns="fips")
    extra = pd.concat([census.head(1) + 1, census.head(1) * np.nan, census.head(1)])
    with pytest.warns(PanelWarning) as caught:
        read = read_census(stata(pd.concat([census, extra])), sources["fertility"])
    pd.testing.assert_frame_equal(read, sources["census"])
    assert "Rows 601, 602 of table1data.dta match no county" in str(caught[0].message)
    assert "Rows 603 of table1data.dta repeat" in str(caught[1].message)
    facts = source_facts(sources["fertility"], read, None).set_index("quantity")["value"]
    assert facts["table1data.dta: rows"] == 603


def one_county(**renamed):
    table = pd.DataFrame([(1001, 1940, 0, 10, 100, 200)], columns=NATALITY)
    return table.assign(BIRTHS_OCC=7).rename(columns=renamed)


def test_a_renamed_variable_is_found_by_the_setting_that_the_error_names(stata):
    path = stata(one_county(BIRTHS_RES="births_r"))
    with pytest.raises(PanelError, match=r"residence.*births_r.*source_columns: \{BIRTHS_RES: "):
        read_natality(path)
    assert read_natality(path, source_columns={"BIRTHS_RES": "BIRTHS_R"})["births"].item() == 10


@pytest.mark.parametrize(
    ("renamed", "message"),
    [
        ({"BIRTH_RES": "BIRTHS_OCC"}, "'BIRTH_RES'.*Did you mean 'BIRTHS_RES'"),
        ({"POPF_FIXED": "POPF2"}, "'POPF2', but the file has no such"),
        ({"POPF_FIXED": "POPF"}, "read as POPF and POPF_FIXED"),
    ],
)
def test_a_mistaken_source_column_is_refused(stata, renamed, message):
    with pytest.raises(PanelError, match=message):
        read_natality(stata(one_county()), source_columns=renamed)


@pytest.mark.parametrize(
    ("used", "unused", "rate"), [("POPF", "POPF_FIXED", 100), ("POPF_FIXED", "POPF", 50)]
)
def test_only_the_chosen_count_of_women_is_needed(stata, used, unused, rate):
    path = stata(one_county().drop(columns=unused))
    natality = read_natality(path, used)
    assert fertility_rates(natality, used).item() == rate
    with pytest.raises(PanelError, match=f"'{unused}'.*source_columns"):
        fertility_rates(natality, unused)
    with pytest.raises(PanelError, match=f"'{unused}'.*female_population"):
        read_natality(path, unused)


def test_a_tsv_may_have_blanks_but_neither_words_nor_a_cut(tmp_path):
    path = tmp_path / "file.tsv"
    text = "\t".join(NATALITY) + "\r\n01001\t1940\t0\t \t100\t200\r\n"
    path.write_text(text + "  \r\n", encoding="utf-8-sig", newline="")
    np.testing.assert_array_equal(read_natality(path).iloc[0], [1001, 1940, np.nan, 100, 200])
    path.write_text(text[:-8], newline="")
    with pytest.raises(PanelError, match="truncated"):
        read_natality(path)
    path.write_text(text.replace(" ", "none"), newline="")
    with pytest.raises(PanelError, match=r"'BIRTHS_RES'.*'none'"):
        read_natality(path)
