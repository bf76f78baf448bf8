"""The event study of each of many single splits, which is what the paper reports one of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dynsel.comparators.callaway_santanna import did_effects
from dynsel.distance.history import aligned_distance
from dynsel.estimator.settings import Settings
from dynsel.estimator.splits import Estimator
from dynsel.inference.effects import Effects, two_sided_p
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.periods import Span
from dynsel.results.methods import DID
from dynsel.runtime.synthetic import marked

PROPOSED = "proposed"  # the other estimators are its differences from DiD, named by the controls


def single_splits(
    panel: Panel, cohorts: Sequence[Span] | None, distance: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """A row per split, estimator and event time, with that row of the covariance matrix.

    So any window can be formed later. The first splits are those of an estimate with this seed.
    """
    stages = assign_stages(panel, cohorts)
    times, weight = stages.event_times(), stages.treated() * panel.weights[:, None]
    benchmarks = {controls: did_effects(panel, stages, controls) for controls in DID}
    estimator = Estimator(panel, stages, aligned_distance(distance, panel.units))
    rows = []
    for split, cells in enumerate(estimator.each_split(settings), start=1):
        estimates = {PROPOSED: cells} | {name: cells - did for name, did in benchmarks.items()}
        paths = {n: e.by_event_time(np.unique(times), times, weight) for n, e in estimates.items()}
        rows += [(split, *row) for row in _rows(paths, panel.clusters)]
    columns = ["split", "estimator", "event_time", "att", "covariances"]
    return marked(pd.DataFrame(rows, columns=columns), panel.synthetic)


def split_windows(splits: pd.DataFrame, spans: Sequence[Span]) -> pd.DataFrame:
    """A row per split, estimator and window: first, last, att, se and p_value."""
    rows = []
    for (split, estimator), path in splits.groupby(["split", "estimator"], sort=False):
        att, covariance = path["att"].to_numpy(), np.stack(list(path["covariances"]))
        for first, last in spans:
            window = slice(first, last + 1)
            se = np.sqrt(covariance[window, window].mean())
            rows.append((split, estimator, first, last, att[window].mean(), se))
    table = pd.DataFrame(rows, columns=["split", "estimator", "first", "last", "att", "se"])
    return table.assign(p_value=two_sided_p(table))


def _rows(paths: Mapping[str, Effects], clusters: np.ndarray) -> Iterator[tuple]:
    for name, path in paths.items():
        deviations = path.deviations(clusters)
        covariance = np.einsum("ij,ik->jk", deviations, deviations)  # not BLAS, whose sums vary
        yield from ((name, time, att, covariance[time]) for time, att in enumerate(path.att))
