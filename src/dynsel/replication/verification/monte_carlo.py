"""Moved."""

# ruff: noqa
from dynsel.replication.verification.verdicts import (
    ERRORS as ERRORS,
    FEWEST_REPLICATIONS as FEWEST_REPLICATIONS,
    NEAR as NEAR,
    within_errors as by_errors,
    monte_carlo_errors as monte_carlo_errors,
    simulation_verdicts as simulation_verdicts,
)
