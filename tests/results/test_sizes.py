"""No count includes a unit, or a cluster, whose weight is 0."""

from functools import partial

import pytest

import dynsel
from dynsel.reporting.comparison import Comparison

from panels import ROLES

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def counts(fit):
    tables = [fit.diagnostics, fit.cells, *([fit.overlap()] if fit.has("overlap") else [])]
    return [
        fit.heading(),
        [line.split() for line in str(dynsel.table(fit)).splitlines()[4:7]],
        Comparison([fit], "y").describe(),
        fit.__maketables_stat__("units"),
        [text for text in fit.warnings if "There are only" in text],
        *(table.filter(["adopters", "donors"]).to_numpy().tolist() for table in tables),
    ]


@pytest.mark.parametrize(
    "estimator", [dynsel.did, dynsel.sequential, partial(dynsel.estimate, splits=2)]
)
def test_the_counts_are_those_of_the_panel_without_them(data, estimator):
    data = data.assign(w=data["w"] * (data["state"] < 14))
    options = {"weights": "w", "cluster": "state"}
    fit, without = (estimator(table, *ROLES, **options) for table in (data, data[data["w"] > 0]))
    assert counts(fit) == counts(without)
    assert fit.sizes() == tuple(data.loc[data["w"] > 0, ["id", "state"]].nunique())
