"""Which estimators a study runs, and the settings, code and files of each, by its `stem`."""

from collections.abc import Sequence
from pathlib import Path

from dynsel.estimators.registry import ENTRIES, Entry
from dynsel.pipeline.jobs.setup import Deferred, Setup, Wildcards
from dynsel.replication.study.config import Config, column_roles, placebo_entries, study_entries
from dynsel.replication.study.specifications import departures
from dynsel.results.methods import ADJUSTED, DID

# Releases up to 0.4.0 had a rule for each of these, and so a log of that name.
FORMER_LOGS = {"proposed": "estimate.log", "adjusted": "adjusted_estimate.log"}


class Estimates:
    """The methods that take `wildcards` are for a rule with the wildcard `method`, a stem."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._config = setup, setup.config
        self.entries = study_entries(self._config)
        self.in_placebo = placebo_entries(self._config)
        self.stems = [entry.stem for entry in self.entries]

    @property
    def main(self) -> Entry:
        """The estimator that the summary and the diagnostics are of."""
        if self._config["adjust"]:
            return next(entry for entry in self.entries if entry.method is ADJUSTED)
        return min(self.entries, key=lambda entry: entry.method.is_benchmark)

    def if_main_has(self, part: str, files: str | list[str]) -> str | list[str]:
        """These outputs, or none if the main estimator's results lack this part."""
        # A setting of the part's name, such as `history_check`, turns it on or off.
        asked = self._config.get(part) if part in self.main.takes else None
        return files if (part in self.main.parts if asked is None else asked) else []

    def having(self, part: str) -> list[str]:
        """The stems of the study's estimators whose results have this part."""
        return [entry.stem for entry in self.entries if part in entry.parts]

    def arguments(self, wildcards: Wildcards) -> Config:
        """The slice of the config that an estimator takes. No other setting reruns it."""
        return arguments_of(ENTRIES[wildcards.method], self._config)

    def code(self, script: str, entries: Sequence[Entry]) -> Path:
        """An input that stands for a script, and for the code of the estimators that it runs."""
        return self._setup.code(script, modules=[m for entry in entries for m in entry.modules()])

    def own_code(self, script: str) -> Deferred[Path]:
        """`code` for the one estimator of a job. The files must exist before Snakemake looks."""
        files = {stem: self.code(script, [entry]) for stem, entry in ENTRIES.items()}
        return lambda wildcards: files[wildcards.method]

    def distance(self, file: str) -> Deferred[list[str]]:
        """The stored distance, for an estimator that needs it. Blocks have their own."""
        is_whole = not self._config["block_size"]
        return lambda wildcards: [file] if is_whole and _needs_distance(wildcards) else []

    def blocks(self, pattern: str) -> Deferred[list[str]]:
        """The files of an estimator's blocks, if it runs in any."""
        return lambda wildcards: (
            self._setup.block_files(pattern, wildcards.method) if _needs_distance(wildcards) else []
        )

    def threads(self, cores: int) -> Deferred[int]:
        """Only the work on a distance is shared among threads."""
        return lambda wildcards: cores if _needs_distance(wildcards) else 1


def arguments_of(entry: Entry, config: Config) -> Config:
    return entry.arguments(config | column_roles(config))


def evidence_files(setup: Setup, did: str, splits: str, **always: str) -> dict[str, str]:
    """The files that the paper's application is compared with, by the names that `verify` knows.

    `did` is a pattern with the field `controls`. The effects only count with the natality file,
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
