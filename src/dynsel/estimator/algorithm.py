"""Zhang's doubly robust estimator: panel, distance, matching, scores, result."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from dynsel.comparators.callaway_santanna import did_effects
from dynsel.diagnostics.advice import matching_warnings, noise_warnings
from dynsel.distance.history import aligned_distance, history_window
from dynsel.distance.pseudo import pseudo_distance
from dynsel.errors import after, warn
from dynsel.estimator.folds import split_count
from dynsel.estimator.matching import check_lags
from dynsel.estimator.recorder import Recorder, earlier_periods
from dynsel.estimator.settings import Settings
from dynsel.estimator.splits import Estimator
from dynsel.inference.effects import Effects
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Span
from dynsel.panel.roles import ROLES
from dynsel.results.methods import ADJUSTED, PROPOSED
from dynsel.results.result import Result, make_result
from dynsel.runtime.memory import require_room_for_distances
from dynsel.runtime.progress import progress_bar
from dynsel.runtime.validation import require, require_choice, require_share

_BYTES_PER_SCORE = 48  # a split holds about six arrays (units, cells) of doubles


def estimate(
    data: pd.DataFrame,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    lags: int = Settings.lags,
    weights: str | None = None,
    history: Span | None = None,
    covariates: Sequence[str] | str | None = None,
    adjust: bool = Settings.adjust,
    adjust_for: Sequence[str] | str | None = None,
    small_sample: bool | None = Settings.small_sample,
    categorical: Sequence[str] | str | None = None,
    splits: int = Settings.splits,
    seed: int = Settings.seed,
    folds: str | None = None,
    kappa: float = Settings.kappa,
    q: float = Settings.q,
    clip: float = Settings.clip,
    h_m: float | None = None,
    h_pi: float | None = None,
    cross_fitting: str = Settings.cross_fitting,
    weighting: str = Settings.weighting,
    distance: ArrayLike | pd.DataFrame | None = None,
    denoise: bool = False,
    cluster: str | None = None,
    level: float = 0.95,
    progress: bool = False,
) -> Result:
    """Dynamic ATTs when adoption depends on lagged outcomes and on hidden unit traits.

    Args:
        data: A long table, with one row per unit and period.
        outcome, unit, time: Column names. Periods are whole numbers or dates.
        first_treated: The column with the adoption period; empty, 0 or infinite if never.
        treated: In its place, a column that is 0 before adoption and 1 from then on.
        cohorts: Ranges (first, last) of adoption periods to pool. Default: one per period.
        lags: Units are matched on the mean of this many outcomes before a cohort starts.
        weights: A column of unit weights.
        history: The periods (first, last) behind the pseudo-distance. Default: all before the
            first cohort.
        covariates: Further columns to match on, read in the period before a cohort starts.
            Text, categorical and two-valued ones are matched exactly.
        adjust: Use our adjusted estimator, which is not the paper's: each nuisance starts from a
            regression on the unit's past. It is far less noisy on real panels.
        adjust_for: Columns for those regressions only, read like the covariates but not matched on.
        small_sample: Correct the intervals for few effective units or clusters. Default: as
            `adjust`.
        categorical: Those of the `covariates` and `adjust_for` whose numbers are codes.
        splits, seed: The number of random sample splits to average, and their seed.
        folds: A column with one given split, in place of the random ones.
        kappa, q: h_m gives a share q of units more than (kappa ln n)^2 effective matches.
        clip: The cap on propensities.
        h_m, h_pi: Fixed bandwidths for the outcome regression and the propensity, in units of
            the mean distance between two units. Default: chosen from the data.
        cross_fitting: "double" (three folds, the paper's DR3) or "single" (two, its DR2).
        weighting: "score" weights the score only; "tilted" also weights the matching.
        distance: Replaces the pseudo-distance: a DataFrame labelled by unit on both axes, or an
            array in sorted unit order.
        denoise: Take the pseudo-distance from the history's leading principal components only.
            It lowers the bias that a short, noisy history leaves.
        cluster: A column of clusters, for the standard errors and the folds.
        level: The confidence level.
        progress: Show a progress bar, if standard error is a terminal.

    Raises:
        PanelError: The data or the settings cannot be used.
    """
    arguments = dict(locals())
    settings = Settings.among(arguments)
    require_share("level", level)
    require_choice("denoise", denoise, False, True)
    require("denoise", denoise, not denoise or distance is None, "False when `distance` is given")
    panel = build_panel(data, **{role: name for role, name in arguments.items() if role in ROLES})
    require("adjust_for", adjust_for, adjust or not panel.adjusters, "left out without `adjust`")
    stages = assign_stages(panel, cohorts)
    check_lags(stages, lags)
    window = history_window(panel, stages.label(0), history)
    check_memory(panel, stages, settings, has_distance=distance is not None)
    if distance is None:
        distance = pseudo_distance(panel.outcomes[:, window], denoise, progress=progress)
    matrix, recorder = aligned_distance(distance, panel.units), Recorder(panel, stages, settings)
    with (
        progress_bar("Splits", split_count(panel, settings), progress) as bar,
        after(panel.warnings),
    ):
        effects = Estimator(panel, stages, matrix, window[0]).run(
            settings, recorder, lambda *_: bar.update()
        )
    diagnostics = recorder.diagnostics()
    doubts = matching_warnings(stages, len(window), matrix, diagnostics)
    if not adjust:
        doubts += _noise_warnings(panel, stages, effects)
    method = ADJUSTED if adjust else PROPOSED
    result = make_result(
        method, panel, stages, effects, level, diagnostics, doubts, recorder.checks()
    )
    warn(*result.warnings)
    return result


def _noise_warnings(panel: Panel, stages: Stages, effects: Effects) -> list[str]:
    benchmark = did_effects(panel, stages, "not_yet_treated", effects.shares is not None)
    weight = stages.treated() * panel.weights[:, None]
    (se,), (did_se,) = (
        e.pool(weight).standard_errors(panel.clusters) for e in (effects, benchmark)
    )
    return noise_warnings(se, did_se, panel.outcomes[:, : stages.starts[0]])


def check_memory(panel: Panel, stages: Stages, settings: Settings, has_distance: bool) -> None:
    cells = len(stages.event_times()) * (2 if settings.corrects_intervals else 1)  # with the shares
    scores = cells + int(earlier_periods(stages, settings.lags).sum())
    units = len(panel.units)
    require_room_for_distances(units, has_distance, _BYTES_PER_SCORE * units * scores)
