"""One fake adoption, and what each estimator makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dynsel.comparators.callaway_santanna import did_effects
from dynsel.distance.pseudo import pseudo_distance
from dynsel.estimator.settings import Settings
from dynsel.estimator.splits import Estimator
from dynsel.inference.effects import Effects
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.placebos.defaults import RULES
from dynsel.placebos.rules import fake_cohorts
from dynsel.placebos.untreated import Untreated
from dynsel.results.methods import ADJUSTED, DID, PROPOSED


@dataclass(frozen=True)
class Trials:
    """A replication depends only on the seed, its rule and its number."""

    untreated: Untreated
    settings: Settings
    denoise: bool = False
    controls: str = "not_yet_treated"
    level: float = 0.95

    def draw(self, rule: str, replication: int) -> tuple[Stages, int]:
        """The fake cohorts, and a seed for their sample splits."""
        rng = np.random.default_rng([self.settings.seed, list(RULES).index(rule), replication])
        cohorts = fake_cohorts(self.untreated, RULES[rule], rng)
        return self.untreated.stages(cohorts), int(rng.integers(2**32))

    def estimates(self, rule: str, replication: int) -> Iterator[dict[str, Any]]:
        """A row per estimator, with its overall effect. The true one is zero."""
        panel, (stages, seed) = self.untreated.panel, self.draw(rule, replication)
        estimator = Estimator(panel, stages, self._distance, self.untreated.history[0])
        settings, weight = (
            replace(self.settings, seed=seed),
            stages.treated() * panel.weights[:, None],
        )
        for name, cells in compared(estimator, panel, stages, settings, self.controls).items():
            overall = cells.pool(weight).table(panel.clusters, self.level).iloc[0]
            keys = {"rule": rule, "replication": replication, "estimator": name}
            yield keys | {column: overall[column] for column in ("att", "se", "ci_low", "ci_high")}

    @cached_property
    def _distance(self) -> np.ndarray:
        history = self.untreated.panel.outcomes[:, self.untreated.history]
        return pseudo_distance(history, self.denoise)


def compared(
    estimator: Estimator, panel: Panel, stages: Stages, settings: Settings, controls: str
) -> dict[str, Effects]:
    """The three estimators' cells. Unless `small_sample` is set, each has its own default."""
    variants = (replace(settings, adjust=adjust) for adjust in (False, True))
    proposed, adjusted = estimator.run_together(*variants)
    benchmark = did_effects(panel, stages, controls, bool(settings.small_sample))
    return {PROPOSED: proposed, ADJUSTED: adjusted, DID[controls]: benchmark}
