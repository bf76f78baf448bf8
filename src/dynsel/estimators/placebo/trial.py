"""Draw one fake adoption by a rule, and find what each estimator makes of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np
from scipy.special import ndtri

from dynsel.errors import PanelError
from dynsel.estimators.paper.distances import pseudo_distance
from dynsel.estimators.placebo.defaults import RULES, AdoptionRule
from dynsel.estimators.placebo.untreated import Untreated
from dynsel.estimators.registry import Entry
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.history import history_outcomes
from dynsel.results.diagnostics.support import CheckedEffects
from dynsel.results.inference.effects import Effects

_RECENT = 4  # periods
_LEAST_DONORS = 2


@dataclass(frozen=True)
class Trials:
    """The replications on one untreated panel. Each depends only on the seed, rule and number."""

    untreated: Untreated
    entries: Sequence[Entry]
    arguments: Mapping[str, Any]  # each estimator gets those that it takes
    level: float = 0.95
    _distances: dict[int, np.ndarray] = field(default_factory=dict)  # by the history's length

    def draw(self, rule: str, replication: int) -> tuple[Stages, int]:
        """Draw the fake cohorts, and a seed for their sample splits."""
        seed = self.arguments.get("seed", 0)
        rng = np.random.default_rng([seed, list(RULES).index(rule), replication])
        visible = self.visible(rule)
        cohorts = fake_cohorts(self.untreated, RULES[rule], rng, visible.entry)
        return visible.stages(cohorts), int(rng.integers(2**32))

    def visible(self, rule: str) -> Untreated:
        """Return the part of the panel that the estimators see under a rule."""
        return self._shortened if "hidden" in RULES[rule].slopes else self.untreated

    def estimates(self, rule: str, replication: int) -> Iterator[dict[str, Any]]:
        """Yield a row per estimator, with its estimate of the overall effect, which is zero."""
        stages, seed = self.draw(rule, replication)
        visible = self.visible(rule)
        panel = visible.panel
        if stages.entry is not None:
            # As in the real estimate, a unit is left out if its cluster adopts before it enters.
            in_time = stages.entry <= np.minimum(stages.of_unit, len(stages.starts) - 1)
            panel = panel.part(in_time)
            stages = stages.part(in_time)
        staged = StagedPanel(panel, stages, visible.history, self._distance(visible))
        arguments = {**self.arguments, "seed": seed}
        for name, cells in cells_by_estimator(staged, self.entries, arguments).items():
            if not cells.estimable().any():
                raise PanelError(f"A fake adoption leaves no adopter to compare ({name}).")
            keys = {"rule": rule, "replication": replication, "estimator": name}
            yield keys | overall_effect(staged, cells, self.level)

    @cached_property
    def _shortened(self) -> Untreated:
        return self.untreated.without_hidden_periods()

    def _distance(self, visible: Untreated) -> np.ndarray | None:
        """Compute the pseudo-distance once for all the draws, if an estimator needs it.

        Return None with `block_size`, since the blocks depend on the cohorts that are drawn.
        """
        is_needed = any(entry.needs_distance for entry in self.entries)
        if self.arguments.get("block_size") or not is_needed:
            return None
        periods = len(visible.history)
        if periods not in self._distances:
            self._distances.clear()  # first, since there may be no room for two
            history = history_outcomes(visible.panel, visible.history, visible.starts[0])
            denoise = self.arguments.get("denoise", False)
            self._distances[periods] = pseudo_distance(history, denoise)
        return self._distances[periods]


def fake_cohorts(
    untreated: Untreated,
    rule: AdoptionRule,
    rng: np.random.Generator,
    entry: np.ndarray | None = None,
) -> np.ndarray:
    """Draw each unit's stage. Those with the highest index plus logistic noise fill each cohort.

    If some units enter late, `entry` has the first stage in which each can adopt.
    """
    groups = untreated.groups
    never = len(untreated.starts)
    stages = np.full(groups.max() + 1, never)
    weights = untreated.panel.weights
    for stage, size in enumerate(untreated.sizes(rule.share)):
        # A group without weight cannot stand for a cohort, nor bear on its effect.
        eligible = _group_means(weights if entry is None else weights * (entry <= stage), groups)
        at_risk = np.flatnonzero((eligible > 0) & (stages == never))
        if entry is not None and len(at_risk) < size + _LEAST_DONORS:
            start = untreated.panel.calendar.name(untreated.panel.periods[untreated.starts[stage]])
            raise PanelError(
                f"Only {len(at_risk)} have enough outcomes before {start}, too few for a fake "
                "cohort and its donors. Remove the earliest cohort, or lower any `min_history`."
            )
        scores = rule_scores(untreated, untreated.starts[stage], at_risk)
        index = sum(slope * scores[name] for name, slope in rule.slopes.items())
        keenest = np.argsort(-index - rng.logistic(size=len(at_risk)), kind="stable")
        stages[at_risk[keenest[:size]]] = stage
    return stages[groups]


def rule_scores(untreated: Untreated, start: int, at_risk: np.ndarray) -> dict[str, np.ndarray]:
    """Score the groups at risk on their outcomes before `start`. Each score has an SD of 1."""

    def mean_over(periods: np.ndarray | slice) -> np.ndarray:
        means = untreated.seen_by_rules[:, :start][:, periods].mean(axis=1)
        return _group_means(means, untreated.groups)[at_risk]

    level = mean_over(untreated.history)
    last = mean_over(slice(-1, None))
    before = mean_over(slice(-_RECENT, -1)) if start > 1 else last
    ranks = mean_over(slice(-_RECENT, None)).argsort(kind="stable").argsort()
    return {
        "level": _standardised(level),
        "dip": _standardised(last - level),
        "shock": _standardised(last - before),
        "hidden": _standardised(mean_over(untreated.history[: untreated.hidden_periods])),
        "recent": ndtri((ranks + 0.5) / len(ranks)),
    }


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)


def overall_effect(staged: StagedPanel, cells: Effects, level: float) -> dict[str, Any]:
    """Return the overall effect with its interval, and what any support check found."""
    weights = staged.panel.weights
    checks: dict[str, float] = {}
    if isinstance(cells, CheckedEffects):
        support = cells.support
        weights = weights * support.kept
        if support.is_trimmed:
            checks["trimmed_share"] = support.overall["weight_left_out"]
        else:
            checks["warned"] = float(support.has_moved)
    estimable = cells.estimable()
    pooled = cells.take(estimable).pool(staged.stages.treated_weight(weights)[:, estimable])
    overall = pooled.table(staged.panel.clusters, level).iloc[0]
    return {column: overall[column] for column in ("att", "se", "ci_low", "ci_high")} | checks


def cells_by_estimator(
    staged: StagedPanel, entries: Sequence[Entry], arguments: Mapping[str, Any]
) -> dict[str, Effects]:
    """Return each estimator's cells by its label. Those that share a function run in one call."""
    cells: dict[str, Effects] = {}
    for function in dict.fromkeys(entry.cells for entry in entries):
        alike = [entry for entry in entries if entry.cells == function]
        found = resolve_name(function)(staged, [entry.arguments(arguments) for entry in alike])
        cells |= zip((entry.stem for entry in alike), found, strict=True)
    return {entry.label(arguments): cells[entry.stem] for entry in entries}
