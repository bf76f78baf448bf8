"""What a page holds. The wildcard `edition` keeps each target's page apart from the others'."""

import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Protocol

from dynsel.estimators.registry import ENTRIES
from dynsel.pipeline.jobs.alternatives import Alternatives
from dynsel.pipeline.jobs.exhibit_files import SECTIONS, ExhibitFiles
from dynsel.pipeline.jobs.setup import Deferred, Setup, Wildcards
from dynsel.pipeline.jobs.simulation_runs import FULL_RUN, SHORT_RUN, per_shard, replications
from dynsel.replication.simulations.shards import DIVISORS, PAPER_TABLES
from dynsel.replication.study.config import study_entries

DEFAULT, FULL, NO_SIMULATIONS = EDITIONS = ("", "full/", "application/")

_WILDCARD = re.compile(r"\{(\w+)[^}]*\}")  # its name, without any constraint


class Rule(Protocol):
    output: Sequence[str]
    log: Sequence[str]


class PageContents:
    """The files and the logs behind each edition of a study's page."""

    def __init__(self, setup: Setup, catalogue: ExhibitFiles) -> None:
        self._setup, self._config, self._catalogue = setup, setup.config, catalogue
        self._alternatives = Alternatives(setup).tried
        self._stems = [entry.stem for entry in study_entries(setup.config)]
        self._outputs: dict[str, list[str]] = {edition: [] for edition in EDITIONS}
        self._logs: dict[str, list[str]] = {edition: [] for edition in EDITIONS}
        self._as_printed: dict[str, list[str]] = {edition: [] for edition in EDITIONS}

    def show(self, *rules: Rule, editions: Sequence[str] = EDITIONS) -> None:
        """Put these rules' outputs on the page, in this order, and their logs in the provenance."""
        self.record(*rules, editions=editions)
        for edition in editions:
            files = [*self._outputs[edition], *(file for rule in rules for file in rule.output)]
            self._outputs[edition] = list(dict.fromkeys(files))

    def show_exhibits(self, rules: Iterable[Rule]) -> list[str]:
        """Show each of the rules that makes a table or a figure. Returns the study's own files."""
        own: list[str] = []
        for rule in rules:
            shown = self._catalogue.shown
            sections = {shown[file][0] for file in rule.output if file in shown}
            if sections:
                self.show(rule, editions=[FULL] if "Sensitivity" in sections else EDITIONS)
            if sections - {"Sensitivity", "Simulations"}:
                own += map(str, rule.output)
        return own

    def show_as_printed(self, rule: Rule, is_simulated: bool = False) -> None:
        """Show a rule that makes some of the paper's numbered exhibits.

        Simulated ones are only in the editions that run the simulations.
        """
        editions = [edition for edition in EDITIONS if self._runs(edition) or not is_simulated]
        self.show(rule, editions=editions)
        for edition in editions:
            self._as_printed[edition] += self._filled(rule.output, edition)

    def as_printed(self, wildcards: Wildcards) -> list[str]:
        """List the files of the numbered exhibits in a job's edition."""
        return self._as_printed[wildcards.edition]

    def record(self, *rules: Rule, editions: Sequence[str] = EDITIONS) -> None:
        """Put these rules' times and warnings in the provenance."""
        for edition in editions:
            self._logs[edition] += [file for rule in rules for file in rule.log]

    def files(self, edition: str = DEFAULT) -> list[str]:
        """Every exhibit on an edition's page, in all its formats."""
        return self._filled(self._outputs[edition], edition)

    def exhibits(self, wildcards: Wildcards) -> list[str]:
        return self.files(wildcards.edition)

    def logs(self, wildcards: Wildcards) -> list[str]:
        return self._filled(self._logs[wildcards.edition], wildcards.edition)

    def each(self, *patterns: str) -> Deferred[list[str]]:
        """The files of these patterns that belong to a job's edition."""
        return lambda wildcards: self._filled(patterns, wildcards.edition)

    def sections(self, wildcards: Wildcards) -> dict[str, list[tuple[str, str]]]:
        """Under each title, the files that the page shows, each with its caption's file."""
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in SECTIONS}
        for pattern in map(str, self._outputs[wildcards.edition]):
            if pattern in self._catalogue.shown:
                title, caption = self._catalogue.shown[pattern]
                files = self._filled([pattern], wildcards.edition)
                sections[title] += [(file, caption) for file in files]
        return {title: pairs for title, pairs in sections.items() if pairs}

    def _runs(self, edition: str) -> list[str]:
        """Name the edition's simulation run, if it has one."""
        run = FULL_RUN if edition == FULL else SHORT_RUN
        return [run] if replications(self._config, run) and edition != NO_SIMULATIONS else []

    def _filled(self, patterns: Iterable[str], edition: str) -> list[str]:
        files = (file for pattern in patterns for file in self._fill(str(pattern), edition))
        return list(dict.fromkeys(files))

    def _fill(self, pattern: str, edition: str) -> list[str]:
        """A file for each value that the pattern's wildcards take in this edition."""
        names, plain = _WILDCARD.findall(pattern), _WILDCARD.sub(r"{\1}", pattern)
        runs = self._runs(edition)
        if "experiment" in names:
            return per_shard(self._config, plain, runs[0], DIVISORS) if runs else []
        if "job" in names:
            return [file for stem in self._stems for file in self._setup.block_files(plain, stem)]
        values: dict[str, Sequence[str]] = {
            "edition": [edition],
            "run": runs,
            "design": PAPER_TABLES,
            "controls": self._config["controls"],
            "method": list(ENTRIES) if edition == FULL else self._stems,
            "alternative": self._alternatives,
        }
        choices = product(*(values[name] for name in names))
        return [plain.format(**dict(zip(names, choice, strict=True))) for choice in choices]
