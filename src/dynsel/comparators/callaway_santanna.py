"""The difference-in-differences estimator of Callaway and Sant'Anna (2021), without covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.inference.effects import Effects, side_by_side, weight_shares
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Span
from dynsel.results.methods import DID as METHODS
from dynsel.results.result import Result, make_result
from dynsel.runtime.validation import require_choice, require_share


def did(
    data: pd.DataFrame,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    weights: str | None = None,
    controls: str = "not_yet_treated",
    cluster: str | None = None,
    level: float = 0.95,
    small_sample: bool | None = None,
) -> Result:
    """DiD on the same cells as `estimate`, whose arguments it shares.

    Changes are measured from the period before a cohort starts. `controls` is "not_yet_treated"
    (every unit whose cohort has not started) or "never_treated". `small_sample` is off unless True.
    """
    require_choice("controls", controls, *METHODS)
    require_share("level", level)
    require_choice("small_sample", small_sample, None, False, True)
    roles = (outcome, unit, time, first_treated)
    panel = build_panel(data, *roles, treated=treated, weights=weights, cluster=cluster)
    stages = assign_stages(panel, cohorts)
    if controls == "never_treated" and not panel.weights[np.isinf(panel.adoption)].any():
        raise PanelError("No unit is never treated. Set `controls` to 'not_yet_treated'.")
    effects = did_effects(panel, stages, controls, bool(small_sample))
    sizes = [(stages.label(s), stages.adopters(s).sum()) for s in stages.with_donors()]
    diagnostics = pd.DataFrame(sizes, columns=["cohort", "adopters"])
    result = make_result(METHODS[controls], panel, stages, effects, level, diagnostics)
    warn(*result.warnings)
    return result


def did_effects(panel: Panel, stages: Stages, controls: str, small_sample: bool = False) -> Effects:
    cells = zip(*stages.cell_positions(), strict=True)
    return side_by_side([_cell(panel, stages, *cell, controls, small_sample) for cell in cells])


def _cell(
    panel: Panel, stages: Stages, stage: int, time: int, controls: str, small_sample: bool
) -> Effects:
    change = panel.outcomes[:, time] - panel.outcomes[:, stages.starts[stage] - 1]
    started = stages.starts if controls == "never_treated" else stages.starts[stages.starts <= time]
    treated = panel.weights * stages.adopters(stage)
    untreated = panel.weights * stages.at_risk(len(started))
    shares = weight_shares(treated[:, None], untreated[:, None]) if small_sample else None
    return replace(_mean(change, treated) - _mean(change, untreated), shares=shares)


def _mean(values: np.ndarray, weights: np.ndarray) -> Effects:
    mean = np.average(values, weights=weights)
    return Effects(np.array([[mean]]), (weights * (values - mean) / weights.sum())[:, None])
