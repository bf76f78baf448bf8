"""The difference-in-differences estimator of Callaway and Sant'Anna (2021)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_with_warnings, warn
from dynsel.estimators.did.comparisons import TwoByTwos, did_effects
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import StagedPanel, Stages, assign_stages
from dynsel.panel.columns import TableLike
from dynsel.panel.exclusions import NO_PAST
from dynsel.panel.history import Cohorts, without_early_cohorts
from dynsel.panel.roles import Names, Roles, Sample
from dynsel.results.inference.effects import Effects
from dynsel.results.methods import DID
from dynsel.results.result import Result, make_result
from dynsel.runtime.memory import require_memory
from dynsel.runtime.validation import require_choice, require_share

Controls = Literal["not_yet_treated", "never_treated"]


def did(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    weights: str | None = None,
    # The sample
    controls: Controls = "not_yet_treated",
    cohorts: Cohorts = None,
    anticipation: int = 0,
    missing: Literal["drop", "keep"] = "drop",
    min_history: int | None = None,
    # Covariates
    covariates: Names = None,
    categorical: Names = None,
    # Inference
    cluster: Names = None,
    level: float = 0.95,
    small_sample: bool | None = None,
) -> Result:
    """Estimate dynamic ATTs by Callaway and Sant'Anna's difference-in-differences.

    A cell compares a cohort's change with its controls'. The change is measured from the period
    before the cohort starts or, for an adopter with a gap there, from its last outcome before that.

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
        A column of unit weights.
    controls : {"not_yet_treated", "never_treated"}, default "not_yet_treated"
        Compare with every unit whose cohort has not started, or only with those that never adopt.
    cohorts : list of (first, last), optional
        Ranges of adoption periods to pool. By default each period is a cohort.
    anticipation : int, default 0
        This many periods before adoption already count as treated.
    missing : {"drop", "keep"}, default "drop"
        Leave out every unit that lacks an outcome, or use the changes that it has.
    min_history : int, optional
        Leave out the cohorts that have fewer periods before them.
    covariates : str or list of str, optional
        Columns to adjust for, by the doubly robust estimator of R's `did`. They are read in the
        earlier period of each change.
    categorical : str or list of str, optional
        Those of the `covariates` whose numbers are codes.
    cluster : str or list of str, optional
        A column of clusters, for the standard errors. Of several nested ones, the coarsest counts.
    level : float, default 0.95
        The confidence level.
    small_sample : bool, optional
        Correct the intervals for few effective units or clusters. Off unless True.

    Returns
    -------
    Result
        Its `cells` has a row per cohort and period, with `cohort`, `time`, `event_time`, `att`,
        `se`, `ci_low` and `ci_high`. `overall`, `event_study` and `by_cohort` average those, and
        `pre_treatment` has the estimates before adoption.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used.

    Notes
    -----
    The estimand is the mean effect, in period t, on the units that adopt in period g:

        ATT(g, t) = E[Y_t - Y_t(never treated) | G = g]

    The estimate rests on these assumptions:

    - Without treatment, a cohort's mean outcome would have moved in parallel with its controls',
      given any covariates. That fails if units adopt after a passing shock to their outcome.
    - With covariates, every adopter has controls that are like it. The regression of the change on
      them, or the logit of adoption, is right.
    - Adoption is final. It affects no other unit, and no period before those of `anticipation`.

    References
    ----------
    Callaway, B. and Sant'Anna, P. H. C. (2021). "Difference-in-Differences with Multiple Time
    Periods". Journal of Econometrics 225(2), 200-230.

    Sant'Anna, P. H. C. and Zhao, J. (2020). "Doubly Robust Difference-in-Differences Estimators".
    Journal of Econometrics 219(1), 101-122.

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel()
    >>> fit = dynsel.did(panel, "y", "unit", "year", "first_treated")
    >>> print(fit.overall()["att"][0].round(1))  # the truth is 1
    1.3
    """
    require_choice("controls", controls, *DID)
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    small_sample = bool(small_sample)
    roles = Roles(
        outcome,
        unit,
        time,
        first_treated,
        treated=treated,
        weights=weights,
        cluster=cluster,
        did_covariates=covariates,
        categorical=categorical,
    )
    sample = Sample(missing, anticipation)
    panel = build_panel(data, **vars(roles), **vars(sample))
    panel, stages = did_sample(panel, cohorts, min_history)
    if controls == "never_treated" and not panel.weights[np.isinf(panel.adoption)].any():
        raise PanelError("No unit is never treated. Set `controls` to 'not_yet_treated'.")
    _require_room(panel, stages, small_sample, before_treatment=True)

    comparisons = TwoByTwos(panel, stages, controls, small_sample)
    effects = comparisons.cells()
    earlier = comparisons.pre_treatment()
    leads = comparisons.leads()
    warnings = comparisons.omissions.warnings()

    # A result keeps the arguments under this function's names for them.
    columns = vars(roles) | {"covariates": covariates}
    del columns["did_covariates"], columns["covariate_lags"]
    settings = {
        "cohorts": cohorts,
        "controls": controls,
        "level": level,
        "small_sample": small_sample,
        "min_history": min_history,
    }
    sizes = [(stages.label(stage), stages.adopters(stage).sum()) for stage in stages.with_donors()]
    with errors_with_warnings(warnings):
        result = make_result(
            DID[controls],
            columns | settings | vars(sample),
            panel,
            stages,
            effects,
            diagnostics=pd.DataFrame(sizes, columns=["cohort", "adopters"]),
            warnings=warnings,
            earlier=earlier,
            leads=leads,
        )
    warn(*result.warnings)
    return result


def did_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """Estimate the cells under each variant of `did`'s arguments, for the placebo."""
    panel = staged.panel
    stages = staged.stages
    any_corrected = any(variant.get("small_sample") for variant in variants)
    _require_room(panel, stages, any_corrected, before_treatment=False)
    return [
        did_effects(panel, stages, variant["controls"], bool(variant.get("small_sample")))
        for variant in variants
    ]


def did_sample(panel: Panel, cohorts: Cohorts, min_history: int | None) -> tuple[Panel, Stages]:
    """Keep the units that DiD can use, and return them with their stages."""
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history)
    stages = assign_stages(panel, cohorts)
    # In a pooled cohort, an adopter's first outcome may come after the cohort's start.
    starts = np.append(stages.starts, len(panel.periods))[stages.of_unit]
    first_outcome = (~np.isnan(panel.outcomes)).argmax(axis=1)
    panel = panel.without(first_outcome >= starts, NO_PAST)
    return panel, assign_stages(panel, cohorts)


def _require_room(panel: Panel, stages: Stages, small_sample: bool, before_treatment: bool) -> None:
    """Refuse a panel whose estimates, with their summary, would not fit in memory.

    Each comparison keeps a few numbers for each unit. The sizes below, in bytes, were measured.
    """
    stage = stages.cell_positions()[0]
    cells = len(stage)
    earlier = int((stages.starts[np.unique(stage)] - 1).sum()) if before_treatment else 0
    held = 28 if small_sample else 12
    working = 80 if small_sample else 32
    each_unit = held * (cells + earlier) + working * max(cells, earlier) + 64 * len(panel.periods)
    fix = "Pool the adoptions in fewer `cohorts`, or use fewer periods."
    # The largest category needs no dummies.
    levels = [len(np.unique(c.values[:, -1])) for c in panel.did_covariates if c.categorical]
    if dummies := sum(sorted(levels)[:-1]):
        each_unit += 64 * dummies
        fix += " Or use covariates with fewer categories."
    work = f"DiD, with {cells + earlier:,} comparisons of {len(panel.units):,} units,"
    require_memory(len(panel.units) * each_unit, work, fix)
