"""The process from which a local run's jobs are forked."""

import subprocess
import sys

import pytest

from dynsel.jobs.warm_start import SWITCH, WarmPython

from running import ROOT, snakemake

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux starts jobs so")


def test_a_script_that_fails_or_is_killed_is_an_error_and_harms_no_other(tmp_path, capfd):
    python, script = WarmPython(), tmp_path / "script.py"
    for text in ("1 / 0", "raise SystemExit(1)", "import os; os.kill(os.getpid(), 9)"):
        script.write_text(f"import json; json.left_behind = True\n{text}")
        with pytest.raises(subprocess.CalledProcessError):
            python.run(str(script))
    script.write_text("import json; print(__name__, hasattr(json, 'left_behind'))")
    python.run(str(script))
    python.close()
    printed = capfd.readouterr()
    assert (printed.out, "ZeroDivisionError" in printed.err) == ("__main__ False\n", True)


def test_jobs_started_as_usual_write_the_same_bytes(tmp_path, monkeypatch):
    table = ROOT / "tests/reference/block/panel.csv"
    columns = ["study=own", "outcome=y", "unit=unit", "time=time", "first_treated=first_treated"]
    cells = []
    for switch in "01":
        monkeypatch.setenv(SWITCH, switch)
        (folder := tmp_path / switch).mkdir()
        snakemake(folder, "estimate", "--config", f"data={table}", "splits=2", *columns)
        cells += [path.read_bytes() for path in folder.glob("results/*/*/proposed_cells.csv")]
    assert len(cells) == 2
    assert cells[0] == cells[1]
