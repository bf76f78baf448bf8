"""How an experiment's replications divide into shards, one per job, and what a shard holds."""

from math import ceil

FULL_COUNT = 5000  # the paper's
PAPER_TABLES = ("additive", "interactive", "binary")

# The costly experiments get a fraction of the replications, in shards that are smaller to match.
DIVISORS = dict.fromkeys([*PAPER_TABLES, "motivation", "denoised"], 1)
DIVISORS |= {"beyond": 5, "covariates": 5, "two_lags": 5, "denoised_elsewhere": 10}

# The longest shards have the highest priority and start first, so that the cores finish together.
PRIORITIES = dict.fromkeys(DIVISORS, -3) | dict.fromkeys(PAPER_TABLES, -2) | {"beyond": -1}

# The columns of a shard's table of estimates.
CASE = ["design", "units", "history", "first", "last"]  # first and last are event times
METHOD = ["estimator", "kappa"]
DROP = "_drop"  # ends the name of a column under the reading `unmatched="drop"`
COLUMNS = [*CASE, *METHOD, "replication", "truth", "att", "se", f"att{DROP}", f"se{DROP}"]


def shards(experiment: str, replications: int, shard_size: int) -> list[tuple[int, int]]:
    """Divide an experiment's replications into ranges (first, last).

    Raising the count leaves every range as it is, except a short last one.
    """
    count = max(2, ceil(replications / DIVISORS[experiment]))  # a standard deviation needs two
    size = ceil(shard_size / DIVISORS[experiment])
    return [(first, min(first + size, count) - 1) for first in range(0, count, size)]
