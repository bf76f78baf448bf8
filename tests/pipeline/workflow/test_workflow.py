"""The workflow, run as a user runs it."""

import os
import re
import shutil
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import yaml

import dynsel

from panels import NAMED, ROLES, assert_same_cells, quarter, simulate
from running import QUICK, ROOT, planned, snakemake

STUDY_ONLY = ("--config", "replications=0")  # further settings can follow
TABLES = ("treatment_timing", "selection", "att_by_horizon", "overlap")


def with_downloads(folder, *files):
    (folder / "data/raw").mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copy(file, folder / "data/raw")
    return folder


def test_without_downloads_it_says_so_and_marks_everything(standin):
    folder, output = standin
    assert "holds none of the three" in output
    assert "doi.org/10.3886/E113821V1" in output
    results = folder / "results/standin"
    tables = [results / f"tables/{name}.{kind}" for name in TABLES for kind in ("csv", "tex")]
    for path in {*tables, *results.rglob("*.csv"), *results.rglob("*.tex")}:
        header, _, rows = path.read_text(encoding="utf-8").partition("\n")
        assert "SYNTHETIC" in header + rows or (header.endswith(",synthetic") and not rows), path
    for path in folder.rglob("*.parquet"):
        assert pd.read_parquet(path).attrs["synthetic"], path
    assert (results / "figures/dynamic_att.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "figures/dynamic_att.png").read_bytes().startswith(b"\x89PNG")
    assert not (folder / "data/raw").exists()


def test_the_standins_planted_effect_is_recovered(standin):
    table = pd.read_csv(standin[0] / "results/standin/tables/att_by_horizon.csv")
    rows = table.set_index(["estimator", "first"])
    truth, ours, did = (
        rows.loc[name] for name in ("Planted effect", "Proposed estimator", "DiD (never treated)")
    )
    assert ((ours["att"] - truth["att"]).abs() < 3 * ours["se"]).all()
    assert ((did["att"] - truth["att"]).abs() > 3 * did["se"]).all()


def test_the_logits_use_all_counties_and_the_panel_drops_some(standin):
    results = standin[0] / "results/standin"
    logits = pd.read_csv(results / "tables/selection.csv")
    assert logits["observations"].tolist() == [3037] * 10 + [2914] * 10 + [2584] * 10
    kept = pd.read_parquet(standin[0] / "data/processed/standin/panel.parquet")["fips"].nunique()
    assert len(pd.read_csv(results / "checks/dropped_units.csv")) == 3037 - kept > 0


def test_the_saved_config_describes_the_run(standin):
    assert not planned(standin[0], "--configfile", "results/standin/config.yaml")


def test_zipped_downloads_run_as_bailey(small_files, tmp_path):
    with ZipFile(with_downloads(tmp_path) / "data/raw/my {files} (1).zip", "w") as archive:
        for path in small_files.values():
            archive.write(path, f"some/folder/{path.name}")
    snakemake(tmp_path, "verify", "att_by_horizon", *QUICK)
    assert [path.name for path in (tmp_path / "results").iterdir() if path.is_dir()] == ["bailey"]
    assert set(pd.read_csv(tmp_path / "results/verification.csv")["status"][:20]) == {"not checked"}
    # The mark follows the data, whatever the study is called.
    assert "SYNTHETIC" in (tmp_path / "results/bailey/tables/att_by_horizon.tex").read_text()


def test_baileys_package_alone_needs_the_short_history(small_files, tmp_path):
    for path in (small_files["fertility"], small_files["census"]):  # without their synthetic label
        pd.read_stata(path).to_stata(with_downloads(tmp_path) / "data/raw" / path.name)
    assert "36603-0001-Data.dta" in snakemake(tmp_path, succeeds=False)
    snakemake(tmp_path, "verify", "estimate", *STUDY_ONLY, "history=[1959,1964]", "splits=2")
    fit = dynsel.load(tmp_path / "results/bailey/estimates/proposed.parquet")
    assert len(fit.sample) == 600
    assert not fit.synthetic
    verdicts = pd.read_csv(tmp_path / "results/verification.csv").set_index("exhibit")
    assert verdicts.loc["Table 6", "reason"].str.contains("needs the ICPSR natality file").all()
    assert "differs" in set(verdicts.loc["Table 5", "status"])
    jobs = planned(tmp_path, "sensitivity", *STUDY_ONLY, "history=[1959,1964]", "splits=2")
    assert (jobs["alternative_estimate"], "alternative_distance" in jobs) == (9, False)


def test_a_truncated_file_gives_one_message_and_no_output(small_files, tmp_path):
    with_downloads(tmp_path, *small_files.values())
    os.truncate(tmp_path / "data/raw/vs_fo_final.dta", 100_000)
    output = snakemake(tmp_path, *STUDY_ONLY, succeeds=False)
    assert len(re.findall(r"vs_fo_final\.dta.*truncated", output)) == 1
    assert "truncated" in output.strip().splitlines()[-2]  # then only the study's name
    assert not list(tmp_path.glob("data/processed/bailey/*fertility*"))
    assert not (tmp_path / "results").exists()


def test_a_misspelt_key_stops_the_run_before_it_starts(tmp_path):
    (tmp_path / "mine.yaml").write_text("lag: 1")
    output = snakemake(tmp_path, "--configfile", "mine.yaml", succeeds=False)
    assert re.search(r"mine\.yaml.*`lag`.*not a setting.*'lags'", output)
    assert not (tmp_path / "data").exists()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_an_own_study_passes_on_every_setting_and_keeps_to_one_core(tmp_path):
    data = simulate(n=240)
    roles = {"outcome": "y {a} $(b)", "unit": "id", "time": "t", "first_treated": "g"}
    data = data.rename(columns={"y": roles["outcome"]}).assign(zone=data["id"] % 3)
    data.to_csv(tmp_path / "my {data}; x.csv")
    options = {"weights": "w", "cluster": "state", "covariates": ["x", "zone"], "lags": 2}
    options |= {"history": [2, 8], "splits": 3, "seed": 5, "kappa": 0.15, "q": 0.6, "clip": 0.5}
    options |= {"weighting": "tilted", "h_pi": 2.0, "level": 0.8, "denoise": True}
    config = {"study": "mine", "data": "my {data}; x.csv", "categorical": ["zone"]}
    config |= {"adjust": True, "adjust_for": ["flag"], "placebo": True, "placebo_replications": 2}
    options |= {"small_sample": True}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config | roles | options))
    snakemake(tmp_path, "--configfile", "mine.yaml", cores=1)

    stored = dynsel.load(tmp_path / "results/mine/estimates/proposed.parquet")
    expected = dynsel.estimate(data.astype({"zone": "category"}), **roles, **options)
    np.testing.assert_allclose(stored.cells, expected.cells, atol=1e-6)
    ours = options | {"adjust": True, "adjust_for": "flag", "categorical": "zone"}
    expected = dynsel.estimate(data, **roles, **ours)
    stored = dynsel.load(tmp_path / "results/mine/estimates/adjusted.parquet")
    np.testing.assert_allclose(stored.cells, expected.cells, atol=1e-6)
    rows = pd.read_csv(tmp_path / "results/mine/tables/att_by_horizon.csv").query("first == 0")
    assert rows["df"].notna().all()
    att = rows.set_index("estimator")["att"]
    assert att[expected.method] == pytest.approx(expected.event_study()["att"][0])
    assert (tmp_path / "results/mine/summary.txt").read_text("utf-8").startswith(expected.method)
    placebo = dynsel.placebo(data, **roles, **(ours | {"splits": 5}), replications=2).table
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "results/mine/tables/placebo.csv"), placebo
    )
    page = (tmp_path / "results/mine/index.html").read_text(encoding="utf-8")
    assert roles["outcome"] in page
    assert 'id="placebo"' in page
    assert "threads: 1." in (tmp_path / "logs/mine/estimate.log").read_text()

    data[::-1].to_csv(tmp_path / "my {data}; x.csv")
    os.utime(tmp_path / "my {data}; x.csv", (1e9, 1e9))  # as if replaced by an older file
    assert "build_panel" in planned(tmp_path, "--configfile", "mine.yaml")


@pytest.mark.quick
def test_an_own_study_with_quarters_and_an_indicator_in_a_workbook(data, tmp_path):
    table = data.assign(d=data["t"] >= data["g"], t=data["t"].map(lambda t: str(quarter(t))))
    table.drop(index=0).to_excel(tmp_path / "panel.xlsx", startrow=2)
    config = {"study": "mine", "data": "panel.xlsx", "outcome": "Y", "unit": "id", "time": "t"}
    config |= {"treated": "d", "cohorts": [["2003Q3", "2003Q3"], ["2003Q1", "2003Q2"]]}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    snakemake(tmp_path, "--configfile", "mine.yaml")

    results = tmp_path / "results/mine"
    cohorts = [(9, 10), (11, 11)]
    expected = dynsel.estimate(data[data["id"] > 1], *ROLES, cohorts=cohorts)
    assert_same_cells(dynsel.load(results / "estimates/proposed.parquet"), expected)
    assert pd.read_csv(results / "tables/overlap.csv")["cohort"].tolist() == ["2003Q1", "2003Q3"]
    assert "2003Q1--2003Q2" in (results / "tables/treatment_timing.tex").read_text()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_an_own_study_with_gaps_and_anticipation_runs_its_blocks_as_jobs(tmp_path):
    data = simulate(n=400).sample(frac=0.93, random_state=0).query("id > 4 or t > 6")
    data.to_csv(tmp_path / "panel.csv.gz")
    options = NAMED.copy()
    options |= {
        "missing": "keep",
        "anticipation": 1,
        "block_size": 150,
        "splits": 2,
        "adjust": True,
    }
    config = {"study": "mine", "data": "panel.csv.gz", "block_jobs": 2, "balanced": 1}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config | options))
    output = snakemake(tmp_path, "--configfile", "mine.yaml")

    results = tmp_path / "results/mine"
    expected = dynsel.estimate(data, **options)
    assert (output.count("] blocks ("), "pseudo_distance" in output) == (4, False)
    assert dynsel.load(results / "estimates/adjusted.parquet").summary() == expected.summary()
    dropped = pd.read_csv(results / "checks/dropped_units.csv")["unit"].tolist()
    assert dropped == expected.dropped_units()["unit"].tolist() == [1, 2, 3, 4]
    timing = pd.read_csv(results / "tables/treatment_timing.csv")
    assert timing[["units", "in_panel"]].sum().tolist() == [400, 396]
    assert (results / "figures/event_study_balanced.png").exists()


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_a_study_keeps_to_the_methods_and_the_range_that_it_names(data, tmp_path):
    data = data.assign(w=1.0 * (data["id"] > 10))
    data.to_csv(tmp_path / "panel.csv")
    config = NAMED | {"study": "mine", "data": "panel.csv", "methods": ["did", "sequential"]}
    config |= {"placebo": True, "placebo_rules": ["hidden"], "placebo_replications": 2}
    config |= {"by": "region", "weights": "w", "event_times": [1, 2], "stars": False, "digits": 5}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    output = snakemake(tmp_path, "--configfile", "mine.yaml")
    results = tmp_path / "results/mine"
    page = (results / "index.html").read_text("utf-8")

    # Only the named methods run, though the released targets can still ask for the paper's.
    assert "pseudo_distance" not in output
    assert (results / "estimates/did_not_yet_treated_pre_treatment.csv").exists()
    assert "Proposed" not in page
    assert all(words in page for words in ("figures/stand_ins", "On hidden periods", "is ours"))
    targets = ("estimate", "adjusted_estimate", "did")
    assert planned(tmp_path, *targets, "--configfile", "mine.yaml")["fit"] == 2

    # Every exhibit has the range, no stars and five digits.
    for name in ("att_by_horizon", "side_by_side", "groups"):
        text = (results / f"tables/{name}.tex").read_text("utf-8")
        assert "1--2" in text
        assert "^{*" not in text
        assert re.search(r"\(0\.\d{5}\)", text)
    assert "event times 1 to 2, with its" in page

    # The numbers are the library's, over that range.
    fit = dynsel.sequential(data, *ROLES, weights="w")
    assert (results / "summary.txt").read_text("utf-8") == f"{fit.summary(event_times=(1, 2))}\n"
    did = dynsel.did(data, *ROLES, weights="w")
    overall = [each.overall(event_times=(1, 2))["att"][0] for each in (did, fit)]
    side_by_side = pd.read_csv(results / "tables/side_by_side.csv")
    assert side_by_side["att"][:2].tolist() == pytest.approx(overall)
    groups = dynsel.by_group(dynsel.sequential, data, "region", *ROLES, weights="w")
    differences = pd.read_csv(results / "tables/group_differences.csv")
    pd.testing.assert_frame_equal(differences, groups.differences(event_times=(1, 2)))

    # The ten units without weight are not counted.
    assert pd.read_csv(results / "tables/treatment_timing.csv")["in_panel"].sum() == 110


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_a_study_leaves_out_early_cohorts_and_trims_as_the_library_does(tmp_path):
    data = simulate(n=300, starts=(2, 3, 9, 11)).sample(frac=0.95, random_state=0)
    data.to_csv(tmp_path / "panel.csv")
    shared = {"min_history": 2, "missing": "keep", "cohorts": [[2, 2], [3, 3], [9, 11]]}
    config = NAMED | shared | {"study": "mine", "data": "panel.csv", "lags": 3, "splits": 2}
    config |= {"methods": ["sequential", "paper", "did"], "trim": True, "horizons": [[0, 2]]}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    output = snakemake(tmp_path, "--configfile", "mine.yaml")
    results = tmp_path / "results/mine"
    expected = {
        "sequential": dynsel.sequential(data, *ROLES, trim=True, **shared),
        "proposed": dynsel.estimate(data, *ROLES, lags=3, splits=2, **shared),
        "did_not_yet_treated": dynsel.did(data, *ROLES, **shared),
    }
    for name, fit in expected.items():
        assert_same_cells(dynsel.load(results / f"estimates/{name}.parquet"), fit)
    units = pd.read_csv(results / "checks/unsupported_units.csv")
    pd.testing.assert_frame_equal(units, expected["sequential"].unsupported_units())
    assert f"Trimming left out {len(units)} adopters" in output
    assert re.search(r"Warning: Cohort 2 \(102 units\).*fewer.* 2 periods", output)
    for name in ("summary.txt", "tables/att_by_horizon.html", "tables/side_by_side.html"):
        assert f"Trimming left out {len(units)} adopters" in (results / name).read_text("utf-8")


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_walmart_study_runs_with_a_covariate_to_its_table_and_figure(public_data, tmp_path):
    column = "log_wholesale_emp"
    settings = yaml.safe_load((ROOT / "config/walmart.yaml").read_text())
    ours = {"covariates": [column], "covariate_lags": 1, "splits": 2}
    settings |= ours | {"data": str(public_data / "walmart.rda"), "did_covariates": [column]}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(settings))
    targets = ("att_by_horizon", "treatment_timing", "dynamic_att")
    snakemake(tmp_path, *targets, "--configfile", "mine.yaml")

    results = tmp_path / "results/walmart"
    panel = (pd.read_csv(public_data / "walmart.csv"), "log_retail_emp", "fips", "year", "g")
    expected = dynsel.estimate(*panel, cohorts=settings["cohorts"], lags=settings["lags"], **ours)
    did = dynsel.did(*panel, cohorts=settings["cohorts"], covariates=column)
    assert_same_cells(dynsel.load(results / "estimates/proposed.parquet"), expected)
    assert_same_cells(dynsel.load(results / "estimates/did_not_yet_treated.parquet"), did)
    table = pd.read_csv(results / "tables/att_by_horizon.csv")
    np.testing.assert_allclose(table["att"][:3], expected.windows(settings["horizons"])["att"])
    assert pd.read_csv(results / "tables/treatment_timing.csv")["units"].sum() == 1280
    assert (results / "figures/dynamic_att.png").stat().st_size > 50_000
    assert "SYNTHETIC" not in (results / "tables/att_by_horizon.tex").read_text()
