"""A logger plugin for Snakemake that gives each job one line on the terminal.

The workflow's default profile asks for it, as `--logger dynsel`. Snakemake's own log file keeps all
the details. Snakemake finds a plugin by its package's name, so this one stands beside the library.
"""

import sys
from collections.abc import Mapping
from logging import LogRecord
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

# A run fills these in as it starts. Both go by a rule's name.
DOING: dict[str, str] = {}  # what the rule does
MILESTONES: dict[str, str] = {}  # any line to print once it has finished

# Snakemake's routine messages, which are known by their event or by how they start.
_EVENTS = (
    LogEvent.WORKFLOW_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.RUN_INFO,
    LogEvent.PROGRESS,
    LogEvent.JOB_INFO,
    LogEvent.JOB_STARTED,
    LogEvent.JOB_FINISHED,
)
_OPENINGS = ("Assuming unrestricted", "Using shell", "Conda environments: ig", "Select jobs")


class LogHandler(LogHandlerBase):
    """The handler that replaces Snakemake's routine messages by one line for each job.

    Any other message is printed as Snakemake words it, and so is all of a dry or a verbose run.
    """

    writes_to_stream = True
    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        self._rule_of_job: dict[int, str] = {}
        self._total = "?"

    def emit(self, record: LogRecord) -> None:
        if text := self._text(record):
            print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)

    def _text(self, record: LogRecord) -> str | None:
        """Return what to print for a message, or None to print nothing."""
        event = getattr(record, "event", None)
        settings = self.common_settings
        is_routine = event in _EVENTS or str(record.msg).startswith(_OPENINGS)
        if settings.dryrun or settings.verbose or not is_routine:
            return self.format(record)
        try:
            return self._line(event, vars(record))
        except (KeyError, TypeError):  # another release may give an event other fields
            return self.format(record)

    def _line(self, event: LogEvent | None, fields: Mapping[str, Any]) -> str | None:
        """Return our line for a routine message, such as "[ 3/40] fit: Run one estimator."."""
        if event == LogEvent.RUN_INFO:
            self._total = str(fields["stats"]["total"])
        if event == LogEvent.JOB_FINISHED:
            return MILESTONES.get(self._rule_of_job[fields["job_id"]])
        if event != LogEvent.JOB_INFO:
            return None
        rule = fields["rule_name"]
        self._rule_of_job[fields["jobid"]] = rule
        started = str(len(self._rule_of_job)).rjust(len(self._total))
        which = ", ".join(f"{name} {value}" for name, value in fields["wildcards"].items() if value)
        name = f"{rule} ({which})" if which else rule
        doing = f": {DOING[rule]}" if DOING.get(rule) else ""
        return f"[{started}/{self._total}] {name}{doing}"
