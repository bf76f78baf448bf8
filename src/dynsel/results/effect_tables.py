"""A result's effects: the cells, and their summaries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import sub
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.panel.exclusions import dropped_report
from dynsel.panel.periods import Calendar, Span, as_span
from dynsel.results.counterfactual import counterfactual_table
from dynsel.results.diagnostics.records import Earlier
from dynsel.results.diagnostics.sizes import sample_sizes
from dynsel.results.diagnostics.support import Support
from dynsel.results.event_times import within
from dynsel.results.inference.effects import Effects, side_by_side, two_sided_p
from dynsel.results.inference.simultaneous import BANDED, largest_t_draws, with_bands
from dynsel.results.methods import Method, method_of
from dynsel.results.specification import Specification, setting_of
from dynsel.runtime.synthetic import Mark, marked, prefixed
from dynsel.runtime.validation import require, require_count

FURTHER = ("p_value", "adopters", "donors")  # the last columns of every table of effects


class Term(NamedTuple):
    """One side of a difference, on the difference's own cells and units."""

    effects: Effects
    weight: np.ndarray  # each unit's, and 0 for one that this side leaves out


@dataclass(frozen=True, eq=False, repr=False)
class EffectTables:
    """A table of effects has the columns att, se, ci_low, ci_high and split_sd, after its keys.
    With the small-sample correction it also has df, the degrees of freedom. Last come p_value,
    and the numbers of adopters and of donors that the effect rests on.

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
    synthetic: Mark
    calendar: Calendar = field(default_factory=Calendar)
    means: pd.DataFrame | None = None  # a row per cohort and period: see `counterfactual`
    earlier: Earlier | None = None
    leads: Earlier | None = None  # DiD's, by event time and from the base period
    dropped: pd.DataFrame | None = None  # see `dropped_units`
    specification: Specification | None = None  # None if saved before release 0.5.0
    support: Support | None = field(default=None, kw_only=True)  # see `support_check`
    # For a difference whose sides give the cohorts different sizes: the first term less the others.
    terms: tuple[Term, ...] = field(default=(), kw_only=True)

    @property
    def estimator(self) -> Method:
        """The key, the look and the traits of the method that gave this result."""
        return method_of(self.method, (self.specification or {}).get("method"))

    @property
    def outcome(self) -> str:
        """The outcome's column, if the result knows it."""
        return str((self.specification or {}).get("outcome", "the outcome"))

    @property
    def anticipation(self) -> int:
        """The number of periods before adoption that count as treated."""
        stated = setting_of(self.specification, "anticipation")
        return max(0, -int(self.keys["event_time"].min())) if stated is None else int(stated)

    @property
    def cells(self) -> pd.DataFrame:
        """The effect on each cohort, named by its first period, in each period from its last."""
        return self._table(self.keys, self.effects)

    def event_study(
        self,
        bands: bool = False,
        balanced: int | bool | None = None,
        pre_treatment: bool = False,
        *,
        event_times: Span | None = None,
    ) -> pd.DataFrame:
        """The effect at each event time, over the cohorts that reach it, weighted by their size.

        Args:
            bands: Add band_low and band_high, which cover all the event times at once.
            balanced: End at this event time, and have only the cohorts that reach it. True stands
                for the last that all cohorts reach. A time that one of them lacks is left out.
            pre_treatment: For DiD, start with the periods before treatment. Every row is then a
                change from one base, the period before a cohort starts, which has no row.
            event_times: Keep only those within (first, last). A band then covers only those.
        """
        times, path = self._event_path(balanced, pre_treatment, event_times)
        return self._table({"event_time": times}, path, bands)

    def windows(self, windows: Sequence[Span]) -> pd.DataFrame:
        """Plain means of the event study over ranges (first, last) of event times."""
        spans = [self._window(window) for window in windows]
        if not spans:
            raise PanelError("There are no windows. Give a list such as [(1, 5), (6, 10)].")
        return self._table(
            pd.DataFrame(spans, columns=["first", "last"]), self._window_means(spans)
        )

    def by_cohort(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """The plain mean of each cohort's cells from event time 0 on, within any `event_times`."""
        part = self.cells_within(event_times)
        return self._table({"cohort": part._cohorts}, part._cohort_means)

    def overall(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """One row: the mean of all cells from event time 0 on, weighted by cohort size.

        With `event_times` (first, last) it has only the cells within those. Unlike in a window, an
        event time that more cohorts reach counts for more, and the range may exceed the panel's.
        """
        part = self.cells_within(event_times)
        return self._table({}, part._overall(part.effects))

    def cells_within(self, event_times: Span | None) -> Self:
        """A copy with only these cells, for means of them. Its diagnostics are not to be used."""
        if event_times is None:
            return self
        within(self.keys["event_time"][self._after_adoption], event_times)  # which must hold some
        return self._only(within(self.keys["event_time"], event_times))

    def pre_treatment(
        self, by_event_time: bool = False, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """DiD from each period before treatment to the next, with a band over all the rows.

        A row per cohort and period or, with `by_event_time`, pooled as in the event study.
        `event_times` (first, last) keeps only those rows.
        """
        keys, effects = self._earlier_estimates(by_event_time, event_times)
        if keys.empty:
            return self._shown(keys.assign(**dict.fromkeys((*BANDED, *FURTHER), np.nan)))
        return self._table(keys, effects, bands=True)

    def dropped_units(self) -> pd.DataFrame:
        """A row per unit of the table that is not in the sample, with the reason."""
        if self.dropped is None:
            raise PanelError("This result was saved without its dropped units. Estimate it again.")
        return marked(dropped_report(self.dropped, self.calendar), self.synthetic)

    def counterfactual(self) -> pd.DataFrame:
        """A row per cohort and period: its `observed` mean outcome and the `untreated` one.

        With gaps, a path follows each unit's own changes, so that the level of a unit that enters
        or leaves does not move it. The gap between the paths is still the effect on the adopters
        that have an outcome, and `share_seen` is their share of the cohort's weight.
        """
        if self.means is None:
            raise PanelError(
                f"This result ({self.method}) has no mean outcomes. A difference has "
                "none. If it was saved without them, estimate it again."
            )
        table = counterfactual_table(self.means, self.calendar.numbered(self.cells))
        return self._shown(self._with_trimmed_share(table))

    def treated_weight(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """w D, as an array (units, cells): a unit's weight in the cells of its own cohort."""
        return self._weight_in(self.keys["cohort"].to_numpy()[which])

    def cohort_names(self) -> dict[int, str]:
        """Such as {1965: "1965–1967"}."""
        return {span[0]: self.calendar.span_name(*span) for span in self.cohorts}

    def pooling_note(self) -> str:
        """What event time 0 means, if a cohort has several adoption periods. Else nothing."""
        if all(first == last for first, last in self.cohorts):
            return ""
        return (
            "Event time 0 is a cohort's last adoption period, so its earlier adopters have been "
            "treated for longer."
        )

    def trimming_note(self) -> str:
        """Whose effects these are, if `trim` was set. Else nothing."""
        return self.support.note() if self.support else ""

    def with_share(self, label: str, gap: str = " ") -> str:
        """A label for a figure. If `trim` was set, it goes on to say how much that left out."""
        if not (self.support and self.support.is_trimmed):
            return label
        return f"{label}{gap}({self.support.weight_share()} left out)"

    def sizes(self) -> tuple[int, int]:
        """The numbers of units and of clusters, without those whose weight is 0."""
        return sample_sizes(self.sample["weight"].to_numpy(), self._clusters)

    def heading(self) -> str:
        splits, (units, clusters) = len(self.effects.by_split), self.sizes()
        return (
            prefixed(f"{self.method}: {units:,} units", self.synthetic)
            + (f" in {clusters:,} cluster{'s' * (clusters > 1)}" if clusters < units else "")
            + f", cohorts {listing(self.cohort_names().values())}"
            + (f", {splits} splits" if splits > 1 else "")
        )

    @property
    def _clusters(self) -> np.ndarray:
        return self.sample["cluster"].to_numpy()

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

    def _only(self, chosen: np.ndarray) -> Self:
        """Copy the result, with only the cells of this mask."""
        keys = self.keys[chosen].reset_index(drop=True)
        terms = tuple(Term(effects.take(chosen), weight) for effects, weight in self.terms)
        return replace(self, keys=keys, effects=self.effects.take(chosen), terms=terms)

    def _term_by_term(self, average: Callable[[Self], Effects]) -> Effects:
        """Average each side of a difference by its own cohorts' sizes, and then subtract."""
        sides = [
            replace(self, effects=effects, sample=self.sample.assign(weight=weight), terms=())
            for effects, weight in self.terms
        ]
        return reduce(sub, map(average, sides))

    def _weight_in(self, cohorts: np.ndarray) -> np.ndarray:
        own, weight = self.sample["cohort"].to_numpy(), self.sample["weight"].to_numpy()
        if self.support:
            weight = weight * self.support.kept
        return (own[:, None] == cohorts) * weight[:, None]

    def _overall(self, cells: Effects) -> Effects:
        if self.terms:  # a difference has no history check, so `cells` are its own
            return self._term_by_term(lambda side: side._overall(side.effects))
        return cells.pool(self._overall_weight)

    @cached_property
    def _overall_weight(self) -> np.ndarray:
        return self._weight_in(np.where(self._after_adoption, self.keys["cohort"], np.nan))

    def _by_event_time(self, keys: pd.DataFrame, cells: Effects) -> Effects:
        times, cohorts = keys["event_time"].to_numpy(), keys["cohort"].to_numpy()
        each = (times == time for time in np.unique(times))
        return side_by_side([cells.take(at).pool(self._weight_in(cohorts[at])) for at in each])

    def _event_means(self) -> Effects:
        if self.terms:
            return self._term_by_term(lambda side: side._event_means())
        return self._by_event_time(self.keys, self.effects)

    def _event_path(
        self, balanced: int | bool | None, pre_treatment: bool, event_times: Span | None
    ) -> tuple[np.ndarray, Effects]:
        """The event study's times and its effects."""
        part = self
        if balanced is not None and balanced is not False:
            require("pre_treatment", pre_treatment, not pre_treatment, "False with `balanced`")
            part = self._only(self._balanced_cells(balanced))
        times = np.unique(part.keys["event_time"])
        path = part._event_means()
        if pre_treatment:
            leads, effects = self._of_did(self.leads)
            times, path = np.append(leads["event_time"], times), side_by_side([effects, path])
        if event_times is None:
            return times, path
        chosen = within(times, event_times)
        return times[chosen], path.take(chosen)

    def _earlier_estimates(self, by_event_time: bool, event_times: Span | None) -> Earlier:
        keys, effects = self._of_did(self.earlier)
        if event_times is not None and len(keys):
            chosen = within(keys["event_time"], event_times)
            keys, effects = keys[chosen].reset_index(drop=True), effects.take(chosen)
        if not by_event_time or keys.empty:
            return Earlier(keys, effects)
        times = pd.DataFrame({"event_time": np.unique(keys["event_time"])})
        return Earlier(times, self._by_event_time(keys, effects))

    def _of_did(self, estimates: Earlier | None) -> Earlier:
        if estimates is None:
            raise PanelError(
                f"This result ({self.method}) has no pre-treatment estimates. Only `did` gives "
                "them; for the other estimators see `balance` or `history_check`. If it was saved "
                "without them, estimate it again."
            )
        return estimates

    def _window_means(self, spans: Sequence[tuple[int, int]]) -> Effects:
        if self.terms:
            return self._term_by_term(lambda side: side._window_means(spans))
        times, weight = self.keys["event_time"].to_numpy(), self.treated_weight()
        return side_by_side([self.effects.window(span, times, weight) for span in spans])

    def _balanced_cells(self, balanced: int | bool) -> np.ndarray:
        """A mask of the cells: of the cohorts that reach `balanced`, at times that all have."""
        times, cohorts = self.keys["event_time"], self.keys["cohort"]
        periods = np.unique((self.keys if self.means is None else self.means)["time"])
        positions = np.searchsorted(periods, self.keys["time"])
        reach = times + positions.max() - positions  # by the calendar, whatever cells are missing
        last = reach[reach >= 0].min() if balanced is True else balanced
        require_count("balanced", last, least=0)
        if not (wanted := (reach >= last) & (times <= last)).any():
            raise PanelError(
                f"`balanced` is {last}, but no cohort has every event time up to that. The longest "
                f"reaches {times.max()}."
            )
        present = pd.crosstab(times[wanted], cohorts[wanted])
        present = present.reindex(range(times.min(), last + 1), fill_value=0)
        present = present.reindex(columns=cohorts[reach >= last].unique(), fill_value=0) > 0
        self._report_holes(present)
        return (wanted & times.isin(present.index[present.all(axis=1)])).to_numpy()

    def _report_holes(self, present: pd.DataFrame) -> None:
        """`present` says, by event time and cohort, whether a balanced event study has the cell."""
        if (whole := present.all(axis=1)).all():
            return
        names = listing(present.columns[~present.all()], show=self.calendar.name)
        holes = f"Cohort {names} has no estimate at event time {listing(present.index[~whole])}"
        if not whole.any():
            raise PanelError(f"{holes}, which leaves no `balanced` event study. Pool the cohorts.")
        warn(f"{holes}. The balanced event study keeps its cohorts, and leaves that time out.")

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

    def _table(
        self, keys: pd.DataFrame | dict[str, np.ndarray], effects: Effects, bands: bool = False
    ) -> pd.DataFrame:
        table = effects.table(self._clusters, self.level)
        if bands:
            (draws,) = largest_t_draws(effects.band_deviations(self._clusters))
            table = with_bands(table, draws, self.level)
        table = table.assign(p_value=two_sided_p(table), **effects.counts())
        return self._shown(self._with_trimmed_share(pd.concat([pd.DataFrame(keys), table], axis=1)))

    def _with_trimmed_share(self, table: pd.DataFrame) -> pd.DataFrame:
        """With `trim`, a last column: the share of the cohort's weight, or of all, left out."""
        if not (self.support and self.support.is_trimmed):
            return table
        if "cohort" not in table:
            return table.assign(trimmed_share=self.support.overall["weight_left_out"])
        shares = pd.DataFrame(self.support.by_cohort).set_index("cohort")["weight_left_out"]
        return table.assign(trimmed_share=table["cohort"].map(shares))

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return marked(self.calendar.labelled(table), self.synthetic)
