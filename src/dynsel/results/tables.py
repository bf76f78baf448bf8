"""A result's diagnostics, as tables beside those of its effects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, warn
from dynsel.results.diagnostics import history_check, overlap
from dynsel.results.diagnostics.balance import Balance
from dynsel.results.diagnostics.records import Checks, StandIns
from dynsel.results.inference.effects import Effects
from dynsel.results.joint_tables import JointTables
from dynsel.runtime.validation import require_count


@dataclass(frozen=True, eq=False, repr=False)
class Tables(JointTables):
    """Each estimator has only some of the diagnostics. `has` says which."""

    checks: Checks | None = None
    stand_ins: StandIns | None = None
    half: Effects | None = None  # the cells from the later half of the history
    estimate_half: Callable[[], Effects] | None = None  # gives all of those, if asked for later

    def has(self, part: str) -> bool:
        """Whether it has a part at hand.

        The parts are "overlap", "balance", "stand_ins", "history_check", "support",
        "pre_treatment", "counterfactual", and several "cohorts" to compare.
        """
        if part == "cohorts":
            return len(self._cohorts) > 1
        sources = {
            "overlap": self.checks or self.stand_ins,
            "balance": self.checks,
            "stand_ins": self.stand_ins,
            "history_check": self.half,
            "support": self.support,
            "pre_treatment": self.earlier,
            "counterfactual": self.means,
        }
        return sources[part] is not None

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

    def donor_weights(self, cohort: Any = None) -> pd.DataFrame:
        """The weight of each donor's outcome in a cohort's untreated path, the largest first.

        It is the mean over the cohort's cells. The weights sum to 1, and some can be negative.
        Without a `cohort`, the table has them all.
        """
        self._require("stand_ins", "donor weights", "`sequential`")
        assert self.stand_ins
        # A unit that enters after a cohort has started can still serve in its later cells.
        propensity, _, weight, _ = self.stand_ins
        units = self._at_risk(propensity=np.where(weight != 0, 0, propensity))
        rows = units[~units["adopter"] & units["cohort"].isin(self.cohorts_of(cohort))]
        table = rows[["cohort", "unit"]].assign(weight=rows["donor_weight"])
        table = table.sort_values(["cohort", "weight"], ascending=[True, False], ignore_index=True)
        return self._shown(table)

    def period_weights(self, cohort: Any = None) -> pd.DataFrame:
        """Each earlier period's weight in the base from which a cohort's change is measured."""
        self._require("stand_ins", "period weights", "`sequential`")
        assert self.stand_ins
        table = self.stand_ins.period_weights
        return self._shown(
            table[table["cohort"].isin(self.cohorts_of(cohort))].reset_index(drop=True)
        )

    def history_check(self, by_event_time: bool = False) -> pd.DataFrame:
        """How far the overall effect, or each event time's, depends on the history's length.

        `half` is the estimate from the later half of the history, and `extrapolated` is twice
        `att` minus that. The wide interval holds the plain one and the extrapolation's. If the
        check was not run with the estimate, it runs now, which takes as long again.
        """
        if self.half is None:
            warn(*self.history_warnings())
        if not by_event_time:
            return self._shown(self._check_table(self._overall))
        table = self._check_table(lambda cells: self._by_event_time(self.keys, cells))
        table.insert(0, "event_time", np.unique(self.keys["event_time"]))
        return self._shown(table)

    def support_check(self, by_cohort: bool = False) -> pd.DataFrame:
        """The overall effect, or each cohort's, with and without the adopters beyond every donor.

        Whether or not `trim` was set, `att` is the effect on all adopters, and `trimmed` that on
        the supported ones. `unsupported` counts the others, and `weight_left_out` is their share.
        """
        self._require("support", "support check", "`sequential`")
        assert self.support
        rows = self.support.by_cohort if by_cohort else [self.support.overall]
        return self._shown(pd.DataFrame(rows))

    def unsupported_units(self) -> pd.DataFrame:
        """A row per adopter whose level, dip or shock is beyond that of every donor."""
        self._require("support", "support check", "`sequential`")
        assert self.support
        rows = self.sample.loc[self.support.unsupported, ["cohort", "unit", "weight"]]
        rows = rows.astype({"cohort": np.int64})
        return self._shown(rows.sort_values("cohort", kind="stable", ignore_index=True))

    def overlap_warnings(self) -> list[str]:
        """A warning that names the cohorts whose overlap is poor, if there are any."""
        return overlap.overlap_warnings(self._overlap_rows(), self.calendar)

    def history_warnings(self) -> list[str]:
        """The history check's warning, if the overall effect has moved."""
        full, half = self._overall(self.effects), self._overall(self._half)
        return history_check.check_warnings(full, half, self._clusters, self.level)

    def _check_table(self, pooled: Callable[[Effects], Effects]) -> pd.DataFrame:
        full, half = pooled(self.effects), pooled(self._half)
        table = history_check.check_table(full, half, self._clusters, self.level)
        return self._with_trimmed_share(table)

    @cached_property
    def _half(self) -> Effects:
        if self.half is not None:
            return self.half
        if self.estimate_half is None:
            raise PanelError(
                f"This result ({self.method}) has no history check. That needs an estimator that "
                "uses a history, of three periods or more. Estimate again with `history_check`."
            )
        return history_check.on_cells(self.estimate_half(), self.effects)

    def _require(self, part: str, what: str, source: str) -> None:
        if not self.has(part):
            raise PanelError(
                f"This result ({self.method}) has no {what}. Only {source} gives them. If it was "
                "saved without them, estimate it again."
            )

    def cohorts_of(self, cohort: Any) -> list[int]:
        """All the cohorts that have cells, or else the one that holds this period."""
        if cohort is None:
            return self._cohorts.tolist()
        period, _ = self.calendar.span((cohort, cohort), "The cohort")
        ends = dict(self.cohorts)
        if found := [first for first in self._cohorts if first <= period <= ends[first]]:
            return found
        known = listing(self._cohorts, limit=12, show=self.calendar.name)
        raise PanelError(f"No cohort {cohort} has estimates. Choose from {known}.")

    @property
    def _by_unit(self) -> dict[str, np.ndarray]:
        """Arrays (units, stages): the propensities, and then the matches or the weights.

        A unit whose weight is 0 has no propensity, and so is in no table.
        """
        self._require("overlap", "diagnostics of overlap", "`estimate` or `sequential`")
        if self.checks:
            matches, counted = self.checks.matches, self.sample[["weight"]].to_numpy() > 0
            return matches._asdict() | {"propensity": np.where(counted, matches.propensity, np.nan)}
        assert self.stand_ins
        return self.stand_ins.by_unit()

    def _at_risk(self, **changed: np.ndarray) -> pd.DataFrame:
        by_unit = self._by_unit | changed
        return overlap.unit_table(self.sample, np.array(self.cohorts)[:, 0], by_unit)

    def _overlap_rows(self) -> list[dict[str, Any]]:
        rows = overlap.cohort_rows(self.sample, [first for first, _ in self.cohorts], self._by_unit)
        with_cells = set(self._cohorts)
        return [row for row in rows if row["cohort"] in with_cells]

    def _influential(self, count: int) -> pd.DataFrame:
        return overlap.influence_table(self.sample, self._cohorts, self._cohort_means, count)

    @cached_property
    def _overlap(self) -> pd.DataFrame:
        rows, diagnostics = self._overlap_rows(), self.calendar.numbered(self.diagnostics)
        return overlap.overlap_table(rows, self._influential(1), diagnostics)

    @cached_property
    def _balance(self) -> Balance:
        self._require("balance", "matching diagnostics", "`estimate`")
        assert self.checks
        return Balance(self.checks.balance_keys, self.checks.balance, self.sample)
