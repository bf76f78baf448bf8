"""A study's sample does not refuse a history that an estimator could use."""

import pytest

import dynsel
from dynsel.panel.build import build_panel
from dynsel.panel.history import narrowed

from panels import ROLES, simulate


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
def test_a_history_may_run_past_a_cohort_that_the_lags_leave_out():
    data = simulate(starts=(3, 9)).query("id > 1 or t > 6")
    result = dynsel.estimate(data, *ROLES, lags=3, history=(1, 7), missing="keep", splits=1)
    assert set(result.cells["cohort"]) == {9}
    panel = build_panel(data, *ROLES, missing="keep")
    assert narrowed(panel, None, (1, 7)).units.equals(panel.units)
