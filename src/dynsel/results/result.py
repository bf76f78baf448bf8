"""What an estimator returns: its tables, which it can also print and draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, after
from dynsel.panel.build import Panel
from dynsel.panel.carried import carried_warnings
from dynsel.panel.cohorts import Stages
from dynsel.panel.periods import Span
from dynsel.results.counterfactual import mean_outcomes
from dynsel.results.diagnostics.advice import empty_cell_warnings, missing_cell_warnings
from dynsel.results.diagnostics.history_check import on_cells
from dynsel.results.diagnostics.sizes import (
    small_group_warnings,
    thin_cell_warnings,
    without_weightless,
)
from dynsel.results.inference.effects import Effects
from dynsel.results.methods import Method
from dynsel.results.specification import specified
from dynsel.results.summary import brief_html, brief_text, summary_text
from dynsel.results.tables import Tables
from dynsel.runtime.synthetic import marked

if TYPE_CHECKING:  # Matplotlib is slow to import, so each plot imports it when called
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tables):
    """An estimate: its tables of effects, its diagnostics, a summary, and plots."""

    def summary(self, *, event_times: Span | None = None) -> str:
        """The sample, the main tables, the diagnostics and any warnings, as text.

        `event_times` (first, last) limits the tables of effects, and not the diagnostics.
        """
        return summary_text(self, event_times)

    def plot(
        self,
        bands: "bool | Axes" = False,
        balanced: int | bool | None = None,
        *,
        pre_treatment: bool = False,
        event_times: Span | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """The event study with its intervals. The arguments are those of `event_study`.

        With `ax`, which may also come first, it draws on those axes.
        """
        from matplotlib.axes import Axes

        from dynsel.results.plots.event_study import event_study_figure

        if isinstance(bands, Axes):
            ax = bands
            bands = False
        return event_study_figure(self, bands, True, balanced, pre_treatment, ax, event_times)

    def plot_pre_treatment(
        self, ax: "Axes | None" = None, *, event_times: Span | None = None
    ) -> "Figure":
        """DiD's estimates before treatment, by event time, within any `event_times`."""
        from dynsel.results.plots.event_study import pre_treatment_figure

        return pre_treatment_figure(self, interactive=True, ax=ax, event_times=event_times)

    def plot_overlap(self) -> "Figure":
        """Each cohort's propensities, matches and most influential units."""
        from dynsel.results.plots.diagnostics import overlap_figure

        return overlap_figure(self, interactive=True)

    def plot_balance(self, *, cohort: Any = None, ax: "Axes | None" = None) -> "Figure":
        """Each cohort's history balance: this method's counterpart of a pre-trend plot.

        One `cohort` alone can be drawn on the axes `ax`.
        """
        from dynsel.results.plots.diagnostics import balance_figure

        return balance_figure(self, interactive=True, cohort=cohort, ax=ax)

    def plot_counterfactual(
        self, relative: bool = False, *, cohort: Any = None, ax: "Axes | None" = None
    ) -> "Figure":
        """Each cohort's mean outcome and untreated path; with `relative`, less the donors' mean.

        One `cohort` alone can be drawn on the axes `ax`.
        """
        from dynsel.results.plots.counterfactual import counterfactual_figure

        return counterfactual_figure(self, relative, interactive=True, cohort=cohort, ax=ax)

    def plot_donors(self, cohort: Any = None) -> "Figure":
        """The weights of a cohort's heaviest donors and of its periods, or each large cohort's."""
        from dynsel.results.plots.stand_ins import stand_ins_figure

        return stand_ins_figure(self, cohort, interactive=True)

    plot_stand_ins = plot_donors  # its name in release 0.5.0

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds what a saved file does, and so not the panel behind `estimate_half`."""
        return vars(self) | {"estimate_half": None}

    def __repr__(self) -> str:
        return brief_text(self)

    def _repr_html_(self) -> str:
        return brief_html(self)

    # The package maketables, which pyfixest uses, finds a model's numbers under these names.
    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        names = {"att": "b", "se": "se", "p_value": "p"}
        table = self.overall().rename(columns=names).set_axis(["ATT"])
        table = table.assign(t=table["b"] / table["se"])[["b", "se", "t", "p"]]
        for percent in (95, 90):  # whatever the result's own level is
            interval = replace(self, level=percent / 100).overall()[["ci_low", "ci_high"]]
            table[[f"ci{percent}l", f"ci{percent}u"]] = interval.to_numpy()
        return table

    @property
    def __maketables_depvar__(self) -> str:
        return self.outcome

    def __maketables_stat__(self, key: str) -> int | None:
        return self.sizes()[0] if key == "units" else None

    __maketables_default_stat_keys__: ClassVar = ["units"]
    __maketables_stat_labels__: ClassVar = {"units": "Units"}


def require_result(given: object, taker: str) -> None:
    if isinstance(given, Result):
        return
    fix = "Give it what an estimator returns."
    if isinstance(given, Mapping):
        fix = "Give it each group's result in turn, as in `groups[value]`."
    raise PanelError(f"{taker} takes an estimator's result, not a {type(given).__name__}. {fix}")


def make_result(
    method: Method,
    arguments: Mapping[str, Any],
    panel: Panel,
    stages: Stages,
    effects: Effects,
    diagnostics: pd.DataFrame,
    warnings: Sequence[str] = (),
    kept: np.ndarray | None = None,
    half: Effects | None = None,
    **parts: Any,
) -> Result:
    """A result from an estimator's cells. Those that it could not estimate are omitted, and named.

    `arguments` are all that the estimator was given but the table, `level` among them. `kept` is
    as in `mean_outcomes`. `half` and `parts` are further fields of the result.
    """
    keys, estimable = stages.cells(), effects.estimable()
    empty = empty_cell_warnings(keys[~estimable], panel.calendar)
    with after(panel.warnings):
        _require_some(keys[estimable])
    effects = _with_members(effects, panel, stages, kept)
    if empty:
        effects, half = effects.take(estimable), half.take(estimable) if half else None
    sample = {
        "unit": panel.units,
        "cohort": stages.cohort_of_unit(),
        "weight": panel.weights,
        "cluster": panel.clusters,
    }
    doubts = missing_cell_warnings(stages) + small_group_warnings(stages, panel, effects.corrected)
    doubts += carried_warnings(panel, stages)
    diagnostics = without_weightless(diagnostics, stages, panel)
    result = Result(
        method=method.label,
        cohorts=stages.spans(),
        sample=pd.DataFrame(sample),
        keys=keys[estimable].reset_index(drop=True),
        effects=effects,
        level=arguments["level"],
        diagnostics=marked(panel.calendar.labelled(diagnostics), panel.synthetic),
        warnings=(*panel.warnings, *doubts, *empty, *warnings),
        synthetic=panel.synthetic,
        calendar=panel.calendar,
        means=mean_outcomes(panel, stages, kept),
        dropped=panel.dropped,
        specification=specified(method.key, arguments),
        half=on_cells(half, effects) if half else None,
        **parts,
    )
    later = _later_warnings(result, panel, stages)
    return replace(result, warnings=(*result.warnings, *later)) if later else result


def _require_some(cells: pd.DataFrame) -> None:
    if not (cells["event_time"] >= 0).any():
        raise PanelError(
            "No effect can be estimated: no adopter is left that has an outcome under treatment "
            "and donors to compare it with. Check the gaps, and any setting of `unmatched`."
        )


def _with_members(
    effects: Effects, panel: Panel, stages: Stages, kept: np.ndarray | None
) -> Effects:
    """Unless the estimator has said who is in each cell, all are that have an outcome there."""
    if effects.members is not None:
        return effects
    stage, time = stages.cell_positions()
    members = stages.members(panel, stage, time)
    if kept is not None:
        members[0, kept == 0] = False
    return replace(effects, members=members)


def _later_warnings(result: Result, panel: Panel, stages: Stages) -> list[str]:
    """The warnings that need the finished result."""
    estimates = {"effects": (result.keys, result.effects)}
    if result.earlier:
        estimates["estimates before treatment"] = (result.earlier.keys, result.earlier.effects)
    if result.checks:
        estimates["balance gaps"] = (result.checks.balance_keys, result.checks.balance)
    messages = thin_cell_warnings(stages, panel, estimates)
    if result.has("overlap"):
        messages += result.overlap_warnings()
    if result.support:
        messages += result.support.warnings(panel.calendar)
    return messages + (result.history_warnings() if result.has("history_check") else [])
