import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from dynsel import PanelError, PanelWarning
from dynsel.replication.bailey.selection import selection_logits

COHORTS = [(1965, 1967), (1968, 1969), (1970, 1973)]
CONTROLS = ["_60pcturban", "_60pcteducge12yr", "_pct59inclt3k", "_60pctnonwhit", "_60totpop"]
ROWS = {"state": 0, "urban": 1, "education": 2, "income": 3, "race_population": 5}


@pytest.fixture(scope="module")
def logits(sources):
    return selection_logits(sources["fertility"], sources["census"], COHORTS)


def plain_logit(y, design):
    """The likelihood maximised directly. Infinite state effects just drift off."""

    def information(beta):
        p = expit(design @ beta)
        return design.T * (p * (1 - p)) @ design + 1e-12 * np.eye(len(beta))

    beta = minimize(
        lambda beta: np.logaddexp(0, design @ beta).sum() - y @ design @ beta,
        np.zeros(design.shape[1]),
        jac=lambda beta: design.T @ (expit(design @ beta) - y),
        hess=information,
        method="trust-exact",
        options={"gtol": 1e-7},
    ).x
    return beta[0], np.sqrt(np.linalg.inv(information(beta))[0, 0])


@pytest.mark.parametrize("row", [0, 6, 12, 18, 24, 29, 31, 59])
def test_equals_a_logit_on_every_county_at_risk(sources, logits, row):
    fit = logits.iloc[row]
    fertility = sources["fertility"]
    counties = sources["census"].set_index("fips")
    counties["grant"] = fertility.groupby("fips")["grant_year"].first().fillna(9999)
    before = fertility[fertility["year"].between(fit["cohort"] - fit["lags"], fit["cohort"] - 1)]
    rate = before.groupby("fips")["gfr"].mean()
    counties["lagged"] = np.log(rate) if fit["scale"] == "log_gfr" else rate / 100
    counties = counties[counties["grant"] >= fit["cohort"]]
    controls = counties[CONTROLS[: ROWS[fit["controls"]]]]
    states = pd.get_dummies(counties.index // 1000)
    design = np.column_stack([counties["lagged"], controls / controls.max(), states]).astype(float)

    expected = plain_logit((counties["grant"] <= fit["cohort_end"]).to_numpy(float), design)
    assert (fit["coefficient"], fit["se"]) == pytest.approx(expected, rel=1e-4)
    assert fit["informative"] < fit["observations"] == len(counties)


def test_there_are_thirty_on_each_scale(logits):
    assert logits.groupby("scale")["coefficient"].count().tolist() == [30, 30]


def test_a_separated_cohort_is_left_empty_with_a_warning(sources):
    fertility = sources["fertility"]
    separated = fertility.assign(gfr=fertility["gfr"] + 500 * (fertility["grant_year"] <= 1967))
    with pytest.warns(PanelWarning, match="20 logits, of cohorts 1965"):
        assert selection_logits(separated, sources["census"], COHORTS[:1])["se"].isna().all()


def test_a_cohort_that_no_county_joins_is_told_from_a_separated_one(sources):
    with pytest.warns(PanelWarning, match="cohorts 1980.*no state has both"):
        assert (
            selection_logits(sources["fertility"], sources["census"], [(1980, 1981)])["se"]
            .isna()
            .all()
        )


def test_lags_from_before_1959_are_refused(sources):
    with pytest.raises(PanelError, match="1957–1959"):
        selection_logits(sources["fertility"], sources["census"], [(1960, 1973)])
