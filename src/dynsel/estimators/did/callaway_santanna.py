"""The difference-in-differences estimator of Callaway and Sant'Anna (2021)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after, warn
from dynsel.estimators.did.comparisons import Comparisons, did_effects
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import StagedPanel, Stages, assign_stages
from dynsel.panel.early_cohorts import Cohorts, without_early_cohorts
from dynsel.panel.exclusions import NO_PAST
from dynsel.panel.frames import Table
from dynsel.panel.periods import Span
from dynsel.panel.roles import Roles
from dynsel.panel.sample import Sample
from dynsel.results.inference.effects import Effects
from dynsel.results.methods import DID
from dynsel.results.result import Result, make_result
from dynsel.runtime.memory import require_memory
from dynsel.runtime.validation import require_choice, require_share


def did(
    data: Table,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    weights: str | None = None,
    controls: str = "not_yet_treated",
    cluster: Sequence[str] | str | None = None,
    level: float = 0.95,
    small_sample: bool | None = None,
    missing: str = Sample.missing,
    anticipation: int = Sample.anticipation,
    covariates: Sequence[str] | str | None = None,
    categorical: Sequence[str] | str | None = None,
    min_history: int | None = None,
) -> Result:
    """DiD on the same cells as `estimate`, whose arguments it shares.

    Changes are measured from the period before a cohort starts or, for an adopter with a gap
    there, from its last outcome before that. `controls` is "not_yet_treated" (every unit whose
    cohort has not started) or "never_treated". `small_sample` is off unless True.

    With `covariates` it is the doubly robust estimator of R's `did`. They are read in the base
    period of each change. `categorical` names those of them whose numbers are codes.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> print(dynsel.did(*panel).overall()["att"][0].round(1))  # the truth is 1
        1.3
    """
    require_choice("controls", controls, *DID)
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    roles = Roles(outcome, unit, time, first_treated, treated, weights=weights, cluster=cluster)
    sample, corrected = Sample(missing, anticipation), bool(small_sample)
    roles = replace(roles, did_covariates=covariates, categorical=categorical)
    panel = build_panel(data, **vars(roles), **vars(sample))
    panel, stages = did_sample(panel, cohorts, min_history)
    if controls == "never_treated" and not panel.weights[np.isinf(panel.adoption)].any():
        raise PanelError("No unit is never treated. Set `controls` to 'not_yet_treated'.")
    sizes = [(stages.label(s), stages.adopters(s).sum()) for s in stages.with_donors()]
    settings = {"cohorts": cohorts, "controls": controls, "level": level, "small_sample": corrected}
    settings |= {"min_history": min_history}
    arguments = vars(roles) | {"covariates": covariates} | settings | vars(sample)
    del arguments["did_covariates"], arguments["covariate_lags"]
    _require_room(panel, stages, corrected, before_treatment=True)
    compared = Comparisons(panel, stages, controls, corrected)
    effects, earlier, leads = compared.cells(), compared.pre_treatment(), compared.leads()
    with after(doubts := compared.omissions.warnings()):
        result = make_result(
            DID[controls],
            arguments,
            panel,
            stages,
            effects,
            diagnostics=pd.DataFrame(sizes, columns=["cohort", "adopters"]),
            warnings=doubts,
            earlier=earlier,
            leads=leads,
        )
    warn(*result.warnings)
    return result


def did_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """The cells' effects under each variant of `did`'s arguments."""
    corrected = any(each.get("small_sample") for each in variants)
    _require_room(staged.panel, staged.stages, corrected, before_treatment=False)
    return [
        did_effects(staged.panel, staged.stages, each["controls"], bool(each.get("small_sample")))
        for each in variants
    ]


def did_sample(panel: Panel, cohorts: Cohorts, min_history: int | None) -> tuple[Panel, Stages]:
    """Keep the units that DiD can use, and return them with their stages."""
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history)
    stages = assign_stages(panel, cohorts)
    # In a pooled cohort, an adopter's first outcome may come after the cohort's start.
    starts = np.append(stages.starts, len(panel.periods))[stages.of_unit]
    panel = panel.without((~np.isnan(panel.outcomes)).argmax(axis=1) >= starts, NO_PAST)
    return panel, assign_stages(panel, cohorts)


def _require_room(panel: Panel, stages: Stages, corrected: bool, before_treatment: bool) -> None:
    """Refuse a panel whose estimates, with their summary, would not fit in memory.

    Every estimate has a number for each unit. The bytes for each are measured ones.
    """
    stage = stages.cell_positions()[0]
    cells = len(stage)
    earlier = int((stages.starts[np.unique(stage)] - 1).sum()) if before_treatment else 0
    held, working = (28, 80) if corrected else (12, 32)
    each_unit = held * (cells + earlier) + working * max(cells, earlier) + 64 * len(panel.periods)
    fix = "Pool the adoptions in fewer `cohorts`, or use fewer periods."
    # The largest category needs no dummies.
    levels = [len(np.unique(c.values[:, -1])) for c in panel.did_covariates if c.categorical]
    if dummies := sum(sorted(levels)[:-1]):
        each_unit += 64 * dummies
        fix += " Or use covariates with fewer categories."
    work = f"DiD, with {cells + earlier:,} comparisons of {len(panel.units):,} units,"
    require_memory(len(panel.units) * each_unit, work, fix)
