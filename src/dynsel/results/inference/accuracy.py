"""An estimator's accuracy over replications, for the simulations and the placebo alike."""

import numpy as np
import pandas as pd


def bias(errors: pd.Series) -> dict[str, float]:
    """The mean error, and its Monte Carlo standard error."""
    return {"bias": errors.mean(), "bias_mcse": errors.sem()}


def rmse(errors: pd.Series) -> dict[str, float]:
    """The root mean squared error, and its Monte Carlo standard error by the delta method."""
    root = float(np.sqrt((errors**2).mean()))
    return {"rmse": root, "rmse_mcse": (errors**2).sem() / (2 * root) if root else 0.0}


def decimals_for(errors: pd.Series, significant: int = 2, least: int = 2) -> int:
    """The decimals, `least` or more, that show so many significant digits of the smallest error."""
    smallest = errors[errors > 0].min()
    if pd.isna(smallest):
        return 2
    return max(least, significant - 1 - int(np.floor(np.log10(smallest))))


def decimals_of_effects(effects: pd.DataFrame, significant: int = 2, least: int = 2) -> int:
    """`decimals_for` their errors. If they have none beyond rounding, their own size decides."""
    size = effects["att"].abs().max()
    errors = effects["se"][effects["se"] > 1e-9 * size]
    return decimals_for(errors if len(errors) else pd.Series([size / 10]), significant, least)
