"""The process behind `warm_start`. It forks for each script, and imports while it waits."""

import atexit
import gc
import io
import json
import os
import select
import signal
import site
import socket
import sys
import sysconfig
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType

# In the order in which jobs come to need them. Each stands for all that it imports.
MODULES = (
    *("pandas", "pyarrow.parquet"),
    *("pyarrow.dataset", "dynsel.pipeline.reruns.recovery", "dynsel.results.storage"),
    *(
        "dynsel.estimators.paper.block_files",
        "dynsel.results.plots.drawing",
        "dynsel.reporting.writing",
    ),
    *(
        "matplotlib.backends.backend_pdf",
        "fontTools.subset",
        "dynsel.replication.simulations.replicate",
    ),
)
_OTHER_LIBRARIES = (site.getusersitepackages(), sysconfig.get_path("stdlib"))


def serve(channel: socket.socket) -> list | None:
    """Until the other end closes. A request is a script, and a pipe for its exit status.

    A fork returns from here with the request that it is to carry out.
    """
    waiting = [*sys.argv[2:], *MODULES]
    while True:
        if waiting and not select.select([channel], [], [], 0)[0]:
            with suppress(Exception):  # the job that needs the module will say what is wrong
                import_module(waiting.pop(0))
            continue
        request, pipes, _, _ = socket.recv_fds(channel, 2**16, 1)
        if not request:
            return None
        gc.freeze()
        if _fork() == 0:
            channel.close()
            _outlive_a_fork(answer=pipes[0])
            return json.loads(request)
        os.close(pipes[0])


def _outlive_a_fork(answer: int) -> None:
    """Only the fork returns. This process waits for it, to tell how it ended, even if killed."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if job := _fork():
        with suppress(OSError):  # the run has ended
            os.write(answer, b"%d" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
        os._exit(0)
    os.close(answer)


def _fork() -> int:
    # Python warns of any thread, but Arrow's idle ones are made to survive a fork.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return os.fork()


def _run(script: str, scratch: str | None) -> set[str]:
    """As `python script` would. Returns the names of the modules that are the script's own."""
    shared = set(sys.modules) - {"__main__"}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    os.environ.update({"TMPDIR": scratch} if scratch else {})
    sys.argv[:] = [script]
    main = sys.modules["__main__"] = ModuleType("__main__")
    main.__file__ = script
    exec(compile(Path(script).read_bytes(), script, "exec"), vars(main))
    return {name for name in set(sys.modules) - shared if not _is_library(name)}


def _is_library(name: str) -> bool:
    """Those must stay, as a thread may still be using them."""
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
    if job := serve(socket.socket(fileno=int(sys.argv[1]))):
        finished.update(_run(*job))
