"""Our adjusted estimator."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.replication.simulations.experiments import POOR_OVERLAP

import literal_adjusted
from benchmarks.evidence.harder import TWO_TRAITS
from panels import ROLES, assert_same_cells, simulate, wide

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def adjusted(data, **options):
    return dynsel.estimate(data, *ROLES, **({"adjust": True, "splits": 2} | options))


@pytest.mark.parametrize(
    ("power", "options"),
    [
        (1, {"covariates": ["flag"], "adjust_for": ["x", "region"]}),
        (1, {"tilted": True, "first": 3}),
        (2, {"covariates": ["x"]}),  # very unequal weights
        (2, {"tilted": True}),
        (1, {"covariates": ["x"], "adjust_for": ["flag"], "lag": 0}),
    ],
)
def test_equals_the_literal_formulas(power, options):
    data = simulate(n=210, periods=12).assign(w=lambda table: table["w"] ** power)
    first = options.get("first", 1)
    lag = options.get("lag", 1)
    same = {name: options[name] for name in options.keys() & {"covariates", "adjust_for"}}
    plain = {role: [(name, lag) for name in names] for role, names in same.items()}
    plain |= {"first": first, "tilted": "tilted" in options}
    distance = dynsel.pseudo_distance(wide(data).loc[:, first:8])
    expected = pd.DataFrame(literal_adjusted.estimate(data, distance.astype(float), **plain)).T
    weighting = "tilted" if "tilted" in options else "score"
    same |= {"weights": "w", "folds": "fold", "history": (first, 8), "weighting": weighting}
    cells = adjusted(data, **same, covariate_lags=lag, small_sample=False).cells
    np.testing.assert_allclose(cells[["att", "se"]], expected.sort_index(), atol=1e-5)


def test_it_is_labelled_as_ours_and_keeps_the_matchings_balance(data):
    ours = adjusted(data)
    theirs = adjusted(data, adjust=False)
    assert ours.summary().startswith("Adjusted estimator (ours)")
    assert "before the adjustment" in ours.summary()
    uncorrected = adjusted(data, small_sample=False)
    pd.testing.assert_frame_equal(uncorrected.balance(), theirs.balance())
    assert list(ours.balance()) == [*theirs.balance(), "df"]
    assert ours.diagnostics[["h_m", "h_pi"]].equals(theirs.diagnostics[["h_m", "h_pi"]])


def test_an_outcome_that_is_linear_in_the_past_gives_the_exact_effect(data):
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(120, 2))
    shocks = rng.normal(size=(2, 13))
    data["y"] = (traits @ shocks).ravel() + 3 * (data["t"] >= data["g"])
    np.testing.assert_allclose(adjusted(data).cells["att"], 3, atol=1e-4)
    assert (adjusted(data, adjust=False).cells["att"] - 3).abs().max() > 0.01


def test_a_column_in_adjust_for_removes_its_confounding_without_being_matched_on(data):
    data["z"] = np.isfinite(data["g"]) + data["id"] % 7 / 2
    data["y"] += 10 * data["z"] * (data["t"] >= 9)
    without = adjusted(data)
    given = adjusted(data, adjust_for="z")
    assert abs(given.overall()["att"][0] - 1) < 1 < abs(without.overall()["att"][0] - 1)
    assert given.diagnostics["h_m"].equals(without.diagnostics["h_m"])


def test_the_names_of_a_columns_levels_do_not_matter(data):
    renamed = data.assign(region=data["region"].map({"north": 3, "south": 1, "west": 2}))
    coded = adjusted(renamed, adjust_for="region", categorical="region")
    assert_same_cells(coded, adjusted(data, adjust_for="region"))


def test_adjust_for_is_never_ignored(data):
    with pytest.raises(dynsel.PanelError, match=r"`adjust_for` needs `adjust`"):
        dynsel.estimate(data, *ROLES, adjust_for=["x"])
    with pytest.raises(dynsel.PanelError, match="'x' is missing in 8"):
        adjusted(data.assign(x=data["x"].mask(data["id"] == 5)), adjust_for="x")


DEGENERATE = {
    "constant history": lambda d: d.assign(y=d["y"].where(d["t"] >= 9, 0.1)),
    "constant outcome": lambda d: d.assign(y=0.0),
    "collinear history": lambda d: d.assign(y=d["y"].where(d["t"] >= 9, d["trait"] * d["t"])),
    "collinear columns": lambda d: d.assign(x=d["y"], flag=1),
    "a long past": lambda d: simulate(n=40, starts=(60, 62), periods=63),
    "a lone adopter": lambda d: d.assign(g=np.where(d["id"] == 1, 9, np.inf)),
    "weights of zero": lambda d: d.assign(w=1.0 * (d["id"] % 9 == 0)),
}


@pytest.mark.parametrize("change", DEGENERATE.values(), ids=DEGENERATE)
def test_a_degenerate_panel_gives_a_finite_answer(data, change):
    fit = adjusted(change(data), weights="w", adjust_for=["x", "flag", "region"])
    for table in (fit.cells, fit.event_study(bands=True)):
        assert np.isfinite(table).all(axis=None)
    assert fit.cells["att"].abs().max() < 20


@pytest.mark.parametrize("design", [POOR_OVERLAP, TWO_TRAITS], ids=lambda design: design.name)
def test_it_mends_the_designs_where_the_papers_estimator_is_biased(design):
    errors = {False: [], True: []}
    for index in range(8):
        table = design.draw(2, index).table()
        for adjust, found in errors.items():
            fit = dynsel.estimate(table, "y", "id", "t", "g", adjust=adjust, splits=2)
            found.append(fit.overall()["att"][0] - 0.5)
    assert np.linalg.norm(errors[True]) < 0.7 * np.linalg.norm(errors[False])


def test_the_papers_estimator_says_when_it_is_far_noisier_than_did(data):
    data["y"] += 30 * np.random.default_rng(0).lognormal(size=121)[data["id"]]
    noisy = [[w for w in adjusted(data, adjust=a).warnings if "times DiD's" in w] for a in (0, 1)]
    ratio = adjusted(data, adjust=False).overall()["se"] / dynsel.did(data, *ROLES).overall()["se"]
    assert f"is {ratio[0]:.1f} times" in noisy[0][0]
    assert not noisy[1]
