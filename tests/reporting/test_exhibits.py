from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.panel.build import build_panel
from dynsel.reporting.cells import Estimate
from dynsel.reporting.comparison import Comparison, headline
from dynsel.reporting.figures import dynamic_att_figure
from dynsel.reporting.horizons import horizon_table
from dynsel.reporting.latex import escape, latex, number
from dynsel.reporting.timing import timing_table
from dynsel.reporting.writing import html
from dynsel.results.plots.drawing import save_figure

from panels import ROLES, simulate
from typesetting import latex_log, needs_latex

AWKWARD = r"$\frac{a_b$ & 5% #1 ~^ <x>|"


def compare(data, label="y"):
    return Comparison([dynsel.estimate(data, *ROLES, splits=2), dynsel.did(data, *ROLES)], label)


def test_the_horizon_table_prints_the_estimates(data):
    comparison = compare(data)
    table = horizon_table(comparison, None)
    assert table.data[["first", "last"]].to_numpy().tolist() == [[0, 0], [1, 4]] * 3
    proposed, did, gap = table.data["att"].to_numpy().reshape(3, 2)
    np.testing.assert_allclose(proposed, comparison.main.windows([(0, 0), (1, 4)])["att"])
    np.testing.assert_allclose(gap, proposed - did)
    assert all(f"$({se:.2f})$" in latex(table) for se in table.data["se"])
    assert "SYNTHETIC" not in latex(table)


@pytest.mark.parametrize(
    ("value", "p_value", "text"),
    [
        (-1.234, 0.009, r"\llap{$-$}1.23\rlap{$^{***}$}"),
        (1.0, 0.049, r"1.00\rlap{$^{**}$}"),
        (1.0, 0.099, r"1.00\rlap{$^{*}$}"),
        (-0.001, 0.1, "0.00"),
        (np.nan, np.nan, "---"),
    ],
)
def test_numbers_get_their_signs_and_stars(value, p_value, text):
    assert number(Estimate(value, 2, p_value)) == text


def test_the_timing_table_accounts_for_every_unit(data):
    dropped = pd.DataFrame({"unit": [-1, -2, -3], "first_treated": [9, 1, np.nan]})
    table = timing_table(build_panel(data, *ROLES), dropped, [(9, 11)]).data
    kept = data.query("t == 1")["g"].value_counts()
    assert table["in_panel"].tolist() == [kept[9], 0, kept[11], 0, kept[np.inf]]
    assert (table["units"] - table["in_panel"]).tolist() == [1, 0, 0, 1, 1]


def test_the_figure_draws_each_cohorts_estimates(data):
    comparison = compare(data)
    grid = np.reshape(dynamic_att_figure(comparison, 1, 3).axes, (3, 2))
    for column, cohort in enumerate([9, 11]):
        for row, result in enumerate([comparison.main, *comparison.benchmarks]):
            cells = result.cells.query(f"cohort == {cohort} and event_time >= 1")
            np.testing.assert_allclose(grid[row, column].lines[0].get_ydata(), cells["att"])
            np.testing.assert_allclose(grid[2, column].lines[row].get_ydata(), cells["att"][:3])


def test_many_cohorts_are_drawn_as_one_event_study():
    comparison = compare(simulate(n=400, starts=range(8, 13)))
    top, _, _ = dynamic_att_figure(comparison, 0, 15).axes
    np.testing.assert_allclose(top.lines[0].get_ydata(), comparison.main.event_study()["att"])


def test_a_users_label_stays_text_and_inside_the_figure(data, tmp_path):
    figure = dynamic_att_figure(compare(data, AWKWARD), 0, 15)
    save_figure(figure, tmp_path / "f.png")  # would fail if the label were read as mathematics
    note = figure.texts[0]
    assert AWKWARD in note.get_text()
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*corner) for corner in note.get_window_extent().corners())


def test_the_html_table_has_the_same_numbers_and_keeps_a_label_as_text(data):
    table = horizon_table(compare(data, AWKWARD), None)
    page = ElementTree.fromstring(html(table))
    cells = [cell.text for cell in page.iter("td")]
    assert [c for c in cells if c and c[0] == "("] == [f"({se:.2f})" for se in table.data["se"]]
    assert AWKWARD in page.find("p/small").text


def test_latex_specials_are_escaped():
    assert escape(r"a_b & 5% \x{$}") == r"a\_b \& 5\% \textbackslash{}x\{\$\}"


@needs_latex
def test_a_table_with_a_users_label_compiles(data, tmp_path):
    table = latex(horizon_table(compare(data, AWKWARD), None))
    assert b"Overfull" not in latex_log(table, tmp_path)


def losing_cells(lost):
    """Compare the sequential estimator with a DiD that has only some of its cells."""
    data = simulate()
    did = dynsel.did(data, *ROLES)
    kept = ~did.keys.eval(lost).to_numpy()
    did = replace(did, keys=did.keys[kept].reset_index(drop=True), effects=did.effects.take(kept))
    return dynsel.sequential(data, *ROLES), did


@pytest.mark.parametrize("lost", ["event_time > 1", "event_time == 3", "cohort == 9"])
@pytest.mark.parametrize("horizons", [None, [(0, 0), (1, 4)]])
def test_a_method_that_lacks_a_window_gets_a_dash_and_the_note_says_why(lost, horizons):
    ours, did = losing_cells(lost)
    table = horizon_table(Comparison([ours, did], "y"), horizons)
    assert table.data["att"].isna().tolist() == [False, False, False, True, False, True]
    assert table.data["att"].iloc[2] == did.windows([(0, 0)])["att"][0]
    assert f"{did.method} has no estimate for cohort" in table.note
    assert latex(table).count("---") == 2


def test_default_windows_part_at_a_hole_and_one_that_no_method_has_is_refused():
    comparison = Comparison(losing_cells("event_time == 2")[1:], "y")
    assert horizon_table(comparison, None).header == [["Horizon", "0", "1", "3–4"]]
    with pytest.raises(dynsel.PanelError, match=r"`horizons`.*event time 2"):
        horizon_table(comparison, [(0, 4)])


def test_the_figure_is_drawn_when_a_cohort_or_its_first_horizons_are_blank():
    ours, did = losing_cells("cohort == 11 or event_time < 3")
    figure = dynamic_att_figure(Comparison([ours, did], "y"), 0, 15)
    assert [text.get_text() for text in figure.axes[3].texts] == ["No estimate"]
    figure = dynamic_att_figure(Comparison([ours, did], "y", main_position=1), 0, 1)
    assert figure.axes[-1].get_xlim() == (-0.7, 1.7)


def test_a_range_that_only_one_method_reaches_stops_no_exhibit():
    fits = losing_cells("event_time > 1")
    comparison = Comparison(fits, "y")
    late = (3, 4)
    assert horizon_table(comparison, None, late).data["att"].isna().tolist() == [False, True, True]
    table = dynsel.table(fits[::-1], "window", event_times=late)
    expected = fits[0].overall(event_times=late)
    assert table.to_frame()["att"][0] == expected["att"][0]
    assert table.table.blocks[-1].rows[1] == ["Adopters", "", str(expected["adopters"][0])]
    assert f"range for {fits[1].method}" in table.table.note
    assert headline(comparison, late)[1][1] == (fits[1].method, "no estimate")
    assert "no estimate" in dynsel.plot(fits, event_times=late).legends[0].texts[1].get_text()
    for exhibit in (dynsel.table, dynsel.plot):
        with pytest.raises(dynsel.PanelError, match="`event_times`"):
            exhibit(fits, event_times=(7, 9))
