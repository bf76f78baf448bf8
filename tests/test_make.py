"""What the Makefile would run, and the benchmarks without their data."""

import shutil
import subprocess

import pytest

from public import public_path
from running import ROOT


def planned(*words):
    command = ["make", "--dry-run", "--old-file=.venv/installed", *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_without_the_public_panels_the_other_benchmarks_run():
    without, given = (planned("benchmarks", f"DYNSEL_TEST_DATA={x}") for x in ("", "panels"))
    assert ("scaling.py" in without, "skipped" in without, "skipped" in given) == (1, 1, 0)
    assert ("against_release.py" in without, "against_release.py" in given) == (False, True)


def test_a_benchmark_names_the_panel_that_it_lacks(monkeypatch):
    monkeypatch.delenv("DYNSEL_TEST_DATA", raising=False)
    with pytest.raises(SystemExit, match=r"walmart\.csv\. Set DYNSEL_TEST_DATA"):
        public_path("walmart.csv")
