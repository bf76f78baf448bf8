"""What `by_group` returns: each group's result, and how the groups differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, about, warn
from dynsel.exhibits.side_by_side import table
from dynsel.exhibits.writing import Rendered
from dynsel.inference.joint import Joint, across_samples
from dynsel.panel.periods import Span
from dynsel.results.result import Result
from dynsel.results.summary import equality_verdict, table_text
from dynsel.runtime.synthetic import SYNTHETIC, marked

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNEQUAL_EXPOSURE = "Within the pooled cohorts, some groups have been treated longer than others."


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Mapping[Any, Result]):
    """A mapping from each value of the column `by` to that group's `Result`.

    The comparisons are of the overall effects or, with a `window` (first, last), of those event
    times. A window is the fairer if the groups adopt at different times.
    """

    by: str
    results: dict[Any, Result]
    failures: dict[Any, str]  # why each of the other groups could not be estimated
    clusters: pd.Series  # by unit, its cluster's number in the whole panel
    warnings: tuple[str, ...] = ()
    pooling: tuple[str, ...] = ()  # the warning, if any, that pooled cohorts hide unequal exposure

    def overall(self) -> pd.DataFrame:
        """A row per group, with its overall effect."""
        rows = pd.concat([result.overall() for result in self.values()], ignore_index=True)
        rows.insert(0, "group", list(self))
        return self._marked(rows)

    def differences(self, window: Span | None = None) -> pd.DataFrame:
        """A row per pair of groups: the `first` one's effect minus the `second` one's."""
        warn(*(() if window is None else self.pooling))
        pairs = pd.DataFrame(combinations(self, 2), columns=["first", "second"])
        differences = self._effects(window).differences()
        return self._marked(pairs.join(differences.table(self._first.level)))

    def test(self, window: Span | None = None) -> pd.DataFrame:
        """One row: the joint test that all the groups have the same effect."""
        warn(*(() if window is None else self.pooling))
        effects = self._effects(window)
        test = {"groups": effects.has_error.sum()} | effects.differences().test()
        return self._marked(pd.DataFrame([test]))

    def table(self, by: str | None = None, **options: Any) -> Rendered:
        """The groups side by side, with the joint test in the note. It takes `dynsel.table`'s."""
        options = {"caption": f"Effects by {self.by}", "label": "groups"} | options
        made = table(self.labelled(), by, **options).table
        doubt = _UNEQUAL_EXPOSURE if self.pooling else ""
        note = " ".join(filter(None, [self._verdict(), doubt, made.note]))
        return Rendered(replace(made, note=note))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The groups' event studies in one panel."""
        from dynsel.exhibits.overlay import plot

        return plot(self.labelled(), ax=ax)

    def summary(self) -> str:
        """Each group's overall effect, their differences, the joint test and any warnings."""
        parts = [f"Effects by {self.by}: {self._first.method}\n{table_text(self.overall())}"]
        if self._first.synthetic:
            parts[0] = f"{SYNTHETIC}. {parts[0]}"
        if len(self) > 1:
            parts.append(f"Differences\n{table_text(self.differences())}\n{self._verdict()}")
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

    def _effects(self, window: Span | None) -> Joint:
        if len(self) < 2:
            raise PanelError(
                f"Only one group of {self.by!r} has estimates, so none can be compared."
            )
        effects, numbers = [], []
        for value, result in self.items():
            with about(f"In the group {value!r}"):
                effects.append(result.joint_effect(window))
            _, members = np.unique(result.sample["cluster"], return_index=True)  # one of each
            numbers.append(self.clusters.loc[result.sample["unit"].iloc[members]].to_numpy())
        return across_samples(effects, numbers)

    def _verdict(self) -> str:
        if len(self) < 2:
            return ""
        test = self.test().iloc[0]
        left_out = len(self) - int(test["groups"])
        return equality_verdict("the groups' overall effects", test["p_value"], left_out)

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return marked(rows, self._first.synthetic)
