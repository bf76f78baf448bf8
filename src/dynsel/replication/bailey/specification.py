"""The settings of the paper's application."""

from typing import Any

# What the paper states. Where it is silent, as on `weighting`, any value is in keeping with it.
PAPER: dict[str, list[Any]] = {
    "cohorts": [[[1965, 1967], [1968, 1969], [1970, 1973]]],
    "weights": ["women"],
    "cluster": [None],
    "lags": [3],
    "history": [[1937, 1964], None],
    "covariates": [[]],
    "denoise": [False],
    "kappa": [0.2],
    "q": [0.8],
    "h_m": [None],
    "h_pi": [None],
    "cross_fitting": ["double"],
}

# Settings that the paper's application lacks. Each bears on whatever the one beside it does.
NOT_THE_PAPERS = {"anticipation": "weights", "block_size": "kappa", "did_covariates": "weights"}
NOT_THE_PAPERS |= {"min_history": "weights"}
