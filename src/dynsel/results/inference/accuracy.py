"""Measure an estimator's accuracy over replications, and choose the decimals that it merits."""

import numpy as np
import pandas as pd


def bias(errors: pd.Series) -> dict[str, float]:
    """Return the mean error, and its Monte Carlo standard error."""
    return {"bias": errors.mean(), "bias_mcse": errors.sem()}


def rmse(errors: pd.Series) -> dict[str, float]:
    """Return the root mean squared error, and its Monte Carlo error by the delta method."""
    root = float(np.sqrt((errors**2).mean()))
    return {"rmse": root, "rmse_mcse": (errors**2).sem() / (2 * root) if root else 0.0}


def decimals_for(errors: pd.Series, significant: int = 2, least: int = 2) -> int:
    """Count the decimals, `least` or more, that show `significant` digits of the smallest error."""
    smallest = errors[errors > 0].min()
    if pd.isna(smallest):
        return 2
    return max(least, significant - 1 - int(np.floor(np.log10(smallest))))


def decimals_of_effects(effects: pd.DataFrame, significant: int = 2, least: int = 2) -> int:
    """Choose the decimals for a table of effects, by its standard errors.

    If those are no more than rounding, the size of the effects decides.
    """
    size = effects["att"].abs().max()
    errors = effects["se"][effects["se"] > 1e-9 * size]
    return decimals_for(errors if len(errors) else pd.Series([size / 10]), significant, least)
