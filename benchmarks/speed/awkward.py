"""Processor time on panels of an awkward shape: a very large category, and a long late entry."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import dynsel

ROLES = ("y", "id", "t", "g")


def long_table(outcomes: np.ndarray, **by_unit: np.ndarray) -> pd.DataFrame:
    units = pd.DataFrame({"id": range(len(outcomes))} | by_unit)
    periods = pd.DataFrame({"t": np.arange(outcomes.shape[1]) + 1})
    return units.merge(periods, how="cross").assign(y=outcomes.ravel()).dropna()


def with_towns(units: int = 3000, towns: int = 1500) -> pd.DataFrame:
    """Make ten periods and two cohorts. Each town has a unit that is never treated."""
    rng = np.random.default_rng(0)
    adoption = rng.choice([7, 9, 0], units) * (np.arange(units) >= towns)
    return long_table(rng.normal(size=(units, 10)), g=adoption, town=np.arange(units) % towns)


def with_late_entry(periods: int, units: int = 1000) -> pd.DataFrame:
    """Make three cohorts. Half of the units enter late, at any time before the second."""
    rng = np.random.default_rng(0)
    outcomes = rng.normal(size=(units, 1)) + rng.normal(size=(units, periods))
    entry = rng.integers(periods * 7 // 10, size=units) * (np.arange(units) % 2)
    outcomes[np.arange(periods) < entry[:, None]] = np.nan
    return long_table(outcomes, g=rng.choice([6, 7, 8, 0, 0, 0], units) * periods // 10)


def report(name: str, estimator: Callable, table: pd.DataFrame) -> None:
    start = time.process_time()
    fit = estimator(table, *ROLES)
    seconds = time.process_time() - start
    att, se = fit.overall().loc[0, ["att", "se"]]
    print(f"{name}: {seconds:.2f} s, for {att:.10f} ({se:.10f})", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dynsel.PanelWarning)
    sequential = partial(dynsel.sequential, missing="keep", min_history=5)
    adjusted = partial(dynsel.estimate, adjust=True, adjust_for="town", categorical="town")
    did = partial(dynsel.did, covariates="town", categorical="town")
    sequential(with_late_entry(20), *ROLES)  # so that no time goes to imports and compiling
    adjusted(with_towns(200, 5), *ROLES, splits=1)
    for length in (20, 200, 400):
        report(f"Sequential, late entry, {length} periods", sequential, with_late_entry(length))
    report("Adjusted, 1,500 levels, 2 splits", partial(adjusted, splits=2), with_towns())
    report("DiD, 1,500 levels", did, with_towns())
