"""Carry on after a run that was killed, with no `--unlock` and no stray writer."""

import atexit
import os
import shutil
import socket
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

from dynsel.runtime.atomic import PARTIAL

RUN_VARIABLE = "DYNSEL_RUN"

_RUNS, _LOCKS = Path(".snakemake/dynsel/runs"), Path(".snakemake/locks")


def announce_run() -> str:
    """Tell the jobs which process they work for."""
    os.environ[RUN_VARIABLE] = name = f"{os.getpid()}@{socket.gethostname()}"
    return name


def clear_killed_runs(run: str, outputs: Iterable[Path]) -> None:
    """Remove their lock and partial files, but only if every other run here is known to be dead.

    A run leaves its name behind only if it is killed. One on another machine may be alive.
    """
    own = _RUNS / run
    _RUNS.mkdir(parents=True, exist_ok=True)
    own.touch()
    atexit.register(own.absolute().unlink, missing_ok=True)
    others = [path for path in _RUNS.iterdir() if path != own]
    if others and all(_is_dead(path.name) for path in others):
        shutil.rmtree(_LOCKS, ignore_errors=True)
        for path in [*(p for folder in outputs for p in folder.rglob(f".*{PARTIAL}")), *others]:
            path.unlink(missing_ok=True)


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
