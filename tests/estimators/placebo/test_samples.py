"""Each estimator's placebo starts from the units that its real estimate keeps."""

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.estimators.placebo.trial import Trials
from dynsel.estimators.placebo.untreated import real_samples, untreated_part
from dynsel.estimators.registry import ENTRIES, chosen
from dynsel.panel.build import build_panel

from panels import ROLES, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

QUICK = {"replications": 2, "splits": 1, "rules": ["level", "hidden"]}


@pytest.fixture
def late():
    """The last 60 units enter in period 8 or 14, unless they adopt in period 7."""
    data = random_adoption([7, 16, 0, 0, 0] * 30, periods=18)
    entry = np.where(data["id"] < 120, 8, 14) * (data["id"] >= 90) * (data["g"] != 7)
    return data[data["t"] >= entry].assign(cluster=lambda table: table["id"] % 30)


@pytest.mark.parametrize("stem", ["proposed", "sequential", "did_not_yet_treated"])
@pytest.mark.parametrize("options", [{}, {"min_history": 4}, {"lags": 7}])
def test_it_counts_the_real_estimates_units(late, stem, options):
    entry = ENTRIES[stem]
    options = options | {"missing": "keep"}
    fit = entry.run(
        late,
        dict(zip(("outcome", "unit", "time", "first_treated"), ROLES, strict=True))
        | options
        | {"splits": 1},
    )
    quick = QUICK | {"rules": "dip"}
    trial = dynsel.placebo(late, *ROLES, methods=entry.method.key, **options, **quick)
    assert f"of {len(fit.sample)} units" in trial.design
    assert np.isfinite(trial.draws[["att", "se"]]).all(axis=None)


def test_an_estimator_gets_the_same_placebo_in_any_company(late):
    options = QUICK | {"missing": "keep", "min_history": 4}
    methods = ["did", "paper", "sequential"]
    together = dynsel.placebo(late, *ROLES, methods=methods, **options)
    assert "keep different units" in together.design
    for position, method in enumerate(methods):
        alone = dynsel.placebo(late, *ROLES, methods=method, **options).draws
        own = together.draws[alone.columns][position::3].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone)


@pytest.mark.parametrize("cluster", [None, "cluster"])
def test_a_trial_with_late_entry_is_the_estimate_on_that_fake_panel(late, cluster):
    options = {"missing": "keep", "cluster": cluster}
    entries = chosen("sequential", ["never_treated"])
    panel = build_panel(late, *ROLES, **options)
    (real,) = real_samples(panel, entries, None, None, min_history=4, lags=1)
    part = untreated_part(real.panel, real.stages, real.history, 1, real.outcomes_to_enter)
    trials = Trials(part, entries, {})
    adoption = pd.Series(trials.draw("dip", 0)[0].cohort_of_unit(), part.panel.units)
    fake = late.assign(g=late["id"].map(adoption)).dropna()
    fit = dynsel.sequential(fake, *ROLES, min_history=4, **options)
    row = next(trials.estimates("dip", 0))
    assert (fit.sample["unit"] >= 90).any()
    assert [row["att"], row["se"]] == pytest.approx(fit.overall().loc[0, ["att", "se"]].tolist())
