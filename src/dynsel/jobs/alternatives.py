"""The settings and the files of each alternative specification, by the wildcard `alternative`."""

from collections.abc import Sequence
from dataclasses import replace

from dynsel.jobs.setup import Deferred, Setup, Wildcards
from dynsel.results.methods import ADJUSTED, DID
from dynsel.study.config import Config
from dynsel.study.specifications import EVERY_ALTERNATIVE, changed, needs_natality


class Alternatives:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        every = "natality" in setup.study.sources
        known = {
            n: a for n, a in EVERY_ALTERNATIVE.items() if a.change.keys() <= setup.config.keys()
        }
        self.tried = [name for name, other in known.items() if every or not needs_natality(other)]
        self.left_out = [other.label for name, other in known.items() if name not in self.tried]

    def settings(self, *names: str) -> Deferred[Config]:
        return lambda wildcards: self._under(wildcards).settings(*names)(wildcards)

    def every_column(self, *, but: Sequence[str] = ()) -> Deferred[Config]:
        return lambda wildcards: self._under(wildcards).every_column(but=but)(wildcards)

    def own_if_changed(self, *names: str, own: str, baseline: str) -> Deferred[str]:
        """A file of the alternative's own if it changes one of these settings."""

        def file(wildcards: Wildcards) -> str:
            differs = changed(self._setup.config, wildcards.alternative) & set(names)
            return own.format(alternative=wildcards.alternative) if differs else baseline

        return file

    def results(self, own: str, baseline: str, adjusted: str, did: str) -> dict[str, str]:
        """Each row of the sensitivity table, with its file. One like the baseline reuses that."""
        files = {"Baseline": baseline}
        for name in self.tried:
            differs = changed(self._setup.config, name)
            files[EVERY_ALTERNATIVE[name].label] = (
                own.format(alternative=name) if differs else baseline
            )
        files[ADJUSTED] = adjusted
        for controls in DID:
            files[f"DiD, {controls.replace('_', ' ')}"] = did.format(controls=controls)
        return files

    def _under(self, wildcards: Wildcards) -> Setup:
        change = EVERY_ALTERNATIVE[wildcards.alternative].change
        return replace(self._setup, config=self._setup.config | change)
