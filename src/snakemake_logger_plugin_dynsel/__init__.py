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

# By a rule's name: what it does, and any line to print once it has finished. A run fills these in.
DOING: dict[str, str] = {}
MILESTONES: dict[str, str] = {}

# Snakemake's messages of routine, by their event or by how they start.
_EVENTS = (
    *(LogEvent.WORKFLOW_STARTED, LogEvent.RESOURCES_INFO, LogEvent.RUN_INFO, LogEvent.PROGRESS),
    *(LogEvent.JOB_INFO, LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED),
)
_OPENINGS = ("Assuming unrestricted", "Using shell", "Conda environments: ig", "Select jobs")


class LogHandler(LogHandlerBase):
    """All but the routine is printed in Snakemake's own words, as is a dry or a verbose run."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._rule_of_job: dict[int, str] = {}
        self._total = "?"

    def emit(self, record: LogRecord) -> None:
        if text := self._text(record):
            print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)

    def _text(self, record: LogRecord) -> str | None:
        event, settings = getattr(record, "event", None), self.common_settings
        is_routine = event in _EVENTS or str(record.msg).startswith(_OPENINGS)
        if settings.dryrun or settings.verbose or not is_routine:
            return self.format(record)
        try:
            return self._line(event, vars(record))
        except (KeyError, TypeError):  # another release may give an event other fields
            return self.format(record)

    def _line(self, event: LogEvent | None, fields: Mapping[str, Any]) -> str | None:
        if event == LogEvent.RUN_INFO:
            self._total = str(fields["stats"]["total"])
        if event == LogEvent.JOB_FINISHED:
            return MILESTONES.get(self._rule_of_job[fields["job_id"]])
        if event != LogEvent.JOB_INFO:
            return None
        rule = self._rule_of_job[fields["jobid"]] = fields["rule_name"]
        number = f"{len(self._rule_of_job):>{len(self._total)}}/{self._total}"
        which = ", ".join(f"{name} {value}" for name, value in fields["wildcards"].items() if value)
        name = f"{rule} ({which})" if which else rule
        return f"[{number}] " + ": ".join(filter(None, [name, DOING.get(rule)]))
