"""The difference-in-differences estimator of Callaway and Sant'Anna (2021), without covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, warn
from dynsel.inference.effects import Effects, side_by_side
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.periods import Span
from dynsel.results.result import Result, make_result
from dynsel.runtime.validation import require_choice, require_share

METHODS = {"not_yet_treated": "DiD (not yet treated)", "never_treated": "DiD (never treated)"}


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
) -> Result:
    """DiD on the same cells as `estimate`, whose arguments it shares.

    Changes are measured from the period before a cohort starts. `controls` is "not_yet_treated"
    (every unit whose cohort has not started) or "never_treated".
    """
    require_choice("controls", controls, *METHODS)
    require_share("level", level)
    roles = (outcome, unit, time, first_treated)
    panel = build_panel(data, *roles, treated=treated, weights=weights, cluster=cluster)
    stages = assign_stages(panel, cohorts)
    if controls == "never_treated" and not panel.weights[np.isinf(panel.adoption)].any():
        raise PanelError("No unit is never treated. Set `controls` to 'not_yet_treated'.")
    effects = did_effects(panel, stages, controls)
    sizes = [(stages.label(s), stages.adopters(s).sum()) for s in stages.with_donors()]
    diagnostics = pd.DataFrame(sizes, columns=["cohort", "adopters"])
    result = make_result(METHODS[controls], panel, stages, effects, level, diagnostics)
    warn(*result.warnings)
    return result


def did_effects(panel: Panel, stages: Stages, controls: str) -> Effects:
    cells = zip(*stages.cell_positions(), strict=True)
    return side_by_side([_cell(panel, stages, stage, time, controls) for stage, time in cells])


def _cell(panel: Panel, stages: Stages, stage: int, time: int, controls: str) -> Effects:
    change = panel.outcomes[:, time] - panel.outcomes[:, stages.starts[stage] - 1]
    started = stages.starts if controls == "never_treated" else stages.starts[stages.starts <= time]
    treated, untreated = stages.adopters(stage), stages.at_risk(len(started))
    return _mean(change, panel.weights * treated) - _mean(change, panel.weights * untreated)


def _mean(values: np.ndarray, weights: np.ndarray) -> Effects:
    mean = np.average(values, weights=weights)
    return Effects(np.array([[mean]]), (weights * (values - mean) / weights.sum())[:, None])
