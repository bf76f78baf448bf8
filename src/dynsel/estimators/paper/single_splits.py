"""Estimate the event study on each of many splits alone, since the paper reports a single one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.estimators.did.callaway_santanna import did_effects
from dynsel.estimators.paper.algorithm import Estimator
from dynsel.estimators.paper.distances import aligned_distance, pseudo_distance
from dynsel.estimators.paper.run import Problem, with_enough_donors
from dynsel.estimators.paper.settings import Settings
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
    """Give what `split_paths` does, from the arguments of working copies up to release 0.6.0."""
    panel = panel.part(panel.units.isin(distance.index))  # those with enough of a history
    stages = with_enough_donors(panel, assign_stages(panel, cohorts), settings)
    return _split_paths(panel, stages, aligned_distance(distance, panel.units), settings)


def split_paths(problem: Problem) -> pd.DataFrame:
    """Tabulate a row per split, estimator and event time, with that row of the covariance matrix.

    Any window can be formed from those. The first splits are those of an estimate with this seed.
    Each estimator comes a second time under the other rule for `unmatched`, with that rule at the
    end of its name.
    """
    distance = problem.distance
    if distance is None:
        distance = pseudo_distance(problem.history(), problem.denoise)
    return _split_paths(problem.panel, problem.stages, distance, problem.settings)


def _split_paths(
    panel: Panel, stages: Stages, distance: np.ndarray, settings: Settings
) -> pd.DataFrame:
    times = stages.event_times()
    weight = stages.treated_weight(panel.weights)
    benchmarks = {controls: did_effects(panel, stages, controls) for controls in DID}
    other_rule = "drop" if settings.unmatched == "nearest" else "nearest"
    suffixes = ["", f"_{other_rule}"]
    variants = [settings, replace(settings, unmatched=other_rule)]
    estimator = Estimator(panel, stages, distance)
    rows = []
    for split, totals in enumerate(estimator.algorithm_a3(variants), start=1):
        for suffix, sums in zip(suffixes, totals.scores, strict=True):
            cells = estimator.effects(sums)
            differences = {controls: cells - did for controls, did in benchmarks.items()}
            for name, effects in {ESTIMATE_ROWS: cells, **differences}.items():
                path = _event_study(effects, times, weight)
                rows += [(split, name + suffix, *row) for row in _path_rows(path, panel.clusters)]
    columns = ["split", "estimator", "event_time", "att", "covariances"]
    return marked(pd.DataFrame(rows, columns=columns), panel.synthetic)


def under_rule(splits: pd.DataFrame, unmatched: str) -> pd.DataFrame:
    """Select the rows of one rule for `unmatched`, under the estimators' plain names."""
    own = splits[splits["estimator"].str.endswith(f"_{unmatched}")]
    if own.empty:
        return splits[splits["estimator"].isin([ESTIMATE_ROWS, *DID])]
    return own.assign(estimator=own["estimator"].str.removesuffix(f"_{unmatched}"))


def split_windows(splits: pd.DataFrame, spans: Sequence[Span]) -> pd.DataFrame:
    """Tabulate a row per split, estimator and window, with first, last, att, se and p_value."""
    rows = []
    for (split, estimator), path in splits.groupby(["split", "estimator"], sort=False):
        att = path["att"].to_numpy()
        covariance = np.stack(list(path["covariances"]))
        for first, last in spans:
            window = slice(first, last + 1)
            se = np.sqrt(covariance[window, window].mean())
            rows.append((split, estimator, first, last, att[window].mean(), se))
    table = pd.DataFrame(rows, columns=["split", "estimator", "first", "last", "att", "se"])
    return table.assign(p_value=two_sided_p(table)).dropna(subset="att")


def _event_study(cells: Effects, times: np.ndarray, weight: np.ndarray) -> Effects:
    """Pool the cells by event time from 0 on, with NaN where a split leaves no adopter."""
    kept = cells.estimable()
    wanted = range(times.max() + 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        path = cells.take(kept).by_event_time(wanted, times[kept], weight[:, kept])
    return replace(path, by_split=np.where(np.isin(wanted, times[kept]), path.by_split, np.nan))


def _path_rows(path: Effects, clusters: np.ndarray) -> list[tuple]:
    """List each event time with its effect, and its row of the covariance matrix."""
    deviations = path.deviations(clusters)
    covariance = np.einsum("ij,ik->jk", deviations, deviations)  # not BLAS, whose sums vary
    return [(time, att, covariance[time]) for time, att in enumerate(path.att)]
