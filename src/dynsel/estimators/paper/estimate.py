"""`dynsel.estimate`: check a user's arguments, and run the paper's estimator on them."""

# With this, `help` prints each annotation as the short name that stands here.
from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from dynsel.errors import PanelError, errors_with_warnings, warn
from dynsel.estimators.paper.distances import aligned_distance, load_if_same_history
from dynsel.estimators.paper.kernels import periods_needed
from dynsel.estimators.paper.run import Problem, pool_blocks, with_enough_donors
from dynsel.estimators.paper.settings import (
    Bandwidth,
    CrossFitting,
    KernelName,
    Settings,
    Unmatched,
    Weighting,
)
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.columns import TableLike
from dynsel.panel.history import with_history, without_early_cohorts
from dynsel.panel.periods import Span
from dynsel.panel.roles import Dating, Lags, Names, Roles, Sample
from dynsel.results.result import Result
from dynsel.runtime.validation import from_options, require, require_choice, require_share

Matrix: TypeAlias = ArrayLike | pd.DataFrame


def estimate(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    # The panel
    treated: str | None = None,
    weights: str | None = None,
    missing: Literal["drop", "keep"] = "drop",
    # The cohorts and their history
    cohorts: Sequence[Span] | None = None,
    anticipation: int = 0,
    history: Span | None = None,
    min_history: int | None = None,
    # What units are matched on
    lags: Lags = 1,
    covariates: Names = None,
    covariate_lags: Dating = None,
    categorical: Names = None,
    distance: Matrix | None = None,
    denoise: bool = False,
    # Inference
    cluster: Names = None,
    level: float = 0.95,
    small_sample: bool | None = None,
    history_check: bool | None = None,
    # Sample splitting
    splits: int = 20,
    seed: int = 0,
    folds: str | None = None,
    cross_fitting: CrossFitting = "double",
    # The kernel and its bandwidths
    kernel: KernelName = "epanechnikov",
    rescale: bool = True,
    weighting: Weighting = "score",
    h_m: Bandwidth = None,
    h_pi: Bandwidth = None,
    kappa: float = 0.2,
    q: float = 0.8,
    # Poor overlap
    clip: float = 0.95,
    unmatched: Unmatched = "nearest",
    # Our adjusted estimator
    adjust: bool = False,
    adjust_for: Names = None,
    # Large panels
    block_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Estimate dynamic ATTs when adoption depends on lagged outcomes and on hidden unit traits.

    This is Zhang's doubly robust estimator, Algorithm A.3. It matches each unit with untreated
    ones that have a like history, like recent outcomes and like covariates. The estimand is the
    effect in period t on the units first treated in period g:

        ATT(g, t) = E[Y_it(g) - Y_it(never) | G_i = g]

    The Notes give its assumptions. Only the first five arguments are needed, and the others fall
    into these groups:

    - The panel: `treated`, `weights`, `missing`.
    - The cohorts and their history: `cohorts`, `anticipation`, `history`, `min_history`.
    - What units are matched on: `lags`, `covariates`, `covariate_lags`, `categorical`,
      `distance`, `denoise`.
    - Inference: `cluster`, `level`, `small_sample`, `history_check`.
    - Sample splitting: `splits`, `seed`, `folds`, `cross_fitting`.
    - The kernel and its bandwidths: `kernel`, `rescale`, `weighting`, `h_m`, `h_pi`, `kappa`, `q`.
    - Poor overlap: `clip`, `unmatched`.
    - Our adjusted estimator: `adjust`, `adjust_for`.
    - Large panels: `block_size`, `progress`.

    Parameters
    ----------
    data : DataFrame
        A long table of pandas, polars or Arrow, with one row per unit and period.
    outcome : str
        The outcome's column.
    unit : str
        The column that identifies the units.
    time : str
        The column of periods, which are whole numbers or dates.
    first_treated : str, optional
        The column with the adoption period: empty, 0 or infinite if never treated.
    treated : str, optional
        In place of `first_treated`, a column that is 0 before adoption and 1 from then on.
    weights : str, optional
        A column of unit weights.
    missing : {"drop", "keep"}, default "drop"
        Leave out every unit that lacks an outcome, or use the outcomes that it has.
    cohorts : list of (first, last), optional
        Ranges of adoption periods to pool. By default each period is a cohort.
    anticipation : int, default 0
        How many periods before adoption already count as treated. Their cells have negative event
        times.
    history : (first, last), optional
        The periods behind the pseudo-distance. By default, all before the first cohort.
    min_history : int, optional
        Leave out the cohorts that have fewer periods before them. Those with too few for the lags
        are always left out, with a warning.
    lags : int or list of int, default 1
        Match on the mean of this many outcomes before a cohort starts. A list such as [1, 2]
        matches on each of those lags, and 0 on none.
    covariates : str or list of str, optional
        Further columns to match on. Text, categorical and two-valued ones are matched exactly.
    covariate_lags : int, list of int or dict, optional
        How many periods before a cohort's start the covariates are read. A dictionary gives that
        for each covariate. Use 0, as the paper does, for one that is set before adoption is
        decided, and 1 for one that treatment could change. By default it is 1, with a warning if
        the covariate changes over time.
    categorical : str or list of str, optional
        Those of the `covariates` and `adjust_for` whose numbers are codes.
    distance : DataFrame or array_like, optional
        Distances to use in place of the pseudo-distance: a DataFrame labelled by unit on both
        axes, or an array in sorted unit order.
    denoise : bool, default False
        Take the pseudo-distance from the history's leading principal components only. This is our
        addition, and lowers the bias that a short, noisy history leaves.
    cluster : str or list of str, optional
        A column of clusters, for the standard errors and the folds. Of several nested ones, the
        coarsest counts.
    level : float, default 0.95
        The confidence level.
    small_sample : bool, optional
        Correct the intervals for few effective units or clusters. By default, only with `adjust`.
    history_check : bool, optional
        Estimate again from the later half of the history, and warn if that moves the estimate. It
        is off by default, since it doubles the time.
    splits : int, default 20
        The number of random sample splits to average. The paper uses one.
    seed : int, default 0
        The seed of the splits and of any blocks.
    folds : str, optional
        A column with one given split, in place of the random ones.
    cross_fitting : {"double", "single"}, default "double"
        Use three folds, as the paper's DR3 does, or two, as its DR2 does.
    kernel : {"epanechnikov", "triangular", "biweight"}, default "epanechnikov"
        The kernel's shape. The last two are much slower.
    rescale : bool, default True
        Divide each of the kernel's arguments by its mean over pairs of units. With False they
        enter as they are, only categorical ones are matched exactly, and both bandwidths must be
        given.
    weighting : {"score", "tilted"}, default "score"
        Let the `weights` enter only the score, or also the matching.
    h_m : float or list of float, optional
        The outcome regression's bandwidth, or a list to choose from by the paper's rule. By
        default it is chosen from our grid.
    h_pi : float or list of float, optional
        The same for the propensity. From our grid, it is never narrower than `h_m`.
    kappa : float, default 0.2
        The rule for `h_m` asks for more than (kappa ln n)^2 effective matches.
    q : float, default 0.8
        The share of the units that must have so many matches.
    clip : float, default 0.95
        The cap on propensities. 1 lifts it, except with `adjust`.
    unmatched : {"nearest", "drop"}, default "nearest"
        Give a unit with nobody in reach its nearest donor, or leave its score out. The second
        reading of the paper was inferred from its printed tables.
    adjust : bool, default False
        Use our adjusted estimator, which is not the paper's: each nuisance starts from a
        regression on the unit's past. For your own panel, see `sequential` first.
    adjust_for : str or list of str, optional
        Columns for those regressions only. They are read like the covariates, but not matched on.
    block_size : int, optional
        Estimate within random blocks of at most this many units, and pool the scores. The cost
        then grows in step with the units. Use it with `adjust`.
    progress : bool, default False
        Show a progress bar, if standard error is a terminal.

    Returns
    -------
    Result
        Its `cells` has a row for each ATT(g, t), with the columns `cohort`, `time`, `event_time`,
        `att`, `se`, `ci_low` and `ci_high` among others. `event_study()`, `by_cohort()` and
        `overall()` average those, and `summary()` adds the diagnostics.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used.

    Notes
    -----
    Let alpha be a unit's hidden, fixed traits, and X its lagged outcomes and covariates. The
    estimator assumes that:

    - Treatment never switches off, and has no effect before it starts, beyond `anticipation`.
    - Among the units not yet treated, adoption is independent of future untreated outcomes, given
      X and alpha.
    - Given X and alpha, the earlier past adds nothing to the expected untreated outcome or to the
      chance of adopting.
    - That chance is between 0 and 1, and the expected outcome is smooth in X and alpha.
    - The history is long, its noise is only weakly dependent over time, and it is informative:
      units that are close in the pseudo-distance are close in alpha.

    It does not assume parallel trends. The paper's intervals need independent units, and at most
    three continuous dimensions in X and alpha together.

    References
    ----------
    Weisheng Zhang, "Causal Inference under Dynamic Selection: Time-Varying Covariates and Latent
    Heterogeneity", sections 3 and 6, and appendix A.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel()
    >>> fit = dynsel.estimate(data, "y", "unit", "year", "first_treated", splits=5)
    >>> print(fit.overall()["att"][0].round(1))
    1.0
    """
    problem = build_problem(**locals())  # every argument above, by its name
    result = problem.solve(progress)
    warn(*result.warnings)
    return result


def build_problem(
    data: TableLike,
    distance: Matrix | None = None,
    *,
    cohorts: Sequence[Span] | None = None,
    history: Span | None = None,
    denoise: bool = False,
    level: float = 0.95,
    history_check: bool | None = None,
    min_history: int | None = None,
    **options: Any,
) -> Problem:
    """Check the arguments of `estimate` and the table, and estimate nothing yet."""
    roles = from_options(options, Roles)
    settings = from_options(options, Settings)
    sample = from_options(options, Sample)
    require_share("level", level)
    require_choice("denoise", denoise, False, True)
    require_choice("history_check", history_check, None, False, True)
    require("denoise", denoise, not denoise or distance is None, "False when `distance` is given")

    panel = build_panel(data, **vars(roles), **vars(sample))
    if panel.adjusters and not settings.adjust:
        raise PanelError("`adjust_for` needs `adjust`. Turn that on, or leave `adjust_for` out.")
    least_periods = periods_needed(panel, settings.outcome_lags)
    panel, kept_cohorts = without_early_cohorts(panel, cohorts, min_history, least_periods)
    panel, window = with_history(panel, kept_cohorts, history)
    stages = assign_stages(panel, kept_cohorts)
    with errors_with_warnings(panel.warnings):
        stages = with_enough_donors(panel, stages, settings)
    matrix = None if distance is None else aligned_distance(distance, panel.units)

    arguments = {
        **vars(roles),
        "cohorts": cohorts,
        "history": history,
        "denoise": denoise,
        "level": level,
        "history_check": history_check,
        "min_history": min_history,
        **vars(sample),
        **vars(settings),
        "small_sample": settings.corrects_intervals,
        "distance": None if distance is None else "given",
    }
    problem = Problem(panel, stages, window, settings, denoise, matrix, arguments)
    problem.check_memory()
    return problem


def estimate_from_files(
    distance: Sequence[str], blocks: Sequence[str], data: TableLike, **arguments: Any
) -> Result:
    """Give what `estimate` does, using the parts that earlier jobs of the workflow have stored.

    `distance` lists one file or none, and `blocks` the files of all the blocks or none.
    """
    problem = build_problem(data, **arguments)
    if distance:
        problem = with_stored_distance(problem, distance[0])
    result = pool_blocks(problem, blocks) if blocks else problem.solve()
    warn(*result.warnings)
    return result


def with_stored_distance(problem: Problem, path: str | Path) -> Problem:
    """Give the problem the stored distance, if that is the one which it would compute."""
    stored = load_if_same_history(problem.history(), problem.denoise, path)
    return replace(problem, distance=stored)
