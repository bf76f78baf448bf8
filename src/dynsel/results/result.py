"""What an estimator returns: its tables, which it can also print and draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from dynsel.diagnostics import overlap
from dynsel.diagnostics.advice import empty_cell_warnings, stage_warnings
from dynsel.errors import PanelError, after
from dynsel.inference.effects import Effects
from dynsel.panel.build import Panel
from dynsel.panel.cohorts import Stages
from dynsel.results.counterfactual import mean_outcomes
from dynsel.results.methods import Method
from dynsel.results.specification import specified
from dynsel.results.summary import summary_text
from dynsel.results.tables import Tables
from dynsel.runtime.synthetic import marked

if TYPE_CHECKING:  # Matplotlib is slow to import, so each plot imports it when called
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tables):
    """An estimate: its tables of effects, its diagnostics, a summary, and plots."""

    def summary(self) -> str:
        """The sample, the main tables, the diagnostics and any warnings, as text."""
        return summary_text(self)

    def plot(self, bands: bool = False, balanced: int | bool | None = None) -> "Figure":
        """The event study with its intervals. The arguments are those of `event_study`."""
        from dynsel.results.plots.event_study import event_study_figure

        return event_study_figure(self, bands, interactive=True, balanced=balanced)

    def plot_pre_treatment(self) -> "Figure":
        """DiD's estimates before treatment, by event time."""
        from dynsel.results.plots.event_study import pre_treatment_figure

        return pre_treatment_figure(self, interactive=True)

    def plot_overlap(self) -> "Figure":
        """Each cohort's propensities, matches and most influential units."""
        from dynsel.results.plots.diagnostics import overlap_figure

        return overlap_figure(self, interactive=True)

    def plot_balance(self) -> "Figure":
        """Each cohort's history balance: this method's counterpart of a pre-trend plot."""
        from dynsel.results.plots.diagnostics import balance_figure

        return balance_figure(self, interactive=True)

    def plot_counterfactual(self, relative: bool = False) -> "Figure":
        """Each cohort's mean outcome and untreated path; with `relative`, less the donors' mean."""
        from dynsel.results.plots.counterfactual import counterfactual_figure

        return counterfactual_figure(self, relative, interactive=True)

    def __repr__(self) -> str:
        return f"<Result: {self.heading()}>"


def make_result(
    method: Method,
    arguments: Mapping[str, Any],
    panel: Panel,
    stages: Stages,
    effects: Effects,
    diagnostics: pd.DataFrame,
    warnings: Sequence[str] = (),
    **parts: Any,
) -> Result:
    """A result from an estimator's cells. Those that it could not estimate are omitted, and named.

    `arguments` are all that the estimator was given but the table, `level` among them. `parts` are
    further fields of the result, such as `checks`.
    """
    keys, estimable = stages.cells(), effects.estimable()
    empty = empty_cell_warnings(keys[~estimable], panel.calendar)
    with after(panel.warnings):
        _require_some(keys[estimable])
    sample = {
        "unit": panel.units,
        "cohort": stages.cohort_of_unit(),
        "weight": panel.weights,
        "cluster": panel.clusters,
    }
    doubts = stage_warnings(stages, panel, corrected=effects.corrected)
    result = Result(
        method=method.label,
        cohorts=stages.spans(),
        sample=pd.DataFrame(sample),
        keys=keys[estimable].reset_index(drop=True),
        effects=effects.take(estimable) if empty else effects,
        level=arguments["level"],
        diagnostics=marked(panel.calendar.labelled(diagnostics), panel.synthetic),
        warnings=(*panel.warnings, *doubts, *empty, *warnings),
        synthetic=panel.synthetic,
        calendar=panel.calendar,
        means=mean_outcomes(panel, stages),
        dropped=panel.dropped,
        specification=specified(method.key, arguments),
        **parts,
    )
    return _with_overlap_warnings(result)


def _require_some(cells: pd.DataFrame) -> None:
    if not (cells["event_time"] >= 0).any():
        raise PanelError(
            "No effect can be estimated: no adopter is left that has an outcome under treatment "
            "and donors to compare it with. Check the gaps, and any setting of `unmatched`."
        )


def _with_overlap_warnings(result: Result) -> Result:
    if not result.has("overlap"):
        return result
    poor = overlap.overlap_warnings(result.overlap(), result.calendar)
    return replace(result, warnings=(*result.warnings, *poor)) if poor else result
