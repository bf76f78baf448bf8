import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import dynsel

from panels import ROLES, wide

SCENARIOS = {"never_treated": "mpdta_nev_dr", "not_yet_treated": "mpdta_nyt_dr"}


@pytest.mark.parametrize("controls", SCENARIOS)
def test_matches_r(public_data, controls):
    panel = pd.read_csv(public_data / "mpdta.csv")
    fit = dynsel.did(panel, "lemp", "countyreal", "year", "first.treat", controls=controls)
    cells, summaries = (
        pd.read_csv(public_data / name).query(f"scenario == '{SCENARIOS[controls]}'")
        for name in ("mpdta_r_attgt.csv", "mpdta_r_aggte.csv")
    )
    by_key = ["egt", "att_egt", "se_egt"]
    pairs = [
        (fit.cells, ["cohort", "time"], cells.query("t >= group")[["group", "t", "att", "se"]]),
        (
            fit.event_study(),
            ["event_time"],
            summaries.query("type == 'dynamic' & egt >= 0")[by_key],
        ),
        (fit.pre_treatment(), ["cohort", "time"], cells.query("t < group").iloc[:, 1:]),
        (
            fit.pre_treatment(by_event_time=True),
            ["event_time"],
            summaries.query("type == 'dynamic' & egt < 0")[by_key],
        ),
        (fit.by_cohort(), ["cohort"], summaries.query("type == 'group'")[by_key]),
        (fit.overall(), [], summaries.query("type == 'simple'").iloc[:, -2:]),
        (fit.windows([(0, 3)]), [], summaries.query("type == 'dynamic'").iloc[:1, -2:]),
    ]
    for ours, keys, theirs in pairs:
        np.testing.assert_allclose(ours[[*keys, "att", "se"]], theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("cluster", ["id", "state"])
@pytest.mark.parametrize(("controls", "after"), [("not_yet_treated", 10), ("never_treated", 99)])
def test_a_weighted_cell_is_a_regression_of_changes(data, controls, after, cluster):
    fit = dynsel.did(data, *ROLES, weights="w", controls=controls, cluster=cluster)
    units = data.groupby("id").first().assign(change=wide(data)[10] - wide(data)[8]).reset_index()
    sample = units[(units["g"] == 9) | (units["g"] > after)]
    regression = smf.wls("change ~ I(g == 9)", sample, weights=sample["w"]).fit(
        cov_type="cluster", cov_kwds={"groups": sample[cluster], "use_correction": False}
    )
    cell = fit.cells.query("cohort == 9 and time == 10").iloc[0]
    assert cell["att"] == pytest.approx(regression.params.iloc[1])
    assert cell["se"] == pytest.approx(regression.bse.iloc[1])


def test_a_pooled_cohort_is_measured_from_before_its_start(data):
    fit = dynsel.did(data, *ROLES, cohorts=[(9, 11)])
    change, treated = wide(data)[11] - wide(data)[8], np.isfinite(wide(data, "g")[1])
    assert fit.cells["time"].tolist() == [11, 12, 13]
    assert fit.cells["att"][0] == pytest.approx(change[treated].mean() - change[~treated].mean())
