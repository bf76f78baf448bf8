"""Reading a user's table in the workflow."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.study.own import read_own_panel

from panels import ROLES, assert_same_cells

WRITERS = {
    "plain.csv": lambda d, p: d.to_csv(p, index=False),
    "excel.csv": lambda d, p: d.to_csv(p, encoding="utf-8-sig", sep=";", lineterminator="\r\n"),
    "wide.tsv": lambda d, p: d.to_csv(p, encoding="utf-16", sep="\t"),
    "stata.csv": lambda d, p: d.replace(np.inf, np.nan).to_csv(p, na_rep="."),
    "shouting.csv": lambda d, p: d.rename(columns=lambda c: f" {c.upper()} ").to_csv(p),
    "gaps.csv": lambda d, p: p.write_text("\n" + d.to_csv().replace("\n", "\n  \n", 3)),
    "plain.parquet": lambda d, p: d.to_parquet(p),
    "indexed.parquet": lambda d, p: d.set_index(["id", "t"]).to_parquet(p),
    "plain.dta": lambda d, p: d.replace(np.inf, np.nan).to_stata(p),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_form_gives_the_librarys_result(data, tmp_path, name):
    WRITERS[name](data, tmp_path / name)
    options = {"weights": "w", "covariates": ["region", "x"]}
    table, _ = read_own_panel(tmp_path / name, *ROLES, **options)
    ours, expected = (dynsel.estimate(t, *ROLES, splits=1, **options) for t in (table, data))
    assert_same_cells(ours, expected)


def test_ids_that_look_like_numbers_or_gaps_stay_distinct(data, tmp_path):
    ids = data["id"].astype(str).replace({"2": "01", "3": "NA"})
    data.assign(id=ids).to_csv(tmp_path / "t.csv")
    table, _ = read_own_panel(tmp_path / "t.csv", *ROLES)
    assert table["id"].tolist() == ids.tolist()


def test_decimal_commas_are_not_taken_for_categories(data, tmp_path):
    data.assign(x=data["x"].map("{:.2f}".format).str.replace(".", ",")).to_csv(tmp_path / "t.csv")
    with pytest.raises(dynsel.PanelError, match="'x' has text"):
        read_own_panel(tmp_path / "t.csv", *ROLES, covariates=["x"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cut.csv", b"y,id,t,g\n1,1,1,0\n2,1", "cut short"),
        ("empty.csv", b"", "empty"),
        ("other.csv", b"y,id,t,first\n1,1,1,0\n", "'g' is missing"),
        ("twice.csv", b"y,y,id,t,g\n1,2,1,1,0\n", "Several variables are named 'y'"),
        ("latin.csv", b"y,id,t,g\n1,\xe9,1,0\n", "Line 2 is not UTF-8"),
        ("cut.parquet", b"PAR1", "truncated"),
        ("book.xlsx", b"", "Save it as"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(dynsel.PanelError, match=f"{name}: .*{message}"):
        read_own_panel(tmp_path / name, *ROLES)


def test_dropped_units_are_listed(data, tmp_path):
    data.drop(index=0).to_csv(tmp_path / "t.csv")
    with pytest.warns(dynsel.PanelWarning):
        _, dropped = read_own_panel(tmp_path / "t.csv", *ROLES)
    expected = pd.DataFrame({"unit": [1], "reason": "no outcome in some periods"})
    pd.testing.assert_frame_equal(dropped[["unit", "reason"]], expected)
