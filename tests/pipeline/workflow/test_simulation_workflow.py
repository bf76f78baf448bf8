"""The simulations' targets, shards and reruns."""

import re
import shutil

import pandas as pd
import pytest

from running import QUICK, ROOT, planned, snakemake

SHORT = ("--config", "replications=4", "shard_size=2")  # further settings can follow
BINARY = "results/simulations/tables/binary.csv"
SHARDS = "data/processed/simulations/seed_0/binary"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulations")
    return folder, snakemake(folder, "simulations", *SHORT)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_every_exhibit_is_made_and_gives_its_count(finished):
    folder, output = finished
    assert output.count("The results are in results/simulations/.") == 1
    counts = {"additive": 4, "interactive": 4, "binary": 4, "beyond": 2, "denoising": 2}
    for name, count in (counts | {"covariates": 2}).items():
        table = folder / "results/simulations/tables" / name
        assert pd.read_csv(table.with_suffix(".csv"))["replications"].min() == count
        for suffix in (".tex", ".md"):
            assert f" {count} replications" in table.with_suffix(suffix).read_text(encoding="utf-8")
    figure = folder / "results/simulations/figures/sampling_distributions.pdf"
    assert figure.read_bytes().startswith(b"%PDF")


def test_a_variant_gets_the_papers_tables_and_verdicts_in_a_folder_of_its_own(finished, copy):
    (copy / "mine.yaml").write_text("variants: {same: {}, wide: {h_m: [5, 9], h_pi: 9}}")
    output = snakemake(copy, "variants", "--configfile=mine.yaml", *SHORT)
    default, same, wide = (
        pd.read_csv(copy / "results/simulations" / folder / "tables/binary.csv")["bias"]
        for folder in ("", "variants/same", "variants/wide")
    )
    assert same.equals(default)
    assert not wide.equals(default)
    assert (copy / BINARY).read_bytes() == (finished[0] / BINARY).read_bytes()
    assert "The simulations, in the variant wide: none of the 300 numbers is checked" in output
    page = copy / "results/simulations/variants/wide/verdicts.html"
    assert output.splitlines()[-1] == f"Open {page}"
    assert "h_m" in page.read_text("utf-8")


def test_the_config_for_the_printed_algorithm_is_valid(tmp_path):
    jobs = planned(tmp_path, "variants", "--configfile", ROOT / "config/as_printed.yaml")
    assert (jobs["variant_simulation"], jobs["variant_verdicts"]) == (3, 1)
    assert "no `variants`" in snakemake(tmp_path, "variants", succeeds=False)


def test_neither_the_shard_size_nor_the_cores_change_a_byte(finished, tmp_path):
    snakemake(tmp_path, BINARY, "--config", "replications=4", "shard_size=3", cores=1)
    assert {path.stem for path in (tmp_path / SHARDS).iterdir()} == {"0-2", "3-3"}
    assert (tmp_path / BINARY).read_bytes() == (finished[0] / BINARY).read_bytes()


@pytest.mark.parametrize(
    ("change", "new_shards"),
    [("replications=8", 2), ("replications=2", 0), ("simulation_seed=1", 2)],
)
def test_only_missing_shards_are_computed(finished, change, new_shards):
    jobs = planned(finished[0], BINARY, *SHORT, change)
    assert (jobs.get("simulation_shard", 0), jobs["paper_simulation"]) == (new_shards, 1)


def test_an_interrupted_run_resumes_to_the_same_table(finished, copy):
    (copy / BINARY).unlink()
    (copy / SHARDS / "2-3.parquet").rename(copy / SHARDS / ".2-3.parquet.1.partial")
    output = snakemake(copy, BINARY, *SHORT)
    assert set(re.findall(r"experiment (\w+), first (\d+), last (\d+)", output)) == {
        ("binary", "2", "3")
    }
    assert (copy / BINARY).read_bytes() == (finished[0] / BINARY).read_bytes()


def test_the_applications_settings_leave_the_simulations_alone(finished):
    assert not planned(finished[0], "simulations", *SHORT, "kappa=0.25", "seed=1", "splits=3")


@pytest.mark.quick
def test_the_default_target_has_the_short_run_and_full_the_long_one(first_plan):
    short = first_plan()
    full = first_plan("full")
    assert (short["simulation_shard"], full["simulation_shard"]) == (9, 8 * 40 + 39)
    assert set(full) - {"full"} > set(short) - {"all"} > {"fit", "beyond_the_paper", "page"}
    assert "sensitivity_exhibits" in set(full) - set(short)


def test_asking_for_a_short_run_of_none_says_what_to_set(tmp_path):
    output = snakemake(tmp_path, "simulations", "--config", "replications=0", succeeds=False)
    assert "`replications` is 0" in output


@pytest.mark.parametrize("own", [False, True])
def test_every_job_asks_for_memory_and_time(tmp_path, own):
    table = f"data={ROOT / 'tests/reference/block/panel.csv'}"
    study = ("--configfile", ROOT / "config/walmart.yaml", "--config", table) if own else ()
    output = snakemake(tmp_path, "-n", *study)
    jobs = re.findall(r"^rule (\w+):\n(?:    .*\n)*?    resources: (.*)", output, re.M)
    assert len(jobs) > 7
    assert [rule for rule, asked in jobs if not ("mem_mb=" in asked and "runtime=" in asked)] == [
        "all"
    ]


def test_a_job_gets_one_short_line_and_the_log_has_the_details(finished):
    folder, output = finished
    numbers = re.findall(r"^\[ *(\d+)/(\d+)\] \w+.*: \w", output, re.M)
    assert [int(number) for number, _ in numbers] == list(range(1, int(numbers[0][1]) + 1))
    assert len(output.splitlines()) < len(numbers) + 20
    (log,) = folder.glob(".snakemake/log/*.log")
    assert log.read_text("utf-8").count("    jobid: ") == len(numbers)


def test_a_short_run_leads_with_the_kept_results_that_it_confirms(bailey_copy):
    output = snakemake(bailey_copy, *QUICK, "outcome_label=births", "replications=2")
    assert "are ready, in results/bailey/" in output
    tally, check, application, _ = output.splitlines()[-4:]
    assert tally.startswith("The simulations: of the paper's 12 claims")
    assert check.startswith("Those are kept results") and "computed 38 of their" in check
    assert application.startswith("The application: ")
    page = (bailey_copy / "results/bailey/index.html").read_text("utf-8")
    assert 0 < page.find("5,000 replications (kept results)") < page.find('id="exhibits"')
    own = pd.read_csv(bailey_copy / "results/verification.csv").query("exhibit == 'Table 1'")
    assert set(own["status"]) == {"not checked"}


def test_the_application_alone_has_its_own_page_and_no_simulation(bailey_copy):
    output = snakemake(bailey_copy, "application", *QUICK, "replications=125")
    page = bailey_copy / "results/bailey/application/index.html"
    assert output.splitlines()[-1] == f"Open {page}"
    assert "simulation_shard" not in output
    assert 'id="verdicts"' in page.read_text("utf-8")


def test_the_catalogues_snakefile_is_the_same_workflow(first_plan):
    assert first_plan(project=ROOT / "workflow") == first_plan()
