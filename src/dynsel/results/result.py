"""`Result`, which every estimator returns, and `make_result`, which builds one.

The methods here are thin. The numbers are worked out in `effect_tables`, `joint_tables` and
`diagnostic_tables`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, errors_with_warnings, listing, warn
from dynsel.panel.build import Panel
from dynsel.panel.carried import carried_warnings
from dynsel.panel.cohorts import Stages
from dynsel.panel.exclusions import dropped_report
from dynsel.panel.periods import Calendar, Span
from dynsel.results import bounds, diagnostic_tables, effect_tables, joint_tables
from dynsel.results.counterfactual import counterfactual_table, mean_outcomes, paths_by_event_time
from dynsel.results.diagnostics import advice
from dynsel.results.diagnostics.history import Balance, fill_from_full
from dynsel.results.diagnostics.overlap import overlap_warnings
from dynsel.results.diagnostics.records import ImpliedWeights, MatchingChecks, PreTreatment
from dynsel.results.diagnostics.support import Support
from dynsel.results.effect_tables import Term, effects_table, for_user
from dynsel.results.inference.effects import Effects
from dynsel.results.inference.joint import Joint
from dynsel.results.methods import Method, method_of
from dynsel.results.specification import Specification, setting_of, specified
from dynsel.results.summary import brief_html, brief_text, heading_text, summary_text
from dynsel.runtime.synthetic import Mark, marked
from dynsel.runtime.validation import require, require_choice, require_count

if TYPE_CHECKING:  # Matplotlib is slow to import, so each plot imports it when called
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What completion, `help` and the manual offer, in the manual's order. A result's other names are
# for dynsel's own use. Those that were released keep working.
DOCUMENTED = (
    *("cells", "event_study", "windows", "by_cohort", "overall", "vcov", "cohort_test"),
    *(
        "pre_treatment",
        "pre_treatment_test",
        "bounds",
        "breakdown",
        "history_check",
        "support_check",
    ),
    *("unsupported_units", "donor_weights", "period_weights", "overlap", "propensities"),
    *("influential", "balance", "balance_test", "counterfactual", "dropped_units", "has"),
    *("summary", "plot", "plot_pre_treatment", "plot_bounds", "plot_counterfactual", "plot_donors"),
    *("plot_overlap", "plot_balance"),
    *("method", "outcome", "level", "warnings", "specification", "diagnostics"),
)


class _OffersDocumented(type):
    """Limits `dir(Result)`, from which `help` takes the members that it lists."""

    def __dir__(cls) -> list[str]:
        return list(DOCUMENTED)


@dataclass(frozen=True, eq=False, repr=False)
class Result(metaclass=_OffersDocumented):
    """An estimate: its tables of effects, its diagnostics, a summary, and plots.

    `estimate`, `sequential`, `did`, `difference` and `load` each return one, so you never build it
    yourself. Printing it shows the main effects. Its tables are pandas frames, and editing one
    that a method returned does not change the result.

    Attributes
    ----------
    method : str
        The estimator's label, such as "DiD (not yet treated)".
    outcome : str
        The name of the outcome's column.
    level : float
        The confidence level of the intervals and bands.
    warnings : tuple of str
        The warnings that the estimate gave.
    specification : dict or None
        The method, the release, the columns and the settings. None if saved before 0.5.0.
    diagnostics : pandas.DataFrame
        Each cohort's counts. With matching, its bandwidths too, in a row per split.

    Notes
    -----
    A *cohort* is the units that adopt in one period, or in one pooled range of periods. It is
    named by its first period, and its *event time* counts from its last. A *cell* is the effect on
    one cohort in one period. The *donors* are the untreated units that a cohort is compared with.

    Every table of effects has these columns, after those that name its rows:

    - `att` and `se`: the average effect on the treated, and its standard error.
    - `ci_low` and `ci_high`: the pointwise interval.
    - `split_sd`: the standard deviation of `att` over the sample splits, or 0 without any.
    - `df`: the degrees of freedom, only with `small_sample`.
    - `p_value`: two-sided, for an effect of zero.
    - `adopters` and `donors`: how many of each the effect rests on.
    - `trimmed_share`: the share of the adopters' weight that was left out, only with `trim`.

    A joint test sets the largest |t| among its estimates against what chance gives among so many.
    Its p-value allows for few effective units or clusters, with `small_sample` or without it.
    It is NaN if every estimate has a single cluster on one side.

    Each estimator has only some of the diagnostics, and `has` says which. Asking for another
    raises a `PanelError`.

    Examples
    --------
    >>> import dynsel
    >>> data = dynsel.example_panel(500)
    >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
    >>> fit.method
    'Sequential estimator (ours)'
    >>> fit.overall()[["att", "se"]].round(2)
        att    se
    0  1.07  0.05
    """

    method: str
    # In a dated panel, these three hold the calendar's numbers for the periods.
    cohorts: tuple[tuple[int, int], ...]  # each one's first and last adoption periods
    sample: pd.DataFrame  # a row per unit: unit, cohort (infinite if never), weight, cluster
    keys: pd.DataFrame  # a row per cell: cohort, time, event_time

    effects: Effects  # those of the cells
    level: float
    diagnostics: pd.DataFrame
    warnings: tuple[str, ...]
    synthetic: Mark
    calendar: Calendar = field(default_factory=Calendar)
    means: pd.DataFrame | None = None  # a row per cohort and period: see `counterfactual`
    earlier: PreTreatment | None = None  # each forecast from the period before: see `with_earlier`
    leads: PreTreatment | None = None  # DiD's, by event time and from the base period
    dropped: pd.DataFrame | None = None  # see `dropped_units`
    specification: Specification | None = None
    support: Support | None = field(default=None, kw_only=True)  # see `support_check`
    # For a difference whose sides give the cohorts different sizes: the first term less the others.
    terms: tuple[Term, ...] = field(default=(), kw_only=True)
    checks: MatchingChecks | None = None  # see `overlap` and `balance`
    stand_ins: ImpliedWeights | None = None  # see `donor_weights`; released pickles use this name
    half: Effects | None = None  # the cells from the later half of the history
    estimate_half: Callable[[], Effects] | None = None  # gives those, if they are asked for later
    # The sequential estimator puts off `earlier`. This gives it and its warnings, and keeps them.
    find_earlier: Callable[[], tuple[PreTreatment, tuple[str, ...]]] | None = None
    earlier_warnings: tuple[str, ...] = ()

    # Effects

    @property
    def outcome(self) -> str:
        """The name of the outcome's column."""
        return str((self.specification or {}).get("outcome", "the outcome"))

    @property
    def cells(self) -> pd.DataFrame:
        """The effect on each cohort in each period.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `time`, with its `event_time`, then `att`, `se`, `ci_low`,
            `ci_high` and the other columns of effects that `Result` lists.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.cells[["cohort", "time", "event_time", "att", "se"]].head(2).round(2)
           cohort  time  event_time   att    se
        0    2014  2014           0  1.07  0.06
        1    2014  2015           1  1.06  0.07
        """
        return effects_table(self, self.keys, self.effects)

    def event_study(
        self,
        bands: bool = False,
        balanced: int | bool | None = None,
        pre_treatment: bool = False,
        *,
        event_times: Span | None = None,
    ) -> pd.DataFrame:
        """Average the cells at each event time, weighted by the sizes of the cohorts that reach it.

        Parameters
        ----------
        bands : bool, default False
            Add a band that covers all the event times at once.
        balanced : int or bool, optional
            End at this event time, and have only the cohorts that reach it. True stands for the
            last that all cohorts reach. A time that one of them lacks is left out, with a warning.
        pre_treatment : bool, default False
            Start with the periods before treatment. For DiD, every row is then a change from one
            base, the period before a cohort starts, which has no row. For the sequential estimator
            the earlier rows are those of `pre_treatment`, which need not be zero.
        event_times : (int, int), optional
            Keep only those from the first to the last. A band then covers only those.

        Returns
        -------
        pandas.DataFrame
            A row per `event_time`, with `att`, `se`, `ci_low`, `ci_high` and the other columns of
            effects that `Result` lists. With `bands`, also `band_low` and `band_high`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> path = fit.event_study(bands=True, event_times=(0, 2))
        >>> path[["event_time", "att", "band_low", "band_high"]].round(1)
           event_time  att  band_low  band_high
        0           0  1.0       0.9        1.2
        1           1  1.1       0.9        1.2
        2           2  1.1       0.9        1.2
        """
        times, path = effect_tables.event_path(self, balanced, pre_treatment, event_times)
        return effects_table(self, {"event_time": times}, path, bands)

    def windows(self, windows: Sequence[Span]) -> pd.DataFrame:
        """Take plain means of the event study over ranges of event times.

        Parameters
        ----------
        windows : list of (int, int)
            Each window's first and last event time. Every time in it must have an estimate.

        Returns
        -------
        pandas.DataFrame
            A row per window: `first`, `last`, then `att`, `se`, `ci_low`, `ci_high` and the other
            columns of effects that `Result` lists.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.windows([(0, 2), (3, 6)])[["first", "last", "att", "se"]].round(2)
           first  last   att    se
        0      0     2  1.07  0.05
        1      3     6  1.06  0.06
        """
        return effect_tables.window_table(self, windows)

    def by_cohort(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """Take the plain mean of each cohort's cells from event time 0 on.

        Parameters
        ----------
        event_times : (int, int), optional
            Average only the cells from the first of these event times to the last.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort`, with `att`, `se`, `ci_low`, `ci_high` and the other columns of
            effects that `Result` lists.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.by_cohort()[["cohort", "att", "se"]].round(2)
           cohort   att    se
        0    2014  1.07  0.05
        1    2016  1.07  0.07
        """
        part = self.cells_within(event_times)
        return effects_table(self, {"cohort": part.estimated_cohorts}, part.cohort_means)

    def overall(self, *, event_times: Span | None = None) -> pd.DataFrame:
        """Average all the cells from event time 0 on, weighted by their cohorts' sizes.

        Parameters
        ----------
        event_times : (int, int), optional
            Average only the cells from the first of these event times to the last. Unlike in
            `windows`, an event time that more cohorts reach counts for more, and the range may go
            beyond the panel's.

        Returns
        -------
        pandas.DataFrame
            One row, with `att`, `se`, `ci_low`, `ci_high` and the other columns of effects that
            `Result` lists.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.overall()[["att", "ci_low", "ci_high"]].round(2)
            att  ci_low  ci_high
        0  1.07    0.98     1.16
        """
        part = self.cells_within(event_times)
        return effects_table(self, {}, effect_tables.overall_mean(part, part.effects))

    def vcov(
        self,
        of: Literal["event_study", "cells"] = "event_study",
        *,
        balanced: int | bool | None = None,
        pre_treatment: bool = False,
        event_times: Span | None = None,
    ) -> pd.DataFrame:
        """Return the covariance matrix of the event study, or of the cells.

        Parameters
        ----------
        of : {"event_study", "cells"}, default "event_study"
            Which estimates. The other arguments apply only to the event study.
        balanced : int or bool, optional
            As in `event_study`.
        pre_treatment : bool, default False
            As in `event_study`. DiD's matrix is then in the order that HonestDiD takes.
        event_times : (int, int), optional
            As in `event_study`.

        Returns
        -------
        pandas.DataFrame
            A square matrix, labelled by `event_time`, or by `cohort` and `time`. The roots of its
            diagonal are the standard errors.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.vcov(event_times=(0, 1)).to_numpy().round(4)
        array([[0.0029, 0.0018],
               [0.0018, 0.003 ]])
        """
        matrix, messages = joint_tables.covariance(self, of, balanced, pre_treatment, event_times)
        warn(*messages)
        return matrix

    def cohort_test(self, window: Span | None = None) -> pd.DataFrame:
        """Test jointly that the cohorts' mean effects are equal, pair by pair.

        Earlier cohorts reach later event times, so an effect that grows makes their means differ.
        Without `small_sample`, a cohort of one cluster is left out, since its variance is unknown.

        Parameters
        ----------
        window : (int, int), optional
            Compare the cohorts over these event times alone, and only those that have them all.

        Returns
        -------
        pandas.DataFrame
            One row: the number of `cohorts` compared, `largest_t` and `p_value`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.cohort_test(window=(0, 4)).round(2)
           cohorts  largest_t  p_value
        0        2        0.1     0.92
        """
        table = joint_tables.cohort_test(self, window)
        if window is not None and self.pooling_note():
            warn(
                "The cohorts are pooled, so at the same event time the adopters of one may have "
                "been treated longer than those of another. Estimate again without `cohorts`."
            )
        return table

    # Diagnostics

    def pre_treatment(
        self, by_event_time: bool = False, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """Return the errors in forecasting each period before treatment from those before it.

        DiD's are zero under parallel trends. The sequential estimator's need not be zero: it allows
        adoption to follow past shocks, and they show how far it does. It has `leads` of them for
        each cohort. The matching estimators have `balance` instead.

        Parameters
        ----------
        by_event_time : bool, default False
            Pool the cohorts at each event time, as the event study does.
        event_times : (int, int), optional
            Keep only the rows from the first of these event times to the last.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `time`, or per `event_time`, with `att`, `se`, `ci_low`,
            `ci_high` and the other columns of effects that `Result` lists. `band_low` and
            `band_high` cover all the rows at once.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> before = fit.pre_treatment(by_event_time=True, event_times=(-2, -1))
        >>> before[["event_time", "att", "se"]].round(2)
           event_time   att    se
        0          -2 -0.08  0.04
        1          -1 -0.23  0.05
        """
        table = effect_tables.pre_treatment_table(self, by_event_time, event_times)
        warn(*self.with_earlier().earlier_warnings)
        return table

    def pre_treatment_test(
        self, by_event_time: bool = True, *, event_times: Span | None = None
    ) -> pd.DataFrame:
        """Test jointly that the estimates before treatment are all zero.

        The sequential estimator's need not be, so a rejection is no verdict on its effects.

        Parameters
        ----------
        by_event_time : bool, default True
            Pool the cohorts at each event time, as the figure does. If False, test each cohort's
            estimate in each period.
        event_times : (int, int), optional
            Test only those from the first of these event times to the last.

        Returns
        -------
        pandas.DataFrame
            One row: the number of `estimates` tested, `largest_t` and `p_value`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> fit.pre_treatment_test(event_times=(-5, -1)).round(2)
           estimates  largest_t  p_value
        0          5       5.03      0.0
        """
        return joint_tables.pre_treatment_test(self, by_event_time, event_times)

    def bounds(
        self,
        m: float | Sequence[float] | None = None,
        event_times: Span | None = None,
        benchmark: Span | None = None,
    ) -> pd.DataFrame:
        """Bound the overall effect, if the estimator's assumption may fail by a given amount.

        From a cohort's start, the bias may grow each period by `m` times the largest error before
        treatment. DiD and the sequential estimator have such errors.

        Parameters
        ----------
        m : float or list of float, optional
            The multiples to try. By default 0, 0.5, 1, 1.5 and 2.
        event_times : (int, int), optional
            As in `overall`.
        benchmark : (int, int), optional
            The first and last event time whose errors count. By default -5 to -1, or the last five
            if there is none in that range.

        Returns
        -------
        pandas.DataFrame
            A row per `m`. `low` and `high` are the bounds, and `ci_low` and `ci_high` the interval
            around them. At 0 that is the plain interval.

        References
        ----------
        Rambachan, A. and Roth, J. (2023). "A More Credible Approach to Parallel Trends". Review of
        Economic Studies 90(5), 2555-2591.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> fit.bounds([0, 1], event_times=(0, 0)).columns.tolist()
        ['m', 'low', 'high', 'ci_low', 'ci_high']
        """
        return bounds.bounds_frame(self, m, event_times, benchmark)

    def breakdown(self, event_times: Span | None = None, benchmark: Span | None = None) -> float:
        """Find the least `m` at which the interval of `bounds` holds zero.

        Parameters
        ----------
        event_times, benchmark : (int, int), optional
            As in `bounds`.

        Returns
        -------
        float
            It is 0 if the plain interval holds zero, and NaN if a standard error is unknown.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> fit.breakdown(event_times=(0, 0)) > fit.breakdown()
        True
        """
        return bounds.bias_bound(self, event_times, benchmark).breakdown()

    def history_check(self, by_event_time: bool = False) -> pd.DataFrame:
        """Show how far the overall effect depends on the history's length.

        If the check was not run with the estimate, it runs now, which takes as long again. A
        result that was saved without it, and DiD, have none.

        Parameters
        ----------
        by_event_time : bool, default False
            Check the effect at each event time instead.

        Returns
        -------
        pandas.DataFrame
            One row, or a row per `event_time`. `att` is the estimate, `half` that from the later
            half of the history, and `extrapolated` is twice `att` minus `half`. The interval from
            `wide_low` to `wide_high` holds both the plain one and the extrapolation's.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.history_check().round(2)
            att  half  extrapolated  wide_low  wide_high
        0  1.07  1.11          1.02      0.92       1.16
        """
        if self.half is None:  # or else the estimate has already warned
            warn(*self.history_warnings())
        return diagnostic_tables.history_check(self, self._half, by_event_time)

    def support_check(self, by_cohort: bool = False) -> pd.DataFrame:
        """Compare the sequential estimate with and without the adopters beyond every donor.

        Parameters
        ----------
        by_cohort : bool, default False
            Compare each cohort's effect, instead of the overall one.

        Returns
        -------
        pandas.DataFrame
            One row, or a row per `cohort`. Whether or not `trim` was set, `att` is the effect on
            all adopters, and `trimmed` that on the supported ones. `unsupported` counts the
            others, and `weight_left_out` is their share. The single row also has the `se` of `att`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.support_check().round(2)
            att    se  trimmed  unsupported  weight_left_out
        0  1.07  0.05     1.06            4             0.02
        """
        return diagnostic_tables.support_check(self, by_cohort)

    def unsupported_units(self) -> pd.DataFrame:
        """List the adopters whose level, dip or shock is beyond that of every donor.

        Only the sequential estimator has them.

        Returns
        -------
        pandas.DataFrame
            A row per such adopter: `cohort`, `unit` and `weight`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.unsupported_units().head(2)
           cohort  unit  weight
        0    2014     4     1.0
        1    2014   160     1.0
        """
        return diagnostic_tables.unsupported_units(self)

    def donor_weights(self, cohort: Any = None) -> pd.DataFrame:
        """Return the weight of each donor's outcome in a cohort's untreated path.

        Only the sequential estimator has them.

        Parameters
        ----------
        cohort : int or date, optional
            Any adoption period of the cohort. By default, the table has all cohorts.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `unit`, the largest `weight` first. That is the mean over the
            cohort's cells. A cohort's weights sum to 1, and some can be negative.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.donor_weights(2014).head(2).round(3)
           cohort  unit  weight
        0    2014    93   0.021
        1    2014   118   0.021
        """
        return diagnostic_tables.donor_weights(self, cohort)

    def period_weights(self, cohort: Any = None) -> pd.DataFrame:
        """Return each earlier period's weight in the base from which a cohort's change is measured.

        Only the sequential estimator has them.

        Parameters
        ----------
        cohort : int or date, optional
            Any adoption period of the cohort. By default, the table has all cohorts.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and earlier `time`, with its `weight`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.period_weights(2014).tail(2).round(2)
            cohort  time  weight
        16    2014  2012    0.00
        17    2014  2013    0.22
        """
        return diagnostic_tables.period_weights(self, cohort)

    def overlap(self) -> pd.DataFrame:
        """Measure how well each cohort's adopters are matched by its donors.

        DiD has no such measures.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort`:

            - `adopters`, `donors` and `effective_donors`: their numbers.
            - `adopter_propensity` and `donor_propensity`: each group's mean. `highest_propensity`
              is the largest of all.
            - `weight_scarce` and `weight_capped`: the shares of the adopters' weight with a
              propensity above 0.8, and at the cap.
            - `top_unit` and `top_variance_share`: the most influential unit, and its share.
            - With matching: the median effective number of `matches`, the share `weight_unmatched`
              with no donor in reach, and the shares of splits `h_m_at_edge` and `h_pi_at_edge`.
              With `unmatched="drop"`, also the share `weight_left_out`.
            - For the sequential estimator: the total `negative_weight` of the donors.
            - `poor`: whether the cohort gets the warning.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.overlap()[["cohort", "adopters", "effective_donors", "poor"]].round()
           cohort  adopters  effective_donors   poor
        0    2014       117             135.0  False
        1    2016        81              94.0  False
        """
        return for_user(self, self._overlap)

    def propensities(self) -> pd.DataFrame:
        """List each cohort's units at risk with their propensities, averaged over the splits.

        DiD has none.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `unit`: whether it is an `adopter`, its `weight`, its
            `propensity`, and the share of splits with that `capped`. With matching, also an
            adopter's effective number of `matches`, and the share of splits in which the unit was
            `unmatched`. For the sequential estimator, also its `donor_weight`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.propensities()[["cohort", "unit", "adopter", "propensity"]].head(2).round(2)
           cohort  unit  adopter  propensity
        0    2014     1     True        0.27
        1    2014     2     True        0.32
        """
        return diagnostic_tables.propensities(self)

    def influential(self, count: int = 5, *, by_cluster: bool = False) -> pd.DataFrame:
        """List the units with the most influence on each cohort's mean effect.

        Parameters
        ----------
        count : int, default 5
            How many units for each cohort.
        by_cluster : bool, default False
            List clusters instead, each with the sum of its units' influence.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `unit`: whether it is an `adopter`, its `influence` on the
            outcome's scale, and its `variance_share` of the squared influence of all units. With
            clusters, also the unit's `cluster`. With `by_cluster`, a row has a `cluster` and its
            number of `adopters` in place of a unit.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.influential(1).round(2)
           cohort  unit  adopter  influence  variance_share
        0    2014   224    False      -0.02            0.10
        1    2016   173     True       0.01            0.04
        """
        require_count("count", count, least=1)
        return for_user(self, diagnostic_tables.influential_units(self, count, by_cluster))

    def balance(self) -> pd.DataFrame:
        """Estimate each cohort's gap from its matches, in every period before its lag window.

        The gaps are zero if the assumptions hold. Only `estimate` gives them.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and earlier `time`, with its `lag`: `gap`, `se`, `ci_low`, `ci_high`
            and `split_sd`. `band_low` and `band_high` cover all the rows at once. With
            `small_sample`, also `df`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.estimate(data, "y", "unit", "year", "first_treated", splits=2)
        >>> fit.balance()[["cohort", "time", "lag", "gap"]].tail(2).round(2)
            cohort  time  lag   gap
        34    2016  2013    3  0.04
        35    2016  2014    2  0.01
        """
        return for_user(self, self._balance.table(self.level))

    def balance_test(self, by_cohort: bool = False) -> pd.DataFrame:
        """Test jointly that the gaps of `balance` are all zero.

        Parameters
        ----------
        by_cohort : bool, default False
            Test each cohort's gaps apart.

        Returns
        -------
        pandas.DataFrame
            One row, or a row per `cohort`: the number of `gaps` tested, `largest_t` and `p_value`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.estimate(data, "y", "unit", "year", "first_treated", splits=2)
        >>> fit.balance_test(by_cohort=True).round(1)
           cohort  gaps  largest_t  p_value
        0    2014    17        2.1      0.4
        1    2016    19        2.4      0.2
        """
        return for_user(self, self._balance.tests(by_cohort))

    def counterfactual(self, by_event_time: bool = False) -> pd.DataFrame:
        """Set each cohort's mean outcome beside its estimated untreated path.

        With gaps, a path follows each unit's own changes, so that the level of a unit that enters
        or leaves does not move it. The distance between the paths is still the effect on the
        adopters that have an outcome. A difference has no such paths.

        Parameters
        ----------
        by_event_time : bool, default False
            Average the cohorts' paths at each event time, weighted as in `event_study`.

        Returns
        -------
        pandas.DataFrame
            A row per `cohort` and `time`. `observed` is the adopters' mean, and `donors` that of
            the units untreated longest. `untreated` is `observed` minus the cell's effect, with
            `ci_low` and `ci_high`, and is empty where there is no cell. With gaps, `share_seen` is
            the share of the cohort's weight that has an outcome.

            With `by_event_time`, a row per `event_time`, which also has the number of `cohorts`.
            `shift` is how far their entering and leaving has moved the paths: subtract it for
            paths without such jumps. For the sequential estimator, `fitted` is the weighted donors
            before adoption. They were fitted to those very periods, so a close match is no test.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> paths = fit.counterfactual().query("cohort == 2014 and 2013 <= time <= 2015")
        >>> paths[["time", "observed", "untreated"]].round(2)
            time  observed  untreated
        17  2013     10.35        NaN
        18  2014     11.59      10.52
        19  2015     11.70      10.63
        """
        if self.means is None:
            raise PanelError(
                f"This result ({self.method}) has no mean outcomes. A difference has "
                "none. If it was saved without them, estimate it again."
            )
        cells = self.calendar.numbered(self.cells)
        if by_event_time:
            cohorts = np.unique(cells["cohort"])
            sizes = pd.Series(effect_tables.weight_in_cohorts(self, cohorts).sum(axis=0), cohorts)
            gaps = self.stand_ins.history_gaps if self.stand_ins else None
            table = paths_by_event_time(self.means, cells, self.event_study(), sizes, gaps)
        else:
            table = counterfactual_table(self.means, cells)
        return for_user(self, effect_tables.with_trimmed_share(self, table))

    def dropped_units(self) -> pd.DataFrame:
        """List the units of your table that are not in the sample.

        Returns
        -------
        pandas.DataFrame
            A row per dropped `unit`: its `first_treated`, which is empty for never, and the
            `reason`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> fit.dropped_units().empty
        True
        """
        if self.dropped is None:
            raise PanelError("This result was saved without its dropped units. Estimate it again.")
        return marked(dropped_report(self.dropped, self.calendar), self.synthetic)

    def has(self, part: str) -> bool:
        """Tell whether this result holds one of the parts that only some results have.

        Parameters
        ----------
        part : str
            One of "overlap", "balance", "donor_weights", "history_check", "support",
            "pre_treatment" and "counterfactual". Or "cohorts", for whether there are several.

        Returns
        -------
        bool
            A history check counts only if it ran with the estimate.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> fit.has("pre_treatment"), fit.has("overlap")
        (True, False)
        """
        if part == "cohorts":
            return len(self.estimated_cohorts) > 1
        sources = {
            "overlap": self.checks or self.stand_ins,
            "balance": self.checks,
            "donor_weights": self.stand_ins,
            "history_check": self.half,
            "support": self.support,
            "pre_treatment": self.earlier or self.find_earlier,
            "counterfactual": self.means,
        }
        if part == "stand_ins":  # the released name
            part = "donor_weights"
        require_choice("part", part, *sources, "cohorts")
        return sources[part] is not None

    # Text and figures

    def summary(self, *, event_times: Span | None = None) -> str:
        """Describe the sample, the effects, the diagnostics and any warnings.

        Parameters
        ----------
        event_times : (int, int), optional
            Limit the tables of effects to these event times. The diagnostics still have all.

        Returns
        -------
        str
            Plain text, for `print`.

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> print(fit.summary().splitlines()[0])
        SIMULATED example data. DiD (not yet treated): 500 units, cohorts 2014, 2016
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
        """Draw the event study with its intervals.

        Parameters
        ----------
        bands : bool, default False
            Add the band that covers all the event times at once. Axes here are taken as `ax`.
        balanced : int or bool, optional
            As in `event_study`.
        pre_treatment : bool, default False
            As in `event_study`.
        event_times : (int, int), optional
            As in `event_study`.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, instead of in a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot(bands=True)
        """
        from matplotlib.axes import Axes

        from dynsel.results.plots.effects import event_study_figure

        if isinstance(bands, Axes):
            ax = bands
            bands = False
        return event_study_figure(
            self,
            bands,
            interactive=True,
            balanced=balanced,
            pre_treatment=pre_treatment,
            ax=ax,
            event_times=event_times,
        )

    def plot_pre_treatment(
        self, ax: "Axes | None" = None, *, event_times: Span | None = None
    ) -> "Figure":
        """Draw the estimates before treatment, by event time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, instead of in a new figure.
        event_times : (int, int), optional
            Draw only those from the first of these event times to the last.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot_pre_treatment(event_times=(-5, -1))
        """
        from dynsel.results.plots.effects import pre_treatment_figure

        return pre_treatment_figure(self, interactive=True, ax=ax, event_times=event_times)

    def plot_bounds(
        self,
        m: float | Sequence[float] | None = None,
        event_times: Span | None = None,
        benchmark: Span | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the `bounds` inside their intervals, and mark the breakdown value.

        Parameters
        ----------
        m : float or list of float, optional
            The multiples to draw. By default they run from 0 to about twice the breakdown value.
        event_times, benchmark : (int, int), optional
            As in `bounds`.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, instead of in a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.did(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot_bounds(event_times=(0, 2))
        """
        from dynsel.results.plots.bounds import bounds_figure

        return bounds_figure(self, m, event_times, benchmark, interactive=True, ax=ax)

    def plot_counterfactual(
        self,
        relative: bool = False,
        *,
        by_event_time: bool = False,
        event_times: Span | None = None,
        cohort: Any = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw each cohort's mean outcome and its untreated path.

        Parameters
        ----------
        relative : bool, default False
            Subtract the donors' mean from both, which helps when a common trend dwarfs the effect.
        by_event_time : bool, default False
            Draw one panel, of the cohorts' mean paths less their `shift`: see `counterfactual`.
        event_times : (int, int), optional
            With `by_event_time`, draw only those from the first to the last.
        cohort : int or date, optional
            Draw only the cohort that has this adoption period.
        ax : matplotlib.axes.Axes, optional
            Draw a single cohort on these axes, instead of in a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot_counterfactual(relative=True, cohort=2014)
        """
        from dynsel.results.plots.counterfactual_paths import mean_counterfactual_figure
        from dynsel.results.plots.effects import counterfactual_figure

        if by_event_time:
            require("cohort", cohort, cohort is None, "left out with `by_event_time`")
            return mean_counterfactual_figure(
                self, relative=relative, interactive=True, ax=ax, event_times=event_times
            )
        require("event_times", event_times, event_times is None, "left out without `by_event_time`")
        return counterfactual_figure(self, relative, interactive=True, cohort=cohort, ax=ax)

    def plot_donors(self, cohort: Any = None) -> "Figure":
        """Draw the weights of a cohort's heaviest donors, and of its earlier periods.

        Only the sequential estimator has them.

        Parameters
        ----------
        cohort : int or date, optional
            Any adoption period of the cohort. By default, the five largest cohorts are drawn.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot_donors(2014)
        """
        from dynsel.results.plots.diagnostics import donors_figure

        return donors_figure(self, cohort, interactive=True)

    def plot_overlap(self) -> "Figure":
        """Draw each cohort's propensities, matches and most influential unit.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.sequential(data, "y", "unit", "year", "first_treated")
        >>> figure = fit.plot_overlap()
        """
        from dynsel.results.plots.diagnostics import overlap_figure

        return overlap_figure(self, interactive=True)

    def plot_balance(self, *, cohort: Any = None, ax: "Axes | None" = None) -> "Figure":
        """Draw each cohort's `balance`, which is matching's counterpart of a pre-trend plot.

        Parameters
        ----------
        cohort : int or date, optional
            Draw only the cohort that has this adoption period.
        ax : matplotlib.axes.Axes, optional
            Draw a single cohort on these axes, instead of in a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dynsel
        >>> data = dynsel.example_panel(500)
        >>> fit = dynsel.estimate(data, "y", "unit", "year", "first_treated", splits=2)
        >>> figure = fit.plot_balance(cohort=2014)
        """
        from dynsel.results.plots.diagnostics import balance_figure

        return balance_figure(self, interactive=True, cohort=cohort, ax=ax)

    # The rest is not in the manual. First, what dynsel's own code asks of a result.

    plot_stand_ins = plot_donors  # its name in release 0.5.0

    @property
    def estimator(self) -> Method:
        """The key, the look and the traits of the method that gave this result."""
        return method_of(self.method, (self.specification or {}).get("method"))

    @property
    def anticipation(self) -> int:
        """The number of periods before adoption that count as treated."""
        stated = setting_of(self.specification, "anticipation")
        if stated is None:  # an older saved result, whose earliest cell shows it
            return max(0, -int(self.keys["event_time"].min()))
        return int(stated)

    @property
    def clusters(self) -> np.ndarray:
        """The number of each unit's cluster."""
        return self.sample["cluster"].to_numpy()

    @property
    def after_adoption(self) -> np.ndarray:
        """A mask of the cells from event time 0 on: all but those of anticipation."""
        return self.keys["event_time"].to_numpy() >= 0

    @property
    def estimated_cohorts(self) -> np.ndarray:
        """The first period of each cohort that has a cell from event time 0 on."""
        return np.unique(self.keys["cohort"][self.after_adoption])

    def cohorts_of(self, cohort: Any) -> list[int]:
        """List the cohort that has this adoption period or, given None, all that have cells."""
        estimated = self.estimated_cohorts
        if cohort is None:
            return estimated.tolist()
        period, _ = self.calendar.span((cohort, cohort), "The cohort")
        last_period = dict(self.cohorts)
        if found := [first for first in estimated if first <= period <= last_period[first]]:
            return found
        known = listing(estimated, limit=12, show=self.calendar.name)
        raise PanelError(f"No cohort {cohort} has estimates. Choose from {known}.")

    def cohort_names(self) -> dict[int, str]:
        """Name each cohort by its periods, as in {1965: "1965–1967"}."""
        return {first: self.calendar.span_name(first, last) for first, last in self.cohorts}

    def cells_within(self, event_times: Span | None) -> "Result":
        """Copy the result with only these cells. The copy's diagnostics are not to be used."""
        return self if event_times is None else effect_tables.cells_within(self, event_times)

    def with_earlier(self) -> "Result":
        """Return the result with `earlier` estimated, if its estimator has put that off."""
        if self.find_earlier is None:
            return self
        earlier, warnings = self.find_earlier()
        return replace(self, earlier=earlier, earlier_warnings=warnings, find_earlier=None)

    def treated_weight(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return w D, an array (units, cells): a unit's weight in the cells of its own cohort."""
        return effect_tables.weight_in_cohorts(self, self.keys["cohort"].to_numpy()[which])

    def sizes(self) -> tuple[int, int]:
        """Count the units and the clusters, without those whose weight is 0."""
        return advice.sample_sizes(self.sample["weight"].to_numpy(), self.clusters)

    def vcov_table(self) -> pd.DataFrame:
        """Lay out `vcov` for a file, with a row per pair of event times, `first` and `second`."""
        pairs = self.vcov().rename_axis(index="first", columns="second").stack()
        return for_user(self, pairs.rename("covariance").reset_index())

    def joint_effect(self, window: Span | None = None) -> Joint:
        """Return the overall effect, or a window's, ready to be tested against another sample's."""
        return joint_tables.joint_effect(self, window)

    def overlap_warnings(self) -> list[str]:
        """Name the cohorts whose overlap is poor, if there are any."""
        return overlap_warnings(diagnostic_tables.overlap_rows(self), self.calendar)

    def history_warnings(self) -> list[str]:
        """Return the history check's warning, if the overall effect has moved."""
        return diagnostic_tables.history_check_warnings(self, self._half)

    def heading(self) -> str:
        """Name the method, the sample's size and the cohorts, in one line."""
        return heading_text(self)

    def pooling_note(self) -> str:
        """Say what event time 0 means if a cohort has several adoption periods, or else nothing."""
        if all(first == last for first, last in self.cohorts):
            return ""
        return (
            "Event time 0 is a cohort's last adoption period, so its earlier adopters have been "
            "treated for longer."
        )

    def trimming_note(self) -> str:
        """Say whose effects these are if `trim` was set, or else nothing."""
        return self.support.note() if self.support else ""

    def with_share(self, label: str, gap: str = " ") -> str:
        """Add to a figure's label how much weight `trim` left out, if it was set."""
        if not (self.support and self.support.is_trimmed):
            return label
        return f"{label}{gap}({self.support.weight_share()} left out)"

    # What is costly, and so is worked out once.

    @cached_property
    def cohort_means(self) -> Effects:
        """The mean effect on each of the `estimated_cohorts`."""
        return effect_tables.cohort_means(self)

    @cached_property
    def overall_weight(self) -> np.ndarray:
        """The `treated_weight` in the overall effect, where the cells of anticipation have none."""
        cohorts = np.where(self.after_adoption, self.keys["cohort"], np.nan)
        return effect_tables.weight_in_cohorts(self, cohorts)

    @cached_property
    def _half(self) -> Effects:
        return diagnostic_tables.half_history_cells(self)

    @cached_property
    def _overlap(self) -> pd.DataFrame:
        return diagnostic_tables.overlap_table(self)

    @cached_property
    def _balance(self) -> Balance:
        return diagnostic_tables.history_balance(self)

    # What Python, notebooks and other packages look for.

    def __dir__(self) -> list[str]:
        return list(DOCUMENTED)

    def __repr__(self) -> str:
        return brief_text(self)

    def _repr_html_(self) -> str:
        return brief_html(self)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle what a saved file holds, and so not the panel behind `estimate_half`."""
        state = vars(self) | vars(self.with_earlier())
        return _without_caches(state) | {"estimate_half": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle, without the tables that an earlier release had cached in its own form."""
        vars(self).update(_without_caches(state))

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
        units, _ = self.sizes()
        return units if key == "units" else None

    __maketables_default_stat_keys__: ClassVar = ["units"]
    __maketables_stat_labels__: ClassVar = {"units": "Units"}


def _without_caches(state: dict[str, Any]) -> dict[str, Any]:
    """Drop what a result can work out again. A history check that ran later needs the panel."""
    caches = {"cohort_means", "overall_weight", "_overlap", "_balance"}
    caches |= {"_cohort_means", "_overall_weight"}  # their names up to release 0.6.0
    return {name: value for name, value in state.items() if name not in caches}


def require_result(given: object, taker: str) -> None:
    """Raise unless `given` is a result. `taker` names the function that it was given to."""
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
    """Build a result from an estimator's cells, with the warnings that all estimators share.

    A cell that could not be estimated is left out, and a warning names it.

    Parameters
    ----------
    method : Method
        The estimator, from `results/methods.py`.
    arguments : mapping
        All that the estimator was given but the table, `level` among them.
    panel : Panel
        The checked panel.
    stages : Stages
        Its cohorts.
    effects : Effects
        One for each of `stages.cells()`, which is NaN if it has no estimate.
    diagnostics : pandas.DataFrame
        The estimator's own, with period numbers in `cohort`.
    warnings : sequence of str
        The estimator's own.
    kept : numpy.ndarray, optional
        If the effects leave some adopters out, how far each unit counts, from 0 to 1.
    half : Effects, optional
        The cells from the later half of the history.
    **parts
        Further fields of the result.
    """
    keys = stages.cells()
    estimable = effects.estimable()
    empty_cells = advice.empty_cell_warnings(keys[~estimable], panel.calendar)
    with errors_with_warnings(panel.warnings):
        _require_an_effect(keys[estimable])
    effects = _with_members(effects, panel, stages, kept)
    if empty_cells:
        effects = effects.take(estimable)
        half = half.take(estimable) if half else None
    sample = {
        "unit": panel.units,
        "cohort": stages.cohort_of_unit(),
        "weight": panel.weights,
        "cluster": panel.clusters,
    }
    if panel.cluster_names is not None:
        sample["cluster_name"] = panel.cluster_names
    all_warnings = (
        *panel.warnings,
        *advice.missing_cell_warnings(stages),
        *advice.small_group_warnings(stages, panel, effects.corrected),
        *carried_warnings(panel, stages),
        *empty_cells,
        *warnings,
    )
    diagnostics = advice.without_weightless(diagnostics, stages, panel)
    result = Result(
        method=method.label,
        cohorts=stages.spans(),
        sample=pd.DataFrame(sample),
        keys=keys[estimable].reset_index(drop=True),
        effects=effects,
        level=arguments["level"],
        diagnostics=marked(panel.calendar.labelled(diagnostics), panel.synthetic),
        warnings=all_warnings,
        synthetic=panel.synthetic,
        calendar=panel.calendar,
        means=mean_outcomes(panel, stages, kept),
        dropped=panel.dropped,
        specification=specified(method.key, arguments),
        half=fill_from_full(half, effects) if half else None,
        **parts,
    )
    further = _diagnostic_warnings(result, panel, stages)
    return replace(result, warnings=(*all_warnings, *further)) if further else result


def _require_an_effect(cells: pd.DataFrame) -> None:
    """Raise unless one of these cells is at event time 0 or later."""
    if not (cells["event_time"] >= 0).any():
        raise PanelError(
            "No effect can be estimated: no adopter is left that has an outcome under treatment "
            "and donors to compare it with. Check the gaps, and any setting of `unmatched`."
        )


def _with_members(
    effects: Effects, panel: Panel, stages: Stages, kept: np.ndarray | None
) -> Effects:
    """Record who is in each cell, unless the estimator has: all that have an outcome there."""
    if effects.members is not None:
        return effects
    stage, time = stages.cell_positions()
    members = stages.members(panel, stage, time)
    if kept is not None:
        members[0, kept == 0] = False
    return replace(effects, members=members)


def _diagnostic_warnings(result: Result, panel: Panel, stages: Stages) -> list[str]:
    """Collect the warnings that need the finished result."""
    estimates = {"effects": (result.keys, result.effects)}
    if result.earlier:
        estimates["estimates before treatment"] = (result.earlier.keys, result.earlier.effects)
    if result.checks:
        estimates["balance gaps"] = (result.checks.balance_keys, result.checks.balance)
    messages = advice.thin_cell_warnings(stages, panel, estimates)
    if result.has("overlap"):
        messages += result.overlap_warnings()
    if result.support:
        messages += result.support.warnings(panel.calendar)
    if result.has("history_check"):
        messages += result.history_warnings()
    return messages
