"""How a run starts and ends. This is the only file that reaches into Snakemake's internals.

It reads the config, the cores and the rules from Snakemake's `workflow`. Where another release
lacks anything else, only a convenience is lost. It also has the one patch, for the warm start.
"""

import atexit
import locale
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import snakemake
from snakemake.exceptions import WorkflowError

from dynsel.pipeline.jobs.closing import failure_lines, page_lines, success_lines
from dynsel.pipeline.jobs.setup import Setup
from dynsel.pipeline.jobs.warm_start import WarmPython, is_wanted
from dynsel.pipeline.reruns.fingerprints import STORE
from dynsel.pipeline.reruns.recovery import (
    announce_run,
    clear_killed_runs,
    forget_unlocked_runs,
    mark_run,
)
from dynsel.pipeline.reruns.stale import note_written, remove_unwanted
from dynsel.runtime.atomic import write_text
from dynsel.runtime.memory import collect_seldom, skip_last_collection
from snakemake_logger_plugin_dynsel import DOING, MILESTONES

_OUTPUTS = tuple(map(Path, ["data/processed", "data/standin", "results"]))
_CHANGED = (AttributeError, ImportError, TypeError)
_LAST_OF_STUDY = "resolved_config"

WARM_RELEASES = ("9.27.1",)  # of Snakemake, on which the warm start has been tested
_JOBS_IMPORT = ("snakemake.logging", "snakemake.iocontainers")
# With any of these, a script needs more from Snakemake than a plain Python.
_SPECIAL = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


class Run:
    """One run of Snakemake. Making it checks the config, and clears up after any killed run."""

    def __init__(self, workflow: Any, project: str | None = None) -> None:
        self._workflow, self._started = workflow, time.time()
        self._tracked: set[Path] = set()
        collect_seldom()
        skip_last_collection()
        files = list(getattr(workflow, "configfiles", []))
        overrides = list(getattr(workflow, "overwrite_configfiles", []))
        self.setup = Setup.checked(workflow.config, project or workflow.basedir, files, overrides)
        self._name = announce_run()
        for convenience in (self._escape_configs, self._watch):
            with suppress(*_CHANGED):
                convenience()

    @property
    def cores(self) -> int:
        """The run's `--cores`, or 1 for a command that runs no job, such as `--report`."""
        try:
            return self._workflow.cores
        except WorkflowError:
            return 1

    @property
    def rule_names(self) -> list[str]:
        """Those of all the rules so far, in their order."""
        return [rule.name for rule in self._workflow.rules]

    def tracks(self, files: Iterable[str]) -> None:
        """The results that the config asks for. They go once a later config no longer does."""
        self._tracked = set(map(Path, files))

    def report_success(self) -> None:
        with suppress(*_CHANGED):
            _say(success_lines(self.setup, self._files("output"), self._files("log")))

    def report_failure(self) -> None:
        with suppress(*_CHANGED):
            _say(failure_lines(self.setup, self._files("log"), self._started))

    def _watch(self) -> None:
        if self._workflow.is_main_process:
            _say(filter(None, [clear_killed_runs(self._name, _OUTPUTS)]))
            atexit.register(self._finish)
            self._workflow.onstart(self._start)

    def _start(self, log: object) -> None:
        """Note whether the jobs run on this machine, which is only known now. In doubt, not."""
        is_local = getattr(self._workflow, "local_exec", False) is True
        mark_run(self._name, is_local)
        for convenience in (self._narrate, *([start_scripts_warm] if is_local else [])):
            with suppress(*_CHANGED):
                convenience()

    def _narrate(self) -> None:
        """Tell our logger plugin what each rule does: the first line of its docstring."""
        for rule in self._workflow.rules:
            DOING[rule.name] = (rule.docstring or "").strip().partition("\n")[0]
        folder = f"results/{self.setup.study.name}/"
        MILESTONES[_LAST_OF_STUDY] = f"The study's tables and figures are ready, in {folder}."

    def _finish(self) -> None:
        """Name the page at exit: `onsuccess` is not last, and is skipped if nothing was to do."""
        forget_unlocked_runs()
        with suppress(*_CHANGED):
            workflow, dag = self._workflow, self._workflow.dag
            executed = dag is not None and workflow.execution_settings and not workflow.dryrun
            succeeded = executed and all(map(dag.finished, dag.needrun_jobs(False)))
            if executed and self._tracked:
                self._clear_stale_results(succeeded)
            if succeeded:
                _say(page_lines(self._files("output")))

    def _clear_stale_results(self, succeeded: bool) -> None:
        """Only once the whole study is made again: until then its page shows the old results."""
        record, outputs = STORE / "written" / self.setup.study.name, set(self._files("output"))
        try:
            note_written(record, self._tracked & outputs, self._started)
            if succeeded and any(job.name == _LAST_OF_STUDY for job in self._workflow.dag.jobs):
                _say(remove_unwanted(record, self._tracked | outputs))
        except OSError as error:
            _say([f"Warning: Old results may remain ({error}). Close that file, and run again."])

    def _files(self, kind: str) -> list[Path]:
        return [Path(file) for job in self._workflow.dag.jobs for file in getattr(job, kind)]

    def _escape_configs(self) -> None:
        """Give `--report` ASCII copies of the configs, since it reads in the locale's encoding."""
        if locale.getpreferredencoding(False).lower().replace("-", "") == "utf8":
            return
        files = self._workflow.configfiles
        for number, file in enumerate(files):
            if not Path(file).read_bytes().isascii():
                text = Path(file).read_text(encoding="utf-8-sig")
                files[number] = STORE / "configs" / str(number) / Path(file).name
                write_text(text.encode("ascii", "backslashreplace").decode(), files[number])


def start_scripts_warm() -> None:
    """From now on, Snakemake hands the workflow's own scripts to a `WarmPython`."""
    if snakemake.__version__ not in WARM_RELEASES or not is_wanted():
        return
    from snakemake.script import PythonScript

    as_usual, python = PythonScript.execute_script, WarmPython(_JOBS_IMPORT)

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        if python.can_run(file) and not any(getattr(script, name, True) for name in _SPECIAL):
            python.run(file, script.resources.get("tmpdir"))
        else:
            as_usual(script, file, edit)

    PythonScript.execute_script = execute_script


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
