"""Check a run's config, and give each rule the settings and the files that it depends on.

Snakemake reruns a job when its `params` change, so a rule takes only the settings that it uses.
"""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from snakemake.io import ancient

from dynsel.estimators.paper.settings import TUNING
from dynsel.panel.roles import ROLES, SAMPLE
from dynsel.pipeline.reruns.fingerprints import code_fingerprint, numbers_fingerprint, raw_checksum
from dynsel.replication.simulations.shards import FULL_COUNT, shards
from dynsel.replication.study.config import Config, column_roles, read_config, resolve_config
from dynsel.replication.study.plan import Study, choose_study
from dynsel.runtime.logs import exit_on_bad_input

Value = TypeVar("Value")
Wildcards = Any  # Snakemake's object, with an attribute for each of a job's wildcards
Deferred = Callable[[Wildcards], Value]  # an input or a parameter that Snakemake asks for, per job

# The two simulation runs, by their folders under results/.
SHORT_RUN = "simulations"
FULL_RUN = "simulations/full"
RUNS = (SHORT_RUN, FULL_RUN)


def literal(value: Value) -> Deferred[Value]:
    """Wrap a parameter, so that Snakemake does not read braces in a user's text as wildcards."""
    return lambda wildcards: value


def shortened(path: str | Path) -> Path:
    """Make a path relative if it is in this folder, so that moving the folder reruns nothing."""
    whole = Path(path).absolute()
    return whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole


def user_file(path: str | Path) -> list[str] | str:
    """Make a user's file an input whose date is ignored. `Setup.stamp` tracks its content.

    A path with braces is left out, because Snakemake would read those as wildcards.
    """
    return [] if "{" in str(path) else ancient(str(path))


def readable(config_file: Path) -> Path:
    """Return a config file once it proves readable. Snakemake's own error would not name it."""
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
        """Every setting, with the chosen study's name in place of `auto`."""
        return self.config | {"study": self.study.name}

    @property
    def outcome_label(self) -> str:
        """The outcome's name in tables and figures."""
        return self.config["outcome_label"] or column_roles(self.config)["outcome"]

    @property
    def raw_files(self) -> list[str]:
        """The files that the study reads: the application's sources, or the user's table."""
        return [str(source.path) for source in self.study.sources.values()] or [self.config["data"]]

    def code(self, script: str, *others: Path, modules: Sequence[str] = ()) -> Path:
        """Make an input that changes with a script, with all that it imports, and with `others`."""
        return code_fingerprint(self.project / "workflow/scripts" / script, others, modules)

    def numerical_code(self, script: str) -> Path:
        """Make the same input for a costly rule. It ignores edits to comments and docstrings."""
        return numbers_fingerprint(self.project / "workflow/scripts" / script)

    def settings(self, *names: str) -> Deferred[Config]:
        """Give a rule these settings, so that no change to another one reruns it.

        A name is skipped if the working copy is older than that key, and so its schema lacks it.
        """
        return literal({name: self.config[name] for name in names if name in self.config})

    def tuning(self, *, but: Sequence[str] = ()) -> list[str]:
        """Name the tuning settings of the paper's estimator that this working copy has."""
        return [name for name in TUNING if name in self.config and name not in but]

    def columns(self, *names: str) -> Deferred[Config]:
        """Give a rule the panel's outcome, unit, time and adoption, and the further roles named.

        The settings that decide the panel's sample come with them.
        """
        names += tuple(name for name in SAMPLE if name in self.config)
        return literal(column_roles(self.config) | {name: self.config[name] for name in names})

    def every_column(self, *, but: Sequence[str] = ()) -> Deferred[Config]:
        """Give a rule the columns of all roles, except those in `but`."""
        roles = [role for role in ROLES if role in self.config and role not in but]
        return self.columns(*roles)

    def first_cohort(self) -> list[list[int | str]] | None:
        """Reduce `cohorts` to what the distance needs, so that no other change to them reruns it.

        Mostly that is the first cohort's start, which ends the history. With a `history`, it is
        nothing.
        """
        # Gaps are filled from all periods before the first cohort that is not left out.
        fills_a_history = self.config["history"] and self.config.get("missing") == "keep"
        if self.config.get("min_history") or fills_a_history:
            return self.config["cohorts"]
        cohorts = None if self.config["history"] else self.config["cohorts"]
        if cohorts and all(isinstance(first, int) for first, _ in cohorts):
            start = min(first for first, _ in cohorts)
            return [[start, start]]
        return cohorts  # dates, which only the panel's calendar can put in order

    def needed_history(self) -> Deferred[Config]:
        """Give a rule the settings that fix the history, if a gap in it can drop a unit."""
        if self.config.get("min_history"):
            return self.settings("cohorts", "history", "min_history")
        if self.config["missing"] == "keep":
            return self.settings("cohorts", "history")
        return literal({"cohorts": None, "history": None})

    def block_columns(self, wildcards: Wildcards) -> Config:
        """Return the columns for a job of blocks. Only the working copy of 0.4.0 calls this."""
        unused = [] if wildcards.method == "adjusted" else ["adjust_for"]
        return self.every_column(but=unused)(wildcards)

    def block_files(self, pattern: str, method: str) -> list[str]:
        """List the files of the jobs that share an estimator's blocks."""
        jobs = self.config["block_jobs"] if self.config["block_size"] else 0
        return [pattern.format(method=method, job=job, jobs=jobs) for job in range(jobs)]

    def source(self, role: str) -> Deferred[list[str]]:
        """Give a rule the path of one source file, and any names that lead to it in an archive."""
        path, members = self.study.sources[role]
        return literal([str(path), *members])

    def stamp(self, path: str | Path) -> str | None:
        """Return the checksum of a user's file, as a parameter. The stand-in's files need none."""
        if self.study.name == "standin":
            return None
        with exit_on_bad_input():
            return raw_checksum(path)


def replications(config: Config, run: str) -> int:
    """Return the number of replications in the short or the full simulation run."""
    return FULL_COUNT if run == FULL_RUN else config.get("replications", 0)


def per_shard(
    config: Config, pattern: str, run: str, experiments: Iterable[str], **more: str
) -> list[str]:
    """Fill in a file's pattern for each shard of these experiments. `more` are further fields."""
    seed = config["simulation_seed"]
    return [
        pattern.format(seed=seed, experiment=name, first=first, last=last, **more)
        for name in experiments
        for first, last in shards(name, replications(config, run), config["shard_size"])
    ]


def shard_files(config: Config, pattern: str, *experiments: str) -> Deferred[list[str]]:
    """Give the shards of these experiments to a job with the wildcard `run` or `variant`.

    An experiment may be a wildcard too, as "{design}".
    """

    def files(wildcards: Wildcards) -> list[str]:
        run = wildcards.get("run", SHORT_RUN)
        variant = wildcards.get("variant", "")
        if not replications(config, run):
            sys.exit(
                "Error: `replications` is 0. Set it to 2 or more for the short run's exhibits."
            )
        names = [name.format(**wildcards) for name in experiments]
        return per_shard(config, pattern, run, names, variant=variant)

    return files


def variant_files(config: Config, patterns: Sequence[str]) -> Deferred[list[str]]:
    """Give a target these files of every variant. End the run if the config has no variants."""

    def files(_: Wildcards) -> list[str]:
        if not config["variants"]:
            sys.exit("Error: The config has no `variants`. config/as_printed.yaml shows one.")
        return [each.format(variant=name) for name in config["variants"] for each in patterns]

    return files
