"""A rerun that asks for less leaves no old result behind, and removes nothing of the user's."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

import dynsel
from dynsel.cli.main import main
from dynsel.runtime.atomic import write_text

from panels import NAMED
from running import snakemake

WORDS = "panel.csv --outcome y --unit id --time t --first-treated g --figures none --out"


@pytest.fixture(autouse=True)
def folder(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_csv("panel.csv", index=False)


def run(out, more, command="estimate"):
    assert main([command, *WORDS.split(), out, *more.split()]) == 0
    return contents(out)


def contents(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("--method sequential did", "--method sequential"),
        ("--method sequential did --by half", "--method sequential did"),
        ("--method did --by half --balanced 1 --tables dta", "--method did"),
    ],
)
def test_a_rerun_of_the_command_leaves_what_a_first_run_would(first, second):
    before = run("out", first)
    assert run("out", second) == run("fresh", second) != before


def test_the_command_keeps_a_users_files_even_under_its_own_names(capsys):
    own = ["groups.csv", "paper/overall.csv", "did/notes.txt", "placebo.dta"]
    for name in own:
        write_text("mine", Path("out", name))
    run("out", "--method sequential did")
    write_text("edited", "out/did/overall.csv")
    run("out", "--method did --replications 2", "placebo")
    capsys.readouterr()
    left = run("out", "--method sequential")
    assert {*own, "did/overall.csv", "placebo.csv"} <= left
    assert not {"did/cells.csv", "sequential", "side_by_side.tex"} & left
    named = ", ".join(str(Path("out", name)) for name in ["did/overall.csv", *own[:2]])
    assert f"not of this run: {named}." in capsys.readouterr().err


def test_the_workflow_removes_what_the_config_no_longer_asks_for(data, tmp_path):
    def study(*words, **settings):
        config = NAMED | {"data": "panel.csv", "study": "own", "methods": ["sequential"]}
        write_text(yaml.safe_dump(config | settings), "own.yaml")
        return snakemake(tmp_path, *words, "--configfile", "own.yaml")

    def surplus():
        return {n for n in contents("results/own") if "group" in n or "did_" in n or "pre_" in n}

    study(methods=["sequential", "did"], by="half")
    groups = dynsel.by_group(dynsel.sequential, data, "half", **NAMED)
    differences = pd.read_csv("results/own/tables/group_differences.csv")
    pd.testing.assert_frame_equal(differences, groups.differences())
    write_text("mine", "results/own/tables/groups_mine.tex")
    write_text("edited", "results/own/tables/groups.tex")
    before = surplus()
    study("--dry-run")
    study("treatment_timing")
    assert surplus() == before > {"figures/groups.pdf", "tables/pre_treatment.csv"}
    printed = study()
    still_wanted = {name for name in before if "/pre_treatment_sequential." in name}
    assert len(still_wanted) == 5
    assert surplus() == {"tables/groups.tex", "tables/groups_mine.tex", *still_wanted}
    assert "not of this run: results/own/tables/groups.tex." in printed
    assert {"estimates/sequential.parquet", "index.html"} <= contents("results/own")
    summary = Path("results/own/summary.txt").read_text("utf-8")
    assert summary == f"{dynsel.sequential(data, **NAMED).summary()}\n"
