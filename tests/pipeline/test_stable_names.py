"""The workflow imports from two stable modules, which load and track one name at a time."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from dynsel.pipeline.reruns.fingerprints import code_fingerprint, numbers_fingerprint
from dynsel.runtime.imports import LIBRARY, every_import, imported_files
from dynsel.runtime.stable_names import STABLE_MODULES, origins

from running import ROOT

FOR_RULES = "dynsel.pipeline.for_rules"
FOR_SCRIPTS = "dynsel.pipeline.for_scripts"
IMPORT = re.compile(r"^ *(?:from dynsel\S* import (?:\([^)]*\)|.*)|import .*dynsel.*)", re.M)


def loaded_by(program):
    program += "\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def script_with(text, folder):
    folder.mkdir(parents=True)
    (folder / "job.py").write_text(text)
    return folder / "job.py"


@pytest.mark.parametrize(
    ("module", "patterns"),
    [
        # workflow/study.smk is read from the installed package, and so moves with the library.
        (FOR_RULES, ["Snakefile", "workflow/Snakefile", "workflow/rules/*.smk"]),
        (FOR_SCRIPTS, ["workflow/scripts/*.py"]),
    ],
)
def test_the_workflow_imports_from_its_stable_module_alone(module, patterns):
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    statements = [found for file in files for found in IMPORT.findall(file.read_text("utf-8"))]
    assert statements
    for statement in statements:
        assert statement.split()[:2] == ["from", module]
        exec(statement.strip(), {})


@pytest.mark.parametrize("module", STABLE_MODULES)
def test_every_stable_name_resolves(module):
    stable = import_module(module)
    assert stable.__all__
    assert all(getattr(stable, name) is not None for name in stable.__all__)
    assert not hasattr(stable, "misspelt")


def test_a_name_that_has_left_its_module_is_reported_with_that_module(monkeypatch):
    monkeypatch.setitem(origins(FOR_SCRIPTS), "gone", "dynsel.runtime.atomic.absent")
    with pytest.raises(ImportError, match=r"gone.*dynsel\.runtime\.atomic"):
        exec(f"from {FOR_SCRIPTS} import gone", {})


def test_reading_the_rules_loads_no_heavy_package():
    loaded = loaded_by(f"from {FOR_RULES} import *")
    assert "dynsel.pipeline.jobs.lifecycle" in loaded
    assert not {"numpy", "pandas", "numba", "matplotlib"} & loaded


def test_a_name_loads_only_its_own_module():
    direct = loaded_by("from dynsel.runtime.atomic import write_text")
    stable = loaded_by(f"from {FOR_SCRIPTS} import write_text")
    more = {name for name in stable - direct if name.startswith("dynsel")}
    assert more == {"dynsel.pipeline", FOR_SCRIPTS, "dynsel.runtime.stable_names"}


@pytest.mark.parametrize("follow", [imported_files, every_import])
def test_a_script_depends_on_the_module_behind_a_name_and_on_no_other(tmp_path, follow):
    direct = script_with("from dynsel.runtime.atomic import write_text", tmp_path / "direct")
    stable = script_with(f"from {FOR_SCRIPTS} import write_text as write", tmp_path / "stable")
    lookup = ["pipeline/__init__.py", "pipeline/for_scripts.py", "runtime/stable_names.py"]
    assert set(follow(stable)) == {*follow(direct), *(LIBRARY / file for file in lookup)}


@pytest.mark.parametrize(
    "text",
    [
        "from dynsel.pipeline import for_scripts",
        f"import {FOR_SCRIPTS} as ours",
        f"from {FOR_SCRIPTS} import *",
    ],
)
def test_a_script_that_takes_the_whole_module_depends_on_every_name(tmp_path, text):
    named = f"from {FOR_SCRIPTS} import {', '.join(origins(FOR_SCRIPTS))}"
    expected = imported_files(script_with(named, tmp_path / "named"))
    assert imported_files(script_with(text, tmp_path / "whole")) == expected


@pytest.mark.parametrize("fingerprint", [code_fingerprint, numbers_fingerprint])
def test_a_fingerprint_has_what_a_name_stands_for_and_not_the_whole_list(
    tmp_path, monkeypatch, fingerprint
):
    def text(case):
        script = script_with(f"from {FOR_SCRIPTS} import write_text", tmp_path / case / "scripts")
        monkeypatch.chdir(tmp_path / case)
        return fingerprint(script).read_text()

    before = text("before")
    assert "for_scripts.py" not in before
    monkeypatch.setitem(origins(FOR_SCRIPTS), "added", "dynsel.runtime.logs.logged")
    assert text("added") == before
    monkeypatch.setitem(origins(FOR_SCRIPTS), "write_text", "dynsel.runtime.atomic.checksum")
    assert text("redirected") != before
