"""Designs of ours that strain the paper's assumptions."""

from dataclasses import dataclass

import numpy as np

from dynsel.replication.simulations.designs import BURN_IN, AdoptionLogit, Design, LinearOutcome
from dynsel.replication.simulations.experiments import MODELS

UNITS, HISTORY = 1000, 20


@dataclass(frozen=True)
class TwoTraits(LinearOutcome):
    """Each trait has shocks of its own. Adoption depends on their sum."""

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        both = rng.uniform(-self.trait_bound, self.trait_bound, (2, units))
        return both, both.sum(axis=0)

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        shocks = rng.uniform(-self.shock_bound, self.shock_bound, (periods, 2))
        outcomes = shocks @ trait + rng.uniform(-0.5, 0.5, (periods, trait.shape[1]))
        for period in range(1, periods):
            outcomes[period] += self.persistence * outcomes[period - 1]
        return outcomes


@dataclass(frozen=True)
class Curved(LinearOutcome):
    """Y_t = sin(1.5 Y_{t-1}) + trait * shock_t + noise.

    From the adoption period on, every unit also gets 1.5 trait^2 + 0.5 |Y_{t-1}|. Adoption depends
    on trait^2.
    """

    def traits(self, rng: np.random.Generator, units: int) -> tuple[np.ndarray, np.ndarray]:
        trait, _ = super().traits(rng, units)
        return trait, trait**2

    def untreated(self, rng: np.random.Generator, trait: np.ndarray, periods: int) -> np.ndarray:
        shocks = rng.uniform(-self.shock_bound, self.shock_bound, (periods, 1))
        outcomes = shocks * trait + rng.uniform(-0.5, 0.5, (periods, len(trait)))
        for period in range(1, periods):
            outcomes[period] += np.sin(1.5 * outcomes[period - 1])
            if period >= BURN_IN + HISTORY:
                outcomes[period] += 1.5 * trait**2 + 0.5 * np.abs(outcomes[period - 1])
        return outcomes


TWO_TRAITS = Design("two_traits", TwoTraits(0.8, trait_bound=1, shock_bound=1), UNITS, HISTORY)
# The additive design's trait is within 1/4, so this is a slope of 2 on one that is within 1.
TRAIT_ONLY = Design("trait_only", MODELS["additive"], UNITS, HISTORY, (AdoptionLogit(0, 8, 0),))
CURVED = Design("curved", Curved(0, 1, 1), UNITS, HISTORY, (AdoptionLogit(-0.5, 1.5, 0.5),))
# Twenty adopters on average, drawn at random, so that every estimator is right.
FEW_ADOPTERS = Design(
    "few_adopters",
    MODELS["additive"],
    units=400,
    history=HISTORY,
    cohorts=(AdoptionLogit(np.log(20 / 380), 0, 0),),
    log_weight_sd=1.5,
    horizons=((0, 7),),
)
