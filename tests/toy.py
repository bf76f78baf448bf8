"""The least that an estimator needs. This one is the raw gap between adopters and donors."""

import numpy as np
import pandas as pd

from dynsel.estimators.registry import Entry
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import StagedPanel, assign_stages
from dynsel.results.inference.effects import Effects, side_by_side
from dynsel.results.methods import Method
from dynsel.results.result import make_result

METHOD = Method("toy", "Raw gap (ours)", "raw", {"color": "red", "marker": "x"}, is_ours=True)
TOY = Entry("toy", METHOD, fit="toy:fit", cells="toy:cells")


def cells(staged, variants):
    effects = []
    panel, stages = staged.panel, staged.stages
    for stage, time in zip(*stages.cell_positions(), strict=True):
        outcome, adopters = panel.outcomes[:, time], stages.adopters(stage)
        donors = stages.donors(np.searchsorted(stages.starts, time, "right") - 1)
        parts = [g * (outcome - outcome[g].mean()) / g.sum() for g in (adopters, donors)]
        gap = outcome[adopters].mean() - outcome[donors].mean()
        effects.append(Effects(np.array([[gap]]), (parts[0] - parts[1])[:, None]))
    return [side_by_side(effects)] * len(variants)


def fit(data, cohorts=None, level=0.95, small_sample=None, **columns):
    panel = build_panel(data, **columns)
    stages = assign_stages(panel, cohorts)
    (effects,) = cells(StagedPanel(panel, stages, np.arange(stages.starts[0])), [{}])
    arguments = columns | {"cohorts": cohorts, "level": level}
    return make_result(METHOD, arguments, panel, stages, effects, pd.DataFrame())
