"""The process behind `warm_start`. It forks for each script, and imports while it waits."""

import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

# In the order in which jobs come to need them. Each stands for all that it imports.
MODULES = (
    *("snakemake.logging", "snakemake.iocontainers", "pandas", "pyarrow.parquet"),
    *("pyarrow.dataset", "dynsel.reruns.recovery", "dynsel.results.storage"),
    *("dynsel.estimator.block_files", "dynsel.results.plots.drawing", "dynsel.exhibits.writing"),
    *("matplotlib.backends.backend_pdf", "fontTools.subset", "dynsel.simulations.replicate"),
)


def serve(channel: socket.socket) -> None:
    """Until the other end closes. A request is a script, and a pipe for the answer."""
    waiting = list(MODULES)
    while True:
        if waiting and not select.select([channel], [], [], 0)[0]:
            with suppress(Exception):  # the job that needs the module will say what is wrong
                import_module(waiting.pop(0))
            continue
        request, pipes, _, _ = socket.recv_fds(channel, 2**16, 1)
        if not request:
            return
        gc.freeze()
        # Python warns of any thread, but Arrow's idle ones are made to survive a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            is_fork = os.fork() == 0
        if is_fork:
            channel.close()
            script, scratch = json.loads(request)
            _run(script, scratch, answer=pipes[0])
        os.close(pipes[0])


def _run(script: str, scratch: str | None, answer: int) -> NoReturn:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    os.environ.update({"TMPDIR": scratch} if scratch else {})
    try:
        runpy.run_path(script, run_name="__main__")
        sys.stdout.flush()
        os.write(answer, b"done")
    except SystemExit as stop:  # bad input, which is in the job's log
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    gc.disable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no fork has to be waited for
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run ends this process itself
    serve(socket.socket(fileno=int(sys.argv[1])))
