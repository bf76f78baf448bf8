"""The process from which a local run's jobs are forked."""

import subprocess
import sys
from pkgutil import resolve_name

import pytest

from dynsel.pipeline.jobs.warm_start import PRELOADED, SWITCH, WarmPython

from running import ROOT, snakemake

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux starts jobs so")


def test_a_script_that_fails_or_is_killed_is_an_error_and_harms_no_other(tmp_path, capfd):
    python = WarmPython()
    script = tmp_path / "script.py"
    for text in ("1 / 0", "raise SystemExit(1)", "import os; os.kill(os.getpid(), 9)"):
        script.write_text(f"import json; json.left_behind = True\n{text}")
        with pytest.raises(subprocess.CalledProcessError):
            python.run(str(script))
    script.write_text("import json; print(__name__, hasattr(json, 'left_behind'))")
    python.run(str(script))
    python.close()
    printed = capfd.readouterr()
    assert (printed.out, "ZeroDivisionError" in printed.err) == ("__main__ False\n", True)


def test_all_that_the_server_preloads_exists():
    """The server skips a name that does not, and every job would only be slower."""
    assert all(resolve_name(name) is not None for name in PRELOADED)


ENDINGS = {
    "success": "sys.exit(0)",
    "no status": "sys.exit()",
    "status": "sys.exit(3)",
    "message": "sys.exit('No good.')",
    "bug": "1 / 0",
    "killed": "os.kill(os.getpid(), 9)",
    "at once": "os._exit(0)",
    "left open": "out.write('more')",
    "packed": "packed = gzip.open(out.buffer, 'wt'); packed.write('more')",
    "exit handler": "atexit.register(out.write, 'more')",
    "thread": "threading.Timer(0.1, out.write, ['more']).start()",
    "finaliser": "out.close(); last = Last()",
    "arguments": "out.write(str(sys.argv == [__file__]))",
}
OPENING = """
import atexit, gzip, os, sys, threading
from dynsel.runtime.memory import collect_seldom

def cycle():
    "A function keeps the script's names in a cycle, which only a collection frees."

class Last:
    def __del__(self, write=os.write, file=os.open("out.txt", os.O_WRONLY | os.O_CREAT)):
        write(file, b"last")

collect_seldom()
out = open("out.txt", "w")
"""


def test_a_script_ends_as_it_does_in_a_python_of_its_own(tmp_path, monkeypatch):
    def ending(run):
        try:
            run(str(script))
            status = 0
        except subprocess.CalledProcessError as error:
            status = error.returncode
        return status, (tmp_path / "out.txt").stat().st_size

    monkeypatch.chdir(tmp_path)
    python = WarmPython()
    script = tmp_path / "script.py"
    warm = {}
    usual = {}
    for name, text in ENDINGS.items():
        script.write_text(OPENING + text)
        warm[name] = ending(python.run)
        usual[name] = ending(lambda file: subprocess.run([sys.executable, file], check=True))
    python.close()
    assert warm == usual
    assert (warm["killed"], warm["left open"], warm["status"]) == ((-9, 0), (0, 4), (3, 0))
    assert warm["finaliser"] == (0, 4)


def test_jobs_started_as_usual_write_the_same_bytes(tmp_path, monkeypatch):
    table = ROOT / "tests/reference/block/panel.csv"
    columns = ["study=own", "outcome=y", "unit=unit", "time=time", "first_treated=first_treated"]
    cells = []
    for switch in "01":
        monkeypatch.setenv(SWITCH, switch)
        (folder := tmp_path / switch).mkdir()
        output = snakemake(folder, "estimate", "--config", f"data={table}", "splits=2", *columns)
        assert ("The warm start is off" in output) == (switch == "0")
        cells += [path.read_bytes() for path in folder.glob("results/*/*/proposed_cells.csv")]
    assert len(cells) == 2
    assert cells[0] == cells[1]
