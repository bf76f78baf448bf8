"""How a run starts and ends. All that dynsel reads from Snakemake's `workflow` is read here."""

import atexit
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from dynsel.jobs.closing import failure_lines, page_lines, success_lines
from dynsel.jobs.setup import Setup
from dynsel.reruns.recovery import announce_run, clear_killed_runs

_OUTPUTS = tuple(map(Path, ["data/processed", "data/standin", "results"]))


class Run:
    """Making one checks the config, and clears up after any run that was killed."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._started = workflow, time.time()
        files = workflow.configfiles, list(workflow.overwrite_configfiles)
        self.setup = Setup.checked(workflow.config, workflow.basedir, *files)
        self._lift_rate_limit()
        name = announce_run()
        if workflow.is_main_process:
            clear_killed_runs(name, _OUTPUTS)
            atexit.register(self._name_the_page)

    @property
    def cores(self) -> int:
        """Commands that run no job, such as `--report` and `--dag`, come without `--cores`."""
        try:
            return self._workflow.cores
        except WorkflowError:
            return 1

    def report_success(self) -> None:
        _say(success_lines(self.setup, self._files("output"), self._files("log")))

    def report_failure(self) -> None:
        _say(failure_lines(self.setup, self._files("log"), self._started))

    def _name_the_page(self) -> None:
        """At exit, because `onsuccess` is not last, and is skipped if there was nothing to do."""
        workflow, dag = self._workflow, self._workflow.dag
        executed = dag is not None and workflow.execution_settings and not workflow.dryrun
        if executed and all(map(dag.finished, dag.needrun_jobs(False))):
            _say(page_lines(self._files("output")))

    def _files(self, kind: str) -> list[Path]:
        return [Path(file) for job in self._workflow.dag.jobs for file in getattr(job, kind)]

    def _lift_rate_limit(self) -> None:
        """For its default limit on starting jobs, Snakemake polls once more per second with every
        job that has finished. Over hundreds of shards that takes much of a core.
        """
        scheduling = self._workflow.scheduling_settings
        limit = getattr(scheduling, "max_jobs_per_timespan", None)
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            scheduling.max_jobs_per_timespan = None


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
