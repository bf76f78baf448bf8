"""A result's numbers: the cells, their summaries, and the diagnostics."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dynsel.diagnostics import overlap
from dynsel.diagnostics.balance import Balance
from dynsel.diagnostics.records import Checks, Earlier
from dynsel.errors import PanelError, listing
from dynsel.inference.effects import Effects, side_by_side
from dynsel.inference.simultaneous import BANDED, largest_t_draws, with_bands
from dynsel.panel.exclusions import dropped_report
from dynsel.panel.periods import Calendar, Span, as_span
from dynsel.results.counterfactual import counterfactual_table
from dynsel.results.methods import Method, method_of
from dynsel.results.specification import Specification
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
    earlier: Earlier | None = None
    dropped: pd.DataFrame | None = None  # see `dropped_units`
    specification: Specification | None = None  # None if saved before release 0.5.0

    @property
    def estimator(self) -> Method:
        """The key, the look and the traits of the method that gave this result."""
        return method_of(self.method, (self.specification or {}).get("method"))

    def has(self, part: str) -> bool:
        """Whether it has "overlap", "balance", "pre_treatment" or "counterfactual" to give."""
        sources = {
            "overlap": self.checks,
            "balance": self.checks,
            "pre_treatment": self.earlier,
            "counterfactual": self.means,
        }
        return sources[part] is not None

    @property
    def cells(self) -> pd.DataFrame:
        """The effect on each cohort, named by its first period, in each period from its last."""
        return self._table(self.keys, self.effects)

    def event_study(self, bands: bool = False, balanced: int | bool | None = None) -> pd.DataFrame:
        """The effect at each event time, over the cohorts that reach it, weighted by their size.

        With `bands`, band_low and band_high cover all the event times at once. With `balanced`,
        the path ends at that event time, and has only the cohorts that reach it. True stands for
        the last that all cohorts reach.
        """
        if balanced is None or balanced is False:
            return self._path(self.keys, self.effects, bands)
        chosen = self._balanced_cells(balanced)
        return self._path(self.keys[chosen], self.effects.take(chosen), bands)

    def windows(self, windows: Sequence[Span]) -> pd.DataFrame:
        """Plain means of the event study over ranges (first, last) of event times."""
        spans = [self._window(window) for window in windows]
        if not spans:
            raise PanelError("There are no windows. Give a list such as [(1, 5), (6, 10)].")
        times, weight = self.keys["event_time"].to_numpy(), self.treated_weight()
        means = side_by_side([self.effects.window(span, times, weight) for span in spans])
        return self._table(pd.DataFrame(spans, columns=["first", "last"]), means)

    def by_cohort(self) -> pd.DataFrame:
        """The plain mean of each cohort's cells, from event time 0 on."""
        return self._table({"cohort": self._cohorts}, self._cohort_means)

    def overall(self) -> pd.DataFrame:
        """One row: the mean of all cells from event time 0 on, weighted by cohort size."""
        return self._table({}, self.effects.pool(self.treated_weight() * self._after_adoption))

    def pre_treatment(self, by_event_time: bool = False) -> pd.DataFrame:
        """DiD from each period before treatment to the next, with a band over all the rows.

        A row per cohort and period or, with `by_event_time`, pooled as in the event study.
        """
        if self.earlier is None:
            raise PanelError(
                f"This result ({self.method}) has no pre-treatment estimates. Only `did` gives "
                "them; for the other estimators see `balance`. If it was saved without them, "
                "estimate it again."
            )
        keys, effects = self.earlier
        if keys.empty:
            return self._shown(keys.assign(**dict.fromkeys(BANDED, np.nan)))
        if by_event_time:
            return self._path(keys, effects, bands=True)
        return self._with_bands(self._table(keys, effects), effects)

    def dropped_units(self) -> pd.DataFrame:
        """A row per unit of the table that is not in the sample, with the reason."""
        if self.dropped is None:
            raise PanelError("This result was saved without its dropped units. Estimate it again.")
        return marked(dropped_report(self.dropped, self.calendar), self.synthetic)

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
        return self._shown(self._overlap)

    def propensities(self) -> pd.DataFrame:
        """A row per cohort and unit at risk: its propensity and matches, averaged over splits."""
        return self._shown(self._at_risk())

    def influential(self, count: int = 5) -> pd.DataFrame:
        """The units with the most influence on each cohort's mean effect."""
        require_count("count", count, least=1)
        return self._shown(self._influential(count))

    def balance(self) -> pd.DataFrame:
        """Each cohort's gap from its matches, in every period before its lag window."""
        return self._shown(self._balance.table(self.level))

    def balance_test(self, by_cohort: bool = False) -> pd.DataFrame:
        """The joint test that the gaps are all zero: one row, or a row per cohort."""
        return self._shown(self._balance.tests(by_cohort))

    def treated_weight(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """w D, as an array (units, cells): a unit's weight in the cells of its own cohort."""
        return self._weight_in(self.keys["cohort"].to_numpy()[which])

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
        return overlap.influence_table(self.sample, self._cohorts, self._cohort_means, count)

    @cached_property
    def _overlap(self) -> pd.DataFrame:
        at_risk, diagnostics = self._at_risk(), self.calendar.numbered(self.diagnostics)
        return overlap.overlap_table(at_risk, self._influential(1), diagnostics)

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self._checked.balance_keys, self._checked.balance, self._clusters)

    @property
    def _after_adoption(self) -> np.ndarray:
        """A mask of the cells: all but those of anticipation."""
        return self.keys["event_time"].to_numpy() >= 0

    @property
    def _cohorts(self) -> np.ndarray:
        return np.unique(self.keys["cohort"][self._after_adoption])

    @cached_property
    def _cohort_means(self) -> Effects:
        cohort, after = self.keys["cohort"].to_numpy(), self._after_adoption
        return side_by_side(
            [self.effects.take(after & (cohort == c)).mean() for c in self._cohorts]
        )

    def _weight_in(self, cohorts: np.ndarray) -> np.ndarray:
        return (self.sample[["cohort"]].to_numpy() == cohorts) * self.sample[["weight"]].to_numpy()

    def _path(self, keys: pd.DataFrame, effects: Effects, bands: bool) -> pd.DataFrame:
        times, cohorts = keys["event_time"].to_numpy(), keys["cohort"].to_numpy()
        each = (times == time for time in np.unique(times))
        path = side_by_side([effects.take(at).pool(self._weight_in(cohorts[at])) for at in each])
        table = self._table({"event_time": np.unique(times)}, path)
        return self._with_bands(table, path) if bands else table

    def _with_bands(self, table: pd.DataFrame, effects: Effects) -> pd.DataFrame:
        (draws,) = largest_t_draws(effects.deviations(self._clusters))
        return with_bands(table, draws, self.level)

    def _balanced_cells(self, balanced: int | bool) -> np.ndarray:
        """A mask: event times up to `balanced`, of the cohorts that have every one of those."""
        times = self.keys["event_time"]
        reach = times.groupby(self.keys["cohort"]).max()
        last = reach[reach >= 0].min() if balanced is True else balanced
        require_count("balanced", last, least=0)
        counts = (times <= last).groupby(self.keys["cohort"]).transform("sum")
        if not (chosen := (times <= last) & (counts == last - times.min() + 1)).any():
            raise PanelError(
                f"`balanced` is {last}, but no cohort has every event time up to that. The longest "
                f"reaches {times.max()}."
            )
        return chosen.to_numpy()

    def _window(self, window: Span) -> tuple[int, int]:
        span, times = as_span(window, "A window"), self.keys["event_time"]
        if span[0] < times.min() or span[1] > times.max():
            raise PanelError(
                f"The window {span} goes beyond the estimated event times. "
                f"Choose it within {times.min()}–{times.max()}."
            )
        if absent := sorted(set(range(span[0], span[1] + 1)) - set(times)):
            raise PanelError(
                f"No effect is estimated at event time {listing(absent)}. End the window {span} "
                "before that, or start it after."
            )
        return span

    def _table(self, keys: pd.DataFrame | dict[str, np.ndarray], effects: Effects) -> pd.DataFrame:
        estimates = effects.table(self._clusters, self.level)
        return self._shown(pd.concat([pd.DataFrame(keys), estimates], axis=1))

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return marked(self.calendar.labelled(table), self.synthetic)
