"""docs/method.md written out unit by unit: slow, plain, and sharing no code with the library."""

from itertools import combinations

import numpy as np

GRID = [10 ** (k / 10) for k in range(-20, 14)]
KERNELS = {
    "epanechnikov": lambda u: np.maximum(0, 1 - u**2),
    "triangular": lambda u: np.maximum(0, 1 - u),
    "biweight": lambda u: np.maximum(0, 1 - u**2) ** 2,
}


def pseudo_distance(history):
    """The paper's definition: a maximum over pairs of other units."""
    n, periods = history.shape
    distance = np.zeros((n, n))
    for i, j in combinations(range(n), 2):
        others = np.delete(history, [i, j], axis=0)
        products = (others[:, None] - others[None]) @ (history[i] - history[j]) / periods
        distance[i, j] = distance[j, i] = np.abs(products).max()
    return distance


def scaled(gaps, among):
    block = gaps[np.ix_(among, among)]
    return gaps / block[np.triu_indices(len(block), 1)].mean()


def dated(data, start, covariates):
    """(name, values) for each name, read at lag 1, or for each (name, lag)."""
    pairs = [(each, 1) if isinstance(each, str) else each for each in covariates]
    return [(name, data[data["t"] == start - lag].sort_values("id")[name]) for name, lag in pairs]


def coordinates(data, start, covariates, exact=("region", "flag")):
    return [(values.to_numpy(), name in exact) for name, values in dated(data, start, covariates)]


class Stage:
    """`covariates` holds (values, exact) pairs. `tilt` is 1, or the weights."""

    def __init__(
        self, distance, covariates, at_risk, donor, fold, tilt, kernel="epanechnikov", rescale=True
    ):
        n = len(distance)
        self.shape = KERNELS[kernel]
        sized = scaled if rescale else lambda gaps, among: gaps
        self.at_risk = at_risk
        self.donor = donor
        self.fold = fold
        self.tilt = tilt
        self.arguments = [sized(distance, np.ones(n, bool))]
        self.same = np.ones((n, n), bool)
        for x, exact in covariates:
            if exact:
                self.same &= x[:, None] == x
            else:
                self.arguments.append(sized(np.abs(x[:, None] - x), at_risk))

    def pool(self, i, members, shift=0, without_self=False):
        chosen = members & (self.fold == (self.fold[i] - 1 + shift) % self.fold.max() + 1)
        return np.array([j for j in np.flatnonzero(chosen) if not (without_self and j == i)])

    def kernel(self, i, pool, h):
        factors = [self.shape(u[i, pool] / h) for u in self.arguments]
        return np.prod(factors, axis=0) * self.same[i, pool] * self.tilt[pool]

    def regress(self, i, pool, h, values):
        weights = self.kernel(i, pool, h)
        if not weights.any():
            pool = pool[self.same[i, pool]] if self.same[i, pool].any() else pool
            reach = np.max([u[i, pool] for u in self.arguments], axis=0)
            weights = (reach <= reach.min() * (1 + 1e-4)) * self.tilt[pool]
        return np.average(values[pool], weights=weights)

    def smooth(self, values, h, shift):
        out = np.zeros(len(values))
        for i in np.flatnonzero(self.at_risk):
            out[i] = self.regress(i, self.pool(i, self.donor, shift), h, values)
        return out

    def share(self, i, h, shift):
        pool = self.pool(i, self.at_risk, shift, without_self=True)
        weights = self.kernel(i, pool, h)
        return np.average(~self.donor[pool], weights=weights if weights.any() else self.tilt[pool])

    def h_by_matches(self, kappa, q, grid=GRID):
        def enough(i, h):
            k = self.kernel(i, self.pool(i, self.donor, without_self=True), h)
            return k.any() and k.sum() ** 2 / (k**2).sum() > (kappa * np.log(len(self.fold))) ** 2

        units = np.flatnonzero(self.at_risk)
        return next((h for h in grid if np.mean([enough(i, h) for i in units]) >= q), grid[-1])

    def h_by_error(self, y, grid=GRID):
        def error(i, h):
            return y[i] - self.regress(i, self.pool(i, self.donor, without_self=True), h, y)

        return self.least(error, self.donor, grid)

    def h_pi(self, h_m, grid=None):
        def error(i, h):
            return (not self.donor[i]) - self.share(i, h, 0)

        return self.least(error, self.at_risk, grid or [h for h in GRID if h >= h_m])

    def least(self, error, units, grid):
        def loss(h):
            return sum(self.tilt[i] * error(i, h) ** 2 for i in np.flatnonzero(units))

        return min(reversed(grid), key=loss)


def stage_checks(data, distance, start, h_m, h_pi, lags=1):
    """One stage's balance gaps {time: (gap, se)}, and the propensity and matches of each unit."""
    units = data.groupby("id").first()
    y = data.pivot(index="id", columns="t", values="y")
    g, w, fold = (units[name].to_numpy() for name in ("g", "w", "fold"))
    lagged = y.loc[:, start - lags : start - 1].mean(axis=1).to_numpy()
    stage = Stage(distance, [(lagged, False)], g >= start, g > start, fold, w**0)
    p = np.minimum([stage.share(i, h_pi, 2) for i in range(len(g))], 0.95)
    kernels = [stage.kernel(i, stage.pool(i, stage.donor, 1), h_m) for i in range(len(g))]
    matches = np.array([k.sum() ** 2 / (k**2).sum() if k.any() else 0 for k in kernels])
    gaps = {}
    treated = g == start
    for t in range(1, start - lags):
        residual = y[t].to_numpy() - stage.smooth(y[t].to_numpy(), h_m, shift=1)
        psi = (treated - (g > start) * p / (1 - p)) * residual
        gap = w @ psi / (w @ treated)
        gaps[t] = gap, np.linalg.norm(w * (psi - treated * gap)) / (w @ treated)
    return gaps, units.assign(p=p, matches=matches)


def estimate(
    data,
    distance,
    covariates=(),
    tilted=False,
    single=False,
    clip=0.95,
    kappa=0.2,
    lags=(1,),
    grids=(GRID, None),
    exact=("region", "flag"),
    **kernel,
):
    """{(cohort, time): (att, se)}, with weights `w` and a cohort per adoption period."""
    units = data.groupby("id").first()
    g = units["g"].to_numpy()
    w = units["w"].to_numpy()
    fold = units["half" if single else "fold"].to_numpy()
    at = {t: rows.sort_values("id") for t, rows in data.groupby("t")}
    starts = sorted(set(g[np.isfinite(g)]))
    stages = {}
    h_m = {}
    p = {}
    for s in starts:
        columns = coordinates(data, s, [*(("y", lag) for lag in lags), *covariates], exact)
        stage = Stage(distance, columns, g >= s, g > s, fold, w if tilted else w**0, **kernel)
        stages[s] = stage
        y = at[s]["y"].to_numpy()
        h_m[s] = (
            stage.h_by_error(y, grids[0]) if single else stage.h_by_matches(kappa, 0.8, grids[0])
        )
        h_pi = stage.h_pi(h_m[s], grids[1])
        p[s] = np.minimum([stage.share(i, h_pi, 1 if single else 2) for i in range(len(g))], clip)

    cells = {}
    for cohort, t in [(s, t) for s in starts for t in at if t >= s]:
        y = at[t]["y"].to_numpy()
        path = [s for s in starts if cohort <= s <= t]
        m = [y]
        carried = y
        for s in reversed(path):
            m.insert(0, stages[s].smooth(carried, h_m[s], shift=1))
            carried = stages[s].smooth(carried, h_m[s], shift=0)
        treated = g == cohort
        psi = treated * (y - m[0])
        r = p[cohort]
        for k, s in enumerate(path):
            r = np.divide(r, 1 - p[s], out=0 * r, where=p[s] < 1)
            r = np.minimum(r, clip / (1 - clip)) if clip < 1 else r
            psi = psi - (g > s) * r * (m[k + 1] - m[k])
        psi[np.any([(g > s) & (p[s] == 1) for s in path], axis=0)] = 0  # of infinite weight
        att = w @ psi / (w @ treated)
        cells[cohort, t] = att, np.linalg.norm(w * (psi - treated * att)) / (w @ treated)
    return cells
