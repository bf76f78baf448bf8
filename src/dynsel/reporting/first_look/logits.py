"""The numbers behind `dynsel.selection`: stack the stages, and fit a logit for each term."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import qr

from dynsel.errors import in_words
from dynsel.panel.cohorts import StagedPanel
from dynsel.panel.filling import stage_pasts
from dynsel.results.inference.fixed_effects_logit import (
    LogitSlope,
    first_slope,
    in_mixed_group,
    within_groups,
)
from dynsel.results.inference.small_sample import degrees_of_freedom, effective_number, inflated
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.memory import require_memory
from dynsel.runtime.threads import one_blas_thread

TERMS = {
    "last": "The last outcome",
    "level": "The mean of the past",
    "shock": "The last, minus its recent mean",
    "trend": "The slope of the past on time",
}

_RECENT = 3  # the periods with which a shock compares the last outcome
_ROUNDING = 1e-12  # a share of the outcomes' size that may be rounding alone
_FEW_ADOPTERS = 5  # effective clusters
_LONG_RUN = 10**5  # rows


def risk_sets(staged: StagedPanel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stack the stages, with a row for each unit at risk in each. Units of weight 0 are left out.

    Returns
    -------
    rows : DataFrame
        The `stage`, the `unit` and `cluster` as numbers, whether the unit `adopts` there, whether
        its past `has_gaps`, and the standardised terms.
    controls : DataFrame
        For the same rows, a column for each covariate and lag. Categories have a categorical type.
    """
    takes_part = staged.panel.weights > 0
    panel = staged.panel.part(takes_part)
    stages = staged.stages.part(takes_part)
    first = staged.history[0]
    rows = []
    controls = []
    for stage, past in enumerate(stage_pasts(panel, stages)):
        at_risk = stages.at_risk(stage)
        start = stages.starts[stage]
        keys = {
            "stage": stage,
            "unit": np.flatnonzero(at_risk),
            "cluster": panel.clusters[at_risk],
            "adopts": stages.adopters(stage)[at_risk],
            "has_gaps": np.isnan(panel.outcomes[at_risk, first:start]).any(axis=1),
        }
        rows.append(pd.DataFrame(keys | _terms(past[at_risk, first:])))
        dated = panel.dated_values(panel.covariates, start, at_risk)
        columns = {number: values[at_risk] for number, (values, _) in enumerate(dated)}
        controls.append(pd.DataFrame(columns, index=rows[-1].index))
    stacked = pd.concat(controls, ignore_index=True)
    categorical = [each.categorical for each in panel.covariates for _ in each.lags]
    for number, is_categorical in enumerate(categorical):
        if is_categorical or stacked[number].nunique() <= 2:
            stacked[number] = stacked[number].astype("category")
    return pd.concat(rows, ignore_index=True), stacked


def _terms(past: np.ndarray) -> dict[str, np.ndarray]:
    """Describe each row of an array (units, periods) by the four terms, each standardised.

    A term that is the same for every unit becomes 0.
    """
    rounding = _ROUNDING * np.abs(past).max()
    past = past - past.mean(axis=0)
    times = np.arange(past.shape[1]) - (past.shape[1] - 1) / 2
    terms = {
        "last": past[:, -1],
        "level": past.mean(axis=1),
        "shock": past[:, -1] - past[:, -1 - _RECENT : -1].mean(axis=1),
        "trend": past @ times / (times @ times),
    }
    return {
        name: values / values.std() if values.std() > rounding else np.zeros(len(values))
        for name, values in terms.items()
    }


def term_slopes(
    rows: pd.DataFrame, controls: pd.DataFrame, level: float, corrected: bool, progress: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Fit each term's logit on the `risk_sets`. Return the table of slopes, and any warnings."""
    informative = _informative(rows, controls)
    rows = rows[informative]
    controls = controls[informative]
    adopts = rows["adopts"].to_numpy()
    stages = pd.factorize(rows["stage"])[0]
    clusters = pd.factorize(rows["cluster"])[0]
    estimates = np.full((len(TERMS), 3), np.nan)
    is_long = len(rows) * (1 + controls.shape[1]) > _LONG_RUN
    if informative.any():
        with one_blas_thread(), progress_bar("Logits", len(TERMS), progress and is_long) as advance:
            regressors = _regressors(controls, stages)
            for position, term in enumerate(TERMS):
                fit = first_slope(np.column_stack([rows[term], regressors]), adopts, stages)
                if fit and not _repeats_a_control(rows[term], controls, stages):
                    error = _clustered_error(fit, adopts, clusters, corrected)
                    estimates[position] = [fit.slope, *error]
                advance(1)
    slope, se, degrees = estimates.T
    margin = stats.t.ppf((1 + level) / 2, degrees) * se
    columns = {
        "term": list(TERMS),
        "slope": slope,
        "se": se,
        "ci_low": slope - margin,
        "ci_high": slope + margin,
        "p_value": 2 * stats.t.sf(np.abs(slope) / se, degrees),
    }
    slopes = pd.DataFrame(columns)
    return slopes, _doubts(slopes, clusters[adopts], int(np.sum(~informative)))


def _informative(rows: pd.DataFrame, controls: pd.DataFrame) -> np.ndarray:
    """Mark the rows that bear on a slope: in their stage and categories, only some units adopt.

    Leaving out one category can do the same to another, so this repeats until it settles.
    """
    adopts = rows["adopts"].to_numpy()
    groupings = [rows["stage"].to_numpy()]
    groupings += [
        each.cat.codes.to_numpy() for _, each in controls.select_dtypes("category").items()
    ]
    kept = np.ones(len(rows), bool)
    while True:
        mixed = np.all([in_mixed_group(adopts[kept], each[kept]) for each in groupings], axis=0)
        if mixed.all():
            return kept
        kept[kept] = mixed


def _regressors(controls: pd.DataFrame, stages: np.ndarray) -> np.ndarray:
    """Turn the controls into orthogonal columns, which span what the stages' intercepts do not.

    That leaves a term's slope as it is, and lets covariates repeat each other or have any scale.
    """
    if controls.columns.empty:
        return np.empty((len(stages), 0))
    categories = controls.select_dtypes("category")
    width = controls.shape[1] + int(categories.nunique().sum())
    fix = "Pool the adoptions in fewer `cohorts`, or use `covariates` with fewer categories."
    require_memory(8 * 6 * len(stages) * width, f"A logit with {width:,} regressors", fix)
    columns = pd.get_dummies(controls).to_numpy(float)
    sizes = np.linalg.norm(columns, axis=0)
    within = within_groups(columns / np.where(sizes > 0, sizes, 1), stages, np.ones(len(stages)))
    axes, triangle, _ = qr(within, mode="economic", pivoting=True)
    return axes[:, np.abs(np.diag(triangle)) > 1e-10] * np.sqrt(len(stages))


def _repeats_a_control(term: pd.Series, controls: pd.DataFrame, stages: np.ndarray) -> bool:
    """Say whether a term is a covariate rescaled in each stage, as `last` is the lagged outcome.

    The two would then differ only by the stages' standard deviations, and the slope mean nothing.
    """

    def scores(values: pd.Series) -> pd.Series:
        by_stage = values.groupby(stages)
        return (values - by_stage.transform("mean")) / by_stage.transform("std")

    quantities = controls.select_dtypes("number")
    return any(np.allclose(scores(term), scores(each)) for _, each in quantities.items())


def _clustered_error(
    fit: LogitSlope, adopts: np.ndarray, clusters: np.ndarray, corrected: bool
) -> tuple[float, float]:
    """Return a slope's standard error and its degrees of freedom.

    A slope compares the adopters with the others, as an effect does. So it takes the effects'
    correction, in which a row counts by the size of its residual.
    """
    influence = np.bincount(clusters, fit.influence)
    degrees = np.inf
    if corrected:
        sides = [np.bincount(clusters, fit.residuals * side) for side in (adopts, ~adopts)]
        shares = np.array([[side / side.sum()] for side in sides])
        influence = inflated(influence[None], shares)[0]
        degrees = degrees_of_freedom(shares)[0]
    se = float(np.linalg.norm(influence))
    return (se if se > 1e-6 * fit.se else np.nan), degrees  # a lone cluster's scores sum to zero


def _doubts(slopes: pd.DataFrame, adopters_clusters: np.ndarray, left_out: int) -> list[str]:
    """Warn of rows that were left out, of logits without an estimate, and of few adopters."""
    warnings = []
    if left_out:
        warnings.append(
            f"The logits leave out {left_out:,} rows, of units at risk in a category of the "
            "`covariates` where all adopt or none does. Those have no bearing on the slopes."
        )
    if failed := slopes.loc[slopes["slope"].isna(), "term"].tolist():
        warnings.append(
            f"There is no finite slope for {in_words(map(repr, failed))}. Either the regressors "
            "predict who adopts without error, or the term does not vary apart from the "
            "`covariates`. Use fewer covariates, or more units."
        )
    count = effective_number(np.bincount(adopters_clusters))
    if 0 < count < _FEW_ADOPTERS:
        warnings.append(
            f"The adopters count as fewer than {_FEW_ADOPTERS} units or clusters ({count:.1f}), "
            "too few for a reliable test of selection."
        )
    return warnings


def adoption_by_fifth(rows: pd.DataFrame) -> pd.DataFrame:
    """Count the adopters in each fifth of each term, and those that chance alone would put there.

    The fifths are of a stage's units at risk. Tied units share a fifth, so some may be empty.
    """
    by_stage = rows.groupby("stage")
    chance = by_stage["adopts"].transform("mean")
    counts = pd.DataFrame({"adopters": rows["adopts"], "expected": chance})
    at_risk = by_stage["adopts"].transform("size")
    tables = {}
    for term in TERMS:
        quantile = (by_stage[term].rank() - 0.5) / at_risk
        tables[term] = counts.groupby(1 + (5 * quantile).astype(int)).sum()
    return pd.concat(tables, names=["term", "fifth"]).reset_index()
