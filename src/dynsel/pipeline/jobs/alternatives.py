"""The settings and the files of each alternative specification, by the wildcard `alternative`."""

from collections.abc import Sequence
from dataclasses import replace

from dynsel.estimators.registry import ENTRIES, Entry
from dynsel.pipeline.jobs.estimates import arguments_of
from dynsel.pipeline.jobs.setup import Deferred, Setup, Wildcards
from dynsel.replication.study.config import Config
from dynsel.replication.study.specifications import EVERY_ALTERNATIVE, changed, needs_natality
from dynsel.results.methods import ADJUSTED, DID

BASELINE = ENTRIES["proposed"]


class Alternatives:
    """`tried` names the alternatives that this study can run. `left_out` has the others' labels."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        every = "natality" in setup.study.sources
        known = {
            name: other
            for name, other in EVERY_ALTERNATIVE.items()
            if all(key in setup.config for key in filter(None, [*other.change, other.new_with]))
        }
        self.tried = [name for name, other in known.items() if every or not needs_natality(other)]
        self.left_out = [other.label for name, other in known.items() if name not in self.tried]

    def settings(self, *names: str) -> Deferred[Config]:
        return lambda wildcards: self._under(wildcards).settings(*names)(wildcards)

    def every_column(self, *, but: Sequence[str] = ()) -> Deferred[Config]:
        return lambda wildcards: self._under(wildcards).every_column(but=but)(wildcards)

    def first_cohort(self, wildcards: Wildcards) -> list[list[int | str]] | None:
        return self._under(wildcards).first_cohort()

    def own_if_changed(self, *names: str, own: str, baseline: str) -> Deferred[str]:
        """A file of the alternative's own if it changes one of these settings."""

        def file(wildcards: Wildcards) -> str:
            differs = changed(self._setup.config, wildcards.alternative) & set(names)
            return own.format(alternative=wildcards.alternative) if differs else baseline

        return file

    def arguments(self, wildcards: Wildcards) -> Config:
        """The arguments of the paper's estimator under a job's alternative."""
        return arguments_of(BASELINE, self._under(wildcards).config)

    def rows(self, own: str, estimates: str) -> dict[str, str]:
        """Each row of the sensitivity table, with its file.

        `own` is the pattern of an alternative's file, and `estimates` that of each estimator's.
        """
        files = self._alternatives(own, estimates.format(method=BASELINE.stem))
        others = [entry for entry in ENTRIES.values() if entry is not BASELINE]
        return files | {_row(entry): estimates.format(method=entry.stem) for entry in others}

    def results(self, own: str, baseline: str, adjusted: str, did: str) -> dict[str, str]:
        """`rows`, as the working copies of releases up to 0.4.0 call it."""
        dids = {_row(ENTRIES[f"did_{name}"]): did.format(controls=name) for name in DID}
        return self._alternatives(own, baseline) | {ADJUSTED.label: adjusted} | dids

    def _alternatives(self, own: str, baseline: str) -> dict[str, str]:
        """An alternative that equals the baseline has the baseline's file."""
        files = {"Baseline": baseline}
        for name in self.tried:
            differs = changed(self._setup.config, name)
            file = own.format(alternative=name) if differs else baseline
            files[EVERY_ALTERNATIVE[name].label] = file
        return files

    def _under(self, wildcards: Wildcards) -> Setup:
        change = EVERY_ALTERNATIVE[wildcards.alternative].change
        return replace(self._setup, config=self._setup.config | change)


def _row(entry: Entry) -> str:
    return entry.row or entry.method.label
