"""Who gets a fake adoption."""

import numpy as np
from scipy.special import ndtri

from dynsel.errors import PanelError
from dynsel.estimators.placebo.defaults import Rule
from dynsel.estimators.placebo.untreated import Untreated

_RECENT = 4  # periods
_LEAST_DONORS = 2


def fake_cohorts(
    untreated: Untreated, rule: Rule, rng: np.random.Generator, entry: np.ndarray | None = None
) -> np.ndarray:
    """Draw each unit's stage. Those with the highest index plus logistic noise fill each cohort.

    If some units enter late, `entry` has the first stage in which each can adopt.
    """
    groups, never = untreated.groups, len(untreated.starts)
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
        known = scores(untreated, untreated.starts[stage], at_risk)
        index = sum(slope * known[name] for name, slope in rule.slopes.items())
        keenest = np.argsort(-index - rng.logistic(size=len(at_risk)), kind="stable")
        stages[at_risk[keenest[:size]]] = stage
    return stages[groups]


def scores(untreated: Untreated, start: int, at_risk: np.ndarray) -> dict[str, np.ndarray]:
    """What a rule can go by, for the groups at risk when a cohort starts. Each has an SD of 1."""

    def mean_over(periods: np.ndarray | slice) -> np.ndarray:
        means = untreated.seen_by_rules[:, :start][:, periods].mean(axis=1)
        return _group_means(means, untreated.groups)[at_risk]

    level, last = mean_over(untreated.history), mean_over(slice(-1, None))
    before = mean_over(slice(-_RECENT, -1)) if start > 1 else last
    ranks = mean_over(slice(-_RECENT, None)).argsort(kind="stable").argsort()
    return {
        "level": _standard(level),
        "dip": _standard(last - level),
        "shock": _standard(last - before),
        "hidden": _standard(mean_over(untreated.history[: untreated.hidden_periods])),
        "recent": ndtri((ranks + 0.5) / len(ranks)),
    }


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)
