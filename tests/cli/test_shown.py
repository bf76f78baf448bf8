"""The flags that say what the command's tables show."""

import re

import pandas as pd
import pytest

import dynsel
from dynsel.cli.main import main

from panels import ROLES

WORDS = "estimate panel.csv --outcome y --unit id --time t --first-treated g --out out"


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_files_keep_to_the_range_with_the_decimals_and_no_stars(
    data, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    data.to_csv("panel.csv")
    more = "--method did sequential --by half --anticipation 1 --figures svg --no-stars --digits 5"
    assert main([*WORDS.split(), *more.split(), "--event-times", "-1:1"]) == 0
    fit = dynsel.sequential(data, *ROLES, anticipation=1)
    kept = {"event_times": (-1, 1)}
    groups = dynsel.by_group(dynsel.sequential, data, "half", *ROLES, anticipation=1)
    expected = {
        "overall": fit.overall(**kept),
        "by_cohort": fit.by_cohort(**kept),
        "event_study": fit.event_study(bands=True, **kept),
        "group_differences": groups.differences(**kept),
        "group_test": groups.test(**kept),
        "cells": fit.cells,
    }
    for name, table in expected.items():
        pd.testing.assert_frame_equal(pd.read_csv(f"out/sequential/{name}.csv"), table)
    assert len(dynsel.load("out/sequential/result.parquet").cells) == len(fit.cells)
    for name in ("side_by_side", "sequential/groups"):
        text = (tmp_path / f"out/{name}.html").read_text()
        assert ["Event time 1" in text, "Event time 2" in text, "*" in text] == [True, False, False]
        assert re.search(r"\(0\.\d{5}\)", text)
    assert "only event times 0 to 1" in capsys.readouterr().out


@pytest.mark.parametrize("flag", ["--event-times=3:1", "--event-times=-3:-1", "--digits=-1"])
def test_a_wrong_value_is_refused_before_anything_is_read(flag, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*WORDS.split(), flag])
    assert flag.partition("=")[2] in capsys.readouterr().err
