"""What the figures draw at a base period and at a hole, and what they do with a user's text."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import dynsel

from panels import ROLES, random_adoption

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

PRICED = r"$ % \of$"  # which is not valid mathematics


def base_marks(figure):
    lines = figure.axes[0].lines
    return [tuple(line.get_xydata()[0]) for line in lines if line.get_label() == "Base period"]


@pytest.mark.parametrize("bands", [False, True])
@pytest.mark.parametrize(
    ("options", "base"), [({}, -1), ({"anticipation": 2}, -3), ({"cohorts": [(9, 11)]}, -1)]
)
def test_dids_path_from_one_base_passes_through_zero_there(data, options, base, bands):
    fit = dynsel.did(data, *ROLES, **options)
    figure = fit.plot(bands, pre_treatment=True)
    assert base_marks(figure) == [(base, 0)]
    table = fit.event_study(pre_treatment=True)
    expected = dict(zip(table["event_time"], table["att"], strict=True)) | {base: 0}
    assert dict(figure.axes[0].lines[1].get_xydata()) == expected
    if not bands:
        outline = figure.axes[0].collections[0].get_paths()[0].vertices
        assert set(outline[outline[:, 0] == base, 1]) == {0}


def test_the_base_is_drawn_only_within_the_range(data):
    fit = dynsel.did(data, *ROLES)
    ax = Figure().subplots()
    assert base_marks(fit.plot(pre_treatment=True, event_times=(-1, 2), ax=ax)) == [(-1, 0)]
    assert ax.get_xlim()[0] < -1
    assert not base_marks(fit.plot(pre_treatment=True, event_times=(0, 2)))
    assert not base_marks(fit.plot_pre_treatment())  # where each period has its own


def test_a_line_breaks_where_an_estimate_is_missing():
    data = random_adoption([4] * 20 + [0] * 20, periods=9).query("g == 0 or t != 5")
    axes = dynsel.did(data, *ROLES, missing="keep").plot().axes[0]
    assert np.isnan(axes.lines[1].get_ydata()).tolist() == [False, True, *[False] * 4]
    (bar,) = axes.collections[0].get_segments()  # the interval of the point that stands alone
    assert bar[:, 0].tolist() == [0, 0]


def test_two_dollar_signs_stay_text_in_every_figure(data):
    outcome = f"y {PRICED}"
    data = data.assign(id=data["id"].map(f"{{}}{PRICED}".format), **{outcome: data["y"]})
    data["half"] = data["half"].map(f"{{}} {PRICED}".format)
    roles = (outcome, *ROLES[1:])
    fit = dynsel.sequential(data, *roles)
    figures = [
        fit.plot_counterfactual(),
        fit.plot_counterfactual(cohort=9, ax=Figure().subplots()),
        fit.plot_donors(9),
        fit.plot_overlap(),
        dynsel.plot({PRICED: fit}),
        dynsel.plot({PRICED: fit}, ax=Figure().subplots()),
        dynsel.by_group(dynsel.did, data, "half", *roles).plot(),
    ]
    for figure in figures:
        figure.draw_without_rendering()  # outside our style, as when a user shows or saves it
        assert any(PRICED in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("outcome", [f"spending {PRICED} " * 12, "W" * 90])
def test_a_long_title_stays_inside_the_figure(data, outcome):
    figure = dynsel.plot(dynsel.did(data, *ROLES), outcome=outcome)
    figure.draw_without_rendering()
    title = figure.axes[0].title
    assert "".join(outcome.split()) in "".join(title.get_text().split())
    assert all(figure.bbox.contains(*corner) for corner in title.get_window_extent().corners())
