"""`dynsel.selection`, against the reference, statsmodels and planted rules of adoption."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import dynsel
from dynsel import PanelError, PanelWarning

from panels import ROLES, quarter, random_adoption, simulate, wide

YEARLY = Path(__file__).parents[2] / "reference/yearly"


def slopes(data, **options):
    return dynsel.selection(data, *ROLES, **options).slopes


def test_it_matches_the_reference():
    data = pd.read_csv(YEARLY / "panel.csv")
    found = dynsel.selection(data, "y", "unit", "time", "first_treated", small_sample=False)
    expected = pd.read_csv(YEARLY / "selection.csv")
    pd.testing.assert_frame_equal(found.slopes[list(expected)], expected, rtol=1e-6)


def test_it_matches_the_walmart_slopes(public_data):
    data = pd.read_csv(public_data / "walmart.csv")
    found = dynsel.selection(data, "log_retail_emp", "fips", "year", "g", small_sample=False)
    assert found.slopes["slope"].round(4).tolist() == [0.4306, 0.4201, -0.0102, 0.2427]
    assert found.slopes["se"].round(4).tolist() == [0.0308, 0.0307, 0.0310, 0.0364]


def test_it_matches_statsmodels_with_every_setting():
    data = simulate(n=300, starts=(8, 9, 11))
    data["w"] *= data["id"] > 20
    outcomes = pd.DataFrame(np.asarray(wide(data)), data["id"].unique(), range(1, 14))
    stacked = []
    for first, last in [(8, 9), (11, 11)]:
        start = first - 1  # the anticipation
        rows = data[(data["t"] == start - 2) & (data["g"] >= first) & (data["w"] > 0)]
        past = outcomes.loc[rows["id"], 2 : start - 1].to_numpy()
        terms = {
            "last": past[:, -1],
            "level": past.mean(axis=1),
            "shock": past[:, -1] - past[:, -4:-1].mean(axis=1),
            "trend": np.polyfit(range(past.shape[1]), past.T, 1)[0],
        }
        scores = {name: (x - x.mean()) / x.std() for name, x in terms.items()}
        stacked.append(rows.assign(**scores, adopts=1 * (rows["g"] <= last)))
    rows = pd.concat(stacked)
    found = slopes(
        data,
        cohorts=[(8, 9), (11, 11)],
        anticipation=1,
        history=(2, 6),
        weights="w",
        cluster="state",
        covariates=["x", "region"],
        covariate_lags=2,
        small_sample=False,
    )
    for row in found.itertuples():
        fit = smf.logit(f"adopts ~ {row.term} + x + region + C(t)", rows).fit(
            disp=0, cov_type="cluster", cov_kwds={"groups": rows["state"], "use_correction": False}
        )
        expected = [fit.params, fit.bse, fit.pvalues, fit.conf_int()[0]]
        assert [row.slope, row.se, row.p_value, row.ci_low] == pytest.approx(
            [each[row.term] for each in expected], rel=1e-5
        )


def test_scale_dates_and_repeated_covariates_change_nothing(data):
    changed = data.assign(
        y=1e6 * data["y"] + 1e7 * data["t"],
        t=data["t"].map(quarter),
        g=data["g"].replace(np.inf, np.nan).map(quarter, na_action="ignore"),
        twin=1e9 * data["trait"],
        constant=3.0,
    )
    found = slopes(changed.sample(frac=1, random_state=0), covariates=["trait", "twin", "constant"])
    pd.testing.assert_frame_equal(found, slopes(data, covariates="trait"), rtol=1e-6)


def test_a_category_without_adopters_is_left_out_with_a_warning(data):
    data.loc[data["region"] == "west", "g"] = np.inf
    rows = 2 * data.loc[data["region"] == "west", "id"].nunique()
    with pytest.warns(PanelWarning, match=f"leave out {rows} rows"):
        assert slopes(data, covariates="region").notna().all(axis=None)


def test_gaps_are_filled_from_the_past_alone_and_the_note_says_so(data):
    data.loc[(data["id"] <= 7) & (data["t"] == 8), "y"] = np.nan
    found = dynsel.selection(data, *ROLES, missing="keep")
    assert "past of 7 has gaps" in found.table().to_markdown()
    treated = data.assign(y=data["y"] + 50 * (data["t"] >= data["g"]))
    pd.testing.assert_frame_equal(slopes(treated, missing="keep"), found.slopes)


@pytest.mark.parametrize(
    ("rule", "said", "unsaid"),
    [
        (lambda trait, shock: trait, "higher level", "DiD is biased"),
        (lambda trait, shock: -shock, "after a fall", "level adopt"),
        (lambda trait, shock: 0 * trait, "follows the shock, the trend or the level", "Units"),
    ],
)
def test_the_reading_names_the_planted_rule(rule, said, unsaid):
    rng = np.random.default_rng(0)
    trait = 5 * rng.normal(size=400)
    data = random_adoption([0] * 400, periods=12, seed=1)
    shock = data.loc[data["t"] == 10, "y"].to_numpy()
    adopts = rule(trait, shock) > rng.logistic(size=400)
    data = data.assign(y=data["y"] + trait[data["id"]], g=11 * adopts[data["id"]])
    found = dynsel.selection(data, *ROLES, level=0.99)
    assert said in found.reading()
    assert unsaid not in found.reading()
    assert "does not prove" in found.reading()
    assert "distorts its interval" in " ".join(found.summary().split())


def test_a_perfect_predictor_has_no_slope():
    data = random_adoption([6] * 10 + [0] * 30, periods=8)
    data["y"] += 100 * (data["g"] > 0)
    with pytest.warns(PanelWarning, match="no finite slope for 'last' and 'level'"):
        found = dynsel.selection(data, *ROLES)
    assert found.slopes["slope"].isna().tolist() == [True, True, False, False]
    assert "no test of 'last' and 'level'" in found.reading()
    assert len(found.plot().axes[0].texts) == 2


def test_the_last_outcome_has_no_slope_if_it_is_a_covariate_too(data):
    with pytest.warns(PanelWarning, match="no finite slope for 'last'"):
        found = slopes(data, covariates="y", covariate_lags=1)
    assert found["slope"].isna().tolist() == [True, False, False, False]


def test_few_adopters_get_wider_intervals_and_a_warning():
    data = random_adoption([6] * 3 + [0] * 47, periods=8)
    with pytest.warns(PanelWarning, match="fewer than 5"):
        corrected, plain = (slopes(data, small_sample=each) for each in (None, False))
    assert corrected["slope"].equals(plain["slope"])
    assert (corrected["ci_high"] > plain["ci_high"] + plain["se"]).all()


def test_the_fifths_count_every_adopter_and_are_drawn():
    data = dynsel.example_panel()
    found = dynsel.selection(data, "y", "unit", "year", "first_treated")
    adopters = data.loc[data["first_treated"].between(1, 2020), "unit"].nunique()
    totals = found.fifths.groupby("term")[["adopters", "expected"]].sum()
    assert totals.to_numpy() == pytest.approx(adopters)
    figure = found.plot()
    assert (np.diff(figure.axes[1].lines[0].get_ydata()) < 0).all()  # the low adopt most
    assert "SIMULATED" in figure.get_suptitle()
    assert "SIMULATED" in found.summary()


def test_one_period_of_history_is_refused():
    with pytest.raises(PanelError, match="2 periods of history"):
        slopes(random_adoption([2] * 10 + [0] * 10, periods=4))
