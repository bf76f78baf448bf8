"""History balance: the gaps between adopters and their matches, before the lag window."""

from functools import cached_property

import numpy as np
import pandas as pd

from dynsel.results.inference.effects import Effects
from dynsel.results.inference.joint import absolute_t, normal_scores
from dynsel.results.inference.simultaneous import BANDED, largest_t_draws, p_value, with_bands


class Balance:
    """The draws behind the band and the tests are costly, so they are made once, together."""

    def __init__(self, keys: pd.DataFrame, gaps: Effects, clusters: np.ndarray) -> None:
        self._keys, self._gaps, self._clusters = keys, gaps, clusters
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
        t, z = (values[self._families[cohort]] for values in self._statistics)
        t, z = t[~np.isnan(t)], z[~np.isnan(t)]  # the gaps that have a standard error
        if not len(t):
            return {"gaps": 0, "largest_t": np.nan, "p_value": np.nan}
        return {
            "gaps": len(t),
            "largest_t": float(t[z.argmax()]),
            "p_value": p_value(self._draws[cohort], z.max()),
        }

    @cached_property
    def _statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """Each gap's |t|, and the normal value that is as unlikely. Uncorrected, they are equal."""
        table = self._gaps.table(self._clusters, level=0.95)  # its intervals are not used
        t = absolute_t(table["att"].to_numpy(), table["se"].to_numpy())
        return t, normal_scores(t, table["df"].to_numpy()) if "df" in table else t

    @cached_property
    def _draws(self) -> dict[int | None, np.ndarray]:
        deviations = self._gaps.band_deviations(self._clusters)
        draws = largest_t_draws(*(deviations[:, span] for span in self._families.values()))
        return dict(zip(self._families, draws, strict=True))
