"""The event study of each of many single splits, which is what the paper reports one of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.estimators.did.callaway_santanna import did_effects
from dynsel.estimators.paper.distance.pseudo import pseudo_distance
from dynsel.estimators.paper.distance.stored import aligned_distance
from dynsel.estimators.paper.folds import with_enough_donors
from dynsel.estimators.paper.problem import Problem
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.paper.splits import Estimator
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Span
from dynsel.results.inference.effects import Effects, two_sided_p
from dynsel.results.methods import DID
from dynsel.runtime.synthetic import marked

# The rows of the estimate itself. The others are its differences from DiD, named by the controls.
ESTIMATE_ROWS = "proposed"


def single_splits(
    panel: Panel, cohorts: Sequence[Span] | None, distance: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """Give `split_paths` from the arguments that working copies up to release 0.6.0 have."""
    panel = panel.part(panel.units.isin(distance.index))  # those with enough of a history
    stages = with_enough_donors(panel, assign_stages(panel, cohorts), settings)
    return _split_paths(panel, stages, aligned_distance(distance, panel.units), settings)


def split_paths(problem: Problem) -> pd.DataFrame:
    """Give a row per split, estimator and event time, with that row of the covariance matrix.

    So any window can be formed later. The first splits are those of an estimate with this seed.
    Each estimator comes again under the other rule for `unmatched`, which then ends its name.
    """
    distance = problem.distance
    if distance is None:
        distance = pseudo_distance(problem.history(), problem.denoise)
    return _split_paths(problem.panel, problem.stages, distance, problem.settings)


def _split_paths(
    panel: Panel, stages: Stages, distance: np.ndarray, settings: Settings
) -> pd.DataFrame:
    times, weight = stages.event_times(), stages.treated_weight(panel.weights)
    benchmarks = {controls: did_effects(panel, stages, controls) for controls in DID}
    estimator = Estimator(panel, stages, distance)
    rows = []
    (other,) = {"nearest", "drop"} - {settings.unmatched}
    rules = {"": settings, f"_{other}": replace(settings, unmatched=other)}
    for split, each_rule in enumerate(estimator.each_split(list(rules.values())), start=1):
        for ending, cells in zip(rules, each_rule, strict=True):
            estimates = {ESTIMATE_ROWS: cells} | {
                name: cells - did for name, did in benchmarks.items()
            }
            paths = {name + ending: _path(e, times, weight) for name, e in estimates.items()}
            rows += [(split, *row) for row in _rows(paths, panel.clusters)]
    columns = ["split", "estimator", "event_time", "att", "covariances"]
    return marked(pd.DataFrame(rows, columns=columns), panel.synthetic)


def under_rule(splits: pd.DataFrame, unmatched: str) -> pd.DataFrame:
    """The rows of one rule for `unmatched`, under the estimators' plain names."""
    own = splits[splits["estimator"].str.endswith(f"_{unmatched}")]
    if own.empty:
        return splits[splits["estimator"].isin([ESTIMATE_ROWS, *DID])]
    return own.assign(estimator=own["estimator"].str.removesuffix(f"_{unmatched}"))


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
    return table.assign(p_value=two_sided_p(table)).dropna(subset="att")


def _path(cells: Effects, times: np.ndarray, weight: np.ndarray) -> Effects:
    """The event study from event time 0 on, with NaN where a split leaves no adopter."""
    kept, wanted = cells.estimable(), range(times.max() + 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        path = cells.take(kept).by_event_time(wanted, times[kept], weight[:, kept])
    return replace(path, by_split=np.where(np.isin(wanted, times[kept]), path.by_split, np.nan))


def _rows(paths: Mapping[str, Effects], clusters: np.ndarray) -> Iterator[tuple]:
    for name, path in paths.items():
        deviations = path.deviations(clusters)
        covariance = np.einsum("ij,ik->jk", deviations, deviations)  # not BLAS, whose sums vary
        yield from ((name, time, att, covariance[time]) for time, att in enumerate(path.att))
