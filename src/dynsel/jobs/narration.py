"""Give each job one line on the terminal. Snakemake's own log keeps all the details."""

import logging
import sys
from collections.abc import Callable, Mapping

# Snakemake's messages of routine, by their event or by how they start.
_EVENTS = (
    *("workflow_started", "resources_info", "run_info"),
    *("job_info", "job_started", "job_finished", "progress"),
)
_OPENINGS = ("Assuming unrestricted", "Using shell", "Conda environments: ig", "Select jobs")


class Narrator(logging.Filter):
    """A filter on what Snakemake prints, and not on what it logs.

    Args:
        is_wanted: Whether to narrate. That is only known once the run begins.
        doing: What the rule of a name does.
        milestones: For some rules, a line to print when they have finished.
    """

    def __init__(
        self,
        is_wanted: Callable[[], bool],
        doing: Callable[[str], str],
        milestones: Mapping[str, str],
    ) -> None:
        super().__init__()
        self._is_wanted, self._doing, self._milestones = is_wanted, doing, milestones
        self._rule_of_job: dict[int, str] = {}
        self._total = "?"

    def attach(self) -> None:
        for handler in logging.getLogger("snakemake.logging").handlers:
            if type(handler).__name__ == "ColorizingTextHandler":
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake should print the record. It does, if it is not as we expect."""
        event = str(getattr(record, "event", ""))
        if event not in _EVENTS and not str(record.msg).startswith(_OPENINGS):
            return True
        try:
            if not self._is_wanted():
                return True
            if line := self._line(event, vars(record)):
                print(line, file=sys.stderr)
        except (AttributeError, KeyError, TypeError):
            return True
        return False

    def _line(self, event: str, fields: Mapping) -> str | None:
        if event == "run_info":
            self._total = str(fields["stats"]["total"])
        if event == "job_finished":
            return self._milestones.get(self._rule_of_job[fields["job_id"]])
        if event != "job_info":
            return None
        rule = self._rule_of_job[fields["jobid"]] = fields["rule_name"]
        number = f"{len(self._rule_of_job):>{len(self._total)}}/{self._total}"
        which = ", ".join(f"{name} {value}" for name, value in fields["wildcards"].items() if value)
        return f"[{number}] {rule}{f' ({which})' if which else ''}: {self._doing(rule)}"
