"""Small simulated panels for the tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

ROLES = ("y", "id", "t", "g")
NAMED = dict(zip(("outcome", "unit", "time", "first_treated"), ROLES, strict=True))


def simulate(seed=0, n=120, starts=(9, 11), periods=13, effect=1.0):
    """Adoption depends on the last outcome and a hidden trait, and adds `effect` for good."""
    rng = np.random.default_rng(seed)
    trait, adoption = rng.uniform(-1, 1, n), np.full(n, np.inf)
    level, outcomes = 2 * trait, []
    for t in range(1, periods + 1):
        if t in starts:
            keen = -0.8 - trait + level + rng.logistic(size=n) > 0
            adoption[keen & np.isinf(adoption)] = t
        level = 0.5 * level + trait + rng.uniform(-1, 1, n)
        outcomes.append(level + effect * (adoption <= t))
    units = pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "g": adoption,
            "trait": trait,
            "w": rng.lognormal(size=n),
            "fold": rng.permutation(n) % 3 + 1,
            "half": rng.permutation(n) % 2 + 1,
            "region": rng.choice(["north", "south", "west"], n),
            "state": rng.integers(30, size=n),
        }
    )
    data = units.merge(pd.DataFrame({"t": np.arange(1, periods + 1)}), how="cross")
    return data.assign(
        y=np.transpose(outcomes).ravel(),
        x=rng.normal(size=len(data)),
        flag=rng.integers(2, size=len(data)),
    )


def random_adoption(adoption, periods, seed=0, noise=1.0, growth=0.0):
    """A unit per date in `adoption`, 0 for never, with independent errors and an effect from 2."""
    units = pd.DataFrame({"id": range(len(adoption)), "g": adoption})
    data = units.merge(pd.DataFrame({"t": range(1, periods + 1)}), how="cross")
    effect = (2 + growth * (data["t"] - data["g"])) * data["g"].between(1, data["t"])
    return data.assign(y=effect + np.random.default_rng(seed).normal(0, noise, len(data)))


def quarter(t):
    """Period 1 is 2001Q1."""
    return pd.Period("2000Q4") + int(t)


def wide(data, column="y"):
    return data.pivot(index="id", columns="t", values=column)


def assert_same_cells(actual, expected, scale=1.0):
    """Equal to within what single-precision distances allow."""
    for column in ("att", "se"):
        gaps = (actual.cells[column] / scale - expected.cells[column]).abs()
        assert (gaps < 1e-4 * expected.cells["se"]).all()


def findings(result):
    """Its summary, without the specification."""
    return replace(result, specification=None).summary()
