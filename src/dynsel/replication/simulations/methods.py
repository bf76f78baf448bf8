"""Moved."""

# ruff: noqa
from dynsel.replication.simulations.replicate import (
    Contender as Contender,
    Distance as Distance,
    Proposed as Proposed,
    Replication as Replication,
    both_readings as both_readings,
    denoised as denoised,
    did as did,
    did_given_covariates as did_given_covariates,
    did_given_lag as did_given_lag,
    feasible as feasible,
    oracle as oracle,
    sequential as sequential,
)
