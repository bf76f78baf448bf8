"""Run Snakemake as a user does."""

import atexit
import multiprocessing
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile

ROOT = Path(__file__).parents[1]
QUICK = ("--config", "replications=0", "splits=2", "single_splits=8")  # further settings can follow


def command(*arguments, cores=2, project=ROOT):
    """Return the command line that runs the Snakefile in `project`."""
    start = [sys.executable, "-m", "snakemake", "-s", project / "Snakefile"]
    return [*start, *([f"--cores={cores}"] if cores else []), *arguments]


def snakemake(folder, *arguments, succeeds=True, **options):
    """Run Snakemake in a folder, check that it succeeds or fails, and return what it printed."""
    status, output = _run(folder, list(map(str, command(*arguments, **options))))
    assert (status == 0) == succeeds, output
    assert "Traceback" not in output
    return output


def _run(folder, words):
    """Run a command line, and return its exit status and its output.

    Forking a process that has imported Snakemake, but not dynsel, saves a second each time.
    """
    if "forkserver" not in multiprocessing.get_all_start_methods():
        run = subprocess.run(words, cwd=folder, capture_output=True, text=True)
        return run.returncode, run.stdout + run.stderr
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["snakemake.cli", "snakemake_executor_plugin_slurm"])
    with NamedTemporaryFile("r", encoding="utf-8") as log:
        run = context.Process(
            target=_run_here, args=(folder, words[3:], dict(os.environ), log.name)
        )
        run.start()
        run.join()
        return run.exitcode, log.read()


def _run_here(folder, words, environment, log):
    """Run Snakemake in this forked process, with its output going to the file `log`."""
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    with Path(log).open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    try:
        main(words)
    finally:
        sys.stdout.flush()
        atexit._run_exitfuncs()  # which a forked process skips


def planned(folder, *arguments, **options):
    """Count the jobs of each rule that a run would start."""
    counts = re.findall(r"^(\w+) +(\d+)$", snakemake(folder, "-n", *arguments, **options), re.M)
    return {rule: int(count) for rule, count in counts if rule != "total"}
