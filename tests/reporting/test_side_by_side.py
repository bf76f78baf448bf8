"""`dynsel.table`, `dynsel.plot`, and plots on a user's own axes."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib import pyplot
from matplotlib.figure import Figure

import dynsel

from panels import ROLES
from typesetting import latex_log, needs_latex

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

AWKWARD = r"[$\frac{a_b$ & 5% | *c* <x> _d_ `e`"


@pytest.fixture
def fits(data):
    matching = [dynsel.estimate(data, *ROLES, splits=2, adjust=adjust) for adjust in (False, True)]
    return [dynsel.sequential(data, *ROLES), *matching, dynsel.did(data, *ROLES)]


@pytest.mark.parametrize("by", ["overall", "window", "cohort", "event_time"])
def test_every_format_has_each_results_own_numbers(fits, by, tmp_path):
    table = dynsel.table(fits, by, digits=3)
    for fit in fits:
        further = {"window": fit.windows([(0, 0), (1, 4)]), "cohort": fit.by_cohort()}
        expected = pd.concat([fit.overall(), (further | {"event_time": fit.event_study()}).get(by)])
        rows = table.to_frame().query("result == @fit.method")
        np.testing.assert_array_equal(rows[["att", "p_value"]], expected[["att", "p_value"]])
        for shown in (str(table), table.to_latex(), table.to_html(), table.to_markdown()):
            assert all(f"({se:.3f})" in shown for se in expected["se"])
    table.save(tmp_path / "t.dta", tmp_path / "t.tex")
    np.testing.assert_array_equal(pd.read_stata(tmp_path / "t.dta")["se"], table.to_frame()["se"])


def test_a_result_that_lacks_a_row_gets_a_dash_and_like_names_get_numbers(data):
    fits = [dynsel.did(table, *ROLES) for table in (data[data["t"] < 12], data)]
    table = dynsel.table(fits, windows=[(0, 1), (3, 4)])
    assert table.to_frame()["result"].str[:3].tolist() == ["(1)", "(2)", "(1)", "(2)", "(2)"]
    assert "Event times 3–4 | — |" in table.to_markdown()
    with pytest.raises(dynsel.PanelError, match="goes beyond"):
        dynsel.table(fits, windows=[(3, 9)])
    with pytest.raises(dynsel.PanelError, match="no such format"):
        table.save("table.docx")


def test_a_users_words_stay_text(fits):
    table = dynsel.table({AWKWARD: fits[0]}, caption=AWKWARD)
    typeset = MarkdownIt().enable("table").render(table.to_markdown())
    for page in (table.to_html(), f"<div>{typeset}</div>"):
        words = [node.text for node in ElementTree.fromstring(page).iter()]
        assert words.count(AWKWARD) == 2


@needs_latex
def test_four_estimators_fit_a_page_and_a_users_words_compile(fits, tmp_path):
    tables = dynsel.table(fits, "window"), dynsel.table({AWKWARD: fits[0]}, label="a b}")
    assert b"Overfull" not in latex_log("".join(table.to_latex() for table in tables), tmp_path)


def test_the_overlay_gives_each_result_its_own_style(fits):
    for results in (fits, {"a": fits[0], "b": fits[0], "c": fits[0], "d": fits[0]}):
        lines = dynsel.plot(results).axes[0].lines[1:]
        assert len({(line.get_color(), line.get_marker()) for line in lines}) == 4
        np.testing.assert_allclose(lines[0].get_ydata(), fits[0].event_study()["att"])


PLOTS = {
    "first": lambda fits, ax: fits[0].plot(ax),
    "bands": lambda fits, ax: fits[0].plot(bands=True, ax=ax),
    "leads": lambda fits, ax: fits[3].plot(pre_treatment=True, ax=ax),
    "before": lambda fits, ax: fits[3].plot_pre_treatment(ax=ax),
    "balance": lambda fits, ax: fits[1].plot_balance(cohort=9, ax=ax),
    "counterfactual": lambda fits, ax: fits[0].plot_counterfactual(cohort=11, ax=ax),
    "overlay": lambda fits, ax: dynsel.plot(fits, ax=ax),
}


def test_a_plot_keeps_to_the_users_axes_and_marks_synthetic_data_there(fits):
    fits = [replace(fit, synthetic=True) for fit in fits]
    for name, draw in PLOTS.items():
        figure = Figure()
        other, ax = figure.subplots(2)
        assert draw(fits, ax) is figure, name
        assert ax.has_data(), name
        assert "SYNTHETIC" in ax.get_title(), name
        assert not (other.has_data() or figure.legends or figure.texts or pyplot.get_fignums()), (
            name
        )
    with pytest.raises(dynsel.PanelError, match="Name one `cohort`"):
        fits[0].plot_counterfactual(ax=ax)


def test_a_figure_that_the_user_saves_has_no_font_that_journals_refuse(fits, tmp_path):
    for figure in (dynsel.plot(fits, outcome="$wages"), fits[0].plot()):
        figure.savefig(tmp_path / "figure.pdf")
        content = (tmp_path / "figure.pdf").read_bytes()
        assert (b"/Type3" in content, b"/CIDFontType2" in content) == (False, True)


def test_the_note_gives_each_value_once_and_states_the_anticipation(data):
    fits = [dynsel.sequential(data, *ROLES, anticipation=k, weights="w") for k in (0, 0, 0, 2)]
    fits.append(dynsel.did(data, *ROLES, cluster=["id", "state"]))
    note = dynsel.table(dict(zip("ABCDE", fits, strict=True))).table.note
    assert [note.count(fit.method) for fit in fits] == [1] * 5
    assert "anticipation: 2 in D; 0 in the others." in note
    assert "nothing in E; w in the others." in note
    assert "id and state in E" in note
    assert "anticipation: 0 in (1); 2 in (2)." in dynsel.table(fits[2:4]).table.note
    assert "anticipation: 2." in dynsel.table(dynsel.difference(fits[3], fits[3])).table.note
    assert "anticipation" not in dynsel.table(fits[0]).table.note
