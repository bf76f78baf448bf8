"""What DiD's covariates cost: comparisons without overlap, and periods that they do not reach."""

import numpy as np
import pandas as pd
import pytest

import dynsel

from panels import ROLES, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")


def states(seed):
    """Fifty states with very unequal weights, of which the large ones tend to adopt in period 3."""
    rng = np.random.default_rng(seed)
    size, income = rng.normal(size=(2, 50))
    adopts = size + income + rng.logistic(size=50) > 0
    data = random_adoption(3 * adopts, periods=3, seed=seed)
    return data.assign(
        size=size[data["id"]], income=income[data["id"]], w=np.exp(1.5 * size)[data["id"]]
    )


def said(fit, words):
    (message,) = (text for text in fit.warnings if words in text)
    return message


# From R's did 2.5.1: att_gt(xformla = ~size + income, weightsname = "w", bstrap = FALSE).
@pytest.mark.parametrize(
    ("seed", "att", "se"),
    [(1, 4.023789, 0.962863), (14, 2.977833, 1.368337), (85, 1.834513, 0.552952)],
)
def test_overlap_is_judged_without_the_weights_as_in_r(seed, att, se):
    fit = dynsel.did(states(seed), *ROLES, covariates=["size", "income"], weights="w")
    assert fit.cells.loc[0, ["att", "se"]].tolist() == pytest.approx([att, se], abs=1e-5)


def test_so_weights_cannot_save_a_comparison_that_r_gives_up():
    with pytest.raises(dynsel.PanelError, match="unlike any control in 'size' and 'income'"):
        dynsel.did(states(270), *ROLES, covariates=["size", "income"], weights="w")


@pytest.mark.parametrize(
    ("covariates", "at_fault"),
    [
        (["x", "kind", "trait"], "in 'kind'."),
        (["apart", "x", "kind"], "in 'apart' and 'kind'."),
        (["hidden", "trait", "x"], "in 'hidden' and 'x'."),  # only their difference tells
    ],
)
def test_the_warning_names_the_covariates_at_fault(data, covariates, at_fault):
    early = data["g"] == 9
    data["kind"] = data["region"].mask(early & (data["id"] == data["id"][early].min()), "rare")
    data["apart"] = data["trait"] + 3 * early
    data["hidden"] = data["x"] + 0.1 * early + data["id"] / 10_000
    fit = dynsel.did(data, *ROLES, covariates=covariates, controls="never_treated")
    assert at_fault in said(fit, "cannot compare cohort 9")


@pytest.mark.parametrize("missing", ["drop", "keep"])
@pytest.mark.parametrize("name", ["trait", "region"])
def test_a_covariate_that_starts_late_is_named_with_what_it_costs(data, name, missing):
    options = {"covariates": ["x", name], "missing": missing}
    whole = dynsel.did(data, *ROLES, **options)
    fit = dynsel.did(data.assign(**{name: data[name].where(data["t"] > 3)}), *ROLES, **options)
    assert not [text for text in whole.warnings if "is missing" in text]
    pd.testing.assert_frame_equal(fit.cells, whole.cells)
    assert len(whole.pre_treatment()) - len(fit.pre_treatment()) == 6
    message = said(fit, "is missing")
    for fact in (repr(name), "120 of the units in 1, 2, 3.", "costs 6", "9 in 2"):
        assert fact in message


def test_so_is_one_that_only_some_units_lack(data):
    data["x"] = data["x"].mask((data["id"] <= 7) & (data["t"] == 2))
    message = said(dynsel.did(data, *ROLES, covariates="x"), "'x' is missing")
    assert "7 of the units in 2." in message
    assert "costs" not in message


def test_a_panel_too_large_for_the_memory_is_refused_before_any_work(monkeypatch):
    data = random_adoption(np.arange(3000) % 60 + 2, periods=60)
    monkeypatch.setenv("DYNSEL_MEMORY_GB", "0.15")
    with pytest.raises(dynsel.PanelError, match=r"DiD.*GB of memory.*`cohorts`"):
        dynsel.did(data, *ROLES)
    assert len(dynsel.did(data, *ROLES, cohorts=[(2, 30), (31, 60)]).cells) == 32
