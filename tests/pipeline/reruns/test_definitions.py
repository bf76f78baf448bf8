"""A costly rule runs again after any edit to what computes its numbers, and after no other."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import dynsel
from dynsel.estimators.paper.distance.stored import store_distance
from dynsel.panel.build import build_panel
from dynsel.pipeline.reruns.definitions import reached_code
from dynsel.replication.bailey.natality import read_natality
from dynsel.replication.simulations.experiments import EXPERIMENTS
from dynsel.replication.simulations.replicate import replicate

from panels import ROLES, simulate
from running import ROOT

LIBRARY, SCRIPTS = Path(dynsel.__file__).parent, ROOT / "workflow/scripts"
SHARD, DISTANCE, INGEST = RULES = ("simulation_shard", "pseudo_distance", "ingest_natality")
PROGRAM = """
import sys, pathlib
from dynsel.pipeline.reruns.fingerprints import numbers_fingerprint
print(*(numbers_fingerprint(pathlib.Path(script)).name for script in sys.argv[1:]))
"""
WORDS = [
    ("released.py", 'VERSION = "', 'VERSION = "9'),
    ("panel/cohorts.py", "There are no donors", "Nobody is a donor"),
    ("panel/exclusions.py", "Dropped {len(units):,} of the units", "Lost {len(units):,} units"),
    ("results/diagnostics/advice.py", "too few to reveal", "not enough to show"),
    ("results/diagnostics/support.py", "The estimate extrapolates", "It extrapolates"),
    ("estimators/paper/settings.py", "sample splits to average", "how many splits"),
    ("estimators/paper/scores.py", "each unit's doubly robust score", "the score"),
    ("estimators/paper/scores.py", "# the donors stand for", "# donors represent"),
    ("results/inference/effects.py", "def two_sided_p(table", "def two_sided_p(unused, table"),
    ("runtime/table_files.py", "Upgrade dynsel.", "Get a newer dynsel."),
    ("replication/bailey/natality.py", "PanelError(", 'PanelError("Alas " '),
]
NUMBERS = [
    ("estimators/paper/scores.py", "- correction", "+ correction", {SHARD}),
    ("replication/simulations/experiments.py", "persistence=0.9", "persistence=0.7", {SHARD}),
    ("replication/simulations/experiments.py", '"Proposed, X at lag 0"', '"At lag 0"', {SHARD}),
    ("estimators/paper/settings.py", "0.95", "0.9", {SHARD}),
    ("panel/cohorts.py", "self.of_unit > stage", "self.of_unit > stage + 1", {SHARD, DISTANCE}),
    ("estimators/paper/distance/pseudo.py", "1.43", "1.5", {SHARD, DISTANCE}),
    ("replication/bailey/natality.py", "min_count=1", "min_count=2", {INGEST}),
]


def fingerprints(folder, edits=()):
    library = shutil.copytree(LIBRARY, folder / "dynsel", ignore=lambda *_: ["__pycache__"])
    for module, old, new in edits:
        text = (library / module).read_text("utf-8")
        assert old in text, (module, old)
        (library / module).write_text(text.replace(old, new, 1), "utf-8")
    command = [sys.executable, "-c", PROGRAM, *(SCRIPTS / f"{rule}.py" for rule in RULES)]
    names = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": "."})
    return dict(zip(RULES, names.split(), strict=True))


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    return fingerprints(tmp_path_factory.mktemp("unedited"))


def test_messages_comments_unused_code_and_the_version_change_nothing(unedited, tmp_path):
    assert fingerprints(tmp_path, WORDS) == unedited


@pytest.mark.parametrize(("module", "old", "new", "stale"), NUMBERS)
def test_an_edit_to_a_computation_reaches_its_rules(unedited, tmp_path, module, old, new, stale):
    edited = fingerprints(tmp_path, [(module, old, new)])
    assert {rule for rule in RULES if edited[rule] != unedited[rule]} == stale


def functions_run_by(work):
    seen = set()

    def note(frame, event, _):
        seen.add((frame.f_code.co_filename, frame.f_code.co_qualname))

    work()  # first, so that nothing is compiled or imported while it is watched
    threading.settrace(note), sys.settrace(note)
    try:
        work()
    finally:
        threading.settrace(None), sys.settrace(None)
    named = [(Path(file), name) for file, name in seen if not name.startswith("<")]
    return {(file, name) for file, name in named if file.is_relative_to(LIBRARY)}


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("rule", RULES)
def test_every_function_that_runs_is_among_those_that_count(rule, small_files, tmp_path):
    gappy = simulate().sample(frac=0.9, random_state=0)
    some = ("binary", "motivation", "covariates", "two_lags", "denoised")
    work = {
        SHARD: lambda: [replicate(EXPERIMENTS[name], 0, [0]) for name in some],
        DISTANCE: lambda: store_distance(
            build_panel(gappy, *ROLES, missing="keep"), tmp_path / "d.parquet", min_history=3
        ),
        INGEST: lambda: read_natality(small_files["natality"]),
    }
    reached, ran = reached_code(SCRIPTS / f"{rule}.py"), functions_run_by(work[rule])
    assert len(ran) > 5
    for file, qualified in ran:
        name = qualified.partition(".<")[0]
        owner = name.partition(".")[0]
        has_own_entry = any(each == (file, name) for each in reached)
        assert has_own_entry or f"def {name.rpartition('.')[2]}(" in reached[file, owner], qualified
