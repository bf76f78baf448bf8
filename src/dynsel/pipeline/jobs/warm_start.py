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
from collections.abc import Sequence
from pathlib import Path

SWITCH = "DYNSEL_WARM_START"  # 0 turns it off

_OURS = "from step import step"
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WarmPython:
    """The other end is `warm_server`. It imports the `modules` first, and then its own list."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        command = [
            sys.executable,
            "-P",
            "-m",
            "dynsel.pipeline.jobs.warm_server",
            str(theirs.fileno()),
        ]
        command += modules
        environment = os.environ | dict.fromkeys(_BLAS_THREADS, "1")
        with theirs:
            self._server = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
        atexit.register(self.close)

    @property
    def is_alive(self) -> bool:
        return self._server.poll() is None

    def can_run(self, script: str) -> bool:
        """A user's own script is left to Snakemake."""
        return self.is_alive and _OURS in Path(script).read_text(encoding="utf-8")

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


def why_unwanted() -> str | None:
    """Say why jobs must not be forked here, if they must not."""
    if os.environ.get(SWITCH) == "0":
        return f"{SWITCH} is 0"
    return None if sys.platform == "linux" else "it needs Linux"
