"""How a run starts and ends. All that dynsel reads from Snakemake's `workflow` is read here.

Little of that is public. Where another version lacks it, only a convenience is lost.
"""

import atexit
import locale
import sys
import time
from collections.abc import Iterable, Set
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from dynsel.jobs.closing import failure_lines, page_lines, success_lines
from dynsel.jobs.narration import Narrator
from dynsel.jobs.setup import Setup
from dynsel.jobs.warm_start import start_scripts_warm
from dynsel.reruns.fingerprints import STORE
from dynsel.reruns.recovery import announce_run, clear_killed_runs, forget_unlocked_runs, mark_run
from dynsel.reruns.stale import note_written, remove_unwanted
from dynsel.runtime.atomic import write_text
from dynsel.runtime.memory import collect_seldom, skip_last_collection

_OUTPUTS = tuple(map(Path, ["data/processed", "data/standin", "results"]))
_CHANGED = (AttributeError, ImportError, TypeError)
_SLOW_RULE, _LAST_OF_STUDY = "simulation_shard", "resolved_config"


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
        for convenience in (self._escape_configs, self._watch, self._narrate):
            with suppress(*_CHANGED):
                convenience()

    @property
    def cores(self) -> int:
        """The run's `--cores`, or 1 for a command that runs no job, such as `--report`."""
        try:
            return self._workflow.cores
        except WorkflowError:
            return 1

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
        local = [start_scripts_warm, self._study_first] if is_local else []
        for convenience in (self._lift_rate_limit, *local):
            with suppress(*_CHANGED):
                convenience()

    def _narrate(self) -> None:
        """A job's line is the first of its rule's docstring, but in a dry or a verbose run."""
        workflow, folder = self._workflow, f"results/{self.setup.study.name}/"
        Narrator(
            is_wanted=lambda: not (workflow.dryrun or workflow.output_settings.verbose),
            doing=lambda rule: (workflow.get_rule(rule).docstring or "").strip().split("\n")[0],
            milestones={_LAST_OF_STUDY: f"The study's tables and figures are ready, in {folder}."},
        ).attach()

    def _study_first(self) -> None:
        """Start no simulation while another job is ready or running.

        Priorities cannot do this. A long simulation would take each core that falls idle, and the
        estimate, which asks for them all, would wait to the end.
        """
        scheduler = self._workflow.scheduler
        select, running = scheduler.job_selector, scheduler.running

        def select_in_turn(ready: Set[Any]) -> Iterable[Any]:
            if all(job.name == _SLOW_RULE for job in (*ready, *running)):
                return select(ready)
            others = {job for job in ready if job.name != _SLOW_RULE}
            return select(others) if others else []

        scheduler.job_selector = select_in_turn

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

    def _lift_rate_limit(self) -> None:
        """Remove Snakemake's default limit on how fast jobs start.

        Under it, Snakemake polls once more per second for every job that has finished. Over
        hundreds of shards that takes much of a core, and the last poll delays the end.
        """
        limit = self._workflow.scheduling_settings.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            self._workflow.scheduler.job_rate_limiter = None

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


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
