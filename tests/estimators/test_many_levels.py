"""A category that is fitted level by level gives what its dummies would."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.estimators.paper import adjusted_smoother

from panels import ROLES, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


@pytest.mark.parametrize(
    "options",
    [
        {"adjust_for": ["town"], "lags": 0, "covariates": ["x"]},
        {"adjust_for": ["climate", "town", "county", "x"]},  # two that are constant within towns
        {"covariates": ["town"], "weights": "w", "weighting": "tilted"},
    ],
)
def test_the_adjusted_estimator_even_where_a_fold_lacks_a_level(options, monkeypatch):
    data = simulate(n=240)
    town = np.random.default_rng(0).integers(80, size=241)[data["id"]]
    data = data.assign(town=town, county=town // 10, climate=np.sin(town))
    data["w"] *= data["id"] % 9 > 0
    options = options | {"categorical": ["town", "county"], "adjust": True, "splits": 2}
    by_level = dynsel.estimate(data, *ROLES, **options).cells
    monkeypatch.setattr(adjusted_smoother, "MOST_DUMMIES", 1000)
    pd.testing.assert_frame_equal(by_level, dynsel.estimate(data, *ROLES, **options).cells)


def test_did_even_where_a_level_has_no_adopter():
    data = simulate(n=300, starts=(9,), periods=10)
    order = data.groupby(["g", "t"]).cumcount()
    town = np.where(data["g"] == 9, order % 9, order % 12)
    data = data.assign(town=town, county=town // 4, climate=np.sin(town))
    dummies = pd.get_dummies(town, prefix="in", dtype=float)
    others = ["x", "region", "county", "climate"]
    coded = {"covariates": [*others, "town"], "categorical": ["town", "county"]}
    by_level = dynsel.did(data, *ROLES, weights="w", **coded)
    plain = dynsel.did(data.join(dummies), *ROLES, weights="w", covariates=[*others, *dummies])
    pd.testing.assert_frame_equal(by_level.cells, plain.cells)
    pd.testing.assert_frame_equal(by_level.pre_treatment(), plain.pre_treatment())
