"""Our sequential estimator, against references and planted truths."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError
from dynsel.estimators.sequential.cells import cohort_cells
from dynsel.estimators.sequential.stage import fit_stage
from dynsel.results.plots.diagnostics import donors_figure

import literal_sequential
from panels import ROLES, assert_same_cells, quarter, simulate, wide
from running import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

POOLED = {"weights": "weight", "cohorts": [(1965, 1967), (1968, 1969), (1970, 1973)]}


def with_gaps(data, share=0.1):
    return data.sample(frac=1 - share, random_state=0)


@pytest.mark.parametrize("trim", [False, True])
@pytest.mark.parametrize("case", ["block", "binary", "yearly", "pooled_weighted"])
def test_matches_the_reference(case, trim):
    folder, file = ROOT / "tests/reference" / case, "cells_trim" if trim else "cells_sequential"
    panel, cells = (pd.read_csv(folder / f"{name}.csv") for name in ("panel", file))
    options = {"small_sample": False, "trim": trim} | (POOLED if case == "pooled_weighted" else {})
    fit = dynsel.sequential(panel, "y", "unit", "time", "first_treated", **options)
    pd.testing.assert_frame_equal(fit.keys, cells[fit.keys.columns])
    for column in ("att", "se"):
        assert ((fit.cells[column] - cells[column]).abs() < 1e-5 * cells["se"]).all()


@pytest.mark.parametrize(
    ("n", "dating"),
    [(150, {}), (150, {"x": [1], "region": [1]}), (150, {"x": [0, 2], "flag": [0]}), (30, {})],
)
def test_equals_the_literal_sequential_method(n, dating):
    data, options = simulate(seed=1, n=n), {"covariates": list(dating), "covariate_lags": dating}
    fit = dynsel.sequential(data, *ROLES, weights="w", small_sample=False, **options)
    dated = [(name, lag) for name, lags in dating.items() for lag in lags]
    cells, periods = literal_sequential.estimate(data, dated)
    expected = [(att, se) for att, se, _ in cells.values()]
    np.testing.assert_allclose(fit.cells[["att", "se"]], expected, atol=1e-5)
    for cohort, weights in periods.items():
        np.testing.assert_allclose(fit.period_weights(cohort)["weight"], weights, atol=1e-5)
        mean = np.mean([k for (g, _), (_, _, k) in cells.items() if g == cohort], axis=0)
        donors = fit.donor_weights(cohort)
        np.testing.assert_allclose(donors["weight"], mean[donors["unit"] - 1], atol=1e-5)
        assert donors["weight"].sum() == pytest.approx(1)
        assert donors["weight"].is_monotonic_decreasing


def test_one_stage_at_an_earlier_date_is_the_estimate_as_if_the_cohort_adopted_then():
    data = simulate(starts=(9,))
    adoption = wide(data, "g")[1].sort_values()
    outcomes = wide(data).loc[adoption.index].to_numpy()
    adopters = (adoption == 9).sum()
    weights = wide(data, "w").loc[adoption.index, 1].to_numpy()
    sixth = outcomes[:, 5:6]
    stage = fit_stage(outcomes[:, :5], sixth[adopters:], weights, covariates=[])
    found = cohort_cells(sixth[:adopters], weights[:adopters], weights[adopters:], [stage], [0])

    as_if = data[data["t"] <= 6].replace({"g": {9: 6}})
    expected, _ = literal_sequential.estimate(as_if, [])
    att, se, _ = expected[6, 6]
    assert [found.att[0], np.linalg.norm(found.influence)] == pytest.approx([att, se], abs=1e-5)


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.slow
def test_it_finds_a_planted_effect_that_did_misses(share):
    fits = [
        [
            estimator(data, *ROLES, missing="keep").overall().iloc[0]
            for estimator in (dynsel.sequential, dynsel.did)
        ]
        for data in (with_gaps(simulate(s, 600, (15, 17), 19), share) for s in range(40))
    ]
    ours, did = (pd.DataFrame(rows) for rows in zip(*fits, strict=True))
    bias = abs(ours["att"].mean() - 1)  # 14 periods reveal the trait only roughly
    assert bias < ours["se"].mean()
    assert bias < abs(did["att"].mean() - 1) / 3
    assert 0.75 < ours["se"].mean() / ours["att"].std() < 1.35


@pytest.mark.parametrize("seed", range(6))
def test_scale_period_effects_order_and_names_change_nothing(seed):
    rng = np.random.default_rng(seed)
    data = with_gaps(simulate(seed, n=int(rng.integers(40, 200))), 0.08 * (seed % 2))
    options = {"missing": "keep", "weights": "w", "covariates": ["x", "region"][: seed % 3]}
    options |= {"cluster": "state"} if seed > 2 else {"anticipation": 1}
    fit, scale = dynsel.sequential(data, *ROLES, **options), 10 ** rng.uniform(-8, 8)
    changed = data.assign(
        y=scale * (data["y"] + rng.normal(0, 100, 14)[data["t"]]),
        id=rng.permutation(201)[data["id"]].astype(str),
        w=data["w"] * 1e4,
        x=7 - 1e-3 * data["x"],
        region=data["region"].str[::-1],
    )
    other = dynsel.sequential(changed.sample(frac=1, random_state=seed), *ROLES, **options)
    assert_same_cells(other, fit, scale)
    np.testing.assert_allclose(other.history_check() / scale, fit.history_check(), atol=1e-6)


def test_a_unit_with_no_weight_takes_no_part(data):
    data = data.assign(w=data["w"] * (data["id"] % 7 > 0))
    fit = dynsel.sequential(data, *ROLES, weights="w")
    without = dynsel.sequential(data[data["w"] > 0], *ROLES, weights="w")
    pd.testing.assert_frame_equal(fit.cells, without.cells)
    pd.testing.assert_frame_equal(fit.overlap(), without.overlap())


@pytest.mark.parametrize("share", [0, 0.1])
def test_treated_outcomes_move_only_their_own_cells(data, share):
    data, options = with_gaps(data, share), {"missing": "keep", "anticipation": 1}
    raised = data.assign(y=data["y"] + 5 * (data["t"] >= data["g"] - 1) * (data["g"] == 11))
    before, after = (dynsel.sequential(table, *ROLES, **options).cells for table in (data, raised))
    np.testing.assert_allclose(after["att"] - before["att"], 5 * (after["cohort"] == 11), atol=1e-9)


def test_a_covariate_removes_its_confounding():
    data = simulate(n=1500, starts=(9,))
    keen = np.random.default_rng(0).normal(size=1501)[data["id"]] + (data["g"] == 9)
    data = data.assign(keen=keen, y=data["y"] + keen * (data["t"] >= 9))
    blind, aware = (dynsel.sequential(data, *ROLES, covariates=c).overall() for c in (None, "keen"))
    assert blind["att"][0] > 1.7
    assert aware["ci_low"][0] < 1 < aware["ci_high"][0] < 1.3


def test_a_cell_that_no_adopter_or_no_donor_is_seen_in_is_named_and_omitted(data):
    gone = ((data["t"] == 10) & (data["g"] == 9)) | ((data["t"] == 12) & np.isinf(data["g"]))
    fit = dynsel.sequential(data[~gone], *ROLES, missing="keep")
    assert "cohort 9 in 10, 9 in 12, 11 in 12" in " ".join(fit.warnings)
    assert np.isfinite(fit.cells).all(axis=None)
    assert fit.donor_weights().groupby("cohort")["weight"].sum().tolist() == pytest.approx([1, 1])


DEGENERATE = {
    "constant": lambda d: d.assign(y=3.0),
    "period effects alone": lambda d: d.assign(y=0.1 * d["t"] ** 2),
    "unit effects alone": lambda d: d.assign(y=d["trait"] + 0.3 * d["t"]),
    "mostly zero": lambda d: d.assign(y=(d.index % 211 == 0) * 1.0),
    "zero until adoption": lambda d: d.assign(y=d["y"] * (d["t"] >= 9)),
    "one wild unit": lambda d: d.assign(y=d["y"] * np.where(d["id"] == 1, 1e9, 1)),
    "two periods of history": lambda d: d[d["t"] >= 7],
    "one adopter": lambda d: d[np.isinf(d["g"]) | (d["id"] == d["id"][d["g"] == 9].min())],
    "three donors": lambda d: d[(d["g"] == 9) | d["id"].isin(d["id"][d["g"] > 11].unique()[:3])],
    "no overlap": lambda d: d.assign(y=d["y"] + 100 * np.isfinite(d["g"])),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_a_degenerate_panel_gives_a_finite_answer(data, name):
    fit = dynsel.sequential(DEGENERATE[name](data), *ROLES)
    assert np.isfinite(fit.event_study(bands=True)).all(axis=None)
    assert "nan" not in fit.summary().lower()
    assert any("Overlap is poor" in text for text in fit.warnings) or name != "no overlap"
    if "alone" in name or name == "constant":
        assert np.abs(fit.cells[["att", "se"]]).max(axis=None) < 1e-9
        assert not fit.warnings


def test_what_cannot_be_estimated_is_refused(data, monkeypatch):
    with pytest.raises(PanelError, match=r"Cohort 9 .* fewer than the 2 periods.* no later cohort"):
        dynsel.sequential(data[(data["t"] >= 8) & (data["g"] != 11)], *ROLES)
    lone = data[(data["g"] == 9) | (data["id"] == data["id"][data["g"] > 11].min())]
    with pytest.raises(PanelError, match="needs 2 donors"):
        dynsel.sequential(lone, *ROLES)
    monkeypatch.setenv("DYNSEL_MEMORY_GB", "0.01")
    with pytest.raises(PanelError, match="fewer categories"):
        dynsel.sequential(simulate(n=2000), *ROLES, covariates="id", categorical="id")


def test_a_saved_result_opens_whole_and_names_cohorts_by_their_dates(data, tmp_path):
    data = data.assign(d=data["t"] >= data["g"], t=data["t"].map(quarter))
    fit = dynsel.sequential(data, "y", "id", "t", treated="d", cohorts=[("2003Q1", "2003Q3")])
    dynsel.save(fit, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    assert loaded.summary() == fit.summary()
    assert fit.summary().startswith("Sequential estimator (ours)")
    for name in ("donor_weights", "period_weights"):
        pd.testing.assert_frame_equal(getattr(loaded, name)("2003Q2"), getattr(fit, name)())
    with pytest.raises(PanelError, match=r"No cohort 2002Q1 has estimates\. Choose from 2003Q1"):
        fit.donor_weights("2002Q1")
    with pytest.raises(PanelError, match="Only `sequential`"):
        dynsel.did(data, "y", "id", "t", treated="d").donor_weights()


def test_the_figure_draws_the_weights(data):
    fit = dynsel.sequential(data, *ROLES)
    donors, periods = donors_figure(fit, 11).axes
    heaviest = fit.donor_weights(11)[:8]
    np.testing.assert_allclose([bar.get_width() for bar in donors.patches], heaviest["weight"])
    assert [tick.get_text() for tick in donors.get_yticklabels()] == list(
        map(str, heaviest["unit"])
    )
    heights = [bar.get_height() for bar in periods.patches]
    np.testing.assert_allclose(heights, fit.period_weights(11)["weight"])


def test_the_command_compiles_nothing(data, tmp_path):
    data.to_csv(tmp_path / "panel.csv")
    words = "estimate panel.csv --outcome y --unit id --time t --first-treated g --out out"
    command = [sys.executable, "-X", "importtime", "-m", "dynsel", *words.split()]
    run = subprocess.run([*command, "--method=sequential"], cwd=tmp_path, capture_output=True)
    assert {b"pandas", b"numba"} & set(run.stderr.split()) == {b"pandas"}
    expected = dynsel.sequential(data, *ROLES)
    for name in ("history_check", "donor_weights", "period_weights"):
        table = pd.read_csv(tmp_path / f"out/{name}.csv")
        pd.testing.assert_frame_equal(table, getattr(expected, name)())
