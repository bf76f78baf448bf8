"""Synthetic DiD (Arkhangelsky and others, 2021), written short so that it can run 100,000 times.

speed_sequential.py compares it with the package diff-diff's. The method has no form for weights or
for several cohorts. Here each cohort is set against the never-treated units, with its adopters'
weighted mean as the path to match, and only one unweighted cohort gets an interval.
"""

import numpy as np
from scipy.optimize import nnls

from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages

LABEL, NORMAL = "Synthetic DiD", 1.959964


def synthetic_did(panel: Panel, stages: Stages) -> dict[str, float]:
    """The overall effect, with the jackknife's interval if it has one."""
    donors = panel.outcomes[stages.of_unit == len(stages.starts)]
    fits, sizes = [], []
    for stage, (start, end) in enumerate(zip(stages.starts, stages.ends, strict=True)):
        adopters = stages.adopters(stage)
        fits.append(_cohort(panel.outcomes[adopters], panel.weights[adopters], donors, start, end))
        sizes.append(panel.weights[adopters].sum() * (len(panel.periods) - end))
    att = np.average([att for att, _ in fits], weights=sizes)
    se = fits[0][1] if len(fits) == 1 and not np.ptp(panel.weights) else np.nan
    return {"att": att, "se": se, "ci_low": att - NORMAL * se, "ci_high": att + NORMAL * se}


def _cohort(
    adopters: np.ndarray, weights: np.ndarray, donors: np.ndarray, start: int, end: int
) -> tuple[float, float]:
    past, noise = donors[:, :start], np.diff(donors[:, :start]).std(ddof=1)
    penalty = (len(adopters) * (donors.shape[1] - end)) ** 0.5 * noise**2 * start
    omega = _simplex_fit(past.T, np.average(adopters[:, :start], axis=0, weights=weights), penalty)
    # The period weights have next to no penalty, and more rows than columns.
    gaps = past - donors[:, end:].mean(axis=1, keepdims=True)
    root = np.linalg.qr((gaps - gaps.mean(axis=0)) / (noise * len(past) ** 0.5), mode="r")
    lambdas = nnls(np.vstack([root, np.ones(start)]), np.eye(len(root) + 1)[-1], maxiter=1000)[0]
    own, theirs = (
        y[:, end:].mean(axis=1) - y[:, :start] @ lambdas / lambdas.sum() for y in (adopters, donors)
    )
    att = np.average(own, weights=weights) - omega @ theirs
    changes = np.concatenate(
        [
            (own.mean() - own) / (len(own) - 1),
            omega * (theirs - omega @ theirs) / (1 - omega + 1e-12),
        ]
    )
    return att, np.sqrt((len(changes) - 1) * changes.var())


def _simplex_fit(columns: np.ndarray, target: np.ndarray, penalty: float) -> np.ndarray:
    """The weights w >= 0, of sum 1, that minimise |columns w + c - target|^2 + penalty |w|^2.

    The dual problem has a variable per row, and there are few. Newton's method solves that.
    """
    gaps = columns - target[:, None]
    gaps = (gaps - gaps.mean(axis=0)) / np.sqrt(penalty)

    def loss(errors: np.ndarray) -> tuple[float, np.ndarray]:
        weights = _onto_simplex(-errors @ gaps)
        return errors @ errors / 2 - errors @ gaps @ weights - weights @ weights / 2, weights

    errors = np.zeros(len(gaps))
    value, weights = loss(errors)
    for _ in range(500):
        used = gaps[:, weights > 0] - gaps[:, weights > 0].mean(axis=1, keepdims=True)
        slope = errors - gaps @ weights
        step = np.linalg.solve(np.eye(len(gaps)) + used @ used.T, slope)
        if slope @ step < 1e-13:
            break
        while (tried := loss(errors - step))[0] > value - slope @ step / 100 + 1e-15:
            step = step / 2
        errors, (value, weights) = errors - step, tried
    return weights


def _onto_simplex(values: np.ndarray) -> np.ndarray:
    descending = np.sort(values)[::-1]
    cut = ((descending.cumsum() - 1) / np.arange(1, len(values) + 1)).max()
    return np.maximum(values - cut, 0)
