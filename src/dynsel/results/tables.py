"""A result's numbers: the cells, their summaries, and the diagnostics."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dynsel.diagnostics import balance, overlap
from dynsel.diagnostics.records import Checks
from dynsel.errors import PanelError, listing
from dynsel.inference.effects import Effects, side_by_side
from dynsel.inference.simultaneous import with_bands
from dynsel.panel.periods import Calendar, Span, as_span
from dynsel.results.counterfactual import counterfactual_table
from dynsel.runtime.synthetic import SYNTHETIC, marked
from dynsel.runtime.validation import require_count


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    """A table of effects has the columns att, se, ci_low, ci_high and split_sd, after its keys.
    With the small-sample correction it also has df, the degrees of freedom.

    In a dated panel, `cohorts`, `sample` and `keys` hold the calendar's numbers for the periods.
    """

    method: str
    cohorts: tuple[tuple[int, int], ...]
    sample: pd.DataFrame  # a row per unit: unit, cohort (infinite if never), weight, cluster
    keys: pd.DataFrame  # a row per cell: cohort, time, event_time
    effects: Effects
    level: float
    diagnostics: pd.DataFrame
    warnings: tuple[str, ...]
    synthetic: bool
    calendar: Calendar = field(default_factory=Calendar)
    checks: Checks | None = None
    means: pd.DataFrame | None = None  # a row per cohort and period: see `counterfactual`

    @property
    def cells(self) -> pd.DataFrame:
        """The effect on each cohort, named by its first period, in each period from its last."""
        return self._table(self.keys, self.effects)

    def event_study(self, bands: bool = False) -> pd.DataFrame:
        """The effect at each event time, over the cohorts that reach it, weighted by their size.

        With `bands`, band_low and band_high cover all the event times at once.
        """
        times = self.keys["event_time"].to_numpy()
        path = self.effects.by_event_time(np.unique(times), times, self.treated_weight())
        table = self._table({"event_time": np.unique(times)}, path)
        return with_bands(table, path.deviations(self._clusters), self.level) if bands else table

    def windows(self, windows: Sequence[Span]) -> pd.DataFrame:
        """Plain means of the event study over ranges (first, last) of event times."""
        spans = [self._window(window) for window in windows]
        if not spans:
            raise PanelError("There are no windows. Give a list such as [(1, 5), (6, 10)].")
        times, weight = self.keys["event_time"].to_numpy(), self.treated_weight()
        means = side_by_side([self.effects.window(span, times, weight) for span in spans])
        return self._table(pd.DataFrame(spans, columns=["first", "last"]), means)

    def by_cohort(self) -> pd.DataFrame:
        """The plain mean of each cohort's cells."""
        return self._table({"cohort": np.unique(self.keys["cohort"])}, self._cohort_means())

    def overall(self) -> pd.DataFrame:
        """One row: the mean of all cells, weighted by cohort size."""
        return self._table({}, self.effects.pool(self.treated_weight()))

    def counterfactual(self) -> pd.DataFrame:
        """A row per cohort and period: its `observed` mean outcome and the `untreated` one."""
        if self.means is None:
            raise PanelError(
                f"This result ({self.method}) has no mean outcomes. Only `estimate` and `did` give "
                "them. If it was saved without them, estimate it again."
            )
        return self._shown(counterfactual_table(self.means, self.calendar.numbered(self.cells)))

    def overlap(self) -> pd.DataFrame:
        """A row per cohort: how well its adopters are matched, and whether that is `poor`."""
        top, diagnostics = self._influential(1), self.calendar.numbered(self.diagnostics)
        return self._shown(overlap.overlap_table(self._at_risk(), top, diagnostics))

    def propensities(self) -> pd.DataFrame:
        """A row per cohort and unit at risk: its propensity and matches, averaged over splits."""
        return self._shown(self._at_risk())

    def influential(self, count: int = 5) -> pd.DataFrame:
        """The units with the most influence on each cohort's mean effect."""
        require_count("count", count, least=1)
        return self._shown(self._influential(count))

    def balance(self) -> pd.DataFrame:
        """Each cohort's gap from its matches, in every period before its lag window."""
        _, keys, gaps = self._checked
        return self._shown(balance.gap_table(keys, gaps, self._clusters, self.level))

    def balance_test(self, by_cohort: bool = False) -> pd.DataFrame:
        """The joint test that the gaps are all zero: one row, or a row per cohort."""
        _, keys, gaps = self._checked
        return self._shown(balance.test_table(keys, gaps, self._clusters, by_cohort))

    def treated_weight(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """w D, as an array (units, cells): a unit's weight in the cells of its own cohort."""
        treated = self.sample[["cohort"]].to_numpy() == self.keys["cohort"].to_numpy()[which]
        return treated * self.sample[["weight"]].to_numpy()

    def cohort_names(self) -> dict[int, str]:
        """Such as {1965: "1965–1967"}."""
        return {span[0]: self.calendar.span_name(*span) for span in self.cohorts}

    def heading(self) -> str:
        splits, clusters = len(self.effects.by_split), self._clusters.max() + 1
        return (
            (f"{SYNTHETIC}. " if self.synthetic else "")
            + f"{self.method}: {len(self.sample):,} units"
            + (f" in {clusters:,} clusters" if clusters < len(self.sample) else "")
            + f", cohorts {listing(self.cohort_names().values())}"
            + (f", {splits} splits" if splits > 1 else "")
        )

    @property
    def _clusters(self) -> np.ndarray:
        return self.sample["cluster"].to_numpy()

    @property
    def _checked(self) -> Checks:
        if self.checks is None:
            raise PanelError(
                f"This result ({self.method}) has no matching diagnostics. Only `estimate` gives "
                "them. If it was saved without them, estimate it again."
            )
        return self.checks

    def _at_risk(self) -> pd.DataFrame:
        cohorts = np.array([first for first, _ in self.cohorts])
        matches = self._checked.matches
        return overlap.unit_table(self.sample, cohorts[: matches.propensity.shape[1]], matches)

    def _influential(self, count: int) -> pd.DataFrame:
        cohorts = np.unique(self.keys["cohort"])
        return overlap.influence_table(self.sample, cohorts, self._cohort_means(), count)

    def _cohort_means(self) -> Effects:
        cohort = self.keys["cohort"].to_numpy()
        return side_by_side([self.effects.take(cohort == c).mean() for c in np.unique(cohort)])

    def _window(self, window: Span) -> tuple[int, int]:
        span, latest = as_span(window, "A window"), self.keys["event_time"].max()
        if span[0] < 0 or span[1] > latest:
            raise PanelError(
                f"The window {span} goes beyond the estimated event times. "
                f"Choose it within 0–{latest}."
            )
        return span

    def _table(self, keys: pd.DataFrame | dict[str, np.ndarray], effects: Effects) -> pd.DataFrame:
        estimates = effects.table(self._clusters, self.level)
        return self._shown(pd.concat([pd.DataFrame(keys), estimates], axis=1))

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return marked(self.calendar.labelled(table), self.synthetic)
