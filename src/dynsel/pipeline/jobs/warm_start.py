"""Start a run's jobs as forks of one process, which imports the libraries once for all of them.

Most jobs take less time than a new Python needs to import pandas and Matplotlib. Only Linux can
fork safely. Elsewhere, on a cluster, and for a user's own scripts, Snakemake starts them as usual.

`WarmPython` is the run's end of the connection. It starts this file as a program, the server.
"""

import atexit
import gc
import io
import json
import os
import select
import signal
import site
import socket
import subprocess
import sys
import sysconfig
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

SWITCH = "DYNSEL_WARM_START"  # 0 turns it off

# What the server imports, in the order in which jobs need it. Each brings all that it imports.
PRELOADED = (
    "pandas",
    "pyarrow.parquet",
    "pyarrow.dataset",
    "dynsel.pipeline.for_scripts:end_with_the_run",
    "dynsel.pipeline.for_scripts:load",
    "dynsel.pipeline.for_scripts:store_blocks",
    "dynsel.pipeline.for_scripts:save_figure",
    "dynsel.pipeline.for_scripts:save_table",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
    "dynsel.pipeline.for_scripts:replicate",
)

_OURS = "from step import step"  # the line that marks a script as the workflow's own
_OTHER_LIBRARIES = (site.getusersitepackages(), sysconfig.get_path("stdlib"))
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WarmPython:
    """A server that runs scripts in forks of itself. It imports `modules`, and then `PRELOADED`."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), *modules]
        environment = os.environ | dict.fromkeys(_BLAS_THREADS, "1")
        with theirs:
            self._server = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
        atexit.register(self.close)

    @property
    def is_alive(self) -> bool:
        return self._server.poll() is None

    def can_run(self, script: str) -> bool:
        """Tell whether the server should run a script. A user's own is left to Snakemake."""
        return self.is_alive and _OURS in Path(script).read_text(encoding="utf-8")

    def run(self, script: str, scratch: str | None = None) -> None:
        """Run a script in a fork, with `scratch` as its temporary folder. Raise if it fails."""
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb") as answer:
            with os.fdopen(writing, "wb"):
                socket.send_fds(self._channel, [json.dumps([script, scratch]).encode()], [writing])
            # With no answer, the process that waited for the fork was itself killed.
            status = int(answer.read() or -signal.SIGKILL)
        if status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {script}")

    def close(self) -> None:
        self._server.kill()
        self._server.wait()
        self._channel.close()


def why_unwanted() -> str | None:
    """Say why jobs must not be forked here. Return None if they may be."""
    if os.environ.get(SWITCH) == "0":
        return f"{SWITCH} is 0"
    return None if sys.platform == "linux" else "it needs Linux"


# The rest of this file runs in the server and its forks.


def _serve(channel: socket.socket) -> list | None:
    """Fork for each request, and import the libraries while there is none.

    A request is a script and its temporary folder, with a pipe for the exit status. A fork returns
    its request from here. The server itself returns None, once the run closes the channel.
    """
    waiting = [*sys.argv[2:], *PRELOADED]
    while True:
        has_request, _, _ = select.select([channel], [], [], 0)
        if waiting and not has_request:
            with suppress(Exception):  # the job that needs the module will say what is wrong
                resolve_name(waiting.pop(0))
            continue
        request, pipes, _, _ = socket.recv_fds(channel, 2**16, 1)
        if not request:
            return None
        gc.freeze()
        if _fork() == 0:
            channel.close()
            _fork_and_report(answer=pipes[0])
            return json.loads(request)
        os.close(pipes[0])


def _fork_and_report(answer: int) -> None:
    """Fork again, and write the fork's exit status to the pipe `answer`, even if it is killed.

    Only the fork returns. This process waits for it, and then exits.
    """
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if job := _fork():
        with suppress(OSError):  # the run has ended
            _, status = os.waitpid(job, 0)
            os.write(answer, b"%d" % os.waitstatus_to_exitcode(status))
        os._exit(0)
    os.close(answer)


def _fork() -> int:
    # Python warns of any thread, but Arrow's idle ones are made to survive a fork.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return os.fork()


def _run(script: str, scratch: str | None) -> set[str]:
    """Run a script as `python script` would. Return the names of the modules that are its own."""
    shared = set(sys.modules) - {"__main__"}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    if scratch:
        os.environ["TMPDIR"] = scratch
    sys.argv[:] = [script]
    main = sys.modules["__main__"] = ModuleType("__main__")
    main.__file__ = script
    exec(compile(Path(script).read_bytes(), script, "exec"), vars(main))
    return {name for name in set(sys.modules) - shared if not _is_library(name)}


def _is_library(name: str) -> bool:
    """Tell whether a module is an installed library, which a thread may still be using."""
    file = getattr(sys.modules.get(name), "__file__", None)
    return not file or file.startswith((*site.getsitepackages(), *_OTHER_LIBRARIES))


def _end_quickly(own_modules: set[str]) -> None:
    """Finalise only what a script made, as taking the libraries apart outlasts most jobs.

    After an exception or `sys.exit`, or with a file left open, Python ends in its usual way.
    """
    if own_modules and not any(map(_is_open_for_writing, gc.get_objects())):
        for name in own_modules:
            sys.modules.pop(name, None)
        gc.collect()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def _is_open_for_writing(item: object) -> bool:
    return type(item) is io.FileIO and not item.closed and item.writable()


if __name__ == "__main__":
    gc.disable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no fork has to be waited for
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run ends this process itself
    finished: set[str] = set()
    atexit.register(_end_quickly, finished)  # first, so that it runs after all other handlers
    if job := _serve(socket.socket(fileno=int(sys.argv[1]))):
        finished.update(_run(*job))
