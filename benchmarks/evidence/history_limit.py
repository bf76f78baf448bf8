"""The bias that the binary design leaves to any comparison of units with the same history.

Given a history, the trait's posterior is known exactly. Adopters and others with that history
still differ in their trait, and so in their untreated outcome. No estimator is run here.
"""

import numpy as np
from scipy.special import expit

from dynsel.replication.simulations.designs import Design
from dynsel.replication.simulations.experiments import MODELS

UNITS = 50_000
TRAITS = np.linspace(-1, 1, 401)[1::2]
CHANCE = expit(-2 + 0.5 * np.arange(2)[:, None] + 4 * TRAITS)  # of a 1: [lagged outcome, trait]


def posterior(history: np.ndarray) -> np.ndarray:
    """An array (units, TRAITS), from the first outcome and the counts of the four transitions."""
    stationary = CHANCE[0] / (CHANCE[0] + 1 - CHANCE[1])
    logs = np.log(np.where(history[:, :1], stationary, 1 - stationary))
    for lagged, outcome in np.ndindex(2, 2):
        count = ((history[:, :-1] == lagged) & (history[:, 1:] == outcome)).sum(axis=1)
        logs += np.outer(count, np.log(CHANCE[lagged] if outcome else 1 - CHANCE[lagged]))
    density = np.exp(logs - logs.max(axis=1, keepdims=True))
    return density / density.sum(axis=1, keepdims=True)


def bias(periods: int) -> float:
    design = Design("binary", MODELS["binary"], UNITS, periods)
    history = design.draw(0, 0).panel.outcomes[:, :periods].astype(int)
    density, lagged = posterior(history), history[:, -1]
    adopting = density * design.cohorts[0].propensity(TRAITS, lagged[:, None])
    adopters, others = (
        np.average(CHANCE[lagged], weights=weights, axis=1)
        for weights in (adopting, density - adopting)
    )
    return np.average(adopters - others, weights=adopting.sum(axis=1))


if __name__ == "__main__":
    for periods in (20, 100):
        print(f"T0 = {periods}: bias {100 * bias(periods):.2f}, in units of 0.01")
