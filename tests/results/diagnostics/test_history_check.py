"""The history check, for every estimator that has a history."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.replication.simulations.experiments import PAPER

from benchmarks.evidence.harder import TRAIT_ONLY
from panels import ROLES

ESTIMATORS = {
    "sequential": partial(dynsel.sequential, small_sample=False),
    "paper": partial(dynsel.estimate, splits=1),
    "adjusted": partial(dynsel.estimate, splits=1, adjust=True, small_sample=False),
}


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_it_is_twice_the_estimate_minus_that_from_the_later_half(data, estimator, tmp_path):
    fit, half = (estimator(data, *ROLES, history=span) for span in [(2, 8), (5, 8)])
    path, other, check = fit.event_study(), half.event_study(), fit.history_check(True)
    np.testing.assert_allclose(check["half"], other["att"])
    np.testing.assert_allclose(check["extrapolated"], 2 * path["att"] - other["att"])
    # Var(2a - b) = 2 Var(a) - Var(b) + 2 Var(a - b)
    change = dynsel.difference(fit, half).event_study()
    margin = 1.959964 * np.sqrt(2 * path["se"] ** 2 - other["se"] ** 2 + 2 * change["se"] ** 2)
    np.testing.assert_allclose(
        check["wide_low"], np.minimum(path["ci_low"], check["extrapolated"] - margin), atol=1e-6
    )
    dynsel.save(estimator(data, *ROLES, history=(2, 8), history_check=True), tmp_path / "fit")
    pd.testing.assert_frame_equal(
        dynsel.load(tmp_path / "fit").history_check(), fit.history_check()
    )


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_a_result_that_cannot_run_it_says_what_to_do(data):
    unchecked = pickle.loads(pickle.dumps(dynsel.estimate(data, *ROLES, splits=1)))
    short = dynsel.sequential(data, *ROLES, history=(7, 8))
    for fit in (dynsel.did(data, *ROLES), unchecked, short):
        with pytest.raises(dynsel.PanelError, match="Estimate again with `history_check`"):
            fit.history_check()


@pytest.mark.slow
def test_it_warns_of_a_bias_that_many_units_reveal_and_not_otherwise():
    sound = dynsel.sequential(PAPER[0].draw(0, 0).table(), *ROLES)
    assert "History check" in sound.summary()
    with pytest.warns(dynsel.PanelWarning, match="depends on the history's length"):
        fit = dynsel.sequential(replace(TRAIT_ONLY, units=30_000).draw(0, 0).table(), *ROLES)
    check = fit.history_check().iloc[0]
    assert fit.overall()["ci_low"][0] > 0.5
    assert abs(check["extrapolated"] - 0.5) < check["att"] - 0.5
