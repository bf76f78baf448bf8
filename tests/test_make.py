"""What the Makefile would run, and the benchmarks without their data."""

import shutil
import subprocess

import pytest

from benchmarks.public import public_path
from running import ROOT


def planned(*words):
    command = ["make", "--dry-run", "--old-file=.venv/installed", *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_without_the_public_panels_the_other_benchmarks_run():
    without, given = (planned("benchmarks", f"DYNSEL_TEST_DATA={x}") for x in ("", "panels"))
    assert ("speed.scaling" in without, "skipped" in without, "skipped" in given) == (1, 1, 0)
    assert ("against_release" in without, "against_release" in given) == (False, True)


def test_a_benchmark_names_the_panel_that_it_lacks(monkeypatch):
    monkeypatch.delenv("DYNSEL_TEST_DATA", raising=False)
    with pytest.raises(SystemExit, match=r"walmart\.csv\. Set DYNSEL_TEST_DATA"):
        public_path("walmart.csv")


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize("target", ["all", "full"])
def test_the_application_comes_before_any_simulation(target):
    first, _ = planned("--no-print-directory", target).splitlines()
    assert first.endswith(" application")
