"""The verdicts. The files here are invented, so a match means only that the comparison works."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml

import dynsel
from dynsel.replication.verification.table import verify
from dynsel.replication.verification.tally import tally_sentences
from dynsel.replication.verification.verdicts import (
    COLUMNS,
    PrintedNumber,
    among_splits,
    judge,
    simulation_verdicts,
    to_digits,
    within_errors,
)

from running import QUICK, ROOT, snakemake

APPLICATION, SIMULATIONS = (ROOT / f"config/paper/{n}.csv" for n in ("application", "simulations"))
WINDOWS = [(1, 5), (6, 10), (11, 15)]

pytestmark = pytest.mark.filterwarnings("ignore:The source files differ")


def verdicts_on(folder, printed, **changes):
    processed = folder / "data/processed/bailey"
    results = folder / "results/bailey"
    files = {
        "facts": processed / "source_facts.parquet",
        "fertility": processed / "fertility.parquet",
        "panel": processed / "panel.parquet",
        "timing": results / "tables/treatment_timing.csv",
        "logits": results / "estimates/selection.parquet",
        "splits": results / "estimates/single_splits.parquet",
    } | {c: results / f"estimates/did_{c}.parquet" for c in ("not_yet_treated", "never_treated")}
    config = yaml.safe_load((results / "config.yaml").read_text(encoding="utf-8")) | changes
    table = verify(printed, SIMULATIONS, [], files, config, has_natality=True)
    return table[~table["exhibit"].isin(["Table 1", "Table 2", "Table 3"])].set_index("quantity")


def as_printed(name, value, se):
    stars = sum(abs(value / se) > z for z in (1.644854, 1.959964, 2.575829))
    parts = {"estimate": f"{value:.2f}", "standard error": f"{se:.2f}", "stars": str(stars)}
    return {f"{name}: {part}": text for part, text in parts.items()}


@pytest.fixture(scope="module")
def our_paper(bailey):
    """Tables 5 and 6 as an author would print them from these files: logs, and one split."""
    values = {}
    for row in pd.read_csv(bailey / "results/bailey/tables/selection_log.csv").itertuples():
        column = f"{row.cohort}–{row.cohort_end}, {row.lags}-year lag"
        values |= as_printed(f"{column}, {row.controls}", row.coefficient, row.se)
        values[f"{column}: observations"] = str(row.observations)
    columns = pd.read_parquet(bailey / "data/processed/bailey/panel.parquet"), "gfr", "fips", "year"
    design = {"cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)], "weights": "women"}
    fit = dynsel.estimate(*columns, "grant_year", **design, lags=3, splits=1)
    did = dynsel.did(*columns, "grant_year", **design, controls="never_treated")
    for label, result in [
        ("Proposed", fit),
        ("DiD", did),
        ("Difference", dynsel.difference(fit, did)),
    ]:
        for row in result.windows(WINDOWS).itertuples():
            values |= as_printed(f"{label}, horizons {row.first}–{row.last}", row.att, row.se)
    table = pd.read_csv(APPLICATION, dtype=str).query("exhibit in ['Table 5', 'Table 6']")
    return table.assign(printed=[values[quantity] for quantity in table["quantity"]])


def test_right_numbers_match_under_the_reading_that_fits(bailey, our_paper, tmp_path):
    our_paper.to_csv(tmp_path / "printed.csv")
    table = verdicts_on(bailey, tmp_path / "printed.csv")
    assert table["status"].value_counts().to_dict() == {"matches": 96 + 27}
    assert "log of the rate" in table["reason"]["1965–1967, 1-year lag, state: estimate"]


@pytest.mark.parametrize(
    ("quantity", "error"),
    [
        ("1968–1969, 3-year lag, income: estimate", 0.01),
        ("1968–1969, 3-year lag, income: stars", -1),
        ("1970–1973, 1-year lag: observations", 1),
        ("DiD, horizons 6–10: standard error", 0.03),
        ("Proposed, horizons 1–5: estimate", 3),
        ("Difference, horizons 11–15: estimate", -3),
    ],
)
def test_one_wrong_number_is_caught(bailey, our_paper, tmp_path, quantity, error):
    wrong = our_paper.copy()
    row = our_paper["quantity"] == quantity
    wrong.loc[row, "printed"] = f"{float(wrong.loc[row, 'printed'].item()) + error:.2f}"
    wrong.to_csv(tmp_path / "printed.csv")
    table = verdicts_on(bailey, tmp_path / "printed.csv")
    assert table.index[table["status"] != "matches"].tolist() == [quantity]


def test_the_source_files_are_checked_first(bailey):
    table = pd.read_csv(bailey / "results/verification.csv")
    assert list(table) == [*COLUMNS, *(f"{name}_drop" for name in COLUMNS[3:])]
    assert table["exhibit"][0] == "Source files"
    assert not table["reason"].str.contains("no such number").any()
    rows = table.set_index("quantity")
    raw = bailey / "data/raw"
    natality, fertility = (
        pd.read_stata(raw / n) for n in ("36603-0001-Data.dta", "vs_fo_final.dta")
    )
    expected = {
        "36603-0001-Data.dta: rows": len(natality),
        "36603-0001-Data.dta: variables": natality.shape[1],
        "36603-0001-Data.dta: rows without COFIPS": natality["COFIPS"].isna().sum(),
        "vs_fo_final.dta: mean rate in 1959–64 of the cohort 1968–1969": fertility.query(
            "year <= 64 and 68 <= fp_year_p74_fed <= 69"
        )["gfr_nonint"].mean(),
        "36603-0001-Data.dta: valid rows of BIRTHS_RES": (natality["BIRTHS_RES"] >= 0).sum(),
        "Counties first treated in 1969": (fertility["fp_year_p74_fed"] == 69).sum() / 30,
        "Counties in Bailey's panel": 600,
    }
    assert rows.loc[list(expected), "ours"].tolist() == pytest.approx(list(expected.values()))
    assert set(rows.loc[list(expected), "status"]) == {"differs"}
    assert rows.loc["Pretreatment years in the final panel", "status"] == "matches"
    assert "source files differ" in rows.loc["Counties in the final panel", "reason"]


def test_another_specification_is_not_held_against_the_paper(bailey):
    table = verdicts_on(bailey, APPLICATION, kappa=0.25)
    excused = table[table["status"] == "not checked"]
    assert excused["reason"].str.startswith("The config departs from the paper in: kappa.").all()
    assert {name.partition(",")[0] for name in excused.index} == {"Proposed", "Difference"}


def test_on_the_standin_no_application_number_is_checked(standin):
    table = pd.read_csv(standin[0] / "results/verification.csv").set_index("quantity")
    application = table.loc[pd.read_csv(APPLICATION).query("basis != 'design'")["quantity"]]
    assert set(application["status"]) == {"not checked"}
    assert application["ours"].isna().all()
    assert application["reason"].str.contains("SYNTHETIC").all()
    assert len(table) == len(application) + 1 + 3 * len(pd.read_csv(SIMULATIONS))


def test_only_a_strict_run_fails_and_it_keeps_the_verdicts(bailey_copy, standin):
    output = snakemake(bailey_copy, "verify", *QUICK, "strict=True", succeeds=False)
    assert "With `strict`, none may differ" in output
    assert (bailey_copy / "results/verification.html").exists()
    snakemake(standin[0], "verify", "--config", "replications=0", "strict=True")
    (standin[0] / "data/processed/standin/strict/verify.txt").unlink()


def test_the_edges_of_the_tolerances():
    def status(printed, check):
        return judge(PrintedNumber("", "", printed, 0.005), check)[5]

    assert [status(1.07, to_digits(x)) for x in (1.065, 1.075)] == ["matches"] * 2
    assert [status(1.07, to_digits(x)) for x in (1.0751, np.nan)] == ["differs"] * 2
    splits = among_splits(np.array([1.0, 1.1, 1.2, 3.0]))
    assert [status(x, splits) for x in (0.99, 1.0, 3.0, 3.01)] == [
        "differs",
        *["matches"] * 2,
        "differs",
    ]


def test_simulations_are_judged_by_both_monte_carlo_errors(tmp_path):
    """Each printed bias is moved by a known number of errors of the difference."""
    ours = pd.read_csv(SIMULATIONS).assign(replications=5000, sd_mcse=0.0)
    ours["bias_mcse"] = ours["sd"] / np.sqrt(5000)
    far = np.arange(len(ours)) % 2 == 1
    ours["bias"] += np.where(far, 3.3, 2.9) * np.sqrt(2) * ours["bias_mcse"]
    ours.loc[0, ["bias", "sd", "coverage"]] = [-2.16, 2.1, 83.0]  # DID: 2.16, 1.94 and 79.8
    ours.assign(coverage_mcse=0.0).to_csv(tmp_path / "ours.csv")
    table = pd.DataFrame(simulation_verdicts(SIMULATIONS, [tmp_path / "ours.csv"]), columns=COLUMNS)
    bias, sd, coverage = (table["status"] == "differs").to_numpy().reshape(-1, 3).T
    assert bias.tolist() == far.tolist()
    assert np.flatnonzero(sd).tolist() == np.flatnonzero(coverage).tolist() == [0]


@pytest.mark.parametrize(
    ("gap", "error", "count", "status", "reason"),
    [
        (0, 6.3, 125, "not checked", "`make full`"),
        (15, 6.3, 125, "not checked", "`make full`"),
        (20, 6.3, 125, "differs", "6.3 with 125"),
        (5, 1.4, 5000, "matches", "1.4 with 5,000"),
        (5, 4, 5000, "not checked", "replications=40000`"),
        (6, 4, 5000, "differs", "1.5 times the paper's"),
    ],
)
def test_an_error_far_above_the_papers_never_gives_a_match(gap, error, count, status, reason):
    row = judge(PrintedNumber("", "", 10, 0.005), within_errors(10 + gap, error, 1, count))
    assert (row[3], row[5]) == (10 + gap, status)
    assert reason in row[6]


def test_the_application_and_the_simulations_are_told_apart(standin, tmp_path):
    table = pd.read_csv(standin[0] / "results/verification.csv")
    table.loc[table.index[table["exhibit"] == "Table 1"][:2], "status"] = "differs"
    table.to_csv(tmp_path / "verdicts.csv")
    application, simulations = tally_sentences(tmp_path / "verdicts.csv")
    assert re.match(r"The application: none of the \d+ numbers is checked.*SYNTHETIC", application)
    assert "of 300 numbers, none matches ours, 2 differ and 298 are not checked" in simulations
    assert "`make full`" in simulations
    assert standin[1].splitlines()[-2] == application.replace("of the", "of the 13 claims or", 1)


def test_table_6_is_judged_under_both_readings(bailey):
    panel = pd.read_parquet(bailey / "data/processed/bailey/panel.parquet")
    design = {"cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)], "weights": "women", "lags": 3}
    row = verdicts_on(bailey, APPLICATION).loc["Proposed, horizons 1–5: estimate"]
    for column, rule in [("ours", "nearest"), ("ours_drop", "drop")]:
        with warnings.catch_warnings(action="ignore"):
            fit = dynsel.estimate(
                panel, "gfr", "fips", "year", "grant_year", **design, splits=8, unmatched=rule
            )
        window = fit.effects.window((1, 5), fit.keys["event_time"].to_numpy(), fit.treated_weight())
        assert row[column] == pytest.approx(np.median(window.by_split))
    assert row["ours"] != row["ours_drop"]


@pytest.mark.parametrize("damage", [("printed", "shown"), (",3037", ",many"), ("logits", "logs")])
def test_a_damaged_file_of_printed_values_is_named(bailey, tmp_path, damage):
    text = APPLICATION.read_text(encoding="utf-8").replace(*damage)
    (tmp_path / "printed.csv").write_text(text, encoding="utf-8")
    with pytest.raises(dynsel.PanelError, match=r"printed\.csv: The paper's values"):
        verdicts_on(bailey, tmp_path / "printed.csv")


def test_the_printed_values_are_the_papers(public_data):
    paper = public_data.parent / "paper.tex"
    if not paper.exists():
        pytest.skip("the paper's source is not beside the public data")
    text = paper.read_text(encoding="utf-8").partition(r"\caption{Selection on lagged")[2]
    tables = "".join(re.findall(r"\\toprule(.*?)\\end\{tabular\}", text, re.S)[:2])
    printed = pd.read_csv(APPLICATION, dtype=str).query("exhibit in ['Table 5', 'Table 6']")
    part = printed["quantity"].str.rpartition(": ")[2]
    stars = printed.loc[part == "stars", "printed"].astype(int)
    found = re.findall(r"(?<![(\d-])(-?\d\.\d\d)(?:\^\{?(\*+))?", tables)
    estimates = printed.loc[part == "estimate", "printed"]
    assert found == [(value, "*" * count) for value, count in zip(estimates, stars, strict=True)]
    errors = re.findall(r"\((\d\.\d\d)\)", tables)
    assert errors == printed.loc[part == "standard error", "printed"].tolist()
