"""The settings of the paper's application, and the alternatives and variants that depart from it.

An alternative changes one setting of the application, for a row of the sensitivity table. A variant
changes the estimator's settings in the paper's simulations.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

PAPER_COHORTS = [[1965, 1967], [1968, 1969], [1970, 1973]]
PAPER_WINDOWS = ((1, 5), (6, 10), (11, 15))  # the horizons of Table 6
BAILEY_ONLY_FROM = 1959  # a history that starts earlier needs the natality file

# The values of each setting that agree with the paper. Where it is silent, as on `weighting`, any
# value does.
PAPER: dict[str, list[Any]] = {
    "cohorts": [PAPER_COHORTS],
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

# Settings that the paper's application lacks. Each changes the same results as the setting of
# `PAPER` beside it.
NOT_THE_PAPERS = {
    "anticipation": "weights",
    "block_size": "kappa",
    "did_covariates": "weights",
    "min_history": "weights",
}

_MOST_LISTED = 6  # of a variant's bandwidths. A longer list is given by its range.


class Alternative(NamedTuple):
    """A row of the sensitivity table."""

    label: str
    change: dict[str, Any]  # the settings that replace the config's
    new_with: str | None = None  # a working copy whose config lacks this key cannot run it


ALTERNATIVES = {
    "history_1946": Alternative("History 1946–64", {"history": [1946, 1964]}),
    "history_1959": Alternative("History 1959–64", {"history": [1959, 1964]}),
    "one_lag": Alternative("One lag", {"lags": 1}),
    "kappa_15": Alternative("κ = 0.15", {"kappa": 0.15}),
    "kappa_25": Alternative("κ = 0.25", {"kappa": 0.25}),
    "tilted": Alternative("Tilted weights", {"weighting": "tilted"}),
    "unweighted": Alternative("No weights", {"weights": None}),
    "single": Alternative("Single cross-fitting", {"cross_fitting": "single"}),
    "revised": Alternative("Revised female population", {"female_population": "POPF_FIXED"}),
}
# A working copy from before one of these settings has no rule for its alternative.
EVERY_ALTERNATIVE = ALTERNATIVES | {
    "drop": Alternative("Undefined scores left out", {"unmatched": "drop"}),
    "three_lags": Alternative("Three lags as a vector", {"lags": [1, 2, 3]}, new_with="kernel"),
    "triangular": Alternative("Triangular kernel", {"kernel": "triangular"}),
}


def departures(config: Mapping[str, Any], names: Iterable[str] = PAPER) -> list[str]:
    """List the settings in which the config departs from the paper.

    Only the settings in `names` count, and those of `NOT_THE_PAPERS` that act like one of them.
    """
    values = {**config, "cohorts": sorted(config["cohorts"])}
    # The paper chooses its bandwidths from lists, and does not say which. So any list agrees.
    values |= {name: None for name in ("h_m", "h_pi") if isinstance(config.get(name), list)}
    different = [name for name in names if values[name] not in PAPER[name]]
    further = [name for name, acts_like in NOT_THE_PAPERS.items() if acts_like in names]
    return different + [name for name in further if config.get(name)]  # an older config lacks them


def needs_natality(alternative: Alternative) -> bool:
    """Tell whether the change itself needs the natality file."""
    first_year, _ = alternative.change.get("history", (BAILEY_ONLY_FROM, None))
    return first_year < BAILEY_ONLY_FROM or "female_population" in alternative.change


def changed(config: Mapping[str, Any], name: str) -> set[str]:
    """Return the settings in which the alternative of this name differs from the config."""
    return {key for key, value in EVERY_ALTERNATIVE[name].change.items() if config[key] != value}


def variant_note(name: str, settings: Mapping[str, Any]) -> str:
    """Say what a variant changes, so that nobody takes its numbers for those of the defaults."""
    changes = "; ".join(f"{key} {_in_words(value)}" for key, value in settings.items())
    return f"This is the variant {name}, with these settings: {changes or 'the defaults'}."


def _in_words(value: Any) -> str:
    if not isinstance(value, list):
        return str(value).lower()
    if len(value) > _MOST_LISTED:
        return f"among {len(value)} values from {min(value):g} to {max(value):g}"
    return "among " + ", ".join(f"{each:g}" for each in value)
