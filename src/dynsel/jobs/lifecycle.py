"""How a run starts and ends. All that dynsel reads from Snakemake's `workflow` is read here.

Little of that is public. Where another version lacks it, only a convenience is lost.
"""

import atexit
import locale
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from dynsel.jobs.closing import failure_lines, page_lines, success_lines
from dynsel.jobs.setup import Setup
from dynsel.reruns.fingerprints import STORE
from dynsel.reruns.recovery import announce_run, clear_killed_runs, forget_unlocked_runs, mark_run
from dynsel.runtime.atomic import write_text

_OUTPUTS = tuple(map(Path, ["data/processed", "data/standin", "results"]))
_CHANGED = (AttributeError, TypeError)


class Run:
    """One run of Snakemake. Making it checks the config, and clears up after any killed run."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._started = workflow, time.time()
        files = list(getattr(workflow, "configfiles", []))
        overrides = list(getattr(workflow, "overwrite_configfiles", []))
        self.setup = Setup.checked(workflow.config, workflow.basedir, files, overrides)
        self._name = announce_run()
        for convenience in (self._lift_rate_limit, self._escape_configs, self._watch):
            with suppress(*_CHANGED):
                convenience()

    @property
    def cores(self) -> int:
        """The run's `--cores`, or 1 for a command that runs no job, such as `--report`."""
        try:
            return self._workflow.cores
        except WorkflowError:
            return 1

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
        mark_run(self._name, is_local=getattr(self._workflow, "local_exec", False) is True)

    def _finish(self) -> None:
        """Name the page at exit: `onsuccess` is not last, and is skipped if nothing was to do."""
        forget_unlocked_runs()
        with suppress(*_CHANGED):
            workflow, dag = self._workflow, self._workflow.dag
            executed = dag is not None and workflow.execution_settings and not workflow.dryrun
            if executed and all(map(dag.finished, dag.needrun_jobs(False))):
                _say(page_lines(self._files("output")))

    def _files(self, kind: str) -> list[Path]:
        return [Path(file) for job in self._workflow.dag.jobs for file in getattr(job, kind)]

    def _lift_rate_limit(self) -> None:
        """Remove Snakemake's default limit on how fast jobs start.

        Under it, Snakemake polls once more per second for every job that has finished. Over
        hundreds of shards that takes much of a core.
        """
        scheduling = self._workflow.scheduling_settings
        limit = scheduling.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            scheduling.max_jobs_per_timespan = None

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
