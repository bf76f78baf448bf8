"""`dynsel.sequential`: from a user's arguments to the result."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import Literal

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_with_warnings, warn
from dynsel.estimators.sequential.before_treatment import LONG_RUN, forecast_errors
from dynsel.estimators.sequential.cells import all_cells, checked_cells, fit_stages, history_gaps
from dynsel.estimators.sequential.entry import LEAST_HISTORY, OrderedPanel, staged_panel
from dynsel.estimators.sequential.stage import HIGHEST_PROPENSITY, RidgeStage
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import StagedPanel, Stages
from dynsel.panel.columns import TableLike
from dynsel.panel.history import Cohorts
from dynsel.panel.periods import Span
from dynsel.panel.roles import Dating, Names, Roles, Sample
from dynsel.results.diagnostics.advice import history_warnings
from dynsel.results.diagnostics.history import later_half
from dynsel.results.diagnostics.records import ImpliedWeights
from dynsel.results.diagnostics.support import Support
from dynsel.results.inference.effects import Effects
from dynsel.results.methods import SEQUENTIAL
from dynsel.results.result import Result, make_result
from dynsel.runtime.logs import progress_bar
from dynsel.runtime.memory import require_memory
from dynsel.runtime.threads import one_blas_thread
from dynsel.runtime.validation import require_choice, require_count, require_share


def sequential(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    weights: str | None = None,
    # The sample
    cohorts: Cohorts = None,
    anticipation: int = 0,
    missing: Literal["drop", "keep"] = "drop",
    history: Span | None = None,
    min_history: int | None = None,
    trim: bool = False,
    # Covariates
    covariates: Names = None,
    covariate_lags: Dating = None,
    categorical: Names = None,
    # Inference
    cluster: Names = None,
    level: float = 0.95,
    small_sample: bool | None = None,
    history_check: bool | None = None,
    leads: int = 5,
    # Running
    progress: bool = True,
) -> Result:
    """Estimate dynamic ATTs by our sequential regressions, which are not the paper's estimator.

    Each cohort gets one penalised regression on the units' past. There is no distance, split or
    seed, and the time grows in step with the units. The paper's theorems do not cover it.

    Parameters
    ----------
    data : DataFrame
        A long table, with one row per unit and period: of pandas, polars or Arrow.
    outcome, unit, time : str
        Column names. Periods are whole numbers or dates.
    first_treated : str, optional
        The column with the adoption period: empty, 0 or infinite if never.
    treated : str, optional
        In its place, a column that is 0 before adoption and 1 from then on.
    weights : str, optional
        A column of unit weights. A unit whose weight is 0 takes no part.
    cohorts : list of (first, last), optional
        Ranges of adoption periods to pool. By default each period is a cohort.
    anticipation : int, default 0
        This many periods before adoption already count as treated.
    missing : {"drop", "keep"}, default "drop"
        Leave out every unit that lacks an outcome, or use what it has.
    history : (first, last), optional
        The regressions use every outcome from `first` until a cohort starts. By default they begin
        with the panel's first period.
    min_history : int, optional
        Leave out the cohorts that have fewer periods before them. Those with only one are always
        left out, with a warning. With `missing="keep"`, a unit then takes part from the first
        cohort before which it has this many outcomes.
    trim : bool, default False
        Leave out the adopters that are beyond every donor, for whom the regression must
        extrapolate. The effects are then those on the other adopters: see `Result.support_check`.
    covariates : str or list of str, optional
        Further columns for the regressions.
    covariate_lags : int, list of int or dict, optional
        How many periods before a cohort's start those are read, as in `estimate`. By default 1,
        with a warning if a covariate changes over time.
    categorical : str or list of str, optional
        Those of the `covariates` whose numbers are codes.
    cluster : str or list of str, optional
        A column of clusters, for the standard errors. Of several nested ones, the coarsest counts.
    level : float, default 0.95
        The confidence level.
    small_sample : bool, optional
        Correct the intervals for few effective units or clusters. On unless False.
    history_check : bool, optional
        Estimate again from the later half of the history, and warn if that moves the estimate. On
        unless False.
    leads : int, default 5
        How many periods before each cohort `Result.pre_treatment` has, or 0 for none. They are
        estimated only once they are asked for, or the result is saved or pickled.
    progress : bool, default True
        Show a progress bar in a long run, if standard error is a terminal.

    Returns
    -------
    Result
        Its `cells` has a row per cohort and period, with `cohort`, `time`, `event_time`, `att`,
        `se`, `ci_low` and `ci_high`. `overall`, `event_study` and `by_cohort` average those.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used.

    Notes
    -----
    The estimand is the mean effect, in period t, on the units that adopt in period g:

        ATT(g, t) = E[Y_t - Y_t(never treated) | G = g]

    The estimate rests on these assumptions:

    - Among untreated units with the same hidden traits, recent outcomes and covariates, who adopts
      says nothing about later untreated outcomes. Trends need not be parallel.
    - The history is long enough to reveal those traits.
    - The regression on the history, or the logit of adoption, is about right.
    - No kind of unit is sure to adopt.
    - Adoption is final. It affects no other unit, and no period before those of `anticipation`.

    References
    ----------
    Zhang, W. "Causal Inference under Dynamic Selection: Time-Varying Covariates and Latent
    Heterogeneity". The source of the estimand, the backward recursion and the doubly robust score.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel()
    >>> fit = dynsel.sequential(panel, "y", "unit", "year", "first_treated", cluster="region")
    >>> print(fit.overall()["att"][0].round(1))  # the truth is 1
    1.0
    """
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    require_choice("history_check", history_check, None, False, True)
    require_choice("trim", trim, False, True)
    require_count("leads", leads, least=0)
    small_sample = small_sample is not False
    history_check = history_check is not False
    roles = Roles(
        outcome,
        unit,
        time,
        first_treated,
        treated=treated,
        weights=weights,
        cluster=cluster,
        covariates=covariates,
        categorical=categorical,
        covariate_lags=covariate_lags,
    )
    sample = Sample(missing, anticipation)
    panel = build_panel(data, **vars(roles), **vars(sample))
    staged = staged_panel(panel, cohorts, history, min_history)
    _require_room(staged)

    effects, half, support, implied = _estimate(staged, small_sample, history_check, trim, progress)
    find_earlier = partial(forecast_errors, staged, leads, support.kept, small_sample, progress)

    settings = {
        "cohorts": cohorts,
        "history": history,
        "min_history": min_history,
        "level": level,
        "small_sample": small_sample,
        "history_check": history_check,
        "trim": trim,
        "leads": leads,
    }
    result = make_result(
        SEQUENTIAL.trimmed(trim),
        vars(roles) | settings | vars(sample),
        staged.panel,
        staged.stages,
        effects,
        diagnostics=_stage_sizes(staged.stages),
        warnings=history_warnings(staged.stages, len(staged.history)),
        kept=support.kept if trim else None,
        half=half,
        support=support,
        stand_ins=implied,
        find_earlier=cache(find_earlier) if leads else None,
    )
    warn(*result.warnings)
    return result


def _estimate(
    staged: StagedPanel, small_sample: bool, history_check: bool, trim: bool, progress: bool
) -> tuple[Effects, Effects | None, Support, ImpliedWeights]:
    """Return the effects, those from the history's later half, the support, and the weights."""
    ordered = OrderedPanel(staged)
    later = later_half(staged.history)
    runs_twice = history_check and len(later) >= LEAST_HISTORY
    steps = len(staged.stages.with_donors()) * (2 if runs_twice else 1)
    is_long = steps * len(staged.panel.units) > LONG_RUN
    with progress_bar("Stages", steps, progress and is_long) as advance, one_blas_thread():
        fits = fit_stages(ordered, staged.history[0], advance)
        effects, donor_weights, support = checked_cells(ordered, fits, small_sample, trim)
        _require_supported(staged, support)
        implied = _implied_weights(ordered, fits, donor_weights, support.kept)
        del fits  # there may be no room for two sets of them
        half = None
        if runs_twice:
            fits = fit_stages(ordered, later[0], advance)
            half, _ = all_cells(ordered, fits, small_sample=False, kept=support.kept)
    return effects, half, support, implied


def _require_room(staged: StagedPanel) -> None:
    """Raise unless memory holds every stage's regressors, and a few arrays (units, cells)."""
    panel = staged.panel
    stages = staged.stages
    covariate_columns = 0
    for covariate in panel.covariates:
        width = len(np.unique(covariate.values[:, -1])) if covariate.categorical else 1
        covariate_columns += width * len(covariate.lags)
    targets = stages.stop - stages.starts[0]
    columns = len(panel.periods) + targets + covariate_columns + 20
    rows = sum(np.count_nonzero(stages.at_risk(stage)) for stage in stages.with_donors())
    working = len(panel.units) * (2 * columns + 8 * len(stages.event_times())) + 4 * columns**2
    work = f"An estimate for {len(panel.units):,} units"
    fix = "Pool the adoptions in fewer `cohorts`, or use `covariates` with fewer categories."
    require_memory(8 * int(rows * columns + working), work, fix)


def _require_supported(staged: StagedPanel, support: Support) -> None:
    """Raise if trimming has left out every adopter."""
    if support.is_trimmed and support.overall["weight_left_out"] == 1:
        with errors_with_warnings(staged.panel.warnings):
            raise PanelError(
                "Every adopter is beyond all of the donors, so `trim` leaves no effect to "
                "estimate. Add untreated units that are more like the adopters, or use DiD."
            )


def _stage_sizes(stages: Stages) -> pd.DataFrame:
    sizes = [
        (stages.label(stage), stages.adopters(stage).sum(), stages.donors(stage).sum())
        for stage in stages.with_donors()
    ]
    return pd.DataFrame(sizes, columns=["cohort", "adopters", "donors"])


def _implied_weights(
    ordered: OrderedPanel, fits: Sequence[RidgeStage], donor_weights: np.ndarray, kept: np.ndarray
) -> ImpliedWeights:
    """Collect what a result keeps of the stages: propensities, and donor and period weights."""
    stages = ordered.stages
    propensity = np.full(donor_weights.shape, np.nan)
    for stage, fit in enumerate(fits):
        at_risk = ordered.order[ordered.at_risk(stage)]
        propensity[at_risk, stage] = fit.propensity[ordered.has_entered(stage)]
    capped = (propensity >= HIGHEST_PROPENSITY).astype(float)

    from_history = stages.periods[ordered.staged.history[0] :]
    lengths = [len(fit.period_weights) for fit in fits]
    period_weights = {
        "cohort": np.repeat([stages.label(stage) for stage in stages.with_donors()], lengths),
        "time": np.concatenate([from_history[:length] for length in lengths]),
        "weight": np.concatenate([fit.period_weights for fit in fits]),
    }
    gaps = history_gaps(ordered, fits, kept)
    return ImpliedWeights(propensity, capped, donor_weights, pd.DataFrame(period_weights), gaps)
