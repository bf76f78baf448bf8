"""`dynsel.sequential`: from a user's arguments to the result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after, warn
from dynsel.estimators.sequential.cells import Fit, Sequential
from dynsel.estimators.sequential.entry import LEAST_HISTORY, staged_panel
from dynsel.estimators.sequential.stage import HIGHEST_PROPENSITY
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import StagedPanel
from dynsel.panel.frames import Table
from dynsel.panel.periods import Span
from dynsel.panel.roles import Dating, Roles
from dynsel.panel.sample import Sample
from dynsel.results.diagnostics.advice import history_warnings
from dynsel.results.diagnostics.history_check import later_half
from dynsel.results.diagnostics.records import StandIns
from dynsel.results.diagnostics.support import Support
from dynsel.results.inference.effects import Effects
from dynsel.results.methods import SEQUENTIAL
from dynsel.results.result import Result, make_result
from dynsel.runtime.memory import require_memory
from dynsel.runtime.progress import progress_bar
from dynsel.runtime.validation import require_choice, require_share


def sequential(
    data: Table,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    weights: str | None = None,
    history: Span | None = None,
    covariates: Sequence[str] | str | None = None,
    categorical: Sequence[str] | str | None = None,
    cluster: Sequence[str] | str | None = None,
    level: float = 0.95,
    small_sample: bool | None = None,
    history_check: bool | None = None,
    missing: str = Sample.missing,
    anticipation: int = Sample.anticipation,
    progress: bool = True,
    covariate_lags: Dating = None,
    min_history: int | None = None,
    trim: bool = False,
) -> Result:
    """Our sequential estimator, which is not the paper's, and which its theorems do not cover.

    It estimates the same effects as `estimate`, with one penalised regression on the units' past
    for each cohort. It has no distance, splits or seed, and its time grows in step with the units.

    Args:
        data: A long table, with one row per unit and period: of pandas, polars or Arrow.
        outcome, unit, time: Column names. Periods are whole numbers or dates.
        first_treated: The column with the adoption period; empty, 0 or infinite if never.
        treated: In its place, a column that is 0 before adoption and 1 from then on.
        cohorts: Ranges (first, last) of adoption periods to pool. Default: one per period.
        weights: A column of unit weights. A unit whose weight is 0 takes no part.
        history: The periods (first, last) of the history. The regressions use every outcome from
            `first` until a cohort starts. Default: from the panel's first period.
        min_history: Leave out the cohorts that have fewer periods before them. Those with only one
            are always left out, with a warning. With `missing="keep"`, a unit then takes part from
            the first cohort before which it has this many outcomes.
        trim: Leave out the adopters that are beyond every donor, for whom the regression must
            extrapolate. The effects are then those on the other adopters: see `support_check`.
        covariates: Further columns for the regressions.
        covariate_lags: How many periods before a cohort's start those are read, as in `estimate`.
            Left unsaid it is 1, with a warning if a covariate changes over time.
        categorical: Those of the `covariates` whose numbers are codes.
        cluster: A column of clusters, for the standard errors.
        level: The confidence level.
        small_sample: Correct the intervals for few effective units or clusters. On unless False.
        history_check: Estimate again from the later half of the history, and warn if that moves
            the estimate. On unless False.
        missing: "drop" leaves out every unit that lacks an outcome; "keep" uses what it has.
        anticipation: This many periods before adoption already count as treated.
        progress: Show a progress bar in a long run, if standard error is a terminal.

    Raises:
        PanelError: The data or the settings cannot be used.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> fit = dynsel.sequential(*panel, cluster="region")
        >>> print(fit.overall()["att"][0].round(1))
        1.0
    """
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    require_choice("history_check", history_check, None, False, True)
    require_choice("trim", trim, False, True)
    roles = Roles(outcome, unit, time, first_treated, treated, weights, cluster)
    roles = replace(
        roles, covariates=covariates, categorical=categorical, covariate_lags=covariate_lags
    )
    sample = Sample(missing, anticipation)
    staged = staged_panel(
        build_panel(data, **vars(roles), **vars(sample)), cohorts, history, min_history
    )
    _require_room(staged)
    corrected, checked = small_sample is not False, history_check is not False
    fit, half = _fits(staged, corrected, checked, trim, progress)
    assert fit.support
    settings = {"cohorts": cohorts, "history": history, "min_history": min_history, "level": level}
    settings |= {"small_sample": corrected, "history_check": checked, "trim": trim}
    result = make_result(
        SEQUENTIAL.trimmed(trim),
        vars(roles) | settings | vars(sample),
        staged.panel,
        staged.stages,
        fit.effects,
        diagnostics=_stage_sizes(staged),
        warnings=history_warnings(staged.stages, len(staged.history)),
        kept=fit.support.kept if trim else None,
        half=half,
        support=fit.support,
        stand_ins=_stand_ins(staged, fit),
    )
    warn(*result.warnings)
    return result


def _require_room(staged: StagedPanel) -> None:
    """Every stage's regressors are held at once, and a few arrays (units, cells)."""
    panel, stages = staged.panel, staged.stages
    dummies = sum(
        len(c.lags) * (len(np.unique(c.values[:, -1])) if c.categorical else 1)
        for c in panel.covariates
    )
    columns = len(panel.periods) + stages.stop - stages.starts[0] + dummies + 20
    held = sum(np.count_nonzero(stages.at_risk(stage)) for stage in stages.with_donors()) * columns
    working = len(panel.units) * (2 * columns + 8 * len(stages.event_times())) + 4 * columns**2
    fix = "Pool the adoptions in fewer `cohorts`, or use `covariates` with fewer categories."
    require_memory(8 * int(held + working), f"An estimate for {len(panel.units):,} units", fix)


def _fits(
    staged: StagedPanel, corrected: bool, checked: bool, trim: bool, progress: bool
) -> tuple[Fit, Effects | None]:
    """The estimate and, for the history check, that from the later half of the history."""
    later, estimator = later_half(staged.history), Sequential(staged)
    checked = checked and len(later) >= LEAST_HISTORY
    steps = len(staged.stages.with_donors()) * (1 + checked)
    is_long = steps * len(staged.panel.units) > 10**5
    with progress_bar("Stages", steps, progress and is_long) as advance:
        fit = estimator.fit(staged.history[0], corrected, advance, trim)
        assert fit.support
        _require_supported(staged, fit.support)
        return fit, estimator.refit(later[0], fit.support.kept, advance) if checked else None


def _require_supported(staged: StagedPanel, support: Support) -> None:
    if support.is_trimmed and support.overall["weight_left_out"] == 1:
        with after(staged.panel.warnings):
            raise PanelError(
                "Every adopter is beyond all of the donors, so `trim` leaves no effect to "
                "estimate. Add untreated units that are more like the adopters, or use DiD."
            )


def _stage_sizes(staged: StagedPanel) -> pd.DataFrame:
    stages = staged.stages
    sizes = [
        (stages.label(stage), stages.adopters(stage).sum(), stages.donors(stage).sum())
        for stage in stages.with_donors()
    ]
    return pd.DataFrame(sizes, columns=["cohort", "adopters", "donors"])


def _stand_ins(staged: StagedPanel, fit: Fit) -> StandIns:
    stages, first = staged.stages, staged.history[0]
    lengths = [len(weights) for weights in fit.period_weights]
    periods = {
        "cohort": np.repeat([stages.label(stage) for stage in stages.with_donors()], lengths),
        "time": np.concatenate([stages.periods[first : first + length] for length in lengths]),
        "weight": np.concatenate(fit.period_weights),
    }
    capped = (fit.propensity >= HIGHEST_PROPENSITY).astype(float)
    return StandIns(fit.propensity, capped, fit.donor_weights, pd.DataFrame(periods))
