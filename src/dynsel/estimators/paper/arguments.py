"""`dynsel.estimate`: from a user's arguments to a checked problem, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from dynsel.errors import after, warn
from dynsel.estimators.paper.coordinates import periods_needed
from dynsel.estimators.paper.distance.stored import aligned_distance
from dynsel.estimators.paper.folds import with_enough_donors
from dynsel.estimators.paper.problem import Problem
from dynsel.estimators.paper.settings import Bandwidth, Settings
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.early_cohorts import without_early_cohorts
from dynsel.panel.frames import Table
from dynsel.panel.history import with_history
from dynsel.panel.periods import Span
from dynsel.panel.roles import Dating, Roles
from dynsel.panel.sample import Sample
from dynsel.results.result import Result
from dynsel.runtime.validation import among, require, require_choice, require_share


def estimate(
    data: Table,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    lags: Sequence[int] | int = Settings.lags,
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
    h_m: Bandwidth = None,
    h_pi: Bandwidth = None,
    cross_fitting: str = Settings.cross_fitting,
    weighting: str = Settings.weighting,
    distance: ArrayLike | pd.DataFrame | None = None,
    denoise: bool = False,
    cluster: Sequence[str] | str | None = None,
    level: float = 0.95,
    progress: bool = False,
    missing: str = Sample.missing,
    anticipation: int = Sample.anticipation,
    unmatched: str = Settings.unmatched,
    block_size: int | None = Settings.block_size,
    history_check: bool | None = None,
    covariate_lags: Dating = None,
    kernel: str = Settings.kernel,
    rescale: bool = Settings.rescale,
    min_history: int | None = None,
) -> Result:
    """Dynamic ATTs when adoption depends on lagged outcomes and on hidden unit traits.

    Args:
        data: A long table, with one row per unit and period: of pandas, polars or Arrow.
        outcome, unit, time: Column names. Periods are whole numbers or dates.
        first_treated: The column with the adoption period; empty, 0 or infinite if never.
        treated: In its place, a column that is 0 before adoption and 1 from then on.
        cohorts: Ranges (first, last) of adoption periods to pool. Default: one per period.
        lags: Units are matched on the mean of this many outcomes before a cohort starts. With a
            list such as [1, 2] they are matched on each of those lags, and with 0 on none.
        weights: A column of unit weights.
        history: The periods (first, last) behind the pseudo-distance. Default: all before the
            first cohort.
        min_history: Leave out the cohorts that have fewer periods before them. Those with too few
            for the lags are always left out, with a warning.
        covariates: Further columns to match on. Text, categorical and two-valued ones are matched
            exactly.
        covariate_lags: How many periods before a cohort's start the covariates are read: a
            number, a list, or a dictionary that gives either for each covariate. Use 0, as the
            paper does, for one that is set before adoption is decided, and 1 for one that
            treatment could change. Default: 1, with a warning if the covariate changes over time.
        adjust: Use our adjusted estimator, which is not the paper's: each nuisance starts from a
            regression on the unit's past. For your own panel, see `sequential` first.
        adjust_for: Columns for those regressions only, read like the covariates but not matched on.
        small_sample: Correct the intervals for few effective units or clusters. Default: as
            `adjust`.
        categorical: Those of the `covariates` and `adjust_for` whose numbers are codes.
        splits, seed: The number of random sample splits to average, and their seed.
        folds: A column with one given split, in place of the random ones.
        kappa, q: h_m gives a share q of units more than (kappa ln n)^2 effective matches.
        clip: The cap on propensities. 1 lifts it, except for the adjusted estimator.
        h_m, h_pi: The bandwidths of the outcome regression and the propensity: a list to choose
            from by the paper's rules, or one fixed number. Default: chosen from our grid, with
            h_pi no narrower than h_m.
        kernel: "epanechnikov", "triangular" or "biweight". The last two are much slower.
        rescale: Divide each of the kernel's arguments by its mean over pairs of units. With False
            they enter as they are, only categorical ones are matched exactly, and both bandwidths
            must be given.
        cross_fitting: "double" (three folds, the paper's DR3) or "single" (two, its DR2).
        weighting: "score" weights the score only; "tilted" also weights the matching.
        distance: Replaces the pseudo-distance: a DataFrame labelled by unit on both axes, or an
            array in sorted unit order.
        denoise: Take the pseudo-distance from the history's leading principal components only.
            It lowers the bias that a short, noisy history leaves.
        cluster: A column of clusters, for the standard errors and the folds. Of several
            nested ones, the coarsest counts.
        level: The confidence level.
        progress: Show a progress bar, if standard error is a terminal.
        missing: "drop" leaves out every unit that lacks an outcome; "keep" uses what it has.
        anticipation: This many periods before adoption already count as treated. Their cells have
            negative event times.
        unmatched: A unit with nobody in reach takes its "nearest" donor; "drop" leaves its score
            out. That reading of the paper was inferred from its printed tables.
        block_size: Estimate within random blocks of at most this many units, and pool the scores.
            The cost then grows in step with the units. Use it with `adjust`.
        history_check: Estimate again from the later half of the history, and warn if that moves
            the estimate. Off unless True, since it doubles the time.

    Raises:
        PanelError: The data or the settings cannot be used.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> fit = dynsel.estimate(*panel, splits=5)
        >>> print(fit.overall()["att"][0].round(1))
        1.0
    """
    roles = Roles(
        outcome,
        unit,
        time,
        first_treated,
        treated=treated,
        weights=weights,
        cluster=cluster,
        folds=folds,
        covariates=covariates,
        adjust_for=adjust_for,
        categorical=categorical,
        covariate_lags=covariate_lags,
    )
    settings = Settings(
        lags=lags,
        splits=splits,
        seed=seed,
        kappa=kappa,
        q=q,
        clip=clip,
        h_m=h_m,
        h_pi=h_pi,
        cross_fitting=cross_fitting,
        weighting=weighting,
        adjust=adjust,
        small_sample=small_sample,
        unmatched=unmatched,
        block_size=block_size,
        kernel=kernel,
        rescale=rescale,
    )
    common = Options(cohorts, history, denoise, level, history_check, min_history)
    problem = _checked(data, roles, Sample(missing, anticipation), common, settings, distance)
    result = problem.solve(progress)
    warn(*result.warnings)
    return result


@dataclass(frozen=True)
class Options:
    """The arguments of `estimate` that hold for all of its splits."""

    cohorts: Sequence[Span] | None = None
    history: Span | None = None
    denoise: bool = False
    level: float = 0.95
    history_check: bool | None = None
    min_history: int | None = None

    def __post_init__(self) -> None:
        require_share("level", self.level)
        require_choice("denoise", self.denoise, False, True)
        require_choice("history_check", self.history_check, None, False, True)


def pose(data: Table, distance: ArrayLike | pd.DataFrame | None = None, **options: Any) -> Problem:
    """Check the arguments of `estimate`, given by name, and estimate nothing yet."""
    roles, sample = among(options, Roles), among(options, Sample)
    common, settings = among(options, Options), among(options, Settings)
    return _checked(data, roles, sample, common, settings, distance)


def _checked(
    data: Table,
    roles: Roles,
    sample: Sample,
    common: Options,
    settings: Settings,
    distance: ArrayLike | pd.DataFrame | None,
) -> Problem:
    valid = not common.denoise or distance is None
    require("denoise", common.denoise, valid, "False when `distance` is given")
    panel = build_panel(data, **vars(roles), **vars(sample))
    valid = settings.adjust or not panel.adjusters
    require("adjust_for", roles.adjust_for, valid, "left out without `adjust`")
    least = periods_needed(panel, settings.outcome_lags)
    panel, cohorts = without_early_cohorts(panel, common.cohorts, common.min_history, least)
    panel, window = with_history(panel, cohorts, common.history)
    stages = assign_stages(panel, cohorts)
    with after(panel.warnings):
        stages = with_enough_donors(panel, stages, settings)
    matrix = None if distance is None else aligned_distance(distance, panel.units)
    arguments = vars(roles) | vars(common) | vars(sample) | vars(settings)
    arguments |= {"small_sample": settings.corrects_intervals}
    arguments |= {"distance": None if distance is None else "given"}
    problem = Problem(panel, stages, window, settings, common.denoise, matrix, arguments)
    problem.check_memory()
    return problem
