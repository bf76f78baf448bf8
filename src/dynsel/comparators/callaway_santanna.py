"""The difference-in-differences estimator of Callaway and Sant'Anna (2021), without covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from dynsel.diagnostics.records import Earlier
from dynsel.errors import PanelError, warn
from dynsel.inference.effects import Effects, side_by_side
from dynsel.inference.score_sums import Columns, ScoreSums
from dynsel.panel.build import Panel, build_panel
from dynsel.panel.cohorts import StagedPanel, Stages, assign_stages
from dynsel.panel.exclusions import NO_PAST
from dynsel.panel.frames import Table
from dynsel.panel.periods import Span
from dynsel.panel.roles import Roles
from dynsel.panel.sample import Sample
from dynsel.results.methods import DID
from dynsel.results.result import Result, make_result
from dynsel.runtime.blas import one_thread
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
) -> Result:
    """DiD on the same cells as `estimate`, whose arguments it shares.

    Changes are measured from the period before a cohort starts or, for an adopter with a gap
    there, from its last outcome before that. `controls` is "not_yet_treated" (every unit whose
    cohort has not started) or "never_treated". `small_sample` is off unless True.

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
    panel = build_panel(data, **vars(roles), **vars(sample))
    panel = _with_base(panel, assign_stages(panel, cohorts))
    stages = assign_stages(panel, cohorts)
    if controls == "never_treated" and not panel.weights[np.isinf(panel.adoption)].any():
        raise PanelError("No unit is never treated. Set `controls` to 'not_yet_treated'.")
    sizes = [(stages.label(s), stages.adopters(s).sum()) for s in stages.with_donors()]
    settings = {"cohorts": cohorts, "controls": controls, "level": level, "small_sample": corrected}
    result = make_result(
        DID[controls],
        vars(roles) | settings | vars(sample),
        panel,
        stages,
        did_effects(panel, stages, controls, corrected),
        diagnostics=pd.DataFrame(sizes, columns=["cohort", "adopters"]),
        earlier=_pre_treatment(panel, stages, controls, corrected),
        leads=_leads(panel, stages, controls, corrected),
    )
    warn(*result.warnings)
    return result


def did_cells(staged: StagedPanel, variants: Sequence[Mapping[str, Any]]) -> list[Effects]:
    """The cells' effects under each variant of `did`'s arguments."""
    return [
        did_effects(staged.panel, staged.stages, each["controls"], bool(each.get("small_sample")))
        for each in variants
    ]


def did_effects(panel: Panel, stages: Stages, controls: str, small_sample: bool = False) -> Effects:
    cohorts, seen = [], ~np.isnan(panel.outcomes)
    for stage in stages.with_donors():
        times, start = stages.cell_times(stage), stages.starts[stage]
        base = start - 1 - seen[:, start - 1 :: -1].argmax(axis=1)  # each unit's last outcome
        adopters = stages.adopters(stage)
        groups = [
            (adopters & (base == b), np.full(len(times), b)) for b in np.unique(base[adopters])
        ]
        cohorts.append(_Cohort(panel, stages, stage, times, controls).effects(groups, small_sample))
    return side_by_side(cohorts)


def _pre_treatment(panel: Panel, stages: Stages, controls: str, small_sample: bool) -> Earlier:
    """The estimates before treatment, each from the period before it, as in R's `did`."""
    keys, cohorts = [], []
    for stage in np.unique(stages.cell_positions()[0]):
        times = np.arange(1, stages.starts[stage])
        cohort = _Cohort(panel, stages, stage, times, controls)
        keys.append(stages.keys(np.full(len(times), stage), times))
        cohorts.append(cohort.effects([(stages.adopters(stage), times - 1)], small_sample))
    effects = side_by_side(cohorts)
    estimable = effects.estimable()
    return Earlier(pd.concat(keys)[estimable].reset_index(drop=True), effects.take(estimable))


def _leads(panel: Panel, stages: Stages, controls: str, small_sample: bool) -> Earlier:
    """The estimates before treatment from the cells' own base, pooled by their distance from it."""
    stage, lead, cohorts = [], [], []
    for each in np.unique(stages.cell_positions()[0]):
        start = stages.starts[each]
        times, base = np.arange(start - 1), np.full(start - 1, start - 1)
        cohort = _Cohort(panel, stages, each, times, controls)
        cohorts.append(cohort.effects([(stages.adopters(each), base)], small_sample))
        stage += [each] * len(times)
        lead += list(times - start - stages.lead)
    cells = side_by_side(cohorts)
    known = cells.estimable()
    cells, leads = cells.take(known), np.array(lead, int)[known]
    if leads.size:
        weight = (stages.of_unit[:, None] == np.array(stage)[known]) * panel.weights[:, None]
        cells = cells.by_event_time(np.unique(leads), leads, weight)
    return Earlier(pd.DataFrame({"event_time": np.unique(leads)}), cells)


def _with_base(panel: Panel, stages: Stages) -> Panel:
    """In a pooled cohort, an adopter's first outcome may come after the cohort's start."""
    starts = np.append(stages.starts, len(panel.periods))[stages.of_unit]
    return panel.without((~np.isnan(panel.outcomes)).argmax(axis=1) >= starts, NO_PAST)


class _Cohort:
    """One cohort against its controls, in some periods. Arrays are (units, those periods)."""

    def __init__(
        self, panel: Panel, stages: Stages, stage: int, times: np.ndarray, controls: str
    ) -> None:
        self._panel, self._stages, self._stage, self._times = panel, stages, stage, times
        self._never_treated = controls == "never_treated"

    def effects(self, groups: list[tuple[np.ndarray, np.ndarray]], small_sample: bool) -> Effects:
        """Each group is a mask of adopters, with the base period of each of its changes."""
        parts = (self._scores(adopters, base) for adopters, base in groups)
        scores, counted, odds = (reduce(np.add, arrays) for arrays in zip(*parts, strict=True))
        weights, outsider = self._panel.weights, (~counted.any(axis=1)).astype(int)
        columns = Columns(np.zeros(len(self._times), int), np.arange(len(self._times)))
        with one_thread():
            sums = ScoreSums.of_split(
                scores, counted, weights, outsider, columns, odds if small_sample else None
            )
        members = np.stack([counted, odds > 0]) & (weights > 0)[:, None]
        return replace(sums.effects(weights, outsider, columns), members=members)

    def _controls(self, until: np.ndarray) -> np.ndarray:
        """A mask of the units of other cohorts that are still untreated in these periods."""
        stages = self._stages
        started = np.searchsorted(stages.starts, until, "right")
        if self._never_treated:
            started[:] = len(stages.starts)
        return (stages.of_unit[:, None] >= started) & ~stages.adopters(self._stage)[:, None]

    def _scores(self, adopters: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, ...]:
        """psi, D, and how many adopters each control stands for."""
        outcomes, weights = self._panel.outcomes, self._panel.weights
        change = outcomes.take(self._times, axis=1) - outcomes.take(base, axis=1)
        seen = ~np.isnan(change)
        change[~seen] = 0
        controls = self._controls(np.maximum(self._times, base)) & seen
        untreated = np.einsum("i,ij->j", weights, controls)
        counted = adopters[:, None] & seen & (untreated > 0)
        untreated[untreated == 0] = 1
        change -= np.einsum("i,ij->j", weights, controls * change) / untreated
        odds = controls * (np.einsum("i,ij->j", weights, counted) / untreated)
        return (counted - odds) * change, counted, odds
