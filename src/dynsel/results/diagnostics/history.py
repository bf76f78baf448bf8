"""Our two checks that use the periods before treatment: the history check, and history balance.

The *history check* shows how far an estimate moves when half of the history is taken away. A
history reveals a hidden trait only roughly. The bias that this leaves shrinks about as one over
the history's length, but not with more units. So twice the full estimate, minus the one from the
later half, extrapolates to an endless history.

*History balance* tests the gaps between adopters and their matches, before the lag window.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects
from dynsel.results.inference.few_clusters import needs_correction, with_correction
from dynsel.results.inference.joint import BANDED, Statistics, largest_t_draws, with_bands

COLUMNS = ["att", "half", "extrapolated", "wide_low", "wide_high"]  # of the history check

# The overall effect has moved if the change is beyond both of these.
_OWN_ERRORS = 1.96  # standard errors of the change
_ESTIMATES_ERRORS = 0.5  # standard errors of the overall effect


def later_half(history: np.ndarray) -> np.ndarray:
    """Return the later half of a history's periods, with the middle one if there is one."""
    return history[len(history) // 2 :]


def fill_from_full(half: Effects, full: Effects) -> Effects:
    """Put the `full` estimate in any cell that the `half` of the history could not estimate."""
    known = half.estimable()
    if known.all():
        return Effects(half.by_split, half.influence)
    by_split = np.where(known, half.by_split, full.by_split)
    return Effects(by_split, np.where(known, half.influence, full.influence))


def check_table(full: Effects, half: Effects, clusters: np.ndarray, level: float) -> pd.DataFrame:
    """Tabulate the estimates from the full history and from its half, and their extrapolation.

    The wide interval is the smallest that holds both the plain one and the extrapolation's.
    """
    by_split = 2 * full.by_split - half.by_split
    influence = 2 * full.influence - half.influence
    plain = full.table(clusters, level)
    extrapolated = replace(full, by_split=by_split, influence=influence).table(clusters, level)
    low = np.minimum(plain["ci_low"], extrapolated["ci_low"])
    high = np.maximum(plain["ci_high"], extrapolated["ci_high"])
    values = [plain["att"], half.att, extrapolated["att"], low, high]
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


def check_warnings(full: Effects, half: Effects, clusters: np.ndarray, level: float) -> list[str]:
    """Warn if the overall effect from the `half` of the history is far from the `full` one."""
    change = full - half
    (own_se,) = change.standard_errors(clusters)
    (se,) = full.standard_errors(clusters)
    rounding = 1e-9 * abs(full.att[0]) + np.finfo(float).eps
    if not abs(change.att[0]) > np.max([_OWN_ERRORS * own_se, _ESTIMATES_ERRORS * se, rounding]):
        return []
    row = check_table(full, half, clusters, level).iloc[0]
    return [
        f"The overall effect depends on the history's length: it is {row['att']:.3g}, but "
        f"{row['half']:.3g} from the later half alone. So some bias may remain, which the interval "
        f"does not allow for. Report the history check's wide interval too: {row['wide_low']:.3g} "
        f"to {row['wide_high']:.3g}."
    ]


class Balance:
    """The gaps between adopters and their matches, with their band and their joint tests.

    The draws behind the band and the tests are costly, so they are made once, together.
    """

    def __init__(self, keys: pd.DataFrame, gaps: Effects, sample: pd.DataFrame) -> None:
        self._keys = keys
        self._gaps = gaps
        self._sample = sample
        self._clusters = sample["cluster"].to_numpy()
        # The gaps that are tested together: all of them, under None, and each cohort's.
        cohorts, firsts = np.unique(keys["cohort"], return_index=True)
        spans = map(slice, firsts, [*firsts[1:], None])
        self._families: dict[int | None, slice] = {None: slice(None)}
        self._families |= zip(cohorts, spans, strict=False)

    def table(self, level: float) -> pd.DataFrame:
        """Tabulate the gap of each cohort in each earlier period, with a band over them all."""
        if self._keys.empty:
            table = self._keys.assign(**dict.fromkeys(BANDED, np.nan))
        else:
            gaps = with_bands(self._gaps.table(self._clusters, level), self._draws[None], level)
            table = pd.concat([self._keys, gaps], axis=1)
        last = ["df"] if "df" in table else []  # after the columns that every result has
        return table[[*table.columns.drop(last), *last]].rename(columns={"att": "gap"})

    def tests(self, by_cohort: bool) -> pd.DataFrame:
        """Test that the gaps are all zero, in one row or in a row per cohort."""
        if not by_cohort:
            return pd.DataFrame([self._test(None)])
        cohorts = [cohort for cohort in self._families if cohort is not None]
        rows = [{"cohort": cohort} | self._test(cohort) for cohort in cohorts]
        return pd.DataFrame(rows, columns=["cohort", "gaps", "largest_t", "p_value"])

    def _test(self, cohort: int | None) -> dict[str, float]:
        """Test one cohort's gaps or, given None, all. With no gaps, nothing is rejected."""
        if self._keys.empty:
            return {"gaps": 0, "largest_t": 0.0, "p_value": 1.0}
        family = Statistics(*(values[self._families[cohort]] for values in self._statistics))
        count = int(np.count_nonzero(~np.isnan(family.scores)))
        return {"gaps": count} | family.test(lambda: self._draws[cohort])

    @cached_property
    def _statistics(self) -> Statistics:
        joint = self._gaps.joint(self._clusters)
        if needs_correction(self._gaps, self._keys, self._sample):
            corrected = with_correction(self._gaps, self._keys, self._sample)
            joint = joint.tested_as(corrected.joint(self._clusters))
        return joint.statistics()

    @cached_property
    def _draws(self) -> dict[int | None, np.ndarray]:
        deviations = self._gaps.band_deviations(self._clusters)
        draws = largest_t_draws(*(deviations[:, span] for span in self._families.values()))
        return dict(zip(self._families, draws, strict=True))
