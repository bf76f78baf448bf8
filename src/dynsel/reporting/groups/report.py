"""What `by_group` returns: each group's result, and how the groups differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_about, listing, warn
from dynsel.panel.periods import Span, span_label
from dynsel.reporting.side_by_side import RowKind, table
from dynsel.reporting.writing import Rendered
from dynsel.results.contrast import runs
from dynsel.results.effect_tables import range_note
from dynsel.results.inference.joint import Joint, across_samples
from dynsel.results.result import Result
from dynsel.results.summary import equality_verdict, table_text
from dynsel.runtime.synthetic import marked, prefixed

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNEQUAL_EXPOSURE = "Within the pooled cohorts, some groups have been treated longer than others."


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Mapping[Any, Result]):
    """The results of `by_group`: a mapping from each group's value to its `Result`.

    It prints as its `summary`, and shows as its `table` in a notebook. `differences` and `test`
    compare the groups, and allow for clusters that span them.

    Attributes
    ----------
    by : str
        The column that defines the groups.
    failures : dict
        Each group that could not be estimated, with the reason.
    warnings : tuple of str
        The warnings that `by_group` gave.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel()
    >>> groups = dynsel.by_group(dynsel.did, data, "size", "y", "unit", "year", "first_treated")
    >>> list(groups)
    ['large', 'small']
    >>> groups["small"].method
    'DiD (not yet treated)'

    The true effects are 1.25 and 0.75, and the test tells them apart:

    >>> print(groups.test()["p_value"].iloc[0] < 0.01)
    True
    """

    by: str
    results: dict[Any, Result]
    failures: dict[Any, str]
    clusters: pd.Series  # by unit, its cluster's number in the whole panel
    warnings: tuple[str, ...] = ()
    pooling: tuple[str, ...] = ()  # the warning, if any, that pooled cohorts hide unequal exposure

    def overall(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """Tabulate each group's overall effect.

        Parameters
        ----------
        event_times : (int, int), optional
            Keep the overall effects to this range (first, last), as in `Result.overall`.

        Returns
        -------
        DataFrame
            A row per group, with the column `group` and then those of `Result.overall`.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> groups.overall()["group"].tolist()
        ['large', 'small']
        """
        each = [result.overall() for result in self._within(event_times).values()]
        rows = pd.concat(each, ignore_index=True)
        rows.insert(0, "group", list(self))
        return self._marked(rows)

    def differences(
        self, window: Span | None = None, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """Tabulate the difference between the effects of each pair of groups.

        Parameters
        ----------
        window : (int, int), optional
            Compare the plain means of these event times (first, last), in place of the overall
            effects. That is fairer if the groups adopt at different times.
        event_times : (int, int), optional
            Keep the overall effects to this range (first, last), as in `Result.overall`.
            It cannot be combined with `window`.

        Returns
        -------
        DataFrame
            A row per pair. `att` is the effect in the group `first` minus that in `second`. Then
            come `se`, `ci_low`, `ci_high`, `df` (with the small-sample correction) and `p_value`.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> groups.differences(window=(0, 4))[["first", "second", "att"]].round(1)
           first second  att
        0  large  small  0.5
        """
        warn(*(self._unlike_times(event_times) if window is None else self.pooling))
        return self._differences(window, event_times)

    def test(self, window: Span | None = None, *, event_times: Span | None = None) -> pd.DataFrame:
        """Test that all the groups have the same effect.

        Parameters
        ----------
        window : (int, int), optional
            Compare the plain means of these event times (first, last), in place of the overall
            effects. That is fairer if the groups adopt at different times.
        event_times : (int, int), optional
            Keep the overall effects to this range (first, last), as in `Result.overall`.
            It cannot be combined with `window`.

        Returns
        -------
        DataFrame
            One row. `groups` counts the groups in the test, which are those with a standard error.
            `largest_t` is the t statistic of the least likely difference between two of them, and
            `p_value` allows for the number of pairs.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> print(groups.test()["p_value"].iloc[0] < 0.01)
        True
        """
        warn(*(self._unlike_times(event_times) if window is None else self.pooling))
        return self._test(window, event_times)

    def table(self, by: RowKind | None = None, **options: Any) -> Rendered:
        """Set the groups side by side, with the joint test in the note.

        Parameters
        ----------
        by : {"overall", "window", "cohort", "event_time"}, optional
            The rows under the overall effect, as in `dynsel.table`.
        **options
            The other arguments of `dynsel.table`.

        Returns
        -------
        Rendered
            The table, with a column for each group.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> str(groups.table("cohort")).splitlines()[0]
        'Effects by size (SIMULATED example data)'
        """
        options = {"caption": f"Effects by {self.by}", "label": "groups"} | options
        plain = table(self.labelled(), by, **options).table
        doubt = _UNEQUAL_EXPOSURE if self.pooling else ""
        failed = f"Not estimated: {listing(self.failures)}." if self.failures else ""
        notes = [self._verdict(options.get("event_times")), doubt, failed, plain.note]
        return Rendered(replace(plain, note=" ".join(filter(None, notes))))

    def plot(self, ax: "Axes | None" = None, *, event_times: Span | None = None) -> "Figure":
        """Draw the groups' event studies in one panel.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. The default is a new figure.
        event_times : (int, int), optional
            Draw only this range (first, last) of event times.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, as `dynsel.plot` draws it.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> [text.get_text() for text in groups.plot().legends[0].texts]
        ['large', 'small']
        """
        from dynsel.reporting.figures import plot

        return plot(self.labelled(), event_times=event_times, ax=ax)

    def summary(self, *, event_times: Span | None = None) -> str:
        """Report each group's overall effect, their differences, the joint test and any warnings.

        Parameters
        ----------
        event_times : (int, int), optional
            Keep the overall effects to this range (first, last), as in `Result.overall`.

        Returns
        -------
        str
            The text that printing the groups shows.

        Examples
        --------
        >>> import dynsel
        >>> columns = "y", "unit", "year", "first_treated"
        >>> groups = dynsel.by_group(dynsel.sequential, dynsel.example_panel(), "size", *columns)
        >>> "Differences" in groups.summary()
        True
        """
        mark = prefixed("", self._first.synthetic)
        heading = f"{mark}Effects by {self.by}: {self._first.method}\n{range_note(event_times)}"
        parts = [f"{heading.rstrip()}\n{table_text(self.overall(event_times=event_times))}"]
        if len(self) > 1:
            differences = table_text(self._differences(None, event_times))
            parts.append(f"Differences\n{differences}\n{self._verdict(event_times)}")
        return "\n\n".join([*parts, *(f"Warning: {message}" for message in self.warnings)])

    def labelled(self) -> dict[str, Result]:
        """Return the results by their headings. A value that is not text reads as "by = value"."""
        return {
            value if isinstance(value, str) else f"{self.by} = {value}": result
            for value, result in self.items()
        }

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
        """Cut each group's result to the cells within `event_times`."""
        parts = {}
        for value, result in self.items():
            with errors_about(f"In the group {value!r}"):
                parts[value] = result.cells_within(event_times)
        return parts

    def _differences(self, window: Span | None, event_times: Span | None) -> pd.DataFrame:
        """Tabulate `differences` without its warnings."""
        pairs = pd.DataFrame(combinations(self, 2), columns=["first", "second"])
        differences = self._effects(window, event_times).differences()
        return self._marked(pairs.join(differences.table(self._first.level)))

    def _test(self, window: Span | None, event_times: Span | None) -> pd.DataFrame:
        """Tabulate `test` without its warnings."""
        effects = self._effects(window, event_times)
        test = {"groups": effects.has_error.sum()} | effects.differences().test()
        return self._marked(pd.DataFrame([test]))

    def _unlike_times(self, event_times: Span | None) -> list[str]:
        """Return a list with a warning if the overall effects average different event times."""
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
        """Return the groups' effects, with the covariance that their shared clusters give them."""
        if window is not None and event_times is not None:
            raise PanelError("Give either `window` or `event_times`, and not both.")
        if len(self) < 2:
            raise PanelError(
                f"Only one group of {self.by!r} has estimates, so none can be compared."
            )
        effects = []
        cluster_numbers = []  # for each group, the whole panel's numbers of its clusters
        for value, result in self._within(event_times).items():
            with errors_about(f"In the group {value!r}"):
                effects.append(result.joint_effect(window))
            _, one_of_each = np.unique(result.sample["cluster"], return_index=True)
            units = result.sample["unit"].iloc[one_of_each]
            cluster_numbers.append(self.clusters.loc[units].to_numpy())
        return across_samples(effects, cluster_numbers)

    def _verdict(self, event_times: Span | None) -> str:
        """State the joint test's outcome in words. One group alone has none."""
        if len(self) < 2:
            return ""
        test = self._test(None, event_times).iloc[0]
        left_out = len(self) - int(test["groups"])
        verdict = equality_verdict("the groups' overall effects", test["p_value"], left_out)
        return " ".join([verdict, *self._unlike_times(event_times)])

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return marked(rows, self._first.synthetic)
