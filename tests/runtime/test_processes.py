"""Inside other people's programs: forks, spawns, threads, and read-only installs."""

import gc
import os
import runpy
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow
import pytest
from threadpoolctl import threadpool_info

import dynsel
from dynsel.pipeline.reruns.recovery import RUN_VARIABLE
from dynsel.runtime import threads

from panels import ROLES, simulate
from running import ROOT

BOOTSTRAP = """
import multiprocessing, warnings
from concurrent.futures import ThreadPoolExecutor
import joblib
import dynsel
from panels import ROLES, simulate

warnings.simplefilter("ignore")

def one(seed):
    return dynsel.estimate(simulate(n=700), *ROLES, splits=2, seed=seed).summary()

if __name__ == "__main__":
    seeds = range(4)
    serial = list(map(one, seeds))
    assert len(set(serial)) == 4
    for method in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map_async(one, seeds).get(120) == serial, method
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(one, seeds)) == serial
    assert joblib.Parallel(2)(map(joblib.delayed(one), seeds)) == serial
"""

# Every folder refuses a write, as for a user who is not the install's owner and has no home.
READ_ONLY = """
import tempfile

def refuse(*_, **__):
    raise PermissionError(13, "read-only")

tempfile.TemporaryFile = refuse
import sys, numpy, dynsel
sys.stderr.isatty = lambda: True
print(dynsel.pseudo_distance(numpy.random.default_rng(0).normal(size=(150, 9))).sum(dtype=float))
"""


def run(program, folder, **environment):
    (folder / "program.py").write_text(program)
    folders = [str(ROOT / "tests"), str(Path(dynsel.__file__).parents[1])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)} | environment
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_forks_spawns_threads_and_joblib_give_the_serial_answer(tmp_path):
    run(BOOTSTRAP, tmp_path, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")


@pytest.mark.slow
def test_with_no_cache_and_no_wide_registers_it_says_so_and_gives_the_same_bits(tmp_path):
    done = run(READ_ONLY, tmp_path, NUMBA_CPU_NAME="generic")
    history = np.random.default_rng(0).normal(size=(150, 9))
    assert float(done.stdout) == dynsel.pseudo_distance(history).sum(dtype=float)
    assert done.stderr.count("Compiling") == done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_the_thread_count_keeps_within_a_containers_quota(folder_with, monkeypatch):
    files = {
        "proc/self/cgroup": "2:cpuset:/\n1:cpu,cpuacct:/box\n0::/job/step\n",
        "sys/fs/cgroup/cpu/box/cpu.cfs_quota_us": "250000\n",
        "sys/fs/cgroup/cpu/box/cpu.cfs_period_us": "100000\n",
        "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
        "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
        "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
        "sys/fs/cgroup/job/cpu.max": "50000 100000\n",
    }
    quotas = threads.cpu_quotas(folder_with(files))
    assert quotas == (3, 1)
    monkeypatch.setattr(threads, "cpu_quotas", lambda _: quotas)
    monkeypatch.setattr(threads, "_limit", [])
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.delenv(threads.VARIABLE, raising=False)
    assert threads.thread_count() == 1


UNDER_A_QUOTA = """
import numba
from dynsel.runtime import threads

threads.os.environ.pop(threads.VARIABLE)  # Numba has read it, and takes it for the cores
threads.cpu_quotas = lambda root: (1,)
numba.get_num_threads()  # which starts its threads, as any parallel function does
print(threads.thread_count())
numba.set_num_threads(3)
print(threads.thread_count())
"""


@pytest.mark.slow
def test_only_a_choice_of_numbas_threads_overrules_the_quota(tmp_path):
    assert run(UNDER_A_QUOTA, tmp_path, NUMBA_NUM_THREADS="4").stdout.split() == ["1", "3"]


def test_a_jobs_threads_keep_within_the_quota(tmp_path, monkeypatch):
    monkeypatch.setattr(threads, "cpu_quotas", lambda _: (2,))
    monkeypatch.setattr(threads, "_limit", [])
    monkeypatch.setattr(gc, "set_threshold", lambda *_: None)
    monkeypatch.setattr(pyarrow, "set_cpu_count", (of_arrow := []).append)
    monkeypatch.delenv(RUN_VARIABLE, raising=False)
    step = runpy.run_path(ROOT / "workflow/scripts/step.py")["step"]
    with step(SimpleNamespace(threads=64, log=[tmp_path / "job.log"])):
        assert (threads.thread_count(), of_arrow) == (2, [2])


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize(
    "options", [{"splits": 1}, {"splits": 4, "adjust": True}, {"splits": 2, "block_size": 300}]
)
def test_any_thread_count_gives_the_same_bits_and_leaves_nothing_behind(monkeypatch, options):
    data = simulate(n=900)
    fits = []
    dynsel.estimate(data, *ROLES, **options)  # which loads every BLAS that it will
    before = threading.active_count(), threadpool_info()
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1000)
    for count in (1, 3):
        monkeypatch.setattr(threads, "_limit", [count])
        fits.append(dynsel.estimate(data, *ROLES, **options))
        assert (threading.active_count(), threadpool_info()) == before
    assert fits[0].cells.equals(fits[1].cells)
    assert fits[0].balance().equals(fits[1].balance())
