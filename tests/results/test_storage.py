from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.estimators.paper.distances import load_distance, store_distance
from dynsel.panel.build import build_panel
from dynsel.runtime.atomic import atomic
from dynsel.runtime.table_files import read_parquet, write_csv, write_parquet

from panels import ROLES, simulate, wide

STORED = Path(__file__).parents[1] / "stored/v1"


def test_a_saved_result_opens_whole(data, tmp_path):
    data = data.assign(id=data["id"].map("{:04}".format)).drop(index=0)
    data.attrs["synthetic"] = True
    with pytest.warns(dynsel.PanelWarning):
        fit = dynsel.estimate(data, *ROLES, weights="w", splits=3, cluster="state", level=0.9)
    dynsel.save(fit, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    assert loaded.summary() == fit.summary()
    for name in ("cells", "sample", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(fit, name), check_exact=True)
    for name in ("overlap", "propensities", "balance", "influential"):
        pd.testing.assert_frame_equal(getattr(loaded, name)(), getattr(fit, name)())


def test_files_of_format_version_1_still_open():
    """Never regenerate these: they stand for what users have stored."""
    fit, expected = (
        dynsel.load(STORED / "proposed.parquet"),
        pd.read_csv(STORED / "event_study.csv"),
    )
    pd.testing.assert_frame_equal(fit.event_study()[expected.columns], expected)
    assert "By event time" in fit.summary()
    with pytest.raises(dynsel.PanelError, match="estimate it again"):
        fit.balance()
    panel = read_parquet(STORED / "panel.parquet")
    history = panel.pivot(index="id", columns="t", values="y").loc[:, :8]
    distance = load_distance(STORED / "distance.parquet")
    assert distance.index.equals(history.index)
    np.testing.assert_allclose(distance, dynsel.pseudo_distance(history), rtol=1e-5)


def test_a_stored_result_with_dates_and_diagnostics_still_opens():
    fit = dynsel.load(STORED / "dated.parquet")
    for name in ("overlap", "balance"):
        expected = pd.read_csv(STORED / f"dated_{name}.csv", parse_dates=["cohort"])
        numbers = expected.columns.drop("time", errors="ignore")
        pd.testing.assert_frame_equal(getattr(fit, name)()[numbers], expected[numbers], atol=1e-3)


def test_other_files_are_refused(data, tmp_path):
    data.to_parquet(tmp_path / "foreign")
    write_parquet(data, tmp_path / "table")
    (tmp_path / "cut").write_bytes((tmp_path / "table").read_bytes()[:500])
    data.attrs["format_version"] = 2
    data.to_parquet(tmp_path / "newer")
    causes = {"foreign": "did not write", "table": "not a saved", "cut": "read", "newer": "Upgrade"}
    for name, cause in causes.items():
        with pytest.raises(dynsel.PanelError, match=f"{name}: .*{cause}"):
            dynsel.load(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(RuntimeError), atomic(target) as partial:
        partial.write_text("half")
        raise RuntimeError
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_users_text_is_not_a_spreadsheet_formula(tmp_path):
    write_csv(pd.DataFrame({"unit": ["=1+1", "@x", "a"], "att": [-1, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "unit,att\n'=1+1,-1\n'@x,2\na,3\n"


def test_a_distance_larger_than_one_batch_comes_back_whole(tmp_path):
    data = simulate(n=600)
    store_distance(build_panel(data, *ROLES), tmp_path / "distance.parquet")
    expected = dynsel.pseudo_distance(wide(data).loc[:, :8])
    assert np.array_equal(load_distance(tmp_path / "distance.parquet"), expected)


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("name_of", [lambda n: f"state {n}", lambda n: 2**70 + n])
def test_the_clusters_names_are_saved(data, name_of, tmp_path):
    named = data.assign(state=[name_of(int(number)) for number in data["state"]])
    dynsel.save(dynsel.did(named, *ROLES, cluster="state"), tmp_path / "fit")
    fit = dynsel.load(tmp_path / "fit")
    states = named.groupby("id")["state"].first()
    units = fit.influential(len(states))
    assert units["cluster"].tolist() == states[units["unit"]].map(str).tolist()
    sums = units.groupby(["cohort", "cluster"])["influence"].sum()
    top = fit.influential(1, by_cluster=True)
    assert top["influence"].abs().tolist() == pytest.approx(sums.abs().groupby("cohort").max())
