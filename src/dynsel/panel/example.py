"""A small simulated panel for a first try, and for the examples in the docstrings."""

import numpy as np
import pandas as pd

from dynsel.runtime.synthetic import SIMULATED, marked
from dynsel.runtime.validation import require_count

YEARS, ADOPTIONS = np.arange(1996, 2021), (2014, 2016)
EFFECTS = {"small": 0.75, "large": 1.25}
REGIONS = 40


def example_panel(units: int = 2000, seed: int = 0) -> pd.DataFrame:
    """A simulated panel with a known effect, in which DiD is biased.

    Units adopt in 2014 or 2016, more often after a low outcome, and if a hidden trait is high.
    Some would have recovered anyway, which DiD takes for an effect. Every result from this panel
    says that its data are simulated.

    Returns:
        A row per `unit` and `year`, 1996 to 2020. `y` is the outcome, and `first_treated` is 0 for
        never. `effect` is the truth: 0.75 if a unit's `size` is small, and 1.25 if it is large, or
        about 1 on average. `region` can serve as a cluster.

    Examples:
        >>> import dynsel
        >>> data = dynsel.example_panel()
        >>> print(data.loc[data["effect"] > 0, "effect"].mean().round(1))
        1.0
    """
    require_count("units", units, least=1)
    require_count("seed", seed, least=0)
    rng = np.random.default_rng(seed)
    trait, size = rng.uniform(-1, 1, units), rng.choice(list(EFFECTS), units)
    adoption, passing, outcomes = np.zeros(units, int), np.zeros(units), []
    for year in YEARS:
        if year in ADOPTIONS:
            keen = -1.5 - 1.5 * (trait + passing) + 0.3 * trait + rng.logistic(size=units) > 0
            adoption[keen & (adoption == 0)] = year
        passing = 0.5 * passing + rng.normal(0, 0.5, units)
        outcomes.append(10 + 0.05 * (year - YEARS[0]) + trait + passing)
    ids = np.arange(1, units + 1)
    fixed = {"unit": ids, "first_treated": adoption, "size": size, "region": 1 + ids % REGIONS}
    table = pd.DataFrame(fixed).merge(pd.DataFrame({"year": YEARS}), how="cross")
    is_treated = table["first_treated"].between(1, table["year"])
    effect = table["size"].map(EFFECTS) * is_treated
    table = table.assign(y=np.transpose(outcomes).ravel() + effect, effect=effect)
    return marked(
        table[["unit", "year", "y", "first_treated", "size", "region", "effect"]], SIMULATED
    )
