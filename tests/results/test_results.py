import numpy as np
import pytest
from matplotlib import pyplot

import dynsel

from panels import ROLES, wide


def test_a_difference_has_the_error_of_the_paired_contrast(data):
    """With the same controls, two DiDs differ by the DiD of the outcomes' difference."""
    first, second, contrast = (
        dynsel.did(data.assign(y=values), *ROLES, weights="w")
        for values in (data["y"], data["x"], data["y"] - data["x"])
    )
    gap = dynsel.difference(first, second)
    np.testing.assert_allclose(gap.cells, contrast.cells)
    np.testing.assert_allclose(gap.windows([(0, 4)]), contrast.windows([(0, 4)]))


def test_a_difference_from_did_keeps_the_spread_between_splits(data):
    fit, benchmark = dynsel.estimate(data, *ROLES, splits=3), dynsel.did(data, *ROLES)
    gap = dynsel.difference(fit, benchmark).event_study()
    np.testing.assert_allclose(
        gap["att"], fit.event_study()["att"] - benchmark.event_study()["att"]
    )
    np.testing.assert_allclose(gap["split_sd"], fit.event_study()["split_sd"])


def test_refuses_to_subtract_unlike_results(data):
    fit = dynsel.estimate(data, *ROLES, splits=3)
    others = {
        "units": dynsel.did(data[data["id"] > 1], *ROLES),
        "cohorts": dynsel.did(data, *ROLES, cohorts=[(9, 11)]),
        "weights": dynsel.did(data, *ROLES, weights="w"),
        "different cells": dynsel.did(data[data["t"] < 13], *ROLES),
        "splits": dynsel.estimate(data, *ROLES, splits=2),
    }
    for cause, other in others.items():
        with pytest.raises(dynsel.PanelError, match=cause):
            dynsel.difference(fit, other)


def test_the_level_sets_the_interval(data):
    cells = dynsel.did(data, *ROLES, level=0.9).cells
    np.testing.assert_allclose(cells["ci_high"] - cells["att"], 1.6448536 * cells["se"])
    np.testing.assert_allclose(cells["att"] - cells["ci_low"], 1.6448536 * cells["se"])


@pytest.mark.parametrize("window", [(3, 5), (-1, 2), (2, 1), 3])
def test_a_window_is_never_shortened_in_silence(data, window):
    with pytest.raises(dynsel.PanelError, match="window"):
        dynsel.did(data, *ROLES).windows([window])


def test_editing_a_table_leaves_the_result_alone(data):
    fit = dynsel.did(data, *ROLES)
    cells = fit.cells
    cells.loc[:, ["cohort", "att"]] = 0
    assert (fit.cells[["cohort", "att"]] != 0).all(axis=None)


def test_summary_and_plot_show_the_estimates(data):
    data.attrs["synthetic"] = True
    fit = dynsel.estimate(data, *ROLES, splits=2)
    assert f"{fit.overall()['att'][0]:.4f}" in fit.summary()
    assert f"{len(wide(data))} units" in fit.summary()
    figure = fit.plot()
    np.testing.assert_allclose(figure.axes[0].lines[-1].get_ydata(), fit.event_study()["att"])
    assert "SYNTHETIC" in figure.get_suptitle()
    assert "SYNTHETIC" in fit.summary()
    pyplot.close(figure)


def test_the_example_panel_is_called_simulated_and_never_the_papers(tmp_path):
    fit = dynsel.sequential(dynsel.example_panel(300), "y", "unit", "year", "first_treated")
    dynsel.save(fit, tmp_path / "fit.parquet")
    loaded = dynsel.load(tmp_path / "fit.parquet")
    dynsel.table([loaded]).save(tmp_path / "table.csv")
    figures = (loaded.plot(), loaded.plot_donors(), loaded.plot_stand_ins(), dynsel.plot([loaded]))
    texts = [loaded.summary(), str(dynsel.table([loaded])), (tmp_path / "table.csv").read_text()]
    for text in (*texts, *(figure.get_suptitle() for figure in figures)):
        assert "SIMULATED example data" in text
        assert "paper's results" not in text
        assert "stand-in" not in text
