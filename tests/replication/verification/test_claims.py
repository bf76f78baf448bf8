"""The rules for the paper's claims: each holds on the paper's own numbers, and each can fail."""

import json

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.replication.kept.files import read_record
from dynsel.replication.kept.report import kept_verdicts
from dynsel.replication.simulations.shards import PAPER_TABLES
from dynsel.replication.verification import application_claims as application
from dynsel.replication.verification.claims import judge_claim
from dynsel.replication.verification.simulation_claims import (
    by_case,
    judge_simulation_claims,
    simulation_claims,
)
from dynsel.replication.verification.table import verify, verify_claims
from dynsel.replication.verification.tally import opening_sentences
from dynsel.runtime.table_files import write_csv

from running import ROOT

KEPT = ROOT / "config/kept"
APPLICATION = ROOT / "config/paper/application.csv"
SIMULATIONS = ROOT / "config/paper/simulations.csv"
KEPT_TABLES = [KEPT / f"{name}.csv" for name in PAPER_TABLES]
PAPER = by_case(pd.read_csv(SIMULATIONS))
SIMULATION_CLAIMS = {claim.key: claim for claim in simulation_claims(PAPER)}
APPLICATION_CLAIMS = {
    claim.key: claim
    for claim in [
        *application.SELECTION_CLAIMS,
        *application.TABLE_6_CLAIMS,
        *application.FIGURE_2_CLAIMS,
        application.HISTORY_CLAIM,
    ]
}

# A claim, the one printed number to change, a value that just keeps it, and one that breaks it.
# The limits were worked out by hand from the printed tables.
SIMULATION_EDGES = [
    ("bias_below_did", ("additive", 2000, 100), ("bias", "DR3 0.2"), -2.15, -2.17),
    ("bias_below_dr2", ("binary", 200, 100), ("bias", "DR3 0.2"), -0.76, -0.78),
    ("bias_much_lower", ("interactive", 200, 100), ("bias", "DR3 0.2"), 1.49, 1.51),
    ("coverage", ("binary", 1000, 20), ("coverage", "DR3 0.2"), 91.2, 91.0),
    ("coverage", ("binary", 1000, 20), ("coverage", "DR3 0.2"), 98.8, 99.0),
    ("pseudo_distance", ("binary", 1000, 20), ("bias", "DR3 0.2"), 0.39, 0.41),
    ("pseudo_distance", ("binary", 1000, 20), ("sd", "DR3 0.2"), 3.65, 3.67),
    ("pseudo_distance", ("binary", 1000, 20), ("coverage", "DR3 0.2"), 92.1, 91.9),
    ("stable_in_kappa", ("additive", 1000, 20), ("bias", "DR3 0.25"), 0.78, 0.80),
    ("stable_in_kappa", ("additive", 1000, 20), ("sd", "DR3 0.15"), 2.67, 2.69),
    ("stable_in_kappa", ("additive", 1000, 20), ("coverage", "DR3 0.15"), 91.8, 91.6),
    ("small_sample_sd", ("interactive", 200, 100), ("sd", "DR2"), 8.24, 8.26),
    ("small_sample_coverage", ("additive", 200, 100), ("coverage", "DR2"), 97.1, 97.3),
    ("binary_both_work", ("binary", 1000, 20), ("bias", "DR2"), 1.25, 1.27),
    ("binary_both_work", ("binary", 2000, 100), ("coverage", "DR3 0.2"), 91.2, 91.0),
    ("binary_suits_dr2", ("binary", 1000, 100), ("coverage", "DR2"), 93.6, 93.4),
    ("short_history", ("additive", 1000, 20), ("sd", "DR3 0.2"), 2.64, 2.67),
    ("few_units", ("binary", 1000, 20), ("sd", "DR3 0.2"), 10.0, 10.1),
]
APPLICATION_EDGES = [
    ("selection_1968", "1968–1969, 3-year lag, income", 0.79, 0.78),
    ("selection_1970", "1970–1973, 1-year lag, state", 1.50, 1.52),
    ("selection_1965", "1965–1967, 1-year lag, state", -0.74, -0.75),
    ("fertility_falls", "Proposed, horizons 1–5", -1.32, -1.31),
    ("did_agrees", "DiD, horizons 11–15", -0.01, 0.01),
    ("larger_than_did", "DiD, horizons 6–10", -3.38, -3.40),
    ("gap_widens", "DiD, horizons 11–15", -2.26, -2.28),
    ("long_run_1968", "Proposed, 1968–1969, horizons 11–15", -1.97, -1.95),
    ("early_groups_larger", "DiD, 1965–1967, horizons 1–5", -6.9, -7.1),
    ("late_group_similar", "DiD, 1970–1973, horizons 1–5", 4.9, 5.1),
    ("early_gaps_widen", "Proposed, 1965–1967, horizons 1–5", -3.9, -4.1),
    ("history_1946", "Proposed with 1946–64, horizons 6–10", -4.39, -4.41),
]


@pytest.fixture(scope="module")
def as_claimed():
    """The printed numbers, with invented ones that fit the paper's words where it prints none."""
    numbers = pd.read_csv(APPLICATION).set_index("quantity")["printed"].to_dict()
    for gap, horizons in enumerate(application.HORIZONS, start=1):
        estimate = numbers[f"Proposed, {horizons}: estimate"]
        numbers[f"Proposed with 1946–64, {horizons}: estimate"] = estimate
        for group in ("1965–1967", "1968–1969", "1970–1973"):
            numbers[f"DiD, {group}, {horizons}: estimate"] = -1
            numbers[f"Proposed, {group}, {horizons}: estimate"] = -1 - gap * (group < "1970")
            numbers[f"Proposed, {group}, {horizons}: standard error"] = 1
    return pd.Series(numbers)


@pytest.fixture(scope="module")
def stand_in_verdicts():
    return verify(APPLICATION, SIMULATIONS, [], {}, {}, has_natality=True)


def test_every_rule_has_an_edge_below():
    assert {edge[0] for edge in SIMULATION_EDGES} == set(SIMULATION_CLAIMS)
    assert {edge[0] for edge in APPLICATION_EDGES} == set(APPLICATION_CLAIMS)


@pytest.mark.parametrize(("key", "case", "column", "keeps", "breaks"), SIMULATION_EDGES)
def test_one_simulated_number_can_break_a_claim(key, case, column, keeps, breaks):
    def judged(value):
        lines = pd.read_csv(SIMULATIONS)
        statistic, estimator = column
        names = lines["estimator"] + lines["kappa"].map(" {}".format).replace(" nan", "")
        in_case = (lines[["design", "units", "history"]] == list(case)).all(axis=1)
        lines.loc[in_case & (names == estimator), statistic] = value
        return judge_claim(SIMULATION_CLAIMS[key], PAPER, by_case(lines), "")

    assert judged(keeps)["outcome"] == "holds"
    for row in map(judged, [breaks, np.nan]):
        assert (row["paper_outcome"], row["outcome"]) == ("holds", "holds in part")
        assert row["held"] == row["cases"] - 1
        assert case[0] in row["fails_in"] or f"N = {case[1]}" in row["fails_in"]


@pytest.mark.parametrize(("key", "name", "keeps", "breaks"), APPLICATION_EDGES)
def test_one_estimate_can_break_a_claim(as_claimed, key, name, keeps, breaks):
    def judged(value):
        ours = as_claimed.copy()
        ours[f"{name}: estimate"] = value
        return judge_claim(APPLICATION_CLAIMS[key], as_claimed, ours, "")

    assert judged(keeps)["outcome"] == "holds"
    row = judged(breaks)
    assert (row["paper_outcome"], row["held"]) == ("holds", row["cases"] - 1)
    assert row["outcome"] == ("holds in part" if row["cases"] > 1 else "does not hold")
    assert judged(np.nan)["outcome"] != "holds"


def test_a_case_that_needs_the_allowance_for_chance_is_named():
    ours = PAPER.copy()
    ours.loc[("binary", 1000, 20), ("coverage", "DR3 0.2")] = 92.0
    ours.loc[("binary", 200, 100), ("coverage", "DR3 0.2")] = 92.5
    row = judge_claim(SIMULATION_CLAIMS["coverage"], PAPER, ours, "")
    assert (row["outcome"], row["close_calls"]) == ("holds", "binary, N = 1000, T0 = 20")
    assert (row["values"], row["paper_values"]) == ("92.0 to 94.3", "92.4 to 94.3")


def test_our_results_have_no_say_in_a_rule():
    without, with_ours = (
        [row["rule"] for row in judge_simulation_claims(SIMULATIONS, tables, "")]
        for tables in ([], KEPT_TABLES)
    )
    assert without == with_ours


def test_a_printed_table_without_an_estimator_is_named(tmp_path):
    pd.read_csv(SIMULATIONS).query("estimator != 'DID'").to_csv(tmp_path / "printed.csv")
    with pytest.raises(dynsel.PanelError, match=r"printed\.csv.*DID"):
        list(judge_simulation_claims(tmp_path / "printed.csv", [], ""))


def run_with(folder, replications, confirms):
    """Write a run's tables, in which DR3 never covers, and its check of the kept run."""
    tables = [folder / table.name for table in KEPT_TABLES]
    for kept, table in zip(KEPT_TABLES, tables, strict=True):
        pd.read_csv(kept).assign(replications=replications, coverage=0).to_csv(table)
    report = {"sentences": ["Its own tally."] * confirms + ["Checked."], "tables": [1] * confirms}
    (folder / "check.json").write_text(json.dumps(report))
    if confirms:
        verdicts = kept_verdicts(KEPT, SIMULATIONS, read_record(KEPT))
        write_csv(verdicts, folder / "tables/verdicts.csv")
    return tables, KEPT, folder / "check.json"


@pytest.mark.parametrize(
    ("replications", "confirms", "outcome", "basis"),
    [
        (125, True, "holds", "kept results"),
        (4999, False, "not checked", "`make full`"),
        (5000, False, "does not hold", "this run's 5,000"),
    ],
)
def test_a_short_run_never_judges_a_claim(
    stand_in_verdicts, tmp_path, replications, confirms, outcome, basis
):
    run = run_with(tmp_path, replications, confirms)
    table = verify_claims(stand_in_verdicts, SIMULATIONS, *run, {}).set_index("key")
    assert table.loc["coverage", "outcome"] == outcome
    assert basis in table.loc["coverage", "basis"]
    assert set(table["paper_outcome"]) == {"holds", "not printed"}
    of_application = table.query("part == 'application'")
    assert set(of_application["outcome"]) == {"not checked"}
    assert of_application["values"].isna().all()


def test_the_simulations_get_one_tally_with_the_claims_first(stand_in_verdicts, tmp_path):
    run = run_with(tmp_path, 125, confirms=True)
    claims = verify_claims(stand_in_verdicts, SIMULATIONS, *run, {})
    write_csv(stand_in_verdicts, tmp_path / "verification.csv")
    write_csv(claims, tmp_path / "claims.csv")
    simulations, check, of_application = opening_sentences(tmp_path / "verification.csv", run[-1])
    holding = (claims["outcome"] == "holds").sum()
    matching = (pd.read_csv(tmp_path / "tables/verdicts.csv")["status"] == "matches").sum()
    assert 0 < simulations.find(f"claims, {holding} hold") < simulations.find(f"{matching} match")
    assert simulations.count("match") == 1
    assert check == "Checked."
    assert "SYNTHETIC" in of_application


def test_the_applications_claims_are_judged_on_the_runs_own_estimates(bailey):
    """These files are invented, so only the arithmetic means anything."""
    table = pd.read_csv(bailey / "results/claims.csv").set_index("key")
    estimates = bailey / "results/bailey/estimates"
    cells = pd.read_csv(estimates / "proposed_cells.csv").set_index(["cohort", "event_time"])
    row = table.loc["early_gaps_widen"]
    controls = "never_treated" if "never" in row["basis"] else "not_yet_treated"
    did = pd.read_csv(estimates / f"did_{controls}_cells.csv").set_index(["cohort", "event_time"])
    gaps = (cells["att"] - did["att"]).unstack().loc[[1965, 1968]]
    growth = gaps.loc[:, 11:15].mean(axis=1) - gaps.loc[:, 1:5].mean(axis=1)
    assert row["values"] == f"{growth.min():.2f} to {growth.max():.2f}".replace("-", "−")
    assert row["held"] == (growth < 0).sum()
    assert "source files differ" in row["basis"]
    unchecked = table.query("part == 'application' and outcome == 'not checked'")
    assert unchecked.index.tolist() == ["history_1946", "did_like_bailey"]
    assert not table["values"].str.contains("no value").any()
