"""Carry on after a local run that was killed, with no `--unlock` and no stray writer."""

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

_RUNS, _LOCKS = Path(".snakemake/dynsel/runs"), Path(".snakemake/locks")
_LOCAL = "local"


def announce_run() -> str:
    """Tell the jobs which process they work for."""
    os.environ[RUN_VARIABLE] = name = f"{os.getpid()}@{socket.gethostname()}"
    return name


def mark_run(run: str, is_local: bool) -> None:
    """For a run that holds the lock. It leaves this mark behind only if it is killed."""
    own = _RUNS / run
    write_text(_LOCAL if is_local else "remote", own)
    atexit.register(own.absolute().unlink, missing_ok=True)


def clear_killed_runs(run: str, outputs: Iterable[Path]) -> str:
    """Remove their lock and partial files, but only if all their jobs are known to be dead.

    That takes a run on this machine, with local jobs. Otherwise this returns what to check.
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
    for path in [*(p for folder in outputs for p in folder.rglob(f".*{PARTIAL}")), *others]:
        path.unlink(missing_ok=True)
    return ""


def forget_unlocked_runs() -> None:
    """Once there is no lock, as after `--unlock`, no mark can be of a run that holds one."""
    marks = list(_RUNS.glob("*@*"))  # first: a run makes its mark after its lock
    if not any(_LOCKS.glob("*")):
        for path in marks:
            path.unlink(missing_ok=True)


def _ended_with_its_jobs(mark: Path) -> bool:
    return _is_dead(mark.name) and mark.read_text(encoding="utf-8") == _LOCAL


def _is_alive(run: str) -> bool:
    return run.partition("@")[2] == socket.gethostname() and not _is_dead(run)


def end_with_the_run() -> None:
    """A job that outlived its run could overwrite the next run's result with a stale one."""

    def watch(run: str) -> None:
        while not _is_dead(run):
            time.sleep(0.2)
        os._exit(1)

    if run := os.environ.get(RUN_VARIABLE):
        threading.Thread(target=watch, args=[run], daemon=True).start()


def _is_dead(run: str) -> bool:
    pid, _, host = run.partition("@")
    if host != socket.gethostname() or not pid.isdigit():
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
