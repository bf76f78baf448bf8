"""Warn where an estimate reads a covariate's value that was carried forward over a blank."""

from collections.abc import Iterator

import numpy as np

from dynsel.errors import listing
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.panel.covariates import Covariate


def carried_warnings(panel: Panel, stages: Stages) -> Iterator[str]:
    """Warn of each covariate for which the estimate read a value that was carried forward."""
    for covariate in (*panel.covariates, *panel.adjusters):
        if covariate.carried is not None:
            yield from _warning(
                panel, covariate, covariate.carried & _read_at_lags(covariate, stages)
            )
    for covariate in panel.did_covariates:
        if covariate.carried is not None:
            yield from _warning(panel, covariate, covariate.carried & _read_by_did(panel, stages))


def _read_at_lags(covariate: Covariate, stages: Stages) -> np.ndarray:
    """Mark the values that are read at the covariate's lags, in an array (units, periods)."""
    read = np.zeros(covariate.values.shape, bool)
    for stage in stages.with_donors():
        for lag in covariate.lags:
            read[:, stages.starts[stage] - lag] |= stages.at_risk(stage)
    return read


def _read_by_did(panel: Panel, stages: Stages) -> np.ndarray:
    """Mark the values that DiD reads: in each untreated period from which a change is measured."""
    last_start = stages.starts[stages.with_donors()[-1]]
    until = np.minimum(np.append(stages.starts, last_start), last_start)[stages.of_unit]
    return (np.arange(len(panel.periods)) < until[:, None]) & ~np.isnan(panel.outcomes)


def _warning(panel: Panel, covariate: Covariate, used: np.ndarray) -> Iterator[str]:
    if used.any():
        periods = listing(panel.periods[used.any(axis=0)], 3, panel.calendar.name)
        yield (
            f"The covariate {covariate.name!r} changes over time, and {used.sum():,} of the values "
            f"that the estimate reads are blank: in {periods}, for units "
            f"{listing(panel.units[used.any(axis=1)])}. Each unit's last earlier value was carried "
            "forward, which biases the estimate if adoption followed the blank one. Fill them in, "
            "or remove those units."
        )
