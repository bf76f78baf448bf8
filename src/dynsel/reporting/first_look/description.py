"""`dynsel.describe`: the panel before any fit, and what each setting would keep of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing
from dynsel.estimators.sequential.entry import staged_panel
from dynsel.panel.build import Panel, build_panel, read_timeline
from dynsel.panel.cohorts import Stages, assign_stages
from dynsel.panel.columns import TableLike, as_frame
from dynsel.panel.exclusions import LEAST_HISTORY, dropped_report
from dynsel.panel.history import Cohorts, longest_covariate_lag, with_history, without_early_cohorts
from dynsel.panel.periods import Calendar, Span
from dynsel.panel.roles import Dating, Names, Roles, Sample
from dynsel.panel.timeline import Timeline
from dynsel.reporting.cells import NO_NUMBER, Block, Row, Table
from dynsel.reporting.writing import Rendered
from dynsel.results.inference.small_sample import effective_number
from dynsel.runtime.synthetic import is_synthetic, marked, prefixed
from dynsel.runtime.validation import require_count

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.figure import Figure

NEVER = "Never treated"
_ESTIMATORS = {"did": "DiD", "paper": "The paper's", "sequential": "Sequential (ours)"}


@dataclass(frozen=True, eq=False, repr=False)
class PanelDescription:
    """The panel as `dynsel.describe` finds it. It prints as its `summary`.

    Attributes
    ----------
    cohorts : DataFrame
        A row for each `cohort` in use, by name, and one for the never treated. It has the `units`,
        their `clusters`, the `effective_units` that their weights count as, their `weight_share`,
        and the `periods_before` the cohort's start and `periods_after`, which include the start.
    paths : DataFrame
        For each `cohort` and `time`, the weighted `mean` of the outcome, among the `units` that
        have one.
    dropped : DataFrame
        Each `unit` that would be dropped, with its `first_treated` and the `reason`.
    settings : DataFrame
        For several values of `missing` and `min_history`, how many units are kept by `did`, the
        `paper`'s estimator and the `sequential` one. The row that `is_given` has your own values.
    warnings : tuple of str
        The warnings that a fit would give about the panel.
    """

    cohorts: pd.DataFrame
    paths: pd.DataFrame
    dropped: pd.DataFrame
    settings: pd.DataFrame
    warnings: tuple[str, ...]
    outcome: str
    whose_sample: str  # the estimator whose units are described, in words
    calendar: Calendar
    observed: pd.DataFrame  # every unit by every period's number: whether it has an outcome
    adoption: pd.Series  # by unit, the period of first treatment; infinite if never

    def summary(self) -> str:
        """Report the panel's size, its cohorts, what is dropped and what each setting keeps.

        Returns
        -------
        str
            The text that printing the description shows.
        """
        units, periods = self.observed.shape
        span = self.calendar.span_name(*self.observed.columns[[0, -1]])
        gaps = ~self.observed.to_numpy()
        opening = f"{units:,} units in {periods:,} periods, {span}."
        if gaps.any():
            opening += (
                f" The outcome has gaps in {gaps.any(axis=1).sum():,} of them, and is missing in "
                f"{gaps.sum():,} of {gaps.size:,} unit-periods."
            )
        parts = [prefixed(opening, is_synthetic(self.cohorts)), str(self.table())]
        if len(self.dropped):
            parts.append(str(self.settings_table()))
        return "\n\n".join([*parts, *(f"Warning: {message}" for message in self.warnings)])

    def table(self) -> Rendered:
        """Tabulate the cohorts' sizes. The note says which units are dropped, and why.

        Returns
        -------
        Rendered
            A table like that of `dynsel.table`, whose numbers are `cohorts`.
        """
        cohorts = self.cohorts
        columns = {"Cohort": cohorts["cohort"].tolist(), "Units": _counts(cohorts["units"])}
        if (cohorts["clusters"] < cohorts["units"]).any():
            columns["Clusters"] = _counts(cohorts["clusters"])
        if (cohorts["effective_units"] != cohorts["units"]).any():
            columns["Effective units"] = [f"{count:,.1f}" for count in cohorts["effective_units"]]
        columns["Share (%)"] = [f"{100 * share:.1f}" for share in cohorts["weight_share"]]
        columns["Periods before"] = _counts(cohorts["periods_before"])
        columns["Periods after"] = _counts(cohorts["periods_after"])
        upper, _, lower = zip(*(heading.rpartition(" ") for heading in columns), strict=True)
        table = Table(
            data=cohorts,
            label="cohorts",
            caption="The cohorts",
            alignment="l" + "r" * (len(columns) - 1),
            header=[upper, lower],
            blocks=[Block(list(zip(*columns.values(), strict=True)))],
            note=" ".join(self._sample_sentences()),
        )
        return Rendered(table)

    def settings_table(self) -> Rendered:
        """Tabulate how many units each setting would keep, for each estimator.

        Returns
        -------
        Rendered
            A table like that of `dynsel.table`, whose numbers are `settings`.
        """
        rows: list[Row] = []
        for row in self.settings.to_dict("records"):
            name = f"missing={row['missing']}"
            if pd.notna(row["min_history"]):
                name += f", min_history={row['min_history']}"
            if row["is_given"]:
                name += " (as given)"
            rows.append([name, *_counts(pd.Series([row[key] for key in _ESTIMATORS]))])
        table = Table(
            data=self.settings,
            label="units_kept",
            caption=f"Units that each setting keeps, of {len(self.observed):,}",
            alignment="lrrr",
            header=[["Setting", *_ESTIMATORS.values()]],
            blocks=[Block(rows)],
            note="With missing=keep, the paper's estimator and the sequential one need outcomes "
            "before the very first cohort. With min_history too, the sequential one lets a unit "
            "enter later. The paper's is counted with one lag. A dash means that the sample "
            "cannot be used.",
        )
        return Rendered(table)

    def plot(self) -> "Figure":
        """Draw the map of treatment and gaps, each cohort's mean path, and the cohorts' sizes.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from dynsel.reporting.first_look.figures import description_figure

        return description_figure(self, interactive=True)

    def __repr__(self) -> str:
        return self.summary()

    def _sample_sentences(self) -> Iterator[str]:
        used = len(self.observed) - len(self.dropped)
        yield f"Of the {len(self.observed):,} units, {used:,} are kept by {self.whose_sample}."
        if (self.cohorts["effective_units"] != self.cohorts["units"]).any():
            yield "The shares are of the weight, and the effective units allow for its spread."
        for reason, units in self.dropped.groupby("reason")["unit"]:
            yield f"Dropped, {len(units):,} ({reason}): {listing(units)}."


def describe(
    data: TableLike,
    outcome: str,
    unit: str,
    time: str,
    first_treated: str | None = None,
    *,
    treated: str | None = None,
    cohorts: Sequence[Span] | None = None,
    weights: str | None = None,
    history: Span | None = None,
    covariates: Names = None,
    categorical: Names = None,
    cluster: Names = None,
    missing: Literal["drop", "keep"] = "drop",
    anticipation: int = 0,
    covariate_lags: Dating = None,
    min_history: int | None = None,
) -> PanelDescription:
    """Describe a panel before any fit: its treatment, gaps and cohorts, and what would be dropped.

    The cohorts are those that `sequential` would use. If it can use none, they are DiD's, with the
    gaps kept if need be, and the summary says why. Warnings go in the summary, and are not raised.

    Parameters
    ----------
    data, outcome, unit, time, first_treated, treated
        The panel, as in `sequential`.
    cohorts, history, missing, anticipation, min_history : optional
        The settings that decide the sample, as in `sequential`.
    weights, cluster : optional
        As in `sequential`. The mean paths are weighted, and each cohort's clusters are counted.
    covariates, categorical, covariate_lags : optional
        As in `sequential`. A long lag can cost an early cohort.

    Returns
    -------
    PanelDescription
        With a `summary`, a `plot`, and their numbers as frames.

    Raises
    ------
    PanelError
        If the data or the settings cannot be used by any estimator, even with the gaps kept.

    Examples
    --------
    One unit lacks a year here, so by default it is dropped:

    >>> import dynsel
    >>> data = dynsel.example_panel().drop(index=5)
    >>> panel = dynsel.describe(data, "y", "unit", "year", "first_treated")
    >>> panel.dropped["reason"].tolist()
    ['no outcome in some periods']
    >>> panel.settings["sequential"].diff().tolist()[1]
    1
    """
    if min_history is not None:
        require_count("min_history", min_history, least=1)
    data = as_frame(data)
    roles = Roles(outcome, unit, time, first_treated, treated)
    timeline, _ = read_timeline(data, roles, Sample(missing, anticipation))
    if history is not None:  # or else a slip in it would only seem to rule out some estimators
        timeline.places.calendar.span(history, "The history")

    @cache
    def panel_with(missing: str) -> Panel:
        return build_panel(
            data,
            outcome,
            unit,
            time,
            first_treated,
            treated=treated,
            weights=weights,
            cluster=cluster,
            covariates=covariates,
            categorical=categorical,
            covariate_lags=covariate_lags,
            missing=missing,
            anticipation=anticipation,
        )

    sample_of = partial(_sample, panel_with, cohorts, history)
    panel, stages, whose_sample, refusals = _usable_sample(sample_of, missing, min_history)
    observed, adoption = _whole_table(timeline)
    return PanelDescription(
        cohorts=marked(_cohort_sizes(panel, stages), panel.synthetic),
        paths=marked(_mean_paths(panel, stages), panel.synthetic),
        dropped=marked(dropped_report(panel.dropped, panel.calendar), panel.synthetic),
        settings=marked(_units_kept(sample_of, missing, min_history), panel.synthetic),
        warnings=(*refusals, *panel.warnings),
        outcome=str(outcome),
        whose_sample=whose_sample,
        calendar=panel.calendar,
        observed=observed,
        adoption=adoption,
    )


# `_sample`, as a function of the estimator's key, `missing` and `min_history` alone.
SampleOf = Callable[[str, str, int | None], tuple[Panel, Stages]]


def _sample(
    panel_with: Callable[[str], Panel],
    cohorts: Cohorts,
    history: Span | None,
    estimator: str,
    missing: str,
    min_history: int | None,
) -> tuple[Panel, Stages]:
    """Choose the units as this estimator would, without fitting anything."""
    panel = panel_with(missing)
    if estimator == "sequential":
        staged = staged_panel(panel, cohorts, history, min_history)
        return staged.panel, staged.stages
    least = longest_covariate_lag(panel) if estimator == "paper" else 1
    panel, cohorts = without_early_cohorts(panel, cohorts, min_history, least)
    if estimator == "paper":
        panel, _ = with_history(panel, cohorts, history)
    return panel, assign_stages(panel, cohorts)


def _usable_sample(
    sample_of: SampleOf, missing: str, min_history: int | None
) -> tuple[Panel, Stages, str, list[str]]:
    """Find a sample to describe. Also say whose it is, and why not the sequential estimator's."""
    try:
        return *sample_of("sequential", missing, min_history), "the sequential estimator", []
    except PanelError as error:
        refusal = error
    why = [f"The sequential estimator cannot use this panel as it is set up. {refusal}"]
    for rule in (missing, "keep"):
        try:
            whose = "DiD" if rule == missing else "DiD with missing=keep"
            return *sample_of("did", rule, min_history), whose, why
        except PanelError:
            continue
    raise refusal


def _units_kept(sample_of: SampleOf, missing: str, min_history: int | None) -> pd.DataFrame:
    """Count each estimator's units, under the given settings and under the usual others."""

    def count(estimator: str, setting: tuple[str, int | None]) -> int | None:
        try:
            return len(sample_of(estimator, *setting)[0].units)
        except PanelError:
            return None

    given = (missing, min_history)
    settings = list(dict.fromkeys([("drop", None), ("keep", None), ("keep", LEAST_HISTORY), given]))
    table = pd.DataFrame(settings, columns=["missing", "min_history"])
    table["is_given"] = [setting == given for setting in settings]
    for estimator in _ESTIMATORS:
        table[estimator] = [count(estimator, setting) for setting in settings]
    return table.astype(dict.fromkeys(["min_history", *_ESTIMATORS], "Int64"))


def _whole_table(timeline: Timeline) -> tuple[pd.DataFrame, pd.Series]:
    """Return where every unit has an outcome, and when it adopts, before any is dropped."""
    units = timeline.places.units
    periods = timeline.places.periods[~timeline.stray]
    observed = pd.DataFrame(~np.isnan(timeline.outcomes[:, ~timeline.stray]), units, periods)
    return observed, pd.Series(
        np.where(timeline.dates > periods[-1], np.inf, timeline.dates), units
    )


def _members(panel: Panel, stages: Stages) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yield each cohort's stage, its name and a mask of its units. The never treated come last."""
    names = [*(panel.calendar.span_name(*span) for span in stages.spans()), NEVER]
    for stage, name in enumerate(names):
        if (members := stages.adopters(stage)).any():
            yield stage, name, members


def _cohort_sizes(panel: Panel, stages: Stages) -> pd.DataFrame:
    rows = [
        {
            "cohort": name,
            "units": np.count_nonzero(members),
            "clusters": len(np.unique(panel.clusters[members])),
            "effective_units": effective_number(panel.weights[members]),
            "weight_share": panel.weights[members].sum() / panel.weights.sum(),
            "periods_before": None if name == NEVER else stages.starts[stage],
        }
        for stage, name, members in _members(panel, stages)
    ]
    table = pd.DataFrame(rows).astype({"periods_before": "Int64"})
    return table.assign(periods_after=len(panel.periods) - table["periods_before"])


def _mean_paths(panel: Panel, stages: Stages) -> pd.DataFrame:
    """Average each cohort's outcomes in each period, among its units that have one."""
    paths = []
    for _, name, members in _members(panel, stages):
        outcomes = panel.outcomes[members]
        seen = ~np.isnan(outcomes)
        totals = panel.weights[members] @ seen
        sums = panel.weights[members] @ np.where(seen, outcomes, 0)
        path = pd.DataFrame({"time": panel.periods, "units": seen.sum(axis=0)})
        path = panel.calendar.labelled(path)
        paths.append(path.assign(cohort=name, mean=sums / np.where(totals > 0, totals, np.nan)))
    return pd.concat(paths, ignore_index=True)[["cohort", "time", "mean", "units"]]


def _counts(counts: pd.Series) -> list[str]:
    return [NO_NUMBER if pd.isna(count) else f"{int(count):,}" for count in counts]
