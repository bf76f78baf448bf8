"""Logits of a cohort's adoption on lagged fertility, among all of Bailey's counties at risk."""

import warnings
from collections.abc import Sequence
from itertools import accumulate, product

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import Logit
from statsmodels.tools.sm_exceptions import ModelWarning

from dynsel.errors import PanelError, listing, warn
from dynsel.runtime.synthetic import is_synthetic, marked

LAGS = (1, 3)
SCALES = ("gfr_per_100", "log_gfr")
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
    """The lagged rate's coefficient, for each scale, cohort, lag and set of controls."""
    rates = fertility.pivot(index="fips", columns="year", values="gfr")
    grant = fertility.groupby("fips")["grant_year"].first()
    rows, left_out = [], set()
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
    _report(table, sorted(left_out))
    return marked(table, is_synthetic(fertility, census))


def _lagged_rate(rates: pd.DataFrame, start: int, lags: int, scale: str) -> pd.Series:
    years = list(range(start - lags, start))
    if not set(years) <= set(rates.columns):
        raise PanelError(
            f"The logit for the cohort from {start} needs the rates of {years[0]}–{years[-1]}, "
            "which vs_fo_final.dta does not cover. Change that cohort in `cohorts`."
        )
    mean = rates[years].mean(axis=1)
    return np.log(mean.where(mean > 0)) if scale == "log_gfr" else mean / 100


def _state_effects_logit(sample: pd.DataFrame) -> dict[str, float]:
    """A state in which all or none adopt has an infinite effect, and no bearing on the slope."""
    varied = sample.groupby(sample.index // 1000)["adopts"].transform("nunique") > 1
    counts = {"observations": len(sample), "informative": int(varied.sum())}
    return (_fit(sample[varied]) if varied.any() else _NO_ESTIMATE) | counts


def _fit(sample: pd.DataFrame) -> dict[str, float]:
    controls = sample.drop(columns=["adopts", "lagged"])
    # Standardising the controls helps Newton's method, and leaves the slope as it is.
    standardised = ((controls - controls.mean()) / controls.std()).loc[:, controls.std() > 0]
    states = pd.get_dummies(sample.index // 1000)
    design = np.column_stack([sample["lagged"], standardised, states]).astype(float)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ModelWarning)  # failures are reported once, by _report
        try:
            fit = Logit(sample["adopts"].to_numpy(float), design).fit(disp=False, maxiter=100)
        except np.linalg.LinAlgError:
            return _NO_ESTIMATE
        if not (fit.mle_retvals["converged"] and np.isfinite(fit.bse[0])):
            return _NO_ESTIMATE
        return {"coefficient": fit.params[0], "se": fit.bse[0], "p_value": fit.pvalues[0]}


def _report(table: pd.DataFrame, left_out: list[int]) -> None:
    if left_out:
        warn(
            f"Counties {listing(left_out)} are left out of some logits: they have a missing "
            "control, or a rate of zero, which has no log."
        )
    if (failed := table["coefficient"].isna()).any():
        warn(
            f"{failed.sum()} logits, of cohorts {listing(table.loc[failed, 'cohort'].unique())}, "
            "have no finite estimate and are left empty. Pool those cohorts with others."
        )
