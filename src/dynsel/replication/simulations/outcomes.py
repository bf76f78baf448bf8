"""Moved."""

# ruff: noqa
from dynsel.replication.simulations.designs import (
    BinaryOutcome as Binary,
    IMPULSE as IMPULSE,
    LinearOutcome as Linear,
    Propensity as Propensity,
    TwoLagOutcome as TwoLags,
    covariate_path as covariate_path,
)
