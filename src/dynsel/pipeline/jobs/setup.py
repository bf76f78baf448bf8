"""A run's checked config and its study, and the slices of them that each rule depends on."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from snakemake.io import ancient

from dynsel.estimators.paper.settings import TUNING
from dynsel.panel.roles import ROLES
from dynsel.panel.sample import SAMPLE
from dynsel.pipeline.reruns.fingerprints import code_fingerprint, numbers_fingerprint, raw_checksum
from dynsel.replication.study.config import Config, column_roles, read_config, resolve_config
from dynsel.replication.study.plan import Study, choose_study
from dynsel.runtime.logs import exit_on_bad_input

Value = TypeVar("Value")
Wildcards = Any  # Snakemake's, which has an attribute for each
Deferred = Callable[[Wildcards], Value]


def literal(value: Value) -> Deferred[Value]:
    """Keep Snakemake from reading braces in a user's text as wildcards."""
    return lambda wildcards: value


def shortened(path: str | Path) -> Path:
    """The path as a relative one if it can be, so that moving the project reruns nothing."""
    whole = Path(path).absolute()
    return whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole


def user_file(path: str | Path) -> list[str] | str:
    """A user's file as an input whose date is ignored, since `Setup.stamp` tracks its content.

    A path with braces is left out, because Snakemake would read those as wildcards.
    """
    return [] if "{" in str(path) else ancient(str(path))


def readable(config_file: Path) -> Path:
    """Check that a config file can be read. Snakemake's own error would not name the file."""
    with exit_on_bad_input():
        read_config(config_file)
    return config_file


@dataclass(frozen=True)
class Setup:
    """A run's config, with the defaults filled in, and the study that it describes."""

    config: Config
    study: Study
    project: Path  # the Snakefile's folder
    config_files: Sequence[Path] = ()

    @classmethod
    def checked(
        cls, given: Mapping[str, Any], project: str, files: Sequence[str], overrides: Sequence[str]
    ) -> Self:
        """Check the `given` config, and choose the study. Bad input ends the run here.

        `files` are all the config files, and `overrides` those on the command line.
        """
        winner_last = [*(file for file in files if file not in overrides), *overrides]
        paths = list(map(shortened, winner_last))
        schema = Path(project, "workflow/schemas/config.schema.yaml")
        with exit_on_bad_input():
            config = resolve_config(given, schema, paths)
            study = choose_study(config)
        if study.notice:
            print(study.notice, file=sys.stderr)
        return cls(config, study, Path(project), paths)

    @property
    def resolved(self) -> Config:
        """Every setting, with the study that `auto` came to."""
        return self.config | {"study": self.study.name}

    @property
    def outcome_label(self) -> str:
        return self.config["outcome_label"] or column_roles(self.config)["outcome"]

    @property
    def raw_files(self) -> list[str]:
        return [str(source.path) for source in self.study.sources.values()] or [self.config["data"]]

    def code(self, script: str, *others: Path, modules: Sequence[str] = ()) -> Path:
        """An input that stands for a script, all that it imports, and any other files named."""
        return code_fingerprint(self.project / "workflow/scripts" / script, others, modules)

    def numerical_code(self, script: str) -> Path:
        """Give `code` for a costly rule, which an edit to a comment or a docstring leaves alone."""
        return numbers_fingerprint(self.project / "workflow/scripts" / script)

    def settings(self, *names: str) -> Deferred[Config]:
        """A slice of the config: only a change within it reruns the rule.

        An older working copy may be given the name of a later key, which its schema lacks.
        """
        return literal({name: self.config[name] for name in names if name in self.config})

    def tuning(self, *, but: Sequence[str] = ()) -> list[str]:
        """The estimator's settings, as far as this working copy's schema has them."""
        return [name for name in TUNING if name in self.config and name not in but]

    def columns(self, *names: str) -> Deferred[Config]:
        """The panel's outcome, unit, time and adoption, the further roles named, and the
        settings that decide its sample.
        """
        names += tuple(name for name in SAMPLE if name in self.config)
        return literal(column_roles(self.config) | {name: self.config[name] for name in names})

    def every_column(self, *, but: Sequence[str] = ()) -> Deferred[Config]:
        return self.columns(*(role for role in ROLES if role in self.config and role not in but))

    def first_cohort(self) -> list[list[int | str]] | None:
        """Give what the distance needs of `cohorts`, so that no other change to them reruns it.

        Mostly that is the first one, which ends the history, or none if a `history` is set.
        """
        # Gaps are filled from all periods before the first cohort that is not left out.
        fills_a_history = self.config["history"] and self.config.get("missing") == "keep"
        if self.config.get("min_history") or fills_a_history:
            return self.config["cohorts"]
        cohorts = None if self.config["history"] else self.config["cohorts"]
        if cohorts and all(isinstance(first, int) for first, _ in cohorts):
            return [[min(cohorts)[0]] * 2]
        return cohorts  # dates, which only the panel's calendar can put in order

    def needed_history(self) -> Deferred[Config]:
        """The settings that place the history, if gaps in it can cost a unit its place."""
        if self.config.get("min_history"):
            return self.settings("cohorts", "history", "min_history")
        history = self.config["history"] if self.config["missing"] == "keep" else None
        cohorts = self.config["cohorts"] if self.config["missing"] == "keep" else None
        return literal({"cohorts": cohorts, "history": history})

    def block_columns(self, wildcards: Wildcards) -> Config:
        """The columns of a job of blocks, as the working copy of release 0.4.0 asks for them."""
        unused = [] if wildcards.method == "adjusted" else ["adjust_for"]
        return self.every_column(but=unused)(wildcards)

    def block_files(self, pattern: str, method: str) -> list[str]:
        """The files of all the jobs among which an estimator's blocks are divided."""
        jobs = self.config["block_jobs"] if self.config["block_size"] else 0
        return [pattern.format(method=method, job=job, jobs=jobs) for job in range(jobs)]

    def source(self, role: str) -> Deferred[list[str]]:
        """Where one of the application's files is, in a form that Snakemake can record."""
        path, members = self.study.sources[role]
        return literal([str(path), *members])

    def stamp(self, path: str | Path) -> str | None:
        """A parameter that changes with the content of a user's file, and with nothing else."""
        if self.study.name == "standin":
            return None
        with exit_on_bad_input():
            return raw_checksum(path)
