"""The correction for few effective units, and the warnings that go by effective numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dynsel
from dynsel.results.inference.effects import two_sided_p

from panels import ROLES, wide

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

ESTIMATORS = {
    "did": dynsel.did,
    "proposed": lambda *a, **options: dynsel.estimate(*a, splits=3, **options),
    "adjusted": lambda *a, **options: dynsel.estimate(*a, splits=3, adjust=True, **options),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


def welch(n, m):
    """The degrees of freedom for two samples of equal variance, as textbooks give them."""
    return (1 / n + 1 / m) ** 2 / (1 / n**2 / (n - 1) + 1 / m**2 / (m - 1))


def noise(seed, adopters=20, units=200, log_sd=1.5):
    """Adoption in period 7 of 9 has no effect."""
    rng, ids = np.random.default_rng(seed), np.repeat(np.arange(units), 9)
    per_unit = {"g": np.where(ids < adopters, 7, 0), "w": rng.lognormal(0, log_sd, units)[ids]}
    times = np.tile(np.arange(1, 10), units)
    return pd.DataFrame({"id": ids, "t": times, "y": rng.normal(size=len(ids))} | per_unit)


@pytest.mark.parametrize("cluster", ["id", "state"])
def test_dids_error_is_the_root_sum_of_squared_jackknife_changes(data, cluster):
    """Leaving out a cluster that is all on one side moves the effect by its inflated influence."""
    data = data[data["g"] != 11].assign(state=lambda d: d["state"] * 2 + (d["g"] == 9))
    cell = dynsel.did(data, *ROLES, weights="w", cluster=cluster, small_sample=True).cells.iloc[0]
    units = data.groupby("id").first().assign(change=wide(data)[9] - wide(data)[8]).reset_index()

    def effect(rows):
        treated, controls = rows[rows["g"] == 9], rows[rows["g"] != 9]
        return np.subtract(*(np.average(r["change"], weights=r["w"]) for r in (treated, controls)))

    changes = [effect(units[units[cluster] != c]) - effect(units) for c in units[cluster].unique()]
    assert cell["se"] == pytest.approx(np.linalg.norm(changes))
    weights = units.groupby(["g", cluster])["w"].sum()
    a, d = (((weights[g] / weights[g].sum()) ** 2).sum() for g in (9, np.inf))
    assert cell["df"] == pytest.approx(welch(1 / a, 1 / d))
    assert cell["ci_high"] - cell["att"] == pytest.approx(
        stats.t.ppf(0.975, cell["df"]) * cell["se"]
    )


@each_estimator
def test_it_changes_the_inference_alone_and_survives_saving(data, estimator, tmp_path):
    plain, fit = (estimator(data, *ROLES, weights="w", small_sample=s) for s in (False, True))
    assert fit.cells["att"].equals(plain.cells["att"])
    assert "df" not in plain.cells
    path = fit.event_study(bands=True)
    assert ((path["band_low"] < path["ci_low"]) & (path["ci_high"] < path["band_high"])).all()
    t = (path["att"] / path["se"]).abs()
    np.testing.assert_allclose(two_sided_p(path), 2 * stats.t.sf(t, path["df"]))
    dynsel.save(fit, tmp_path / "fit.parquet")
    assert dynsel.load(tmp_path / "fit.parquet").summary() == fit.summary()
    assert "df" in dynsel.difference(plain, fit).windows([(0, 1)])


def test_it_is_on_by_default_for_the_adjusted_estimator_alone(data):
    corrected = {name: "df" in fit(data, *ROLES).overall() for name, fit in ESTIMATORS.items()}
    assert corrected == {"did": False, "proposed": False, "adjusted": True}


def test_a_summary_counts_every_cohorts_adopters(data):
    fit = dynsel.did(data, *ROLES, small_sample=True, controls="never_treated")
    sizes = data.groupby("id")["g"].first().value_counts()
    a, d = 1 / (sizes[9] + sizes[11]), 1 / sizes[np.inf]
    assert fit.event_study()["df"][0] == pytest.approx(welch(1 / a, 1 / d))


@pytest.mark.parametrize("design", [{}, {"adopters": 1, "log_sd": 0}], ids=["skewed", "lone"])
@pytest.mark.slow
def test_only_the_corrected_intervals_cover(design):
    covered = {False: [], True: []}
    for seed in range(120):
        for corrected, found in covered.items():
            cells = dynsel.did(
                noise(seed, **design), *ROLES, weights="w", small_sample=corrected
            ).cells
            found += list(cells["ci_low"] * cells["ci_high"] < 0)
    assert np.mean(covered[False]) < 0.88
    assert 0.92 < np.mean(covered[True]) < 0.99


@each_estimator
@pytest.mark.parametrize("others", [0, 0.002])
def test_a_cohort_whose_weight_is_in_one_unit_gets_the_warning(estimator, others):
    data = noise(0, adopters=60, log_sd=0)
    assert not [w for w in estimator(data, *ROLES, weights="w").warnings if "fewer than" in w]
    data.loc[data["id"].between(1, 59), "w"] = others
    warned = " ".join(estimator(data, *ROLES, weights="w").warnings)
    assert "Cohorts 7 have fewer than 5 effective units" in warned


def test_donors_and_clusters_count_by_their_weight_too():
    data = noise(0, adopters=60, log_sd=0).assign(state=lambda table: table["id"] % 25)
    options = {"weights": "w", "cluster": "state"}
    assert not dynsel.did(data, *ROLES, **options).warnings
    data.loc[data["id"] == 199, "w"] = 1000
    donors, clusters = dynsel.did(data, *ROLES, **options).warnings
    assert "fewer than 5 effective clusters are untreated" in donors
    assert "only 25 clusters, worth 1.4 equal ones" in clusters
