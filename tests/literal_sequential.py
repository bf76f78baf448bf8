"""docs/sequential.md written out, for a panel with no gaps. It shares no code with the library."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from literal import dated


def standard(x):
    x = np.asarray(x, float)
    return (x - x.mean(0)) / np.where(x.std(0) > 1e-9, x.std(0), np.inf)


def describe(past, w, covariates):
    level = past.mean(1)
    rest, changes = past - level[:, None], np.diff(past)
    dip, shock = rest[:, -1], past[:, -1] - past[:, :-1][:, -3:].mean(1)
    v = (changes**2).mean(1)
    v = v + np.median(v) / 10 + v.mean() / 1000
    trend = rest @ np.arange(past.shape[1])
    a, b, c, noise = (standard(x).clip(-3, 3) for x in (level, dip, trend, np.log(v)))
    lean = np.tanh(noise)
    groups = [level, dip, rest, changes[:, -3:], standard(a * a)]
    groups += [standard(np.c_[a * b, a * c, b * b, b * c, c * c])]
    groups += [standard(np.c_[noise, lean * dip, lean * shock]), standard(np.log(w))]
    groups = [np.c_[g] for g in (*groups, *map(standard, covariates)) if np.any(g)]
    x = np.hstack([g / np.sqrt((g**2).sum(1).mean()) for g in groups])
    z = standard(np.column_stack([level, dip, shock, np.log(v), *covariates]))
    return x, np.repeat(range(len(groups)), [g.shape[1] for g in groups]), v, 3 * np.tanh(z / 3)


def base_weights(past, target, u):
    past, target = (values - np.average(values, 0, u) for values in (past, target))
    count = past.shape[1]
    r = count / 2 * (u[:, None] * np.diff(past) ** 2).mean()
    found = minimize(
        lambda weights: (u @ (target - past @ weights) ** 2 + r * weights @ weights) / r,
        np.full(count, 1 / count),
        jac=lambda weights: 2 * (weights - past.T @ (u * (target - past @ weights)) / r),
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-14,
    )
    return found.x


def inverse(x, y, u, group):
    products, p, n = x.T * u @ x, np.ones(len(group)), len(u)
    for _ in range(10):
        s = np.linalg.inv(products + np.diag(p))
        beta = s @ (x.T * u @ y)
        s2 = (u @ y**2 - (beta * (x.T * u @ y)).sum(0)) / (n - 1)
        for g in np.unique(group):
            k = group == g
            p[k] = np.clip(
                (1 - p * np.diag(s))[k].sum() / (beta**2 / s2)[k].mean(1).sum(), 1e-6, 1e3
            )
    while np.trace((s := np.linalg.inv(products + np.diag(p))) @ products) > n / 4:
        p *= 2
    return s


def odds(z, adopted):
    def loss(b):
        index = b[0] + z @ b[1:]
        return np.logaddexp(0, index).sum() - index @ adopted + b[1:] @ b[1:]

    b = minimize(loss, np.zeros(1 + z.shape[1]), tol=1e-10).x
    p = np.minimum(expit(b[0] + z @ b[1:]), 0.95)
    return p / (1 - p)


def stage(past, targets, w, covariates, donor):
    """For the units at risk: m, the odds, x, u, S and lambda."""
    past = past - past.mean(0)
    x, group, v, z = describe(past, w, covariates)
    u = np.sqrt(w) * np.minimum(1, 3 * np.median(v) / v)
    u = donor * u / u[donor].mean()
    weights = base_weights(past[donor], targets[donor].mean(1), u[donor])
    y = targets - (past @ weights)[:, None]
    x, mean = x - np.average(x, 0, u), np.average(y, 0, u)
    s = inverse(x[donor], (y - mean)[donor], u[donor], group)
    m = (past @ weights)[:, None] + mean + x @ s @ (x.T * u @ (y - mean))
    return m, odds(z, ~donor), x, u, s, weights


def estimate(data, covariates=()):
    """{(cohort, time): (att, se, k_L)} and {cohort: lambda}, with weights `w`."""
    units, y = data.groupby("id").first(), data.pivot(index="id", columns="t", values="y")
    g, w = units["g"].to_numpy(), units["w"].to_numpy()
    starts, fits, targets = sorted(set(g[np.isfinite(g)].astype(int))), {}, y.copy()
    for s in reversed(starts):
        named = dated(data[data["g"] >= s], s, covariates)
        columns = [pd.get_dummies(values.to_frame()).to_numpy(float) for _, values in named]
        past, later = y.loc[g >= s, : s - 1].to_numpy(), targets.loc[g >= s, s:].to_numpy().copy()
        m, *rest = stage(past, later, w[g >= s], columns, g[g >= s] > s)
        targets.loc[g >= s, s:], fits[s] = m, (m, later - m, *rest)

    cells = {}
    for cohort, t in [(s, t) for s in starts for t in y if t >= s]:
        k, d, influence = w * (g == cohort) / w[g == cohort].sum(), w.copy(), np.zeros(len(g))
        gap = np.zeros(len(g))
        gap[g >= cohort] = y.loc[g >= cohort, t] - fits[cohort][0][:, t - cohort]
        att = k @ gap
        influence += k * (gap - att)
        for s in [s for s in starts if cohort <= s <= t]:
            _, e, r, x, u, inv, _ = fits[s]
            risk, e = g >= s, e[:, t - s]
            d[risk] *= r if s == cohort else 1 + r
            d = d * (g > s) / d[g > s].sum()
            k[risk] = d[risk] + u * (x @ inv @ x.T @ (k - d)[risk])
            h = u * (1 / (g > s).sum() + np.diag(x @ inv @ x.T))
            att -= d[risk] @ e
            influence[risk] -= k[risk] * e / np.maximum(1 - h, 0.02)
        cells[cohort, t] = att, np.linalg.norm(influence), k
    return cells, {s: fits[s][-1] for s in starts}
