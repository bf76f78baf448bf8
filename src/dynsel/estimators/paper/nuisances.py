"""Moved."""
# ruff: noqa

from dynsel.estimators.paper.smoothing import (
    Smoother as Smoother,
    Regressions as Regressions,
    Nuisances as StageFit,
    outcome_regressions as outcome_regressions,
    donor_means as smooth,
)
