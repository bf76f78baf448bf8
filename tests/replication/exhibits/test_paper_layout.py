"""The exhibits in the paper's layout, against rows and headings that are typed from the paper."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

import dynsel
from dynsel.replication.exhibits.paper_application import (
    effects_as_printed,
    selection_as_printed,
    with_one_benchmark,
)
from dynsel.replication.exhibits.printed import simulation_table, simulation_tables
from dynsel.replication.simulations.shards import PAPER_TABLES
from dynsel.replication.verification.table import verify_simulations
from dynsel.reporting.cells import plain_text
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.latex import latex

from running import ROOT
from typesetting import latex_log, needs_latex

PRINTED = ROOT / "config/paper/simulations.csv"
SUMMARIES = [ROOT / f"config/kept/{design}.csv" for design in PAPER_TABLES]
NO_VERDICTS = pd.DataFrame(columns=["exhibit", "quantity", "printed", "ours", "status"])


def lines(rows):
    return [" ".join(" ".join(map(plain_text, row)).split()) for row in rows]


def body(table):
    return lines(row for block in table.blocks for row in block.rows)


def judged(exhibit, quantity, ours):
    return pd.DataFrame([[exhibit, quantity, 0.0, ours, "differs"]], columns=NO_VERDICTS.columns)


def comparison_of(folder):
    names = ("proposed", "did_not_yet_treated", "did_never_treated")
    return Comparison([dynsel.load(folder / f"estimates/{name}.parquet") for name in names], "y")


def test_the_papers_own_numbers_come_out_as_the_paper_prints_them():
    printed = pd.read_csv(PRINTED).assign(replications=5000)
    additive = simulation_table(printed.query("design == 'additive'"), NO_VERDICTS)
    binary = simulation_table(printed.query("design == 'binary'"), NO_VERDICTS)
    kappas = "κ = .15 κ = .2 κ = .25"
    assert lines(additive.header) == ["DID DR2* DR2 DR3* DR3", f"{kappas} {kappas}"]
    assert lines(binary.header)[0] == "DR2* DR2 DR3* DR3"
    sizes = [re.findall(r"\d+", block.title, re.ASCII) for block in additive.blocks]
    assert sizes == [["1000", "20"], ["200", "100"], ["1000", "100"], ["2000", "100"]]
    assert body(additive)[:3] == [
        "Bias 2.16 0.54 0.84 0.15 0.21 0.32 0.47 0.54 0.64",
        "SD 1.94 2.07 2.15 2.51 2.41 2.30 2.54 2.44 2.37",
        "Coverage 79.8 94.0 92.1 93.7 93.7 93.8 93.7 93.7 93.1",
    ]
    assert body(binary)[9] == "Bias 0.12 0.55 −0.06 −0.06 −0.06 −0.05 −0.04 0.00"
    assert (additive.number, binary.number) == (1, 3)
    assert binary.data["DR3, kappa = 0.25"][:3].tolist() == [0.38, 3.04, 94.1]


def test_each_simulated_number_is_paired_with_its_own_printed_one():
    printed = pd.read_csv(PRINTED).query("design == 'interactive'").assign(replications=5000)
    table = simulation_table(printed, verify_simulations(PRINTED, SUMMARIES))
    cells = [cell for block in table.blocks for row in block.rows for cell in row[1:]]
    assert len(cells) == 96
    assert all(plain_text(cell.ours) == cell.printed for cell in cells)


def test_kept_results_are_shown_only_if_the_run_has_confirmed_them(tmp_path):
    verify_simulations(PRINTED, SUMMARIES).to_csv(tmp_path / "verdicts.csv")
    for file in SUMMARIES:
        pd.read_csv(file).assign(kept="release 9", sd=7.0).to_csv(tmp_path / file.name)
    for confirmed in ([], [str(tmp_path / "additive.html")]):
        (report := tmp_path / "check.json").write_text(json.dumps({"tables": confirmed}))
        table = simulation_tables(SUMMARIES, tmp_path / "verdicts.csv", report)[0]
        signs = ["kept" in table.caption, "release 9" in table.note, "kept" in table.data]
        assert [*signs, body(table)[1].startswith("SD 7.00")] == [bool(confirmed)] * 4


def test_table_4_has_the_papers_rows(standin):
    table = pd.read_csv(standin[0] / "results/standin/paper/table_4.csv")
    assert table.drop(columns="synthetic").to_numpy().tolist() == [
        ["Group 1", "1965–1967", "6, 43, 74", 123],
        ["Group 2", "1968–1969", "52, 278", 330],
        ["Group 3", "1970–1973", "63, 75, 53, 10", 201],
    ]


def test_table_5_shows_the_scale_that_the_verdicts_are_on(standin):
    logits = pd.read_parquet(standin[0] / "results/standin/estimates/selection.parquet")
    slopes = logits.set_index(["scale", "controls", "cohort", "lags"])["coefficient"].sort_index()
    in_logs = slopes["log_gfr", "urban", 1968, 3]
    verdicts = judged("Table 5", "1968–1969, 3-year lag, urban: estimate", in_logs)
    for scale, given in [("gfr_per_100", NO_VERDICTS), ("log_gfr", verdicts)]:
        table = selection_as_printed(logits, given)
        urban = [cell.value for cell in table.blocks[1].rows[0][1:]]
        assert urban == slopes[scale, "urban"].tolist()
        assert ("in logs" in table.note) == (scale == "log_gfr")
    assert body(table)[-1] == "Observations 3037 3037 2914 2914 2584 2584"


def test_table_6_has_one_did_and_one_difference(standin):
    results = standin[0] / "results/standin"
    table = pd.read_csv(results / "paper/table_6.csv").query("statistic == 'estimate'")
    proposed, did, gap = table[["ATT (1–5)", "ATT (6–10)", "ATT (11–15)"]].to_numpy()
    for row, name in [(proposed, "proposed"), (did, "did_not_yet_treated")]:
        path = pd.read_csv(results / f"estimates/{name}_event_study.csv").set_index("event_time")
        assert row == pytest.approx([path["att"].loc[a : a + 4].mean() for a in (1, 6, 11)])
    assert gap == pytest.approx(proposed - did)


def test_table_6_shows_the_controls_that_the_verdicts_are_on(standin):
    comparison = comparison_of(standin[0] / "results/standin")
    never = comparison.results[2]
    ours = never.windows([(1, 5)])["att"][0]
    verdicts = judged("Table 6", "DiD, horizons 1–5: estimate", ours)
    table = effects_as_printed(with_one_benchmark(comparison, verdicts), verdicts)
    assert table.blocks[1].rows[0][1].value == ours
    assert "never treated" in table.note


def test_a_window_that_the_cohorts_do_not_reach_is_left_empty(standin):
    comparison = with_one_benchmark(comparison_of(standin[0] / "results/standin"), NO_VERDICTS)
    short = [result.cells_within((0, 12)) for result in comparison.results]
    table = effects_as_printed(replace(comparison, results=short), NO_VERDICTS)
    assert [line.endswith("* —") for line in body(table)[::2]] == [True] * 3


@needs_latex
def test_the_six_tables_compile_within_the_margins_under_the_papers_numbers(standin, tmp_path):
    simulated = [latex(simulation_table(pd.read_csv(file), NO_VERDICTS)) for file in SUMMARIES]
    applied = [path.read_text("utf-8") for path in standin[0].glob("results/*/paper/*.tex")]
    log = latex_log(r"\clearpage".join([*applied, *simulated]), tmp_path)
    assert not re.search(b"Overfull|too large", log)
    numbers = re.findall(r"tab:paper_(\d)\}\{\{(\d)\}", (tmp_path / "all.aux").read_text("utf-8"))
    assert sorted(numbers) == [(n, n) for n in "123456"]
