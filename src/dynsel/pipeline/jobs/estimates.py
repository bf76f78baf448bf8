"""Give the rules the settings, code and files of each estimator, and of each alternative.

An estimator's files are named by its `stem`, which rules have as the wildcard `method`. An
alternative is another specification of the paper's estimator, under the wildcard `alternative`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dynsel.estimators.registry import ENTRIES, Entry
from dynsel.pipeline.jobs.setup import Deferred, Setup, Wildcards
from dynsel.replication.study.config import Config, column_roles, placebo_entries, study_entries
from dynsel.replication.study.specifications import (
    EVERY_ALTERNATIVE,
    changed,
    departures,
    needs_natality,
)
from dynsel.reporting.first_look.arguments import SAMPLE_ARGUMENTS
from dynsel.results.methods import ADJUSTED, DID

BASELINE = ENTRIES["proposed"]

# Releases up to 0.4.0 had a rule for each of these, and so a log of that name.
FORMER_LOGS = {"proposed": "estimate.log", "adjusted": "adjusted_estimate.log"}


class Estimates:
    """The estimators that a study runs, and what the rule `fit` needs for each."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._config = setup.config
        self.entries = study_entries(self._config)
        self.in_placebo = placebo_entries(self._config)
        self.stems = [entry.stem for entry in self.entries]

    @property
    def main(self) -> Entry:
        """The estimator that the summary and the diagnostics describe."""
        if self._config["adjust"]:
            return next(entry for entry in self.entries if entry.method is ADJUSTED)
        # The first that is no benchmark, or else the first of all.
        return min(self.entries, key=lambda entry: entry.method.is_benchmark)

    def if_main_has(self, part: str, files: str | list[str]) -> str | list[str]:
        """Return these outputs if the main estimator's results have this part, and else none."""
        # A setting of the part's name, such as `history_check`, turns it on or off.
        setting = self._config.get(part) if part in self.main.takes else None
        has_part = part in self.main.parts if setting is None else setting
        return files if has_part else []

    def having(self, part: str) -> list[str]:
        """List the stems of the study's estimators whose results have this part."""
        return [entry.stem for entry in self.entries if part in entry.parts]

    @property
    def with_errors(self) -> list[str]:
        """The stems of the estimators that have errors before treatment, and so bounds."""
        entries = [entry for entry in self._one_of_each() if "before_treatment" in entry.parts]
        return [entry.stem for entry in entries if entry.arguments(self._config).get("leads") != 0]

    @property
    def refitted(self) -> list[str]:
        """The stems of the estimators that run again without each cluster or unit.

        By default that is the sequential estimator, or else DiD. Matching can take minutes for each
        refit, so it waits with the rest until `leave_one_out` is true.
        """
        wanted = self._config["leave_one_out"]
        if wanted is None:
            quick = [entry for entry in self.entries if not entry.needs_distance]
            quick.sort(key=lambda entry: entry.method.is_benchmark)
            return [entry.stem for entry in quick[:1]]
        return [entry.stem for entry in self._one_of_each()] if wanted else []

    @property
    def first_look_arguments(self) -> Config:
        """The arguments of `describe` and `selection`. Without `covariates`, those are DiD's."""
        covariates = self._config["covariates"] or self._config["did_covariates"]
        arguments = arguments_of(ENTRIES["sequential"], self._config | {"covariates": covariates})
        return {name: arguments[name] for name in SAMPLE_ARGUMENTS if name in arguments}

    def _one_of_each(self) -> list[Entry]:
        """List the study's estimators, with DiD under its first control group alone."""
        by_key: dict[str, Entry] = {}
        for entry in self.entries:
            by_key.setdefault(entry.method.key, entry)
        return list(by_key.values())

    def arguments(self, wildcards: Wildcards) -> Config:
        """Return the arguments of a job's estimator. No other setting reruns the job."""
        return arguments_of(ENTRIES[wildcards.method], self._config)

    def code(self, script: str, entries: Sequence[Entry]) -> Path:
        """Make an input that changes with a script, or with the code of these estimators."""
        modules = [module for entry in entries for module in entry.modules()]
        return self._setup.code(script, modules=modules)

    def own_code(self, script: str) -> Deferred[Path]:
        """Make the same input for a job's own estimator alone."""
        # The files are written now, since they must exist before Snakemake looks for them.
        files = {stem: self.code(script, [entry]) for stem, entry in ENTRIES.items()}
        return lambda wildcards: files[wildcards.method]

    def distance(self, file: str) -> Deferred[list[str]]:
        """Give a job the stored distance, if its estimator needs one. Blocks have their own."""
        is_whole = not self._config["block_size"]
        return lambda wildcards: [file] if is_whole and _needs_distance(wildcards) else []

    def blocks(self, pattern: str) -> Deferred[list[str]]:
        """Give a job the files of its estimator's blocks, if that runs in blocks."""
        return lambda wildcards: (
            self._setup.block_files(pattern, wildcards.method) if _needs_distance(wildcards) else []
        )

    def threads(self, cores: int) -> Deferred[int]:
        """Give a job all the cores if its estimator works on a distance, and otherwise one."""
        return lambda wildcards: cores if _needs_distance(wildcards) else 1


class Alternatives:
    """The alternative specifications of the sensitivity table.

    `tried` has the names of those that this study can run. `left_out` has the labels of those that
    need the natality file, if the study lacks it.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.tried: list[str] = []
        self.left_out: list[str] = []
        for name, alternative in EVERY_ALTERNATIVE.items():
            keys = filter(None, [*alternative.change, alternative.new_with])
            if any(key not in setup.config for key in keys):
                continue  # the working copy is older than this alternative
            if needs_natality(alternative) and "natality" not in setup.study.sources:
                self.left_out.append(alternative.label)
            else:
                self.tried.append(name)

    def settings(self, *names: str) -> Deferred[Config]:
        """Give a job these settings, as its alternative has them."""
        return lambda wildcards: self._setup_of(wildcards).settings(*names)(wildcards)

    def every_column(self, *, but: Sequence[str] = ()) -> Deferred[Config]:
        """Give a job the panel's columns, as its alternative has them."""
        return lambda wildcards: self._setup_of(wildcards).every_column(but=but)(wildcards)

    def first_cohort(self, wildcards: Wildcards) -> list[list[int | str]] | None:
        """Return `Setup.first_cohort` under a job's alternative."""
        return self._setup_of(wildcards).first_cohort()

    def arguments(self, wildcards: Wildcards) -> Config:
        """Return the arguments of the paper's estimator under a job's alternative."""
        return arguments_of(BASELINE, self._setup_of(wildcards).config)

    def own_if_changed(self, *names: str, own: str, baseline: str) -> Deferred[str]:
        """Give a job its `own` file if its alternative changes a named setting, else `baseline`."""

        def file(wildcards: Wildcards) -> str:
            differs = changed(self._setup.config, wildcards.alternative) & set(names)
            return own.format(alternative=wildcards.alternative) if differs else baseline

        return file

    def rows(self, own: str, estimates: str) -> dict[str, str]:
        """Map the label of each row of the sensitivity table to the file of its result.

        `own` is the pattern of an alternative's file, and `estimates` that of each estimator's.
        """
        files = self._alternative_rows(own, estimates.format(method=BASELINE.stem))
        for entry in ENTRIES.values():
            if entry is not BASELINE:
                files[_row_label(entry)] = estimates.format(method=entry.stem)
        return files

    def results(self, own: str, baseline: str, adjusted: str, did: str) -> dict[str, str]:
        """Return `rows` for a working copy of a release up to 0.4.0, which has other patterns."""
        dids = {_row_label(ENTRIES[f"did_{name}"]): did.format(controls=name) for name in DID}
        return self._alternative_rows(own, baseline) | {ADJUSTED.label: adjusted} | dids

    def _alternative_rows(self, own: str, baseline: str) -> dict[str, str]:
        """Map each alternative's label to its file. One that changes nothing has the baseline's."""
        files = {"Baseline": baseline}
        for name in self.tried:
            differs = changed(self._setup.config, name)
            file = own.format(alternative=name) if differs else baseline
            files[EVERY_ALTERNATIVE[name].label] = file
        return files

    def _setup_of(self, wildcards: Wildcards) -> Setup:
        """Return the run's setup with the changes of a job's alternative."""
        change = EVERY_ALTERNATIVE[wildcards.alternative].change
        return replace(self._setup, config=self._setup.config | change)


def arguments_of(entry: Entry, config: Config) -> Config:
    """Pick the settings and the columns that an estimator takes out of a config."""
    return entry.arguments(config | column_roles(config))


def evidence_files(setup: Setup, did: str, splits: str, **always: str) -> dict[str, str]:
    """Name the files that are compared with the paper's application, as `verify` expects them.

    `did` is a pattern with the field `controls`. The effects count only with the natality file,
    and the single splits only under the paper's own settings.
    """
    files = dict(always)
    if "natality" in setup.study.sources:
        files |= {name: did.format(controls=name) for name in DID}
        if not departures(setup.config):
            files["splits"] = splits
    return {name: str(path) for name, path in files.items()}


def _needs_distance(wildcards: Wildcards) -> bool:
    return ENTRIES[wildcards.method].needs_distance


def _row_label(entry: Entry) -> str:
    return entry.row or entry.method.label
