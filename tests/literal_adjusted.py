"""The adjusted estimator of docs/method.md, written plainly, on the kernel of literal.py."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from literal import Stage, coordinates, dated


def ridge(free, past, target, pool, v):
    """By the normal equations, with the leverages from the hat matrix."""
    root = np.sqrt(v[pool])[:, None]
    rest = root * past[pool]
    rest = rest - (root * free[pool]) @ np.linalg.lstsq(root * free[pool], rest)[0]
    design = np.column_stack([free, past])
    x = root * design[pool]
    y = root[:, 0] * target[pool]
    fits = []
    for k in range(6, -13, -1):
        penalty = 10 ** (k / 2) * (rest**2).sum(axis=0).mean()
        solve = np.linalg.solve(
            x.T @ x + np.diag([0] * free.shape[1] + [penalty] * past.shape[1]), x.T
        )
        errors = (y - x @ solve @ y) / np.maximum(1 - np.diag(x @ solve), 1e-6)
        fits.append((errors @ errors, design @ solve @ y))
    return min(fits, key=lambda fit: fit[0])[1]


def logit(columns, past, adopted, pool, v):
    def centred(x):
        return x - np.average(x[pool], axis=0, weights=v[pool])

    axes = np.linalg.svd(np.sqrt(v[pool])[:, None] * centred(past)[pool])[2][:3]
    x = centred(np.column_stack([columns, past @ axes.T]))
    x = x / np.sqrt(np.average(x[pool] ** 2, axis=0, weights=v[pool]))

    def loss(b):
        index = b[0] + x[pool] @ b[1:]
        return v[pool] @ (np.logaddexp(0, index) - adopted[pool] * index) + b[1:] @ b[1:]

    b = minimize(loss, np.zeros(x.shape[1] + 1), method="BFGS", jac="3-point", tol=1e-9).x
    return expit(b[0] + x @ b[1:])


class AdjustedStage:
    def __init__(self, data, distance, start, first, covariates, adjust_for, tilted):
        units = data.groupby("id").first()
        g, w, self.fold = (units[name].to_numpy() for name in ("g", "w", "fold"))
        self.w = w
        self.adopted = g == start
        self.donor = g > start
        tilt = w / w.mean() if tilted else w**0
        unequal = w.sum() ** 2 / (w @ w) < len(w) / 4
        self.size = np.maximum(w / w.mean(), 1e-3) if unequal else None
        matched = coordinates(data, start, ["y", *covariates])
        self.plain, self.sized = (
            Stage(distance, matched, g >= start, g > start, self.fold, v)
            for v in (tilt, self.size if unequal else tilt)
        )
        named = dated(data, start, ["y", *covariates, *adjust_for])
        table = pd.DataFrame({k: values.to_numpy() for k, (_, values) in enumerate(named)})
        self.columns = pd.get_dummies(table).to_numpy(float)
        free = pd.get_dummies(table, drop_first=True).assign(one=1)
        self.free = free.to_numpy(float)
        self.past = data.pivot(index="id", columns="t", values="y").loc[:, first : start - 1].values
        self.h_m = self.plain.h_by_matches(0.2, 0.8)

    def corrected(self, stage, members, shift, h, target, fit, own):
        out = np.zeros(len(target))
        fits = {}
        for i in np.flatnonzero(stage.at_risk):
            pool = stage.pool(i, members, shift)
            if self.fold[i] not in fits:
                fits[self.fold[i]] = fit(target, pool, stage.tilt)
            f = fits[self.fold[i]]
            k = stage.kernel(i, pool, h)
            out[i] = f[i] + k @ (target - f)[pool] / (own[i] + k.sum())
        return out

    def smooth(self, target, shift):
        def fit(*arguments):
            return ridge(self.free, self.past, *arguments)

        own = self.w**0 if self.size is None else self.size
        return self.corrected(self.sized, self.donor, shift, self.h_m, target, fit, own)

    def propensity(self):
        def fit(*arguments):
            return logit(self.columns, self.past, *arguments)

        stage = self.plain
        w = self.w
        donor = self.donor
        h = stage.h_pi(self.h_m)
        target = self.adopted * 1.0
        p = self.corrected(stage, stage.at_risk, 2, h, target, fit, w**0).clip(0, 0.95)
        odds = p / (1 - p)
        if self.size is not None:
            mean = np.average(odds[donor], weights=self.size[donor])
            odds[donor] = (mean + (odds - mean) * np.minimum(1, 5 / self.size))[donor]
        odds *= w[self.adopted].sum() / (w * odds)[donor].sum()
        return np.minimum(odds / (1 + odds), 0.95)


def estimate(data, distance, first=1, covariates=(), adjust_for=(), tilted=False):
    """{(cohort, time): (att, se)}, with weights `w`, one lag and the folds in `fold`."""
    g, w = (data.groupby("id")[name].first().to_numpy() for name in "gw")
    starts = sorted(set(g[np.isfinite(g)].astype(int)))
    options = (first, covariates, adjust_for, tilted)
    stages = {s: AdjustedStage(data, distance, s, *options) for s in starts}
    p = {s: stage.propensity() for s, stage in stages.items()}
    cells = {}
    for t in range(starts[0], data["t"].max() + 1):
        y = data.loc[data["t"] == t, "y"].to_numpy()
        later = y
        carried = y
        steps = {}
        for s in reversed([s for s in starts if s <= t]):
            m = stages[s].smooth(carried, 1)
            carried = stages[s].smooth(carried, 0)
            steps[s] = later - m
            later = m
            psi = (g == s) * (y - m)
            r = p[s]
            for stage in sorted(steps):
                r = np.minimum(r / (1 - p[stage]), 19)
                psi -= (g > stage) * r * steps[stage]
            share = w / w[g == s].sum()
            cells[s, t] = share @ psi, np.linalg.norm(share * (psi - (g == s) * (share @ psi)))
    return cells
