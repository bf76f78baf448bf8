"""Where a study departs from the paper's specification, and the alternatives worth trying."""

from collections.abc import Iterable
from typing import NamedTuple

from dynsel.replication.bailey.specification import NOT_THE_PAPERS, PAPER
from dynsel.replication.study.config import Config
from dynsel.replication.study.plan import BAILEY_ONLY_FROM


class Alternative(NamedTuple):
    label: str
    change: Config
    new_with: str | None = None  # a key that came with it, if those that it changes are older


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


def departures(config: Config, names: Iterable[str] = PAPER) -> list[str]:
    """Those of the named settings that are not the paper's."""
    values = config | {"cohorts": sorted(config["cohorts"])}
    # The paper chooses its bandwidths from lists, and does not say which.
    values |= {name: None for name in ("h_m", "h_pi") if isinstance(config.get(name), list)}
    changed = [name for name in names if values[name] not in PAPER[name]]
    # A working copy from before these settings has no values for them.
    later = [name for name, bears_on in NOT_THE_PAPERS.items() if bears_on in names]
    return changed + [name for name in later if config.get(name)]


def needs_natality(alternative: Alternative) -> bool:
    first_year, _ = alternative.change.get("history", (BAILEY_ONLY_FROM, None))
    return first_year < BAILEY_ONLY_FROM or "female_population" in alternative.change


def changed(config: Config, name: str) -> set[str]:
    """The settings in which an alternative differs from the config."""
    return {key for key, value in EVERY_ALTERNATIVE[name].change.items() if config[key] != value}
