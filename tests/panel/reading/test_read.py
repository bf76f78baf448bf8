"""`dynsel.read`, and the labels of groups."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.cli.main import main
from dynsel.runtime.table_files import read_parquet, write_parquet

from panels import ROLES

R_FILES = Path(__file__).parent / "r_files"
TABLE = pd.DataFrame(
    {
        "id": ["01", "02", "10"],
        "country": ["NA", "New Zealand", "Chad"],
        "t": [2001, 2002, 2003],
        "y": [1.5, np.nan, -2.25],
    }
)
WRITERS = {
    "p.csv": TABLE.to_csv,
    "p.tsv.gz": lambda path: TABLE.to_csv(path, sep="\t", index=False),
    "p.txt": lambda path: TABLE.to_csv(path, sep=" ", index=False, na_rep="NA"),
    "p.zip": lambda path: TABLE.to_csv(path, sep=";", decimal=",", index=False),
    "titled.csv": lambda path: path.write_text(f"Sales, by year\n\n{TABLE.to_csv(sep=';')}"),
    "p.xlsx": lambda path: TABLE.to_excel(path, startrow=2),
    "p.dta": lambda path: TABLE.to_stata(path, write_index=False),
    "p.parquet": TABLE.set_index("id").to_parquet,
}


@pytest.mark.parametrize("name", WRITERS)
def test_with_no_column_named_all_are_read(tmp_path, name):
    WRITERS[name](tmp_path / name)
    found = dynsel.read(str(tmp_path / name)).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, TABLE, check_dtype=False, check_like=True)


def test_a_cell_that_wraps_over_lines_is_no_header(tmp_path):
    (tmp_path / "p.csv").write_text('id,note,y\n1,"two\nlines",2\n2,one,3\n')
    assert dynsel.read(tmp_path / "p.csv")["note"].tolist() == ["two\nlines", "one"]


def test_named_columns_are_read_alone_and_keep_their_ids_from_the_codes(tmp_path):
    (tmp_path / "p.csv").write_text("Y,id,t,g,w,note\n9,9,1,0,1,a\n2,9,2,0,1,b\n")
    found = dynsel.read(tmp_path / "p.csv", *ROLES, weights="w", na_values=9)
    assert found.fillna(-1).to_dict("list") == {
        "y": [-1, 2], "id": [9, 9], "t": [1, 2], "g": [0, 0], "w": [1, 1]
    }  # fmt: skip


def test_long_ids_stay_apart_and_a_word_among_numbers_gets_a_warning(tmp_path):
    (tmp_path / "p.csv").write_text(f"id,x\n{10**20},1\n{10**20 + 1},2\n3,withheld\n")
    with pytest.warns(PanelWarning, match="'x' has 'withheld' among its numbers"):
        assert dynsel.read(tmp_path / "p.csv")["id"].nunique() == 3
    assert dynsel.read(tmp_path / "p.csv", na_values="withheld")["x"].sum() == 3


def test_statas_dates_are_dates_and_its_years_are_years(tmp_path):
    days = pd.to_datetime(["2001-04-01", "2002-07-01"])
    table = pd.DataFrame({"quarter": days, "year": days})
    table.to_stata(tmp_path / "p.dta", convert_dates={"quarter": "tq", "year": "ty"})
    found = dynsel.read(tmp_path / "p.dta")
    assert (found["quarter"].tolist(), found["year"].tolist()) == (list(days), [2001, 2002])


def test_an_odd_column_of_r_is_left_out_with_a_warning():
    with pytest.warns(PanelWarning, match="'far'.* It is left out"):
        found = dynsel.read(R_FILES / "times.rds")
    assert ("far" in found, found["y"].tolist()) == (False, [1.5, -99, 97, 2.5])


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("absent.csv", {}, "absent.csv: The file cannot be opened"),
        ("bare.csv", {}, "No row of column names"),
        ("bare.csv", {"outcome": "y"}, "Name the `outcome`, the `unit` and the `time`"),
        ("bare.csv", {"clusters": "x"}, "Did you mean 'cluster'"),
        ("bare.csv", {"decimal": ","}, "`decimal` is ','"),
        (R_FILES / "list.rds", {}, "'first', 'second' all hold data"),
    ],
)
def test_bad_input_is_named(tmp_path, file, options, message):
    (tmp_path / "bare.csv").write_text("1,2\n3,4\n")
    with pytest.raises(PanelError, match=message):
        dynsel.read(tmp_path / file, **options)


@pytest.mark.parametrize(
    ("by", "order", "first"),
    [
        ("size", ["small", "medium", "large"], "large"),
        ("labelled", ["small", "2", "large"], "large"),
    ],
)
def test_rs_groups_keep_their_order_and_labels_through_the_workflows_file(
    tmp_path, by, order, first
):
    write_parquet(dynsel.read(R_FILES / "times.rds", *ROLES, by=by), tmp_path / "panel.parquet")
    groups = read_parquet(tmp_path / "panel.parquet")[by]
    assert (groups.cat.categories.tolist(), groups[0]) == (order, first)


def labelled_file(data, path, labels):
    table = data.replace(np.inf, np.nan).assign(size=data["id"] % 3 + 1)
    table.to_stata(path, value_labels={"size": labels})
    return path


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_the_commands_groups_have_statas_labels_in_their_order(data, tmp_path):
    file = labelled_file(data, tmp_path / "p.dta", {1: "small", 2: "large", 3: "refused"})
    words = "--outcome y --unit id --time t --first-treated g --method did --figures none --by size"
    assert main(["estimate", str(file), *words.split(), "--na-values=3", f"--out={tmp_path}"]) == 0
    pairs = pd.read_csv(tmp_path / "group_differences.csv")[["first", "second"]]
    assert pairs.to_numpy().tolist() == [["small", "large"]]


def test_codes_stay_if_they_share_a_label_or_serve_as_numbers(data, tmp_path):
    file = labelled_file(data, tmp_path / "p.dta", {1: "small", 2: "other", 3: "other"})
    with pytest.warns(PanelWarning, match="share a label"):
        assert set(dynsel.read(file, *ROLES, by="size")["size"]) == {1, 2, 3}
    data.assign(size=data["id"] % 2 + 0.5).to_csv(tmp_path / "p.csv")
    for path in (file, tmp_path / "p.csv"):
        assert dynsel.read(path, *ROLES, covariates="size", by="size")["size"].dtype.kind in "if"
