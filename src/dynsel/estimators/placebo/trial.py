"""One fake adoption, and what each estimator makes of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.estimators.placebo.defaults import RULES
from dynsel.estimators.placebo.rules import fake_cohorts
from dynsel.estimators.placebo.untreated import Untreated
from dynsel.estimators.registry import Entry
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.history import history_outcomes
from dynsel.results.diagnostics.support import CheckedEffects
from dynsel.results.inference.effects import Effects


@dataclass(frozen=True)
class Trials:
    """A replication depends only on the seed, its rule and its number."""

    untreated: Untreated
    entries: Sequence[Entry]
    arguments: Mapping[str, Any]  # each estimator gets those that it takes
    level: float = 0.95
    _distances: dict[int, np.ndarray] = field(default_factory=dict)  # by the history's length

    def draw(self, rule: str, replication: int) -> tuple[Stages, int]:
        """The fake cohorts, and a seed for their sample splits."""
        seed = self.arguments.get("seed", 0)
        rng = np.random.default_rng([seed, list(RULES).index(rule), replication])
        visible = self.visible(rule)
        cohorts = fake_cohorts(self.untreated, RULES[rule], rng, visible.entry)
        return visible.stages(cohorts), int(rng.integers(2**32))

    def visible(self, rule: str) -> Untreated:
        """The part of the panel that the estimators see under a rule."""
        return self._shortened if "hidden" in RULES[rule].slopes else self.untreated

    def estimates(self, rule: str, replication: int) -> Iterator[dict[str, Any]]:
        """A row per estimator, with its overall effect. The true one is zero."""
        visible, (stages, seed) = self.visible(rule), self.draw(rule, replication)
        panel = visible.panel
        if stages.entry is not None:
            # As in the real estimate, a unit is left out if its cluster adopts before it enters.
            in_time = stages.entry <= np.minimum(stages.of_unit, len(stages.starts) - 1)
            panel = panel.part(in_time)
            stages = stages.part(in_time)
        staged = StagedPanel(panel, stages, visible.history, self._distance(visible))
        for name, cells in compared(staged, self.entries, {**self.arguments, "seed": seed}).items():
            if not cells.estimable().any():
                raise PanelError(f"A fake adoption leaves no adopter to compare ({name}).")
            keys = {"rule": rule, "replication": replication, "estimator": name}
            yield keys | overall_effect(staged, cells, self.level)

    @cached_property
    def _shortened(self) -> Untreated:
        return self.untreated.without_hidden_periods()

    def _distance(self, visible: Untreated) -> np.ndarray | None:
        """It is the same in every draw, except in blocks, which are dealt by cohort."""
        if self.arguments.get("block_size") or not any(e.needs_distance for e in self.entries):
            return None
        if (periods := len(visible.history)) not in self._distances:
            self._distances.clear()  # first, since there may be no room for two
            history = history_outcomes(visible.panel, visible.history, visible.starts[0])
            self._distances[periods] = pseudo_distance(
                history, self.arguments.get("denoise", False)
            )
        return self._distances[periods]


def overall_effect(staged: StagedPanel, cells: Effects, level: float) -> dict[str, Any]:
    """The estimate with its interval and, if the estimator checks its support, what that found."""
    panel, known, weights = staged.panel, cells.estimable(), staged.panel.weights
    checks: dict[str, float] = {}
    if isinstance(cells, CheckedEffects):
        support, weights = cells.support, weights * cells.support.kept
        share = support.overall["weight_left_out"]
        checks = (
            {"trimmed_share": share} if support.is_trimmed else {"warned": float(support.has_moved)}
        )
    pooled = cells.take(known).pool(staged.stages.treated_weight(weights)[:, known])
    overall = pooled.table(panel.clusters, level).iloc[0]
    return {column: overall[column] for column in ("att", "se", "ci_low", "ci_high")} | checks


def compared(
    staged: StagedPanel, entries: Sequence[Entry], arguments: Mapping[str, Any]
) -> dict[str, Effects]:
    """Each estimator's cells, by its label. Those that share a function run in one call of it."""
    cells: dict[str, Effects] = {}
    for function in dict.fromkeys(entry.cells for entry in entries):
        alike = [entry for entry in entries if entry.cells == function]
        found = resolve_name(function)(staged, [entry.arguments(arguments) for entry in alike])
        cells |= zip((entry.stem for entry in alike), found, strict=True)
    return {entry.label(arguments): cells[entry.stem] for entry in entries}
