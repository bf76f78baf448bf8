"""The kept run against today's code, and what a run makes of it."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict, replace

import pandas as pd
import pytest

from dynsel.estimators.paper.settings import Settings
from dynsel.replication.kept.check import (
    SUMMARIES,
    changed_summaries,
    compare,
    summaries,
    summary_faults,
)
from dynsel.replication.kept.files import ESTIMATES, KEPT_COUNT, keep_run, read_record
from dynsel.replication.kept.report import Simulation, check_run
from dynsel.replication.simulations import summary
from dynsel.replication.simulations.experiments import EXPERIMENTS, Experiment
from dynsel.replication.simulations.replicate import replicate
from dynsel.replication.simulations.shards import DIVISORS, FULL_COUNT, shards
from dynsel.runtime.table_files import read_parquet, write_parquet

from running import ROOT

KEPT = ROOT / "config/kept"
PRINTED = ROOT / "config/paper/simulations.csv"
ELSEWHERE = """
import sys, pandas
from dynsel.replication.simulations.experiments import EXPERIMENTS
from dynsel.replication.simulations.replicate import replicate
parts = [replicate(EXPERIMENTS[n], 0, range(3)).assign(experiment=n) for n in sys.argv[1:]]
pandas.concat(parts).to_parquet("estimates.parquet")
"""


@pytest.fixture(scope="module")
def kept():
    return read_parquet(KEPT / ESTIMATES)


def computed(name, count, experiment=None, **variant):
    indices = range(shards(name, count, count)[-1][1] + 1)
    return replicate(experiment or EXPERIMENTS[name], 0, indices, variant).assign(experiment=name)


def compared(estimates, kept):
    """With the same experiments alone, since one that a run lacks counts as a difference."""
    return compare(estimates, kept[kept["experiment"].isin(estimates["experiment"])])


def test_the_kept_run_is_whole_small_and_of_todays_settings(kept):
    record = read_record(KEPT)
    assert (record["simulation_seed"], record["replications"]) == (0, FULL_COUNT)
    assert record["default_settings"].items() <= asdict(Settings()).items()
    assert sum(file.stat().st_size for file in KEPT.iterdir()) < 2e6
    last = {name: shards(name, KEPT_COUNT, KEPT_COUNT)[-1][1] for name in DIVISORS}
    assert kept.groupby("experiment")["replication"].max().to_dict() == last


@pytest.mark.parametrize("name", DIVISORS)
def test_todays_code_gives_the_kept_estimates(kept, name):
    """If the change that fails this is meant, run `make keep`."""
    panels, _, faults = compared(computed(name, 15), kept)
    assert (panels >= 3, faults) == (True, [])


def test_they_agree_on_one_thread_without_the_vector_code(kept, tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "OPENBLAS_CORETYPE": "Nehalem", "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, "-c", ELSEWHERE, "interactive", "binary", "covariates"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | plain, check=True)
    panels, _, faults = compared(pd.read_parquet(tmp_path / "estimates.parquet"), kept)
    assert (panels, faults) == (30, [])


def test_a_slight_change_to_a_design_or_to_the_method_does_not_agree(kept):
    (design,), methods = EXPERIMENTS["motivation"]
    other = replace(design, outcome=replace(design.outcome, trait_bound=0.501))
    changed = [
        computed("motivation", 20, Experiment([other], methods)),
        computed("motivation", 20, q=0.78),
        computed("motivation", 20, Experiment([design], methods[1:])),
    ]
    for estimates in changed:
        _, _, faults = compared(estimates, kept)
        assert faults == ["the design static"]


def test_a_run_that_lacks_an_experiment_does_not_agree(kept):
    _, _, faults = compare(kept.query("experiment != 'motivation'"), kept)
    assert faults == ["the design static"]


@pytest.mark.parametrize(("flipped", "agrees"), [(2, True), (3, False)])
def test_a_few_flipped_bandwidths_pass_and_rounding_counts_for_nothing(kept, flipped, agrees):
    moved = (kept["experiment"] == "motivation") & (kept["replication"] < flipped)
    _, found, faults = compare(kept.assign(att=kept["att"] + kept["se"] * (1e-5 + moved)), kept)
    assert (found, not faults) == (flipped, agrees)


def checked(folder, estimates, source=KEPT, **changes):
    for name, rows in estimates.groupby("experiment"):
        write_parquet(rows.drop(columns="experiment"), folder / name / "0-124.parquet")
    run = Simulation(sorted(map(str, folder.glob("*/0-124.parquet"))), [], 0, KEPT_COUNT)
    check_run(replace(run, **changes), source, PRINTED, folder / "check.json", folder / "tables")
    return json.loads((folder / "check.json").read_text())


def test_a_run_that_agrees_gets_the_kept_results_and_each_says_so(kept, tmp_path):
    report = checked(tmp_path, kept)
    assert report["status"] == "agrees"
    assert "of 300 numbers" in report["sentences"][0]
    assert "computed 1,775 of their 71,000 panels again" in report["sentences"][1]
    files = list((tmp_path / "tables").iterdir())
    assert len(files) == 13
    assert all("kept" in file.read_text("utf-8") for file in files)


@pytest.mark.parametrize("case", ["estimates", "seed", "edited"])
def test_any_other_run_says_why_and_shows_none(kept, tmp_path, case):
    source = shutil.copytree(KEPT, tmp_path / "kept")
    if case == "edited":
        (source / "binary.csv").write_text((KEPT / "binary.csv").read_text().replace("9", "8"))
    estimates = kept.assign(se=kept["se"] * (1.01 if case == "estimates" else 1))
    report = checked(tmp_path, estimates, source, seed=int(case == "seed"))
    causes = {"estimates": "DOES NOT AGREE", "seed": "`simulation_seed` is 1", "edited": "changed"}
    (sentence,) = report["sentences"]
    assert causes[case] in sentence
    assert "No kept result is shown" in sentence
    assert report["tables"] == list((tmp_path / "tables").iterdir()) == []


def test_a_full_run_compares_its_summaries_too(kept, tmp_path):
    table = pd.read_csv(KEPT / "binary.csv")
    table.assign(sd=table["sd"] + table["sd_mcse"] / 2).to_csv(tmp_path / "binary.csv", index=False)
    assert summary_faults(sorted(KEPT.glob("*.csv")), KEPT) == []
    report = checked(tmp_path, kept, tables=[tmp_path / "binary.csv"], replications=FULL_COUNT)
    assert (report["status"], "the table binary" in report["sentences"][0]) == ("differs", True)


def test_todays_code_gives_the_kept_summaries(kept):
    """If the change that fails this is meant, run `make keep`."""
    assert changed_summaries(kept, [], kept, KEPT) == []


def test_a_slight_change_to_a_summary_shows_no_kept_result(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "_MARGIN", 1.9)  # for 1.96, in the coverage
    report = checked(tmp_path, kept)
    assert (report["status"], report["tables"]) == ("differs", [])
    assert "summarises the tables additive" in report["sentences"][0]


def test_a_table_that_its_script_summarises_otherwise_does_not_agree(kept, tmp_path):
    tables = summaries(kept)
    tables["binary"]["sd"] *= 1.001
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (fault,) = changed_summaries(kept, list(tmp_path.iterdir()), kept, KEPT)
    assert fault.endswith("the table binary")


def test_a_released_kept_run_is_judged_by_its_full_tables(kept, tmp_path):
    released = shutil.copytree(KEPT, tmp_path / "kept", ignore=lambda *_: [SUMMARIES])
    table = pd.read_csv(KEPT / "additive.csv")
    table.assign(bias=-table["bias"]).to_csv(released / "additive.csv", index=False)
    (fault,) = changed_summaries(kept, [], kept, released)
    assert fault.endswith("the table additive")


def test_what_is_kept_from_a_run_agrees_with_that_run(kept, tmp_path):
    checked(tmp_path, kept)
    files = sorted(map(str, tmp_path.glob("*/0-124.parquet")))
    keep_run(tmp_path / "again", [str(KEPT / "binary.csv")], files, seed=0)
    assert {"binary.csv", SUMMARIES} < set(read_record(tmp_path / "again")["sha256"])
    assert compare(read_parquet(tmp_path / "again" / ESTIMATES), kept) == (1775, 0, [])
