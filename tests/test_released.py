"""What users have from version 0.2.0: a working copy from `dynsel init`, and pickled results."""

import ast
import pickle
import shutil
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

import pytest

import dynsel
from dynsel.released import MOVED
from dynsel.reruns.imports import imported_files

from running import QUICK, ROOT, planned, snakemake

STORED = ROOT / "tests/stored/0.2.0"


@pytest.fixture
def released(tmp_path):
    with tarfile.open(STORED / "working_copy.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    shutil.copy(ROOT / "src/dynsel/template/environment.yml", tmp_path)
    return tmp_path


def test_the_released_workflow_runs_and_gives_todays_numbers(released, bailey):
    shutil.copytree(bailey / "data/raw", released / "data/raw")
    snakemake(released, *QUICK, project=released)
    tables = [*released.glob("results/**/*.csv"), *released.glob("results/**/*.tex")]
    assert len(tables) > 20
    for path in tables:
        if path.name == "verification.csv":  # a copy has its own list of the numbers to judge
            lines = (
                file.read_bytes().splitlines() for file in (path, bailey / "results" / path.name)
            )
            assert set.issubset(*map(set, lines))
            continue
        assert path.read_bytes() == (bailey / path.relative_to(released)).read_bytes(), path
    jobs = planned(released, "full", "deposit", project=released)
    assert {"simulation_shard", "alternative_estimate", "deposit"} < set(jobs)


def test_all_that_the_released_scripts_import_is_there(released):
    scripts = [ast.parse(p.read_text("utf-8")) for p in released.glob("workflow/scripts/*.py")]
    imports = [n for script in scripts for n in script.body if isinstance(n, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("dynsel")]
    assert len(ours) > 70
    for node in ours:
        exec(ast.unparse(node), {})


def test_an_edit_to_the_library_still_reruns_a_released_rule(released):
    files = imported_files(released / "workflow/scripts/estimate.py")
    library = Path(dynsel.__file__).parent
    assert {library / "estimator/scores.py", library / "runtime/table_files.py"} < set(files)


@pytest.mark.parametrize("old", MOVED)
def test_a_former_path_leads_to_the_same_objects(old):
    former, present = import_module(old), import_module(MOVED[old])
    names = [name for name in vars(present) if name.isupper() or callable(getattr(present, name))]
    assert names
    assert all(getattr(former, name) is getattr(present, name) for name in names)


def test_a_pickled_result_opens_whole_in_a_new_process():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).summary())"
    command = [sys.executable, "-X", "utf8", "-c", program]
    printed = subprocess.check_output(command, input=(STORED / "result.pickle").read_bytes())
    assert printed.decode().splitlines() == (STORED / "summary.txt").read_text("utf-8").splitlines()


def test_a_pickled_result_can_be_saved(tmp_path):
    fit = pickle.loads((STORED / "result.pickle").read_bytes())
    assert isinstance(fit, dynsel.Result)
    dynsel.save(fit, tmp_path / "fit.parquet")
    assert dynsel.load(tmp_path / "fit.parquet").summary() == fit.summary()
