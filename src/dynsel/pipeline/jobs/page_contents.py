"""Name the files of each exhibit, and decide which of them each page holds.

The default target, `full` and `application` each have a page of their own, which is called an
edition. The wildcard `edition` is the folder that keeps its files apart from the others'.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Protocol

from dynsel.estimators.registry import ENTRIES
from dynsel.pipeline.jobs.estimates import Alternatives
from dynsel.pipeline.jobs.setup import (
    FULL_RUN,
    SHORT_RUN,
    Deferred,
    Setup,
    Wildcards,
    per_shard,
    replications,
    shortened,
)
from dynsel.pipeline.reruns.fingerprints import STORE, digest
from dynsel.replication.simulations.shards import DIVISORS, PAPER_TABLES
from dynsel.replication.study.config import study_entries
from dynsel.runtime.atomic import write_text

DEFAULT = ""
FULL = "full/"
NO_SIMULATIONS = "application/"
EDITIONS = (DEFAULT, FULL, NO_SIMULATIONS)

SECTIONS = (
    *("Data", "Selection", "Exhibits", "Diagnostics", "Robustness"),
    *("Placebo", "Sensitivity", "Simulations"),
)

_WILDCARD = re.compile(r"\{(\w+)[^}]*\}")  # captures the name, without any constraint


class SnakemakeRule(Protocol):
    """The parts of a rule that a page needs."""

    output: Sequence[str]
    log: Sequence[str]


class ExhibitFiles:
    """The paths of tables and figures. A rule that has them as outputs is on the page.

    `report` is Snakemake's function of that name, which marks a file for `--report`. `folder` is
    the study's results. `captions` is the folder where older working copies keep their captions.
    """

    def __init__(self, report: Callable[..., str], captions: Path, folder: str) -> None:
        self._report = report
        self._captions = captions
        self._folder = folder
        # For each file or pattern that a page shows: its section, and the file of its caption.
        self.shown: dict[str, tuple[str, str]] = {}

    def table(
        self,
        name: str,
        section: str = "Exhibits",
        folder: str | None = None,
        caption: str | None = None,
        also: Sequence[str] = (),
        *,
        about: str | None = None,
        when: object = True,
    ) -> list[str]:
        """List a table's files: .csv, .tex, the endings in `also`, and .html.

        The page shows it in `section` under the caption `about`, unless `when` is false. An older
        working copy names a caption's file instead, as `caption`.
        """
        stem = f"{folder or self._folder}/tables/{name}"
        shown = self._show(f"{stem}.html", section, self._caption(about, caption or name), when)
        return [*(stem + ending for ending in (".csv", ".tex", *also)), shown]

    def figure(
        self,
        name: str,
        section: str = "Exhibits",
        folder: str | None = None,
        *,
        about: str | None = None,
        when: object = True,
    ) -> list[str]:
        """List a figure's files, .pdf and .png. The arguments are those of `table`."""
        stem = f"{folder or self._folder}/figures/{name}"
        shown = self._show(f"{stem}.png", section, self._caption(about, name), when)
        return [f"{stem}.pdf", shown]

    def _caption(self, text: str | None, name: str) -> Path:
        """Return a file that holds a caption, since Snakemake's report takes no other form."""
        if text is None:
            return self._captions / f"{name}.rst"
        file = STORE / "captions" / f"{digest(text)}.rst"
        if not file.exists():
            write_text(f"{text}\n", file)
        return file.absolute()

    def _show(self, path: str, section: str, caption: Path, when: object) -> str:
        """Mark a file for Snakemake's report, and for the page if `when` is true."""
        if when:
            self.shown[path] = section, str(shortened(caption))
        return self._report(path, caption=str(caption), category=section)


class PageContents:
    """The files and the logs behind each edition of a study's page."""

    def __init__(self, setup: Setup, exhibit_files: ExhibitFiles) -> None:
        self._setup = setup
        self._config = setup.config
        self._exhibit_files = exhibit_files
        self._alternatives = Alternatives(setup).tried
        self._stems = [entry.stem for entry in study_entries(setup.config)]
        self._stems_of: dict[str, Sequence[str]] = {}  # the patterns that have only some of those
        self._outputs: dict[str, list[str]] = {edition: [] for edition in EDITIONS}
        self._logs: dict[str, list[str]] = {edition: [] for edition in EDITIONS}
        self._as_printed: dict[str, list[str]] = {edition: [] for edition in EDITIONS}

    def only_for(self, stems: Sequence[str], rule: SnakemakeRule) -> None:
        """Keep a rule with the wildcard `method` to these estimators."""
        for pattern in [*rule.output, *rule.log]:
            self._stems_of[str(pattern)] = stems

    def files_of(self, *rules: SnakemakeRule) -> list[str]:
        """List these rules' outputs, for each of the estimators that they run for."""
        return self._filled([file for rule in rules for file in rule.output], DEFAULT)

    def show(self, *rules: SnakemakeRule, editions: Sequence[str] = EDITIONS) -> None:
        """Put these rules' outputs on the page, in this order, and their logs in the provenance."""
        self.record(*rules, editions=editions)
        for edition in editions:
            files = [*self._outputs[edition], *(file for rule in rules for file in rule.output)]
            self._outputs[edition] = list(dict.fromkeys(files))

    def show_exhibits(self, rules: Iterable[SnakemakeRule]) -> list[str]:
        """Show each rule that makes a table or a figure, and return the study's own files.

        Those are the files of all the sections but the sensitivity and the simulations.
        """
        shown = self._exhibit_files.shown
        own: list[str] = []
        for rule in rules:
            sections = {shown[file][0] for file in rule.output if file in shown}
            if sections:
                self.show(rule, editions=[FULL] if "Sensitivity" in sections else EDITIONS)
            if sections - {"Sensitivity", "Simulations"}:
                own += self.files_of(rule)
        return own

    def show_as_printed(self, rule: SnakemakeRule, is_simulated: bool = False) -> None:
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

    def record(self, *rules: SnakemakeRule, editions: Sequence[str] = EDITIONS) -> None:
        """Put these rules' times and warnings in the provenance."""
        for edition in editions:
            self._logs[edition] += [file for rule in rules for file in rule.log]

    def files(self, edition: str = DEFAULT) -> list[str]:
        """List every exhibit on an edition's page, in all its formats."""
        return self._filled(self._outputs[edition], edition)

    def exhibits(self, wildcards: Wildcards) -> list[str]:
        """List every exhibit in a job's edition."""
        return self.files(wildcards.edition)

    def logs(self, wildcards: Wildcards) -> list[str]:
        """List the logs that go into the provenance of a job's edition."""
        return self._filled(self._logs[wildcards.edition], wildcards.edition)

    def each(self, *patterns: str) -> Deferred[list[str]]:
        """Give a job those files of these patterns that belong to its edition."""
        return lambda wildcards: self._filled(patterns, wildcards.edition)

    def sections(self, wildcards: Wildcards) -> dict[str, list[tuple[str, str]]]:
        """Map each section's title to the files that it shows, each with its caption's file."""
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in SECTIONS}
        for pattern in map(str, self._outputs[wildcards.edition]):
            if pattern in self._exhibit_files.shown:
                title, caption = self._exhibit_files.shown[pattern]
                files = self._filled([pattern], wildcards.edition)
                sections[title] += [(file, caption) for file in files]
        # An estimator's figure goes beside its table, and its checks stay together.
        sections["Robustness"].sort(key=lambda shown: self._estimator_position(shown[0]))
        return {title: pairs for title, pairs in sections.items() if pairs}

    def _estimator_position(self, file: str) -> int:
        """Find the estimator whose stem ends a file's name. A file of none comes after them all."""
        is_its = [Path(file).stem.endswith(f"_{stem}") for stem in self._stems]
        return [*is_its, True].index(True)

    def _runs(self, edition: str) -> list[str]:
        """Name the edition's simulation run, if it has one."""
        run = FULL_RUN if edition == FULL else SHORT_RUN
        return [run] if replications(self._config, run) and edition != NO_SIMULATIONS else []

    def _filled(self, patterns: Iterable[str], edition: str) -> list[str]:
        """List the files of several patterns in an edition, each once."""
        files = (file for pattern in patterns for file in self._fill(str(pattern), edition))
        return list(dict.fromkeys(files))

    def _fill(self, pattern: str, edition: str) -> list[str]:
        """List a file for each value that the pattern's wildcards take in an edition."""
        names = _WILDCARD.findall(pattern)
        plain = _WILDCARD.sub(r"{\1}", pattern)
        runs = self._runs(edition)
        if "experiment" in names:
            return per_shard(self._config, plain, runs[0], DIVISORS) if runs else []
        if "job" in names:
            return [file for stem in self._stems for file in self._setup.block_files(plain, stem)]
        stems = list(ENTRIES) if edition == FULL else self._stems
        values: dict[str, Sequence[str]] = {
            "edition": [edition],
            "run": runs,
            "design": PAPER_TABLES,
            "controls": self._config["controls"],
            "method": self._stems_of.get(pattern, stems),
            "alternative": self._alternatives,
        }
        choices = product(*(values[name] for name in names))
        return [plain.format(**dict(zip(names, choice, strict=True))) for choice in choices]
