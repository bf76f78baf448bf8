"""Carry on after a local run that was killed, with no `--unlock` and no stray writer.

A run is named "pid@host". While it holds Snakemake's lock it keeps a file of that name, its mark,
which says whether its jobs are local. A mark whose process is dead is that of a killed run.
"""

import atexit
import os
import shutil
import socket
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

from dynsel.runtime.atomic import PARTIAL, write_text

RUN_VARIABLE = "DYNSEL_RUN"

_RUNS = Path(".snakemake/dynsel/runs")
_LOCKS = Path(".snakemake/locks")
_LOCAL = "local"


def announce_run() -> str:
    """Name this run, and pass the name to its jobs through the environment."""
    name = f"{os.getpid()}@{socket.gethostname()}"
    os.environ[RUN_VARIABLE] = name
    return name


def mark_run(run: str, is_local: bool) -> None:
    """Write the mark of a run that holds the lock. The mark stays only if the run is killed."""
    own = _RUNS / run
    write_text(_LOCAL if is_local else "remote", own)
    atexit.register(own.absolute().unlink, missing_ok=True)


def clear_killed_runs(run: str, outputs: Iterable[Path]) -> str:
    """Remove the lock and the partial files of killed runs, if their jobs are surely dead.

    That is sure only of a run on this machine, with local jobs. For any other, return advice on
    what the user should check. Otherwise return an empty text.
    """
    forget_unlocked_runs()
    others = [path for path in _RUNS.glob("*@*") if path.name != run]
    if not others or any(_is_alive(path.name) for path in others):
        return ""
    if unsure := [path for path in others if not _ended_with_its_jobs(path)]:
        return (
            f"An earlier run (process {unsure[0].name}) holds the lock, and its jobs may still be "
            "running: on a cluster they outlive the command that started them. Check that the "
            "process has ended, and that no job of it is queued or running (with Slurm: squeue "
            "--me). Wait for those, or cancel them. Then run: snakemake --unlock"
        )
    shutil.rmtree(_LOCKS, ignore_errors=True)
    partial_files = [path for folder in outputs for path in folder.rglob(f".*{PARTIAL}")]
    for path in partial_files + others:
        path.unlink(missing_ok=True)
    return ""


def forget_unlocked_runs() -> None:
    """Remove every mark if there is no lock, as after `--unlock`."""
    marks = list(_RUNS.glob("*@*"))  # first: a run makes its mark after its lock
    if not any(_LOCKS.glob("*")):
        for path in marks:
            path.unlink(missing_ok=True)


def _ended_with_its_jobs(mark: Path) -> bool:
    return _is_dead(mark.name) and mark.read_text(encoding="utf-8") == _LOCAL


def _is_alive(run: str) -> bool:
    """Tell whether a run is known to be alive. Of a run on another machine, nothing is known."""
    return run.partition("@")[2] == socket.gethostname() and not _is_dead(run)


def end_with_the_run() -> None:
    """End this job as soon as its run dies, or it could overwrite the next run's result."""

    def watch(run: str) -> None:
        while not _is_dead(run):
            time.sleep(0.2)
        os._exit(1)

    if run := os.environ.get(RUN_VARIABLE):
        threading.Thread(target=watch, args=[run], daemon=True).start()


def _is_dead(run: str) -> bool:
    """Tell whether a run is known to be dead, which it can only be on this machine."""
    pid, _, host = run.partition("@")
    if host != socket.gethostname() or not pid.isdigit():
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
