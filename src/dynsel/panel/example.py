"""A small simulated panel for a first try, and for the examples in the docstrings."""

import numpy as np
import pandas as pd

from dynsel.runtime.synthetic import SIMULATED, marked
from dynsel.runtime.validation import require_count

YEARS = np.arange(1996, 2021)
ADOPTIONS = (2014, 2016)
EFFECTS = {"small": 0.75, "large": 1.25}
REGIONS = 40


def example_panel(units: int = 2000, seed: int = 0) -> pd.DataFrame:
    """Simulate a panel with a known effect, in which DiD is biased.

    Units adopt in 2014 or 2016. Adoption is likelier after a low outcome and, given that outcome,
    if a hidden trait is high. Some adopters would have recovered anyway, which DiD takes for an
    effect. Every result from this panel says that its data are simulated.

    Parameters
    ----------
    units : int, default 2000
        The number of units.
    seed : int, default 0
        The seed of the random draws.

    Returns
    -------
    pandas.DataFrame
        One row per unit and year, with these columns:

        - `unit`: the id, from 1.
        - `year`: 1996 to 2020.
        - `y`: the outcome.
        - `first_treated`: 2014, 2016, or 0 for never.
        - `size`: "small" or "large".
        - `region`: 1 to 40, which can serve as a cluster.
        - `effect`: the true effect. Once treated, it is 0.75 for a small unit and 1.25 for a
          large one, or about 1 on average.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel()
    >>> print(data.loc[data["effect"] > 0, "effect"].mean().round(1))
    1.0
    """
    require_count("units", units, least=1)
    require_count("seed", seed, least=0)
    rng = np.random.default_rng(seed)
    trait = rng.uniform(-1, 1, units)
    size = rng.choice(list(EFFECTS), units)

    adoption = np.zeros(units, int)
    shock = np.zeros(units)  # the part of the outcome that fades, by half each year
    untreated = []
    for year in YEARS:
        if year in ADOPTIONS:
            keenness = -1.5 - 1.5 * (trait + shock) + 0.3 * trait + rng.logistic(size=units)
            adoption[(keenness > 0) & (adoption == 0)] = year
        shock = 0.5 * shock + rng.normal(0, 0.5, units)
        untreated.append(10 + 0.05 * (year - YEARS[0]) + trait + shock)

    ids = np.arange(1, units + 1)
    fixed = {"unit": ids, "first_treated": adoption, "size": size, "region": 1 + ids % REGIONS}
    table = pd.DataFrame(fixed).merge(pd.DataFrame({"year": YEARS}), how="cross")
    is_treated = table["first_treated"].between(1, table["year"])
    effect = table["size"].map(EFFECTS) * is_treated
    table = table.assign(y=np.transpose(untreated).ravel() + effect, effect=effect)
    columns = ["unit", "year", "y", "first_treated", "size", "region", "effect"]
    return marked(table[columns], SIMULATED)
