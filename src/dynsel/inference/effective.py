"""How many equal units some unequal ones are worth."""

import numpy as np


def effective_number(weights: np.ndarray) -> float:
    """(sum w)^2 / sum w^2, rounded so that equal weights give exactly their count."""
    if not weights.any():
        return 0.0
    return round(float(1 / ((weights / weights.sum()) ** 2).sum()), 6)
