"""Scratch folders go, even after a kill, but never while they are in use."""

import subprocess
import sys
import tempfile

from dynsel.runtime.atomic import private_folder, together

WRITER = """
import pathlib, sys, tempfile
from dynsel.runtime.atomic import private_folder, together

tempfile.tempdir = "."
with together(pathlib.Path()) as folder, private_folder():
    (folder / "half.csv").write_text("1,")
    print(flush=True)
    sys.stdin.read()
"""


def test_the_next_run_clears_a_killed_ones_folders_and_leaves_a_live_ones(tmp_path, monkeypatch):
    def left_by_a_run():
        with together(tmp_path), private_folder():
            pass
        return sorted(path.name[:8] for path in tmp_path.iterdir())

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        assert left_by_a_run() == [".partial", "dynsel-s"]
        writer.kill()
    assert left_by_a_run() == []


def test_a_folder_from_before_there_were_locks_goes_and_a_users_own_stays(tmp_path):
    for name in (".partial-0a1b2c3d/new", ".partial-results"):
        (tmp_path / name).mkdir(parents=True)
    with together(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".partial-results"]
