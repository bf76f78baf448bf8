import os
import subprocess
import sys

import pytest

import dynsel
from dynsel.cli import forks

PROGRAM = """
import os, time
from dynsel.cli.forks import run_all
from dynsel.runtime.threads import limit_threads

def wait():
    os.write(1, b"started\\n")
    time.sleep(40)

limit_threads(2)
run_all([wait, wait])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the command forks only on Linux")
def test_workers_end_when_the_command_is_killed():
    with subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE) as command:
        assert [command.stdout.readline() for _ in range(2)] == [b"started\n"] * 2
        command.kill()
        # The pipe stays open for as long as any worker lives.
        assert command.communicate(timeout=30)[0] == b""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_worker_that_is_killed_is_said_to_be(monkeypatch):
    monkeypatch.setattr("dynsel.cli.forks.thread_count", lambda: 2)
    with pytest.raises(dynsel.PanelError, match="was killed"):
        forks.run_all([lambda: os.kill(os.getpid(), 9)] * 2)
