"""History balance: the gaps between adopters and their matches, before the lag window."""

from functools import cached_property

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects
from dynsel.results.inference.few_clusters import needs_correction, with_correction
from dynsel.results.inference.joint import Statistics
from dynsel.results.inference.simultaneous import BANDED, largest_t_draws, with_bands


class Balance:
    """The draws behind the band and the tests are costly, so they are made once, together."""

    def __init__(self, keys: pd.DataFrame, gaps: Effects, sample: pd.DataFrame) -> None:
        self._keys = keys
        self._gaps = gaps
        self._sample = sample
        self._clusters = sample["cluster"].to_numpy()
        cohorts, firsts = np.unique(keys["cohort"], return_index=True)
        spans = map(slice, firsts, [*firsts[1:], None])
        self._families: dict[int | None, slice] = {None: slice(None)}
        self._families |= zip(cohorts, spans, strict=False)

    def table(self, level: float) -> pd.DataFrame:
        """A row per cohort and earlier period. The band is simultaneous over all of them."""
        if self._keys.empty:
            table = self._keys.assign(**dict.fromkeys(BANDED, np.nan))
        else:
            gaps = with_bands(self._gaps.table(self._clusters, level), self._draws[None], level)
            table = pd.concat([self._keys, gaps], axis=1)
        last = ["df"] if "df" in table else []  # after the columns that every result has
        return table[[*table.columns.drop(last), *last]].rename(columns={"att": "gap"})

    def tests(self, by_cohort: bool) -> pd.DataFrame:
        if not by_cohort:
            return pd.DataFrame([self._test(None)])
        rows = [{"cohort": c} | self._test(c) for c in self._families if c is not None]
        return pd.DataFrame(rows, columns=["cohort", "gaps", "largest_t", "p_value"])

    def _test(self, cohort: int | None) -> dict[str, float]:
        """Is the largest |t| larger than chance allows? With no gaps, nothing is rejected."""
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
