"""What `by_group` returns: each group's result, and how the groups differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, about, listing, warn
from dynsel.panel.periods import Span, span_label
from dynsel.reporting.side_by_side import table
from dynsel.reporting.writing import Rendered
from dynsel.results.event_times import range_note
from dynsel.results.inference.joint import Joint, across_samples
from dynsel.results.result import Result
from dynsel.results.summary import equality_verdict, table_text
from dynsel.results.unshared import runs
from dynsel.runtime.synthetic import marked, prefixed

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNEQUAL_EXPOSURE = "Within the pooled cohorts, some groups have been treated longer than others."


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Mapping[Any, Result]):
    """A mapping from each value of the column `by` to that group's `Result`.

    The comparisons are of the overall effects or, with a `window` (first, last), of those event
    times. A window is the fairer if the groups adopt at different times. `event_times` limits the
    overall effects, as in `Result.overall`.
    """

    by: str
    results: dict[Any, Result]
    failures: dict[Any, str]  # why each of the other groups could not be estimated
    clusters: pd.Series  # by unit, its cluster's number in the whole panel
    warnings: tuple[str, ...] = ()
    pooling: tuple[str, ...] = ()  # the warning, if any, that pooled cohorts hide unequal exposure

    def overall(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """A row per group, with its overall effect."""
        each = [result.overall() for result in self._within(event_times).values()]
        rows = pd.concat(each, ignore_index=True)
        rows.insert(0, "group", list(self))
        return self._marked(rows)

    def differences(
        self, window: Span | None = None, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """A row per pair of groups: the `first` one's effect minus the `second` one's."""
        warn(*(self._unlike_times(event_times) if window is None else self.pooling))
        return self._differences(window, event_times)

    def test(self, window: Span | None = None, *, event_times: Span | None = None) -> pd.DataFrame:
        """One row: the joint test that all the groups have the same effect."""
        warn(*(self._unlike_times(event_times) if window is None else self.pooling))
        return self._test(window, event_times)

    def table(self, by: str | None = None, **options: Any) -> Rendered:
        """The groups side by side, with the joint test. It takes the options of `dynsel.table`."""
        options = {"caption": f"Effects by {self.by}", "label": "groups"} | options
        made = table(self.labelled(), by, **options).table
        doubt = _UNEQUAL_EXPOSURE if self.pooling else ""
        failed = f"Not estimated: {listing(self.failures)}." if self.failures else ""
        notes = [self._verdict(options.get("event_times")), doubt, failed, made.note]
        return Rendered(replace(made, note=" ".join(filter(None, notes))))

    def plot(self, ax: "Axes | None" = None, *, event_times: Span | None = None) -> "Figure":
        """The groups' event studies in one panel."""
        from dynsel.reporting.overlay import plot

        return plot(self.labelled(), event_times=event_times, ax=ax)

    def summary(self, *, event_times: Span | None = None) -> str:
        """Each group's overall effect, their differences, the joint test and any warnings."""
        mark = prefixed("", self._first.synthetic)
        heading = f"{mark}Effects by {self.by}: {self._first.method}\n{range_note(event_times)}"
        parts = [f"{heading.rstrip()}\n{table_text(self.overall(event_times=event_times))}"]
        if len(self) > 1:
            differences = table_text(self._differences(None, event_times))
            parts.append(f"Differences\n{differences}\n{self._verdict(event_times)}")
        return "\n\n".join([*parts, *(f"Warning: {message}" for message in self.warnings)])

    def labelled(self) -> dict[str, Result]:
        """By a name for a heading. A number alone would not say what it is."""
        return {v if isinstance(v, str) else f"{self.by} = {v}": r for v, r in self.items()}

    def __getitem__(self, value: Any) -> Result:
        return self.results[value]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.table().to_html()

    @property
    def _first(self) -> Result:
        return next(iter(self.values()))

    def _within(self, event_times: Span | None) -> dict[Any, Result]:
        parts = {}
        for value, result in self.items():
            with about(f"In the group {value!r}"):
                parts[value] = result.cells_within(event_times)
        return parts

    def _differences(self, window: Span | None, event_times: Span | None) -> pd.DataFrame:
        pairs = pd.DataFrame(combinations(self, 2), columns=["first", "second"])
        differences = self._effects(window, event_times).differences()
        return self._marked(pairs.join(differences.table(self._first.level)))

    def _test(self, window: Span | None, event_times: Span | None) -> pd.DataFrame:
        effects = self._effects(window, event_times)
        test = {"groups": effects.has_error.sum()} | effects.differences().test()
        return self._marked(pd.DataFrame([test]))

    def _unlike_times(self, event_times: Span | None) -> list[str]:
        """Say so if the groups' overall effects are means over different event times."""
        groups_by_times: dict[str, list[Any]] = {}
        for value, result in self._within(event_times).items():
            times = runs(time for time in result.keys["event_time"] if time >= 0)
            named = ", ".join(span_label(*span) for span in times)
            groups_by_times.setdefault(named, []).append(value)
        if len(groups_by_times) == 1:
            return []
        each = [f"{times} in {listing(v, show=repr)}" for times, v in groups_by_times.items()]
        return [
            f"The groups' overall effects cover different event times ({'; '.join(each)}), so an "
            "effect that grows or fades looks like a difference between them."
        ]

    def _effects(self, window: Span | None, event_times: Span | None) -> Joint:
        if window is not None and event_times is not None:
            raise PanelError("Give either `window` or `event_times`, and not both.")
        if len(self) < 2:
            raise PanelError(
                f"Only one group of {self.by!r} has estimates, so none can be compared."
            )
        effects, numbers = [], []
        for value, result in self._within(event_times).items():
            with about(f"In the group {value!r}"):
                effects.append(result.joint_effect(window))
            _, members = np.unique(result.sample["cluster"], return_index=True)  # one of each
            numbers.append(self.clusters.loc[result.sample["unit"].iloc[members]].to_numpy())
        return across_samples(effects, numbers)

    def _verdict(self, event_times: Span | None) -> str:
        if len(self) < 2:
            return ""
        test = self._test(None, event_times).iloc[0]
        left_out = len(self) - int(test["groups"])
        verdict = equality_verdict("the groups' overall effects", test["p_value"], left_out)
        return " ".join([verdict, *self._unlike_times(event_times)])

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return marked(rows, self._first.synthetic)
