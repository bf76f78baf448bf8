"""Who gets a fake adoption."""

import numpy as np

from dynsel.placebos.defaults import Rule
from dynsel.placebos.untreated import Untreated


def fake_cohorts(untreated: Untreated, rule: Rule, rng: np.random.Generator) -> np.ndarray:
    """Each unit's stage. Those with the highest index plus logistic noise fill each cohort."""
    groups, never = untreated.groups, len(untreated.starts)
    outcomes = untreated.seen_by_rules
    level = _group_means(outcomes[:, untreated.history].mean(axis=1), groups)
    stages = np.full(len(level), never)
    # A group without weight cannot stand for a cohort, nor bear on its effect.
    eligible = _group_means(untreated.panel.weights, groups) > 0
    for stage, (start, size) in enumerate(zip(untreated.starts, untreated.sizes(), strict=True)):
        at_risk = np.flatnonzero(eligible & (stages == never))
        dip = _group_means(outcomes[:, start - 1], groups) - level
        index = rule.on_level * _standard(level[at_risk]) + rule.on_dip * _standard(dip[at_risk])
        keenest = np.argsort(-index - rng.logistic(size=len(at_risk)), kind="stable")
        stages[at_risk[keenest[:size]]] = stage
    return stages[groups]


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)
