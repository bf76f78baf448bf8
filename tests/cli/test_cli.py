"""The `dynsel` command."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.cli.arguments import flags
from dynsel.cli.init import SHARED
from dynsel.cli.main import main
from dynsel.cli.values import span
from dynsel.estimators.placebo.defaults import METHODS
from dynsel.pipeline.handover.deposit import PACKAGING
from dynsel.results.bounds import honest_did_inputs

from panels import ROLES, wide
from running import ROOT

COLUMNS = ["--outcome", "y", "--unit", "id", "--time", "t"]
COMMAND = ["estimate", "panel.csv", *COLUMNS, "--first-treated", "g", "--out", "out"]


@pytest.fixture(autouse=True)
def folder(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.assign(d=(data["t"] >= data["g"]) * 1).to_csv("panel.csv", index=False)


def test_it_prints_the_summary_and_writes_the_librarys_results(data, capsys):
    assert main(COMMAND) == 0
    expected = dynsel.estimate(data, *ROLES)
    printed = capsys.readouterr()
    assert printed.out.startswith(expected.summary())
    assert printed.err == ""
    tables = {"cells": expected.cells, "event_study": expected.event_study(bands=True)}
    tables |= {"overlap": expected.overlap(), "balance": expected.balance()}
    for name, table in (tables | {"diagnostics": expected.diagnostics}).items():
        pd.testing.assert_frame_equal(pd.read_csv(f"out/{name}.csv"), table)
    assert dynsel.load("out/result.parquet").summary() == expected.summary()
    for name in ("event_study", "overlap", "balance"):
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_every_flag_reaches_the_estimator(data):
    distance = dynsel.pseudo_distance(wide(data).loc[:, :3])
    np.save("distance.npy", distance)
    options = {"weights": "w", "cluster": "state", "lags": 2, "splits": 3, "seed": 5, "q": 0.6}
    options |= {"kappa": 0.15, "clip": 0.5, "h_pi": 2.0, "weighting": "tilted", "level": 0.8}
    words = [f"{flags()[name]}={value}" for name, value in options.items()]
    words += ["--treated=d", "--cohorts", "9-10", "11"]
    words += ["--covariates", "x", "fold", "--categorical=fold", "--figures=none"]
    assert (
        main(["estimate", "panel.csv", *COLUMNS, *words, "--distance=distance.npy", "--out=o"]) == 0
    )
    options |= {"cohorts": [(9, 10), (11, 11)], "covariates": ["x", "fold"], "distance": distance}
    expected = dynsel.estimate(data.astype({"fold": "category"}), *ROLES, **options)
    pd.testing.assert_frame_equal(pd.read_csv("o/cells.csv"), expected.cells)


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_adjusted_estimator_and_the_placebo_share_their_flags_and_a_folder(data, capsys):
    words = [*COMMAND[1:], "--adjust", "--adjust-for", "x", "--no-small-sample", "--splits=2"]
    options = {"adjust": True, "adjust_for": "x", "small_sample": False, "splits": 2}
    words += ["--covariate-lags=0", "--figures=png"]
    options |= {"covariate_lags": 0}
    assert main(["estimate", *words]) == 0
    assert main(["placebo", *words, "--replications=2", "--rules", "dip", "both"]) == 0
    fit = dynsel.estimate(data, *ROLES, **options)
    pd.testing.assert_frame_equal(pd.read_csv("out/counterfactual.csv"), fit.counterfactual())
    expected = dynsel.placebo(data, *ROLES, **options, replications=2, rules=["dip", "both"])
    pd.testing.assert_frame_equal(pd.read_csv("out/placebo.csv"), expected.table)
    assert expected.summary() in capsys.readouterr().out
    for name in ("placebo", "counterfactual", "counterfactual_relative"):
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_several_methods_get_a_folder_each_and_leave_no_stale_file(data):
    several = ["--method", "did", "paper", "--adjust", "--splits=1", "--controls=never_treated"]
    assert main([*COMMAND, "--method=did"]) == 0
    expected = dynsel.did(data, *ROLES)
    pd.testing.assert_frame_equal(pd.read_csv("out/pre_treatment.csv"), expected.pre_treatment())
    assert main([*COMMAND, *several, "--figures=none"]) == 0
    beside = {"side_by_side", "summary", ".written-by-estimate"}
    assert {p.stem for p in Path("out").iterdir()} == {*METHODS, *beside}
    expected = {
        "did": dynsel.did(data, *ROLES, controls="never_treated"),
        "paper": dynsel.estimate(data, *ROLES, splits=1),
        "adjusted": dynsel.estimate(data, *ROLES, splits=1, adjust=True),
    }
    for key, fit in expected.items():
        assert Path(f"out/{key}/summary.txt").read_text("utf-8") == f"{fit.summary()}\n"


def test_the_first_look_prints_the_librarys_summaries_and_shares_a_folder(data, capsys):
    options = {"cluster": "state", "cohorts": [(9, 10), (11, 11)]}
    words = [*COMMAND[1:-2], "--cluster=state", "--cohorts", "9:10", "11"]
    assert main(["describe", *words]) == 0
    description = dynsel.describe(data, *ROLES, **options)
    assert capsys.readouterr().out == f"{description.summary()}\n"
    assert not Path("out").exists()

    assert main(["describe", *words, "--out=out", "--figures=svg", "--tables", "csv", "dta"]) == 0
    assert main(["selection", *words, "--out=out", "--figures=svg", "--level=0.9"]) == 0
    found = dynsel.selection(data, *ROLES, **options, level=0.9)
    assert found.summary() in capsys.readouterr().out
    pd.testing.assert_frame_equal(pd.read_csv("out/selection.csv"), found.slopes)
    pd.testing.assert_frame_equal(pd.read_csv("out/describe_paths.csv"), description.paths)
    assert {path.name for path in Path("out").glob("*.svg")} == {"describe.svg", "selection.svg"}


def test_describe_takes_a_panel_whose_gaps_would_stop_an_estimate(data, capsys):
    data[data["t"] != data["id"] % 8 + 1].to_csv("panel.csv", index=False)
    assert main(COMMAND) == 1
    assert main(["describe", *COMMAND[1:-2]]) == 0
    assert "missing=keep" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_checks_of_robustness_are_the_librarys(data, capsys):
    words = ["--method=sequential", "--leads=3", "--leave-one-out", "--event-times=0:1"]
    words += ["--cluster=state"]
    assert main([*COMMAND, *words, "--figures=none", "--tables", "csv", "dta"]) == 0
    fit = dynsel.sequential(data, *ROLES, leads=3, cluster="state")
    options = {"event_times": (0, 1), "cluster": "state"}
    refits = dynsel.leave_one_out(dynsel.sequential, data, *ROLES, **options)
    for name, expected in {
        "pre_treatment": fit.pre_treatment(),
        "counterfactual_by_event_time": fit.counterfactual(by_event_time=True),
        "bounds": fit.bounds(event_times=(0, 1)).assign(
            breakdown=fit.breakdown(event_times=(0, 1))
        ),
        "honest_did": honest_did_inputs(fit),
        "leave_one_out": refits.effects[["left_out", "att", "se"]],
    }.items():
        written = pd.read_csv(f"out/{name}.csv")[expected.columns]
        pd.testing.assert_frame_equal(written, expected, check_dtype=False, obj=name)
    assert Path("out/robustness.txt").read_text("utf-8") in capsys.readouterr().out


@pytest.mark.parametrize(("method", "first_period"), [("did", 8), ("sequential", 7)])
def test_a_history_too_short_for_bounds_does_not_stop_the_run(data, capsys, method, first_period):
    data[(data["t"] >= first_period) & ~data["g"].between(10, 99)].to_csv("panel.csv", index=False)
    assert main([*COMMAND, f"--method={method}", "--figures=svg"]) == 0
    assert "bounds is not written" in capsys.readouterr().out
    assert Path("out/overall.csv").exists()
    assert not list(Path("out").glob("bounds*"))


def test_a_setting_that_no_chosen_method_takes_gets_a_warning(capsys):
    assert main([*COMMAND, "--method=did", "--kappa=0.3"]) == 0
    assert "--kappa is only for --method paper and adjusted" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_a_messy_file_warns_on_standard_error_and_names_its_dropped_units(data, capsys):
    gaps = ((data["id"] == 3) & (data["t"] < 7)) | (data.index % 17 == 0)
    data.assign(y=data["y"].astype(object).mask(gaps, "Suppressed")).to_csv("panel.csv.gz")
    words = ["--na-values=Suppressed", "--missing=keep", "--anticipation=1", "--balanced=1"]
    assert (
        main(["estimate", "panel.csv.gz", *COMMAND[2:], *words, "--splits=2", "--figures=svg"]) == 0
    )
    assert "Warning: Dropped 1 of the units (fewer than 3 outcomes" in capsys.readouterr().err
    assert pd.read_csv("out/dropped_units.csv")["unit"].tolist() == [3]
    expected = dynsel.estimate(data[~gaps], *ROLES, missing="keep", anticipation=1, splits=2)
    balanced = pd.read_csv("out/event_study_balanced.csv")
    pd.testing.assert_frame_equal(balanced, expected.event_study(bands=True, balanced=1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1986-1988", (1986, 1988)),
        ("1986", (1986, 1986)),
        ("-3:-1", (-3, -1)),
        ("2010-11", ("2010-11", "2010-11")),
        ("2010Q1:2010-12-31", ("2010Q1", "2010-12-31")),
    ],
)
def test_spans(text, expected):
    assert span(text) == expected


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--lags=11"], "panel.csv: Cohorts 9 ("),
        (["--method=did", "--covariates=x"], "--covariates is only for --method paper"),
        (["--adjust-for=x"], "--adjust-for is only for --method adjusted"),
        (["--weights=ww"], "panel.csv: The variable 'ww' is missing"),
        (["--out=panel.csv/results"], "panel.csv: This is not a folder"),
        (["--distance=panel.csv"], "panel.csv: This cannot be read as distances"),
        (["--encoding=klingon"], "panel.csv: --encoding is 'klingon'"),
    ],
)
def test_bad_input_gives_one_line_and_no_files(more, message, capsys):
    assert main([*COMMAND, *more]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Error: {message}")
    assert list(Path().iterdir()) == [Path("panel.csv")]


def test_the_data_file_is_never_overwritten(capsys):
    content = Path("panel.csv").rename("cells.csv").read_bytes()
    assert main(["estimate", "cells.csv", *COMMAND[2:], "--out=.", "--splits=1"]) == 1
    assert "would overwrite it" in capsys.readouterr().err
    assert [path.read_bytes() for path in Path().iterdir()] == [content]


def test_help_loads_no_heavy_package():
    command = [sys.executable, "-X", "importtime", "-m", "dynsel", "estimate", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--first-treated" in run.stdout
    assert "argparse" in run.stderr
    assert not {"numpy", "pandas", "numba", "matplotlib"} & set(run.stderr.split())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress():
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "dynsel", *COMMAND, "--figures=none"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    shown = os.read(ours, 4096).decode(errors="replace")
    os.close(ours)
    os.close(theirs)
    assert "Distances:" in shown
    assert "Splits:" in shown


def test_init_writes_the_workflow_and_overwrites_nothing(capsys):
    assert main(["init", "my study"]) == 0
    assert "cd 'my study'" in capsys.readouterr().out
    config = Path("my study/config/config.yaml")
    rule = Path("my study/workflow/rules/panel.smk")
    assert config.read_bytes() == (ROOT / "config/config.yaml").read_bytes()
    assert main(["init", "my study"]) == 0  # the same files again do no harm

    config.write_text("mine")
    rule.unlink()
    assert main(["init", "my study"]) == 1
    assert str(config) in capsys.readouterr().err
    assert config.read_text() == "mine"
    assert not rule.exists()


def test_a_wheel_carries_what_init_and_deposit_take_from_a_checkout():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    carried = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    homes = dict.fromkeys(SHARED, "template") | dict.fromkeys(PACKAGING, "packaging")
    assert carried == {name: f"dynsel/{home}/{name}" for name, home in homes.items()}


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--lags 1 2 --covariate-lags 0", {"lags": [1, 2], "covariate_lags": 0}),
        ("--lags 2, --covariate-lags x=0,1", {"lags": [2], "covariate_lags": {"x": [0, 1]}}),
        (
            "--kernel biweight --no-rescale --clip 1 --h-m 1,2,4 --h-pi 3 9",
            {"kernel": "biweight", "rescale": False, "clip": 1, "h_m": [1, 2, 4], "h_pi": [3, 9]},
        ),
    ],
)
def test_the_papers_other_inputs_are_flags(data, words, options):
    assert main([*COMMAND, "--covariates=x", "--splits=2", "--figures=none", *words.split()]) == 0
    expected = dynsel.estimate(data, *ROLES, covariates="x", splits=2, **options)
    pd.testing.assert_frame_equal(pd.read_csv("out/cells.csv"), expected.cells)


def test_did_takes_only_its_own_covariates_and_the_table_says_so(data, capsys):
    assert main([*COMMAND, "--method=did", "--covariates=trait"]) != 0
    assert "DiD takes its own" in capsys.readouterr().err
    both = [*COMMAND, "--figures=none", "--method", "sequential", "did", "--covariates=trait"]
    for own, note in [([], "treated): none."), (["x"], "treated): x, read in the base period.")]:
        assert main([*both, *(f"--did-covariates={name}" for name in own)]) == 0
        expected = dynsel.did(data, *ROLES, covariates=own)
        pd.testing.assert_frame_equal(pd.read_csv("out/did/cells.csv"), expected.cells)
        assert note in " ".join(capsys.readouterr().out.split())
