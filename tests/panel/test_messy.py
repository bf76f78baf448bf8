"""Tables as people hold them in Python."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.panel.build import build_panel

from panels import ROLES, assert_same_cells, simulate, wide


def did(data, **options):
    return dynsel.did(data, *ROLES, **options)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.set_index(["id", "t"]),
        lambda d: d.set_index("t"),
        lambda d: d.set_index(["id", "t"], drop=False),
        pa.Table.from_pandas,
        polars.from_pandas,
        lambda d: polars.from_pandas(d.astype({"region": "category"})).lazy(),
    ],
)
def test_an_index_polars_and_arrow(data, form):
    options = {"covariates": "region", "splits": 1, "kappa": 0.05}
    ours, expected = (dynsel.estimate(table, *ROLES, **options) for table in (form(data), data))
    pd.testing.assert_frame_equal(ours.cells, expected.cells)


@pytest.mark.parametrize(
    "written", [(Decimal("0.00"), Decimal("1.00")), (Decimal("0E-10"), Decimal(1)), ("f", "t")]
)
def test_an_indicator_as_a_database_exports_it(data, written):
    table = pa.table(data.assign(d=[written[on] for on in data["t"] >= data["g"]]))
    assert_same_cells(dynsel.did(table, *ROLES[:3], treated="d"), did(data))


@pytest.mark.parametrize("missing", ["drop", "keep"])
@pytest.mark.parametrize("recurring", [0, 20])
def test_repeated_cross_sections_are_called_that(data, missing, recurring):
    with pytest.raises(PanelError, match=r"not a panel.* average them by group and period"):
        did(data.assign(id=data.index % (len(data) - recurring)), missing=missing)


def test_a_groups_dummy_is_neither_an_indicator_nor_a_date(data):
    data = data.assign(g=np.isfinite(data["g"]) * 1)
    with pytest.raises(PanelError, match="'g' never changes within a unit"):
        dynsel.did(data, *ROLES[:3], treated="g")
    with pytest.raises(PanelError, match="'g' has no date but 1"):
        did(data)


def test_a_cluster_that_is_a_word_for_missing_gets_a_warning(data):
    with pytest.warns(PanelWarning, match="'state', 'nan' counts as a label"):
        did(data.assign(state=data["state"].astype(str).replace("3", "nan")), cluster="state")


@pytest.mark.parametrize("units", [127, 128, 129, 6000])
def test_rows_in_any_order_find_their_places(units):
    data = simulate(n=units).sample(frac=1, random_state=0)
    panel = build_panel(data, *ROLES, weights="w")
    np.testing.assert_array_equal(panel.outcomes, wide(data))
    np.testing.assert_array_equal(panel.adoption, wide(data, "g")[1])
    np.testing.assert_array_equal(panel.weights, wide(data, "w")[1])


def test_what_is_no_table_or_no_name_is_called_that(data):
    with pytest.raises(PanelError, match="of type ndarray"):
        did(data.to_numpy())
    with pytest.raises(PanelError, match="one column is needed, and a Series"):
        did(data, weights=data["w"])


def test_nested_clusters_come_to_the_coarsest(data):
    for columns in (["id", "state"], ["state"]):
        assert_same_cells(did(data, cluster=columns), did(data, cluster="state"))
    with pytest.raises(PanelError, match="not nested"):
        did(data, cluster=["state", "fold"])


@pytest.mark.parametrize(
    "rounded",
    [
        lambda ids: (ids + 10**17).astype(float),
        lambda ids: (ids + 10**8).astype("float32"),
        lambda ids: (ids + 10**12).map("{:.5E}".format),
    ],
)
def test_ids_that_have_lost_digits_are_not_called_repeated_rows(data, rounded):
    with pytest.raises(PanelError, match=r"lost digits.* Do not remove"):
        did(data.assign(id=rounded(data["id"])))


@pytest.mark.parametrize("blank", [["y", "w"], ["y", "w", "state", "g"]])
def test_a_suppressed_row_is_like_an_absent_one(data, blank):
    row = data.index[(data["g"] == 9) & (data["t"] == 3)][0]
    suppressed = data.astype({"state": float})
    suppressed.loc[row, blank] = np.nan
    with pytest.warns(PanelWarning, match="Dropped 1 "):
        fits = [did(d, weights="w", cluster="state") for d in (suppressed, data.drop(index=row))]
    assert_same_cells(*fits)


def test_a_unit_needs_its_weight_in_one_row_and_only_if_it_is_used(data):
    once = data.assign(w=data["w"].where(data["t"] == 4))
    assert_same_cells(did(once, weights="w"), did(data, weights="w"))
    once.loc[once["id"] == 2, "w"] = np.nan
    with pytest.raises(PanelError, match=r"weight 'w' is missing.* unit 2 in 1"):
        did(once, weights="w")
    with pytest.warns(PanelWarning, match="Dropped 1 "):
        did(once.drop(index=20), weights="w")


def test_an_empty_indicator_is_refused_only_where_it_decides_the_adoption(data):
    data, adopter = data.assign(d=(data["t"] >= data["g"]) * 1.0), data["g"] == 9
    implied = data.assign(d=data["d"].mask(adopter & data["t"].isin([3, 12])))
    assert_same_cells(dynsel.did(implied, *ROLES[:3], treated="d"), did(data))
    with pytest.raises(PanelError, match="'d' is missing where it decides the adoption"):
        dynsel.did(
            data.assign(d=data["d"].mask(adopter & (data["t"] == 9))), *ROLES[:3], treated="d"
        )


@pytest.mark.parametrize("period", [0, 14])
def test_a_stray_row_costs_its_period_and_no_unit(data, period):
    with pytest.warns(PanelWarning, match=rf"periods .*: {period} \(lacked by 119 of 120 units"):
        result = did(pd.concat([data, data[:1].assign(t=period)]))
    assert_same_cells(result, did(data))


def test_when_gaps_cost_a_whole_group_the_error_says_so(data):
    with pytest.raises(PanelError, match=r"All \d+ adopters were dropped.* are 2 .*`missing`"):
        did(data[np.isinf(data["g"]) | (data["t"] != 2)])
    with pytest.raises(PanelError, match=r"No unit has an outcome in every period.*`missing`"):
        did(data[data["t"] != data["id"] % 13 + 1])


@pytest.mark.parametrize("ids", [lambda i: 10**21 + i, lambda i: i if i % 2 else str(i)])
def test_ids_that_parquet_cannot_hold_are_saved_whole(data, ids, tmp_path):
    data = data.assign(id=pd.Series([ids(int(i)) for i in data["id"]], dtype=object))
    with pytest.warns(PanelWarning, match="Dropped 1 "):
        result = did(data[1:])
    dynsel.save(result, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    assert loaded.sample["unit"].tolist() == result.sample["unit"].tolist()
    assert loaded.dropped_units()["unit"].tolist() == [ids(1)]
