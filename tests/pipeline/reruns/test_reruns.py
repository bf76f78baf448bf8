"""Which jobs run after each kind of change. Too many waste time; too few leave a stale result."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from socket import gethostname
from types import SimpleNamespace

import pandas as pd
import pytest

import dynsel
from dynsel.pipeline.jobs.lifecycle import RunHooks
from dynsel.pipeline.reruns import fingerprints
from dynsel.pipeline.reruns.recovery import RUN_VARIABLE, announce_run, clear_killed_runs
from dynsel.replication.study.config import read_config
from dynsel.runtime.atomic import write_text
from dynsel.runtime.imports import imported_files

from running import QUICK, ROOT, command, planned, snakemake

PAGE = {"provenance", "page", "resolved_config", "all"}
RENDERING = {"dynamic_att", "att_by_horizon", *PAGE}
DIAGNOSTICS = {"diagnostic_tables", "diagnostic_figures", "counterfactual"}
AS_PRINTED = {"application_as_printed"}
ESTIMATION = {"fit", "verification", *AS_PRINTED, *DIAGNOSTICS, *RENDERING}
PANEL = {"build_panel", "pseudo_distance", "treatment_timing", "single_splits", *ESTIMATION}
PANEL |= {"pre_treatment", "pre_treatment_cells"}
REFEREE = {"first_look", "before_and_after", "mean_counterfactual", "bounds", "leave_one_out"}
LONG_AGO = (1e9, 1e9)

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")


def jobs(folder, *settings, targets=()):
    return set(planned(folder, *targets, *QUICK, *settings))


def results(folder):
    """Every data and table file, but for those that record when the run took place."""
    files = [*folder.glob("results/**/*.*"), *folder.glob("data/processed/**/*.*")]
    kept = [path for path in files if path.name not in ("provenance.json", "index.html")]
    return {path.relative_to(folder): path.read_bytes() for path in kept}


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Snakemake imports a copy of the library, in which an edited module gets an older date."""
    library = shutil.copytree(Path(dynsel.__file__).parent, tmp_path / "library/dynsel")
    monkeypatch.setenv("PYTHONPATH", str(library.parent))

    def append(module):
        with (library / module).open("a") as file:
            file.write("\nassert True\n")
        os.utime(library / module, LONG_AGO)

    return append


def test_with_nothing_changed_no_job_runs_and_the_page_is_still_named(bailey):
    output = snakemake(bailey, "all", "sensitivity", "verify", *QUICK)
    assert "Nothing to be done" in output
    assert output.splitlines()[-1] == f"Open {bailey / 'results/bailey/index.html'}"


def test_a_run_that_fails_before_any_job_ends_on_its_error(bailey):
    output = snakemake(bailey, "--forcerun", "misspelt", *QUICK, succeeds=False)
    assert "misspelt" in output.splitlines()[-1]


def test_deleted_files_are_made_again_though_no_job_needs_them(bailey_copy):
    for name in ("census.parquet", "panel.parquet"):
        (bailey_copy / "data/processed/bailey" / name).unlink()
    rerun = jobs(bailey_copy)
    assert {"ingest_census", "build_panel"} < rerun
    assert "ingest_fertility" not in rerun


def test_deleting_all_output_leaves_no_targets_page(bailey_copy):
    for page in ("bailey/application/index.html", "full/verification.html"):
        write_text("An earlier run's.", bailey_copy / "results" / page)
    snakemake(bailey_copy, "--delete-all-output", *QUICK)
    left = {path.name for path in (bailey_copy / "results").rglob("*.html")}
    assert not left & {"index.html", "verification.html"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("outcome_label=births", {"counterfactual", "pre_treatment", *AS_PRINTED, *RENDERING}),
        ("adjust=True", DIAGNOSTICS | RENDERING),
        ("placebo=True", {"placebo_draws", "placebo", *PAGE}),
        ("referee=True", {*REFEREE, *PAGE}),
        ("leave_one_out=True", {"leave_one_out", *PAGE}),
        ("first_horizon=2", {"dynamic_att", *PAGE}),
        ("horizons=[[1,3]]", {"att_by_horizon", *PAGE}),
        ("controls=[never_treated,not_yet_treated]", {"pre_treatment", *AS_PRINTED, *RENDERING}),
        ("seed=1", {"single_splits", *ESTIMATION}),
        ("denoise=True", {"pseudo_distance", *ESTIMATION}),
        ("history=[1946,1964]", {"pseudo_distance", *ESTIMATION}),
    ],
)
def test_a_setting_reruns_only_what_uses_it(bailey, change, expected):
    assert jobs(bailey, change) == expected


def test_the_applications_checks_for_a_referee_are_a_target_of_their_own(bailey):
    assert jobs(bailey, targets=["referee"]) == {*REFEREE, "referee"}


def test_one_estimators_setting_or_code_leaves_the_others_alone(bailey, edit):
    rerun = planned(bailey, *QUICK, "kappa=0.25")
    assert set(rerun) == ESTIMATION
    assert rerun["fit"] == 1
    assert planned(bailey, *QUICK, "level=0.9")["fit"] == 3
    edit("estimators/paper/algorithm.py")
    assert planned(bailey, *QUICK)["fit"] == 1


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        (
            "results/plots/drawing.py",
            {"dynamic_att", "diagnostic_figures", "counterfactual", "pre_treatment"}
            | AS_PRINTED
            | PAGE,
        ),
        ("pipeline/pages/study.html", {"verification", *AS_PRINTED, *PAGE} - {"resolved_config"}),
        ("estimators/paper/compiled/kernel.py", {"single_splits", *ESTIMATION}),
        (
            "estimators/paper/compiled/maxplus.py",
            {"pseudo_distance", "single_splits", *ESTIMATION},
        ),
        ("cli/main.py", set()),
    ],
)
def test_an_edit_reruns_all_that_uses_it_even_with_an_older_date(bailey, edit, module, expected):
    edit(module)
    assert jobs(bailey) == expected


def test_an_edit_to_the_estimator_reaches_the_alternatives_and_the_simulations(bailey_copy, edit):
    shard = "data/processed/simulations/seed_0/motivation/0-1.parquet"
    snakemake(bailey_copy, shard)
    assert not planned(bailey_copy, shard, "sensitivity", *QUICK)
    edit("estimators/paper/algorithm.py")
    rerun = planned(bailey_copy, shard, "sensitivity", *QUICK)
    assert (rerun["alternative_estimate"], rerun["simulation_shard"]) == (12, 1)
    assert "alternative_distance" not in rerun


def test_another_version_of_a_package_changes_the_fingerprint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = ROOT / "workflow/scripts/fit.py"
    before = fingerprints.code_fingerprint(script)
    monkeypatch.setitem(fingerprints.package_versions(), "numba", "0.0")
    assert fingerprints.code_fingerprint(script) != before


@pytest.mark.parametrize("script", ["fit", "verification", "dynamic_att", "simulation_shard"])
def test_a_rule_depends_on_the_modules_that_it_loads_or_may_draw_with(script):
    path = ROOT / f"workflow/scripts/{script}.py"
    imports = path.read_text().partition("with step(")[0]
    report = "\nimport sys\nfor m in list(sys.modules.values()): print(getattr(m, '__file__', ''))"
    files = subprocess.check_output([sys.executable, "-c", imports + report], cwd=path.parent)
    loaded = {Path(line) for line in files.decode().splitlines()}
    homes = (Path(dynsel.__file__).parent, path.parent)
    ours = {file for file in loaded if any(map(file.is_relative_to, homes))}
    assert ours <= set(imported_files(path))
    assert {file.parent.name for file in set(imported_files(path)) - ours} <= {"plots"}


@pytest.mark.parametrize("same_date", [False, True])
def test_a_replaced_raw_file_reruns_all_that_depends_on_it(bailey_copy, same_date):
    path = bailey_copy / "data/raw/36603-0001-Data.dta"
    before = path.stat()
    table = pd.read_stata(path)
    table.assign(POPF=table["POPF"][::-1].to_numpy()).to_stata(path, write_index=False)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns if same_date else 10**18))
    assert path.stat().st_size == before.st_size
    assert jobs(bailey_copy) == {"ingest_natality", "compare_sources", "source_facts", *PANEL}


@pytest.fixture(scope="module")
def resumed(standin, bailey, tmp_path_factory):
    """Real files arrive in the stand-in's folder. Their run is killed, and started again.

    It has one core, where the other fixtures had two.
    """
    folder = shutil.copytree(standin[0], tmp_path_factory.mktemp("resumed") / "copy")
    shutil.copytree(bailey / "data/raw", folder / "data/raw")
    options = {"cwd": folder, "stderr": subprocess.DEVNULL, "start_new_session": True}
    with subprocess.Popen(command(*QUICK, cores=1), **options) as run:
        while not (folder / "logs/bailey/proposed.log").exists() and run.poll() is None:
            time.sleep(0.005)
        os.killpg(run.pid, signal.SIGKILL)
    assert "Done" not in (folder / "logs/bailey/proposed.log").read_text()
    assert any((folder / ".snakemake/locks").iterdir())
    for name in ("proposed.parquet", ".proposed.parquet.1.partial"):  # the worst it could leave
        (folder / "results/bailey/estimates" / name).write_bytes(b"PAR1")
    return folder, snakemake(folder, *QUICK, cores=1)


@posix_only
def test_real_files_that_arrive_later_never_mix_with_the_standin(resumed, standin):
    folder, output = resumed
    assert "standin" not in output.replace(str(folder), "")
    before, after = (results(each) for each in (standin[0], folder))
    kept = [path for path in after if "standin" in path.parts]
    assert len(kept) > 50
    assert [path for path in kept if after[path] != before[path]] == []


@posix_only
def test_after_a_kill_the_next_command_finishes_with_the_same_bytes(resumed, bailey):
    ours = results(resumed[0])
    expected = results(bailey)
    made = [path for path in ours if "standin" not in path.parts]
    assert len(made) > 50
    assert [path for path in made if ours[path] != expected.get(path)] == []


def killed_run(name, kind):
    for path, text in {"dynsel/runs/" + name: kind, "locks/0.output.lock": "results/x\n"}.items():
        write_text(text, Path(".snakemake", path))
    write_text("half", partial := Path("results/.x.1.partial"))
    return partial


@pytest.mark.parametrize(
    ("process", "host", "kind", "cleared", "advised"),
    [
        (999999999, gethostname(), "local", True, False),
        (999999999, gethostname(), "remote", False, True),
        (999999999, gethostname(), "", False, True),
        (999999999, "another-machine", "local", False, True),
        ("this", gethostname(), "local", False, False),
    ],
    ids=["killed", "remote", "unknown", "elsewhere", "alive"],
)
def test_only_a_run_whose_jobs_are_dead_is_cleared(
    tmp_path, monkeypatch, process, host, kind, cleared, advised
):
    monkeypatch.chdir(tmp_path)
    partial = killed_run(f"{os.getpid() if process == 'this' else process}@{host}", kind)
    assert ("squeue" in clear_killed_runs("1@here", [Path("results")])) == advised
    assert partial.exists() == Path(".snakemake/locks").exists() != cleared


def test_unlock_clears_a_mark_from_another_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    killed_run("7@another-machine", "local")
    snakemake(tmp_path, "--unlock", cores=None)
    assert not list(Path(".snakemake/dynsel/runs").iterdir())


@posix_only
def test_after_a_cluster_run_loses_its_controller_nothing_is_submitted_again(tmp_path, monkeypatch):
    """Fake Slurm's commands, so that a submitted job never ends."""
    fakes = {"sbatch": f"echo job >> {tmp_path}/submitted; echo 1", "sinfo": "echo only*"}
    for name in ("sbatch", "sinfo", "squeue", "sacct", "sacctmgr", "scancel", "scontrol"):
        write_text(f"#!/bin/sh\n{fakes.get(name, '')}\n", tmp_path / "bin" / name)
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    words = ("standin_files", "--executor=slurm", "--jobs=1", "--slurm-no-account")
    with subprocess.Popen(command(*words), cwd=tmp_path, stderr=subprocess.DEVNULL) as run:
        while not (tmp_path / "submitted").exists() and run.poll() is None:
            time.sleep(0.02)
        run.kill()  # a hangup would be ignored under nohup
    write_text("half", partial := tmp_path / "data/standin/.x.dta.1.partial")
    assert "may still be running" in snakemake(tmp_path, *words, succeeds=False)
    assert partial.exists()
    assert (tmp_path / "submitted").read_text() == "job\n"


def test_a_snakemake_without_the_private_attributes_still_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(RUN_VARIABLE, "")
    run = RunHooks(
        SimpleNamespace(config=read_config(ROOT / "config/config.yaml"), basedir=ROOT, cores=3)
    )
    run.report_success()
    run.report_failure()
    assert (run.setup.study.name, run.cores) == ("standin", 3)


def test_new_dates_on_the_same_files_rerun_nothing(bailey_copy):
    """As after a copy, in which the later files happen to be written first."""
    for age, folder in enumerate(("data/raw", "data/processed", "results")):
        for path in (bailey_copy / folder).rglob("*.*"):
            os.utime(path, (time.time() - 100 * age,) * 2)
    assert not jobs(bailey_copy)


def test_a_job_ends_when_its_run_has(monkeypatch):
    monkeypatch.setenv(RUN_VARIABLE, "")
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        monkeypatch.setenv(
            RUN_VARIABLE, announce_run().replace(str(os.getpid()), str(ended.pid), 1)
        )
    job = "import time, dynsel.pipeline.reruns.recovery as r; r.end_with_the_run(); time.sleep(30)"
    assert subprocess.run([sys.executable, "-c", job]).returncode == 1
