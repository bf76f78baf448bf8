"""Table 5: logits of adoption on lagged fertility, among all of Bailey's counties at risk."""

from collections.abc import Sequence
from itertools import accumulate, product

import numpy as np
import pandas as pd
from scipy.stats import norm

from dynsel.errors import PanelError, listing, warn
from dynsel.results.inference.fixed_effects_logit import first_slope, in_mixed_group
from dynsel.runtime.synthetic import is_synthetic, marked

LAGS = (1, 3)
SCALES = ("gfr_per_100", "log_gfr")
# Each row of the table adds these controls to those of the row above.
_ADDED = {
    "state": [],
    "urban": ["_60pcturban"],
    "education": ["_60pcteducge12yr"],
    "income": ["_pct59inclt3k"],
    "race_population": ["_60pctnonwhit", "_60totpop"],
}
CONTROLS = dict(zip(_ADDED, accumulate(_ADDED.values()), strict=True))

_NO_ESTIMATE = {"coefficient": np.nan, "se": np.nan, "p_value": np.nan}


def selection_logits(
    fertility: pd.DataFrame, census: pd.DataFrame, cohorts: Sequence[Sequence[int]]
) -> pd.DataFrame:
    """Estimate the lagged rate's coefficient, for each scale, cohort, lag and set of controls."""
    rates = fertility.pivot(index="fips", columns="year", values="gfr")
    grant = fertility.groupby("fips")["grant_year"].first()
    rows = []
    left_out = set()
    for scale, (first, last), lags in product(SCALES, sorted(map(tuple, cohorts)), LAGS):
        counties = census.set_index("fips").assign(
            adopts=grant.between(first, last), lagged=_lagged_rate(rates, first, lags, scale)
        )[~(grant < first)]
        for name, controls in CONTROLS.items():
            sample = counties[["adopts", "lagged", *controls]].dropna()
            left_out |= set(counties.index.difference(sample.index))
            keys = {"scale": scale, "cohort": first, "cohort_end": last, "lags": lags}
            rows.append(keys | {"controls": name} | _state_effects_logit(sample))
    table = pd.DataFrame(rows)
    _report_omissions(table, sorted(left_out))
    return marked(table, is_synthetic(fertility, census))


def _lagged_rate(rates: pd.DataFrame, start: int, lags: int, scale: str) -> pd.Series:
    """Average each county's rates over the `lags` years before `start`, on this scale."""
    years = list(range(start - lags, start))
    if not set(years) <= set(rates.columns):
        raise PanelError(
            f"The logit for the cohort from {start} needs the rates of {years[0]}–{years[-1]}, "
            "which vs_fo_final.dta does not cover. Change that cohort in `cohorts`."
        )
    mean = rates[years].mean(axis=1, skipna=False)
    return np.log(mean.where(mean > 0)) if scale == "log_gfr" else mean / 100


def _state_effects_logit(sample: pd.DataFrame) -> dict[str, float]:
    """Fit the logit on the states in which some counties adopt and some do not."""
    varied = in_mixed_group(sample["adopts"].to_numpy(), _states(sample))
    counts = {"observations": len(sample), "informative": int(varied.sum())}
    return (_lagged_rates_slope(sample[varied]) if varied.any() else _NO_ESTIMATE) | counts


def _lagged_rates_slope(sample: pd.DataFrame) -> dict[str, float]:
    """Estimate the lagged rate's coefficient, with the usual standard error of a logit."""
    controls = sample.drop(columns=["adopts", "lagged"])
    # Standardising the controls leaves the lagged rate's slope as it is.
    standardised = ((controls - controls.mean()) / controls.std()).loc[:, controls.std() > 0]
    design = np.column_stack([sample["lagged"], standardised])
    fit = first_slope(design, sample["adopts"].to_numpy(), _states(sample))
    if fit is None:
        return _NO_ESTIMATE
    return {"coefficient": fit.slope, "se": fit.se, "p_value": 2 * norm.sf(abs(fit.slope) / fit.se)}


def _states(sample: pd.DataFrame) -> np.ndarray:
    """Give the states codes from 0. A county's FIPS code starts with its state's."""
    return pd.factorize(sample.index // 1000)[0]


def _report_omissions(table: pd.DataFrame, left_out: list[int]) -> None:
    """Warn of the counties that some logits leave out, and of the logits without an estimate."""
    if left_out:
        warn(
            f"Counties {listing(left_out)} are left out of some logits: they have a missing "
            "rate or control, or a rate of zero, which has no log."
        )
    failed = table[table["coefficient"].isna()]
    if len(uniform := failed[failed["informative"] == 0]):
        warn(
            f"{_counted(uniform)} are left empty: no state has both counties that join and "
            "counties that do not. Check `cohorts`, and any control that is missing."
        )
    if len(separated := failed[failed["informative"] > 0]):
        warn(
            f"{_counted(separated)} have no finite estimate and are left empty, in the rows "
            f"{listing(separated['controls'].unique())}. Within states, the regressors predict "
            "who joins without error, or repeat each other. If such a cohort has few counties, "
            "pool it with another in `cohorts`."
        )


def _counted(logits: pd.DataFrame) -> str:
    return f"{len(logits)} logits, of cohorts {listing(logits['cohort'].unique())},"
