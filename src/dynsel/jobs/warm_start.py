"""Start a run's jobs as forks of one process, which imports the libraries once for all of them.

Most jobs take less time than a new Python needs to import pandas and Matplotlib. Only Linux can
fork safely. Elsewhere, on a cluster, and for a user's own scripts, Snakemake starts them as usual.
"""

import atexit
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

SWITCH = "DYNSEL_WARM_START"  # 0 turns it off

_OURS = "from step import step"
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# With any of these, a script needs more from Snakemake than a plain Python.
_SPECIAL = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


class WarmPython:
    """The other end is `warm_server`."""

    def __init__(self) -> None:
        self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        command = [sys.executable, "-P", "-m", "dynsel.jobs.warm_server", str(theirs.fileno())]
        environment = os.environ | dict.fromkeys(_BLAS_THREADS, "1")
        with theirs:
            self._server = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
        atexit.register(self.close)

    @property
    def is_alive(self) -> bool:
        return self._server.poll() is None

    def run(self, script: str, scratch: str | None = None) -> None:
        """Wait for a fork to run the script. With no answer, whatever waited for it was killed."""
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb") as answer:
            with os.fdopen(writing, "wb"):
                socket.send_fds(self._channel, [json.dumps([script, scratch]).encode()], [writing])
            if status := int(answer.read() or -signal.SIGKILL):
                raise subprocess.CalledProcessError(status, f"{sys.executable} {script}")

    def close(self) -> None:
        self._server.kill()
        self._server.wait()
        self._channel.close()


def start_scripts_warm() -> None:
    """From now on, Snakemake hands the workflow's own scripts to a `WarmPython`."""
    if sys.platform != "linux" or os.environ.get(SWITCH) == "0":
        return
    from snakemake.script import PythonScript

    as_usual, python = PythonScript.execute_script, WarmPython()

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        is_plain = not any(getattr(script, name, True) for name in _SPECIAL)
        if is_plain and python.is_alive and _OURS in Path(file).read_text(encoding="utf-8"):
            python.run(file, script.resources.get("tmpdir"))
        else:
            as_usual(script, file, edit)

    PythonScript.execute_script = execute_script
