"""Start and end a run. This is the only file that reaches into Snakemake's internals.

It needs the config, the cores and the rules of Snakemake's `workflow`. If another release of
Snakemake changes anything else that is used here, the run only loses a convenience.
"""

import atexit
import locale
import os
import re
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from inspect import signature
from itertools import filterfalse
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from dynsel.pipeline.jobs.closing import failure_lines, page_lines, success_lines
from dynsel.pipeline.jobs.page_contents import EDITIONS
from dynsel.pipeline.jobs.setup import Setup
from dynsel.pipeline.jobs.warm_start import WarmPython, why_unwanted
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
_CHANGED = (AttributeError, ImportError, TypeError)  # what a change to Snakemake would raise
_LAST_OF_STUDY = "resolved_config"  # the rule that runs once all of a study's exhibits are made
_EDITION = re.compile(r"\{edition[^}]*\}")  # the wildcard of a page, and of the files beside it

_WARM_START_OFF = "The warm start is off, so each job starts more slowly: {}."
_JOBS_IMPORT = ("snakemake.logging", "snakemake.iocontainers")  # in the preamble of each script
# With any of these, a script needs more from Snakemake than a plain Python.
_SPECIAL = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


class RunHooks:
    """What happens as a run of Snakemake starts and ends.

    Making it checks the config, and clears up after any killed run. `project` is the Snakefile's
    folder.
    """

    def __init__(self, workflow: Any, project: str | None = None) -> None:
        self._workflow = workflow
        self._started = time.time()
        self._tracked: set[Path] = set()
        self._estimates: list[Path] = []  # the files that were there when the run began
        collect_seldom()
        skip_last_collection()
        files = list(getattr(workflow, "configfiles", []))
        overrides = list(getattr(workflow, "overwrite_configfiles", []))
        self.setup = Setup.checked(workflow.config, project or workflow.basedir, files, overrides)
        self._name = announce_run()
        for convenience in (self._escape_configs, self._register_hooks):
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
        """The names of the rules that are defined so far, in their order."""
        return [rule.name for rule in self._workflow.rules]

    def tracks(self, files: Iterable[str]) -> None:
        """Note the results that the config asks for. A run that no longer does removes them."""
        self._tracked = set(map(Path, files))

    def remake_deleted_files(self) -> None:
        """Make each target so far ask for the missing outputs of all the steps behind it.

        Snakemake itself makes a deleted file again only if a job that reads it has to run.
        """
        with suppress(*_CHANGED):
            for target in [rule for rule in self._workflow.rules if rule.norun]:
                target.set_input(_deleted_behind(target, self._workflow))

    def report_success(self) -> None:
        """Print the study's warnings, and where the results are."""
        with suppress(*_CHANGED):
            _say(success_lines(self.setup, self._files("output"), self._files("log")))

    def report_failure(self) -> None:
        """Print the cause of a failure at exit, so that Snakemake's own lines cannot bury it."""
        with suppress(*_CHANGED):
            lines = list(failure_lines(self.setup, self._files("log"), self._started))
            atexit.register(_say, lines)

    def _register_hooks(self) -> None:
        """Clear up after killed runs, and arrange for `_start` and `_finish` to be called."""
        if self._workflow.is_main_process:  # and not a job on a cluster, which reads the rules too
            if advice := clear_killed_runs(self._name, _OUTPUTS):
                _say([advice])
            atexit.register(self._finish)
            self._estimates = list(Path("results", self.setup.study.name).glob("estimates/*"))
            self._workflow.onstart(self._start)

    def _start(self, log: object) -> None:
        """Mark the run as started, and turn on the job lines and the warm start."""
        # Only now is it known where the jobs run. In doubt, they count as remote.
        is_local = getattr(self._workflow, "local_exec", False) is True
        mark_run(self._name, is_local)
        with suppress(*_CHANGED):
            self._describe_rules()
        if is_local and (obstacle := start_scripts_warm()):
            logger.info(_WARM_START_OFF.format(obstacle))

    def _describe_rules(self) -> None:
        """Tell our logger plugin what each rule does: the first line of its docstring."""
        for rule in self._workflow.rules:
            DOING[rule.name] = (rule.docstring or "").strip().partition("\n")[0]
        folder = f"results/{self.setup.study.name}/"
        MILESTONES[_LAST_OF_STUDY] = f"The study's tables and figures are ready, in {folder}."

    def _finish(self) -> None:
        """Remove stale results, and name the page to open.

        This runs at exit, because `onsuccess` is not last, and is skipped if nothing was to do.
        """
        forget_unlocked_runs()
        with suppress(*_CHANGED):
            workflow = self._workflow
            if not workflow.execution_settings:  # a command that runs no job
                self._clear_orphaned_pages()
            # A run that fails before it has a scheduler has no unfinished jobs either.
            if workflow.scheduler is None or workflow.dryrun:
                return
            jobs = workflow.dag.needrun_jobs(False)  # the finished ones too
            succeeded = all(map(workflow.dag.finished, jobs))
            if self._tracked:
                self._clear_stale_results(succeeded)
            if succeeded:
                _say(page_lines(self._files("output"), self._files("log")))

    def _clear_orphaned_pages(self) -> None:
        """After `--delete-all-output`, delete the other targets' pages of the deleted results."""
        outputs = set(self._files("output"))
        had_estimates = not outputs.isdisjoint(self._estimates)
        if not had_estimates or any(map(Path.is_file, outputs)):
            return
        patterns = [str(file) for rule in self._workflow.rules for file in rule.output]
        of_pages = filter(_EDITION.search, patterns)
        pages = [Path(_EDITION.sub(name, pattern)) for pattern in of_pages for name in EDITIONS]
        for file in pages:
            with suppress(OSError):  # most are gone already
                file.unlink()
                _say([f"Deleting {file}"])

    def _clear_stale_results(self, succeeded: bool) -> None:
        """Record what this run wrote, and remove the results that the config no longer asks for.

        They go only once the whole study is made again, since its page shows them until then.
        """
        record = STORE / "written" / self.setup.study.name
        outputs = set(self._files("output"))
        try:
            note_written(record, self._tracked & outputs, self._started)
            if succeeded and any(job.name == _LAST_OF_STUDY for job in self._workflow.dag.jobs):
                _say(remove_unwanted(record, self._tracked | outputs))
        except OSError as error:
            _say([f"Warning: Old results may remain ({error}). Close that file, and run again."])

    def _files(self, kind: str) -> list[Path]:
        """List each "output", or each "log", of all the jobs behind the run's targets."""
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


def _deleted_behind(target: Any, workflow: Any) -> Callable[[Any], list[str]]:
    """Make an input function that lists the missing files behind a target that was made before."""
    as_written = copy(target)
    as_written._input = copy(target.input)  # without the function, which would call itself

    def deleted(wildcards: Any) -> list[str]:
        with suppress(*_CHANGED):
            files = list(map(str, as_written.expand_input({})[0]))
            if any(map(os.path.exists, files)):
                outputs = _outputs_behind(files, list(workflow.rules))
                return sorted(filterfalse(os.path.exists, outputs))
        return []

    return deleted


def _outputs_behind(files: list[str], rules: list[Any]) -> set[str]:
    """Find every output of the jobs that make these files, and of the jobs before those."""
    from snakemake.io import is_flagged

    outputs: set[str] = set()
    seen: set[str] = set()
    pending = list(files)
    while pending:
        file = pending.pop()
        if file in seen:
            continue
        seen.add(file)
        makers = [rule for rule in rules if rule.is_producer(file)]
        if len(makers) == 1:  # between several, only Snakemake can choose
            wildcards = makers[0].get_wildcards(file)
            made = makers[0].expand_output(wildcards)[0]
            seen.update(map(str, made))
            outputs.update(str(each) for each in made if not is_flagged(each, "temp"))
            pending += map(str, makers[0].expand_input(wildcards)[0])
    return outputs


def start_scripts_warm() -> str | None:
    """Patch Snakemake to run our scripts in a `WarmPython`. Return the reason if it cannot be."""
    if obstacle := why_unwanted() or _missing_from_snakemake():
        return obstacle
    from snakemake.script import PythonScript

    as_usual = PythonScript.execute_script
    python = WarmPython(_JOBS_IMPORT)

    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        if not python.is_alive:
            logger.info(_WARM_START_OFF.format("its process has ended"))
            PythonScript.execute_script = as_usual
        if python.can_run(fname) and not any(getattr(script, name, True) for name in _SPECIAL):
            python.run(fname, script.resources.get("tmpdir"))
        else:
            as_usual(script, fname, edit)

    PythonScript.execute_script = execute_script
    return None


def _missing_from_snakemake() -> str | None:
    """Say what the warm start needs and this Snakemake lacks. Return None if it lacks nothing."""
    try:
        from snakemake.script import PythonScript

        arguments = list(signature(PythonScript.execute_script).parameters)
        attributes = set(signature(PythonScript).parameters)
    except _CHANGED:
        return "this Snakemake has no `PythonScript.execute_script`"
    if arguments[1:] != ["fname", "edit"]:
        return "this Snakemake's `PythonScript.execute_script` takes other arguments"
    if missing := {"resources", *_SPECIAL} - attributes:
        return f"this Snakemake's `PythonScript` has no `{min(missing)}`"
    return None


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


Run = RunHooks  # its name in the working copies up to release 0.6.0
