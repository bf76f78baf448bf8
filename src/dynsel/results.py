"""What an estimator returns: the cells, their summaries, and differences between results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynsel.cohorts import Span, Stages, as_span, span_label, stage_warnings
from dynsel.effects import Effects, side_by_side
from dynsel.errors import PanelError, listing
from dynsel.panel import Panel
from dynsel.synthetic import SYNTHETIC, marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Every table has the columns att, se, ci_low, ci_high and split_sd, after its keys."""

    method: str
    cohorts: tuple[tuple[int, int], ...]
    sample: pd.DataFrame  # a row per unit: unit, cohort (infinite if never), weight, cluster
    keys: pd.DataFrame  # a row per cell: cohort, time, event_time
    effects: Effects
    level: float
    diagnostics: pd.DataFrame
    warnings: tuple[str, ...]
    synthetic: bool

    @property
    def cells(self) -> pd.DataFrame:
        """The effect on each cohort, named by its first period, in each period from its last."""
        return self._table(self.keys, [self.effects])

    def event_study(self) -> pd.DataFrame:
        """The effect at each event time, over the cohorts that reach it, weighted by their size."""
        times = np.unique(self.keys["event_time"])
        return self._table({"event_time": times}, map(self._at_event_time, times))

    def windows(self, windows: Sequence[Span]) -> pd.DataFrame:
        """Plain means of the event study over ranges (first, last) of event times."""
        spans = [as_span(window, "A window") for window in windows]
        if not spans:
            raise PanelError("There are no windows. Give a list such as [(1, 5), (6, 10)].")
        return self._table(pd.DataFrame(spans, columns=["first", "last"]), map(self._over, spans))

    def by_cohort(self) -> pd.DataFrame:
        """The plain mean of each cohort's cells."""
        cohort = self.keys["cohort"].to_numpy()
        means = [self.effects.take(cohort == label).mean() for label in np.unique(cohort)]
        return self._table({"cohort": np.unique(cohort)}, means)

    def overall(self) -> pd.DataFrame:
        """One row: the mean of all cells, weighted by cohort size."""
        return self._table({}, [self._pooled(np.ones(len(self.keys), bool))])

    def summary(self) -> str:
        """The sample, the main tables and any warnings, as text."""
        tables = {
            "Overall": self.overall(),
            "By cohort": self.by_cohort(),
            "By event time": self.event_study(),
        }
        sections = [f"{self._heading()}\nIntervals are pointwise, at {self.level * 100:g}%."]
        for title, table in tables.items():
            sections.append(f"{title}\n{table.to_string(index=False, float_format='%.4g')}")
        return "\n\n".join([*sections, *(f"Warning: {message}" for message in self.warnings)])

    def plot(self) -> "Figure":
        """The event study, with its confidence intervals."""
        from dynsel.exhibits.drawing import event_study_figure  # Matplotlib is slow to import

        return event_study_figure(self)

    def treated_weight(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """w D, as an array (units, cells): a unit's weight in the cells of its own cohort."""
        treated = self.sample[["cohort"]].to_numpy() == self.keys["cohort"].to_numpy()[which]
        return treated * self.sample[["weight"]].to_numpy()

    def __repr__(self) -> str:
        return f"<Result: {self._heading()}>"

    def _heading(self) -> str:
        splits = len(self.effects.by_split)
        return (
            (f"{SYNTHETIC}. " if self.synthetic else "")
            + f"{self.method}: {len(self.sample):,} units, "
            + f"cohorts {listing(span_label(*span) for span in self.cohorts)}"
            + (f", {splits} splits" if splits > 1 else "")
        )

    def _over(self, span: tuple[int, int]) -> Effects:
        latest = self.keys["event_time"].max()
        if span[0] < 0 or span[1] > latest:
            raise PanelError(
                f"The window {span} goes beyond the estimated event times. "
                f"Choose it within 0–{latest}."
            )
        return self.effects.window(span, self.keys["event_time"].to_numpy(), self.treated_weight())

    def _at_event_time(self, event_time: int) -> Effects:
        return self._pooled(self.keys["event_time"].to_numpy() == event_time)

    def _pooled(self, which: np.ndarray) -> Effects:
        return self.effects.take(which).pool(self.treated_weight(which))

    def _table(
        self, keys: pd.DataFrame | dict[str, np.ndarray], parts: Iterable[Effects]
    ) -> pd.DataFrame:
        estimates = side_by_side(list(parts)).table(self.sample["cluster"].to_numpy(), self.level)
        return marked(pd.concat([pd.DataFrame(keys), estimates], axis=1), self.synthetic)


def make_result(
    method: str,
    panel: Panel,
    stages: Stages,
    effects: Effects,
    level: float,
    diagnostics: pd.DataFrame,
    warnings: Sequence[str] = (),
) -> Result:
    sample = {
        "unit": panel.units,
        "cohort": stages.cohort_of_unit(),
        "weight": panel.weights,
        "cluster": panel.clusters,
    }
    return Result(
        method=method,
        cohorts=stages.spans(),
        sample=pd.DataFrame(sample),
        keys=stages.cells(),
        effects=effects,
        level=level,
        diagnostics=marked(diagnostics, panel.synthetic),
        warnings=(*panel.warnings, *stage_warnings(stages), *warnings),
        synthetic=panel.synthetic,
    )


def difference(first: Result, second: Result) -> Result:
    """`first` minus `second`, with standard errors that allow for their sharing the data."""
    _check_comparable(first, second)
    return replace(
        first,
        method=f"{first.method} minus {second.method}",
        effects=first.effects - second.effects,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        synthetic=first.synthetic or second.synthetic,
    )


def _check_comparable(first: Result, second: Result) -> None:
    for name in ("unit", "cohort", "weight", "cluster"):
        if not np.array_equal(first.sample[name], second.sample[name]):
            raise PanelError(
                f"The two results differ in their {name}s. Estimate both on the same table, "
                "with the same `cohorts`, `weights` and `cluster`."
            )
    if not first.keys.equals(second.keys):
        raise PanelError("The two results have different cells. Use the same periods and cohorts.")
    if len({len(first.effects.by_split), len(second.effects.by_split)} - {1}) > 1:
        raise PanelError("The two results have different numbers of splits. Use the same `splits`.")
