"""One entry is enough for an estimator to reach the command, the placebo and the exhibits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.cli.main import main
from dynsel.estimators import registry
from dynsel.pipeline.jobs.estimates import Alternatives, Estimates
from dynsel.pipeline.jobs.setup import Setup
from dynsel.replication.study.config import read_config
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.figures import dynamic_att_figure
from dynsel.reporting.horizons import horizon_table
from dynsel.results import methods

from panels import NAMED, ROLES, wide
from running import ROOT
from toy import TOY

COLUMNS = ["--outcome=y", "--unit=id", "--time=t", "--first-treated=g", "--out=out"]


@pytest.fixture(autouse=True)
def registered(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_csv("panel.csv", index=False)
    registry.register(TOY)
    yield
    del registry.ENTRIES[TOY.stem]
    methods.METHODS.remove(TOY.method)


def test_the_command_runs_it_and_sets_it_beside_the_others(data, capsys):
    assert main(["estimate", "panel.csv", *COLUMNS, "--method", "toy", "did"]) == 0
    outcomes, adoption = wide(data), wide(data, "g")[1]
    gap = outcomes[9][adoption == 9].mean() - outcomes[9][adoption > 9].mean()
    assert pd.read_csv("out/toy/cells.csv")["att"][0] == pytest.approx(gap)
    overall = pd.read_csv("out/side_by_side.csv").query("effect == 'Overall'")
    fits = [dynsel.load(f"out/{key}/result.parquet") for key in ("toy", "did")]
    assert overall["result"].tolist() == ["Raw gap (ours)", "DiD (not yet treated)"]
    np.testing.assert_allclose(overall["att"], [fit.overall()["att"][0] for fit in fits])
    printed = capsys.readouterr().out
    assert "An estimator marked (ours)" in printed
    assert "Raw gap (ours)  DiD (not yet treated)" in printed
    assert Path("out/side_by_side.png").read_bytes().startswith(b"\x89PNG")


def test_the_placebo_runs_it_on_the_same_adoptions_as_the_others(data):
    assert main(["placebo", "panel.csv", *COLUMNS, "--replications=9", "--method=toy"]) == 0
    table = dynsel.placebo(data, *ROLES, methods=["did", "toy"], replications=9).table
    own = table[table["estimator"] == TOY.method.label].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv("out/placebo.csv"), own)
    bias = own.set_index("rule")["bias"]
    assert bias["level"] > 3 * abs(bias["random"])


def test_the_exhibits_compare_it_and_say_that_it_is_ours(data):
    given = NAMED.copy()
    entries = registry.chosen(["paper", "adjusted", "toy", "did"], ["never_treated"])
    comparison = Comparison([entry.run(data, given | {"splits": 2}) for entry in entries], "y")
    table = horizon_table(comparison, [(0, 1)])
    att = table.data.set_index("estimator")["att"]
    gap = att["Raw gap (ours)"] - att["DiD (never treated)"]
    assert att["Raw gap (ours) minus DiD (never treated)"] == pytest.approx(gap)
    assert "The raw one is ours. Only the adjusted estimates have our correction" in table.note
    rows = dynamic_att_figure(comparison, 0, 3).axes[::2]
    assert rows[2].get_ylabel() == "ATT, raw (ours)"
    assert rows[2].lines[0].get_color() == "red"


def test_a_study_can_name_it_and_the_sensitivity_table_has_it():
    config = read_config(ROOT / "config/config.yaml") | {"study": "standin"}
    setup = Setup.checked(config | {"methods": ["did", "toy"]}, ROOT, [], [])
    assert Estimates(setup).stems == ["did_not_yet_treated", "did_never_treated", "toy"]
    assert Estimates(setup).main is TOY
    assert Alternatives(setup).rows("{alternative}", "{method}")["Raw gap (ours)"] == "toy"
    with pytest.raises(SystemExit, match="`methods` has 'tyo', which is no method"):
        Setup.checked(config | {"methods": ["tyo"]}, ROOT, [], [])
