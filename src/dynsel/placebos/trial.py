"""One fake adoption, and what each estimator makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dynsel.comparators.callaway_santanna import did_effects
from dynsel.distance.history import history_outcomes
from dynsel.distance.pseudo import pseudo_distance
from dynsel.errors import PanelError
from dynsel.estimator.problem import Problem
from dynsel.estimator.settings import Settings
from dynsel.inference.effects import Effects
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
        settings, weight = replace(self.settings, seed=seed), stages.treated_weight(panel.weights)
        # Blocks are dealt by cohort, so their distances change with every draw.
        distance = None if settings.block_size else self._distance
        problem = Problem(
            panel, stages, self.untreated.history, settings, self.denoise, distance=distance
        )
        for name, cells in compared(problem, self.controls).items():
            if not (kept := cells.estimable()).any():
                raise PanelError(f"A fake adoption leaves no adopter to compare ({name}).")
            overall = (
                cells.take(kept).pool(weight[:, kept]).table(panel.clusters, self.level).iloc[0]
            )
            keys = {"rule": rule, "replication": replication, "estimator": name}
            yield keys | {column: overall[column] for column in ("att", "se", "ci_low", "ci_high")}

    @cached_property
    def _distance(self) -> np.ndarray:
        panel, window = self.untreated.panel, self.untreated.history
        return pseudo_distance(
            history_outcomes(panel, window, self.untreated.starts[0]), self.denoise
        )


def compared(problem: Problem, controls: str) -> dict[str, Effects]:
    """The three estimators' cells. Unless `small_sample` is set, each has its own default."""
    settings = problem.settings
    variants = [replace(settings, adjust=adjust) for adjust in (False, True)]
    fits = list(problem.fit_blocks(range(len(problem.blocks)), variants))
    benchmark = did_effects(problem.panel, problem.stages, controls, bool(settings.small_sample))
    proposed, adjusted = (problem.effects(fits, variant) for variant in (0, 1))
    return {PROPOSED: proposed, ADJUSTED: adjusted, DID[controls]: benchmark}
