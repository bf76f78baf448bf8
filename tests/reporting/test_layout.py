"""Tables and legends that fit their page, with the decimals, stars and signs that are wanted."""

import re

import numpy as np
import pytest

import dynsel
from dynsel import PanelError, PanelWarning
from dynsel.reporting.comparison import Comparison
from dynsel.reporting.horizons import horizon_table
from dynsel.reporting.latex import escape

from panels import ROLES, random_adoption
from typesetting import latex_document_log, latex_log, needs_latex

pytestmark = pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")

SIGNS = "≥65 ≤ ≠ ≈ ± × ∞ → CO₂ m² 10⁻⁴ € ‰ Δy β μg λ Ω cafe\u0301 5\u202f000"


@pytest.fixture
def fit(data):
    return dynsel.did(data, *ROLES)


@pytest.fixture
def outcomes(data):
    data = data.assign(rate=data["y"] / 1000, sales=data["y"] * 1e6)
    return [dynsel.did(data, name, *ROLES[1:]) for name in ("rate", "sales")]


def long_table(periods, columns):
    fit = dynsel.did(random_adoption([3, 0] * 20, periods), *ROLES)
    return dynsel.table({f"Industry {number}": fit for number in range(columns)}, "event_time")


def decimals(table):
    return [len(digits) for digits in re.findall(r"\(\d+\.?(\d*)\)", str(table))]


@needs_latex
@pytest.mark.parametrize("points", [10, 12])
def test_long_and_wide_tables_stay_on_the_page_and_lose_nothing(tmp_path, points):
    shapes = [(13, 2), (14, 2), (17, 2), (22, 2), (90, 2), (5, 7), (5, 8), (5, 30), (40, 12)]
    tables = [long_table(*shape) for shape in shapes]
    for table in tables:
        text = table.to_latex()
        assert text.count("$(") == len(table.to_frame())
        assert (text.count(r"\caption"), text.count("Note:")) == (1, 1)
    body = "\\clearpage".join(table.to_latex() for table in tables)
    preamble = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    log = latex_document_log(preamble + body + r"\end{document}", tmp_path)
    assert not re.findall(b"Float too large|Overfull", log)


def test_a_table_that_fits_is_one_float():
    assert long_table(12, 4).to_latex().count(r"\begin{table}") == 1


@needs_latex
@pytest.mark.filterwarnings("error")
def test_common_signs_compile_in_pdflatex(fit, tmp_path):
    text = dynsel.table({SIGNS: fit}, caption=SIGNS, outcome=SIGNS).to_latex()
    assert r"$\geq$65" in text
    assert b"Missing character" not in latex_log(text, tmp_path)


@pytest.mark.parametrize("label", ["Αθήνα", "東京", "Śląsk", "☂"])
def test_a_label_that_needs_another_engine_stays_as_it_is_with_a_warning(fit, label):
    assert escape(label) == label
    with pytest.warns(PanelWarning, match="XeLaTeX"):
        dynsel.table({label: fit}).to_latex()


def test_each_outcome_gets_the_decimals_that_it_would_have_alone(outcomes, data):
    alone = [decimals(dynsel.table(fit))[0] for fit in outcomes]
    assert decimals(dynsel.table(outcomes)) == alone
    assert alone[0] > alone[1]
    same_name = [dynsel.did(data.assign(y=data["y"] * by), *ROLES) for by in (1e-3, 1e6)]
    assert decimals(dynsel.table(dict(zip("ab", same_name, strict=True)))) == alone


def test_decimals_are_chosen_by_outcome_or_by_heading(outcomes):
    assert decimals(dynsel.table(outcomes, digits={"rate": 7, "sales": 0})) == [7, 0]
    named = dict(zip("ab", outcomes, strict=True))
    assert decimals(dynsel.table(named, digits={"a": 7, "sales": 1})) == [7, 1]
    with pytest.raises(PanelError, match="Did you mean 'sales'"):
        dynsel.table(outcomes, digits={"sale": 0})
    with pytest.raises(PanelError, match="whole number"):
        dynsel.table(outcomes, digits={"sales": -1})


def test_no_format_has_stars_if_they_are_not_wanted(fit):
    starred, plain = (dynsel.table(fit, stars=stars) for stars in (True, False))
    for form, star in {
        "__repr__": "*",
        "to_latex": "^{*",
        "to_html": "*",
        "to_markdown": r"\*",
    }.items():
        assert star in getattr(starred, form)()
        assert star not in getattr(plain, form)()
        assert "stars" not in getattr(plain, form)()


def test_printed_decimals_line_up(data):
    fit = dynsel.did(
        data.assign(y=data["y"] - 9 * (data["t"] - 11) * (data["t"] >= data["g"])), *ROLES
    )
    for text in (str(dynsel.table([fit, fit], "event_time")), str(fit).partition("By event")[2]):
        rows = [row for row in text.splitlines() if len(re.findall(r"\d\.\d", row)) > 1]
        points = {tuple(found.start() for found in re.finditer(r"\.", row)) for row in rows[:5]}
        assert (len(rows) >= 5, len(points)) == (True, 1)


def test_a_repeated_window_is_shown_once(fit):
    twice = [(0, 1), (2, 2), [0, 1]]
    once = [(0, 1), (2, 2)]
    assert str(dynsel.table(fit, windows=twice)) == str(dynsel.table(fit, windows=once))
    assert horizon_table(Comparison([fit], "y"), twice).header == [["Horizon", "0–1", "2"]]


@pytest.mark.parametrize(
    ("count", "name"), [(6, "Manufacturing"), (3, "W" * 30), (40, "Region"), (2, "Long name " * 20)]
)
def test_the_legend_lies_within_the_figure_and_leaves_the_panel_its_room(fit, count, name):
    figure = dynsel.plot({f"{name} {number}": fit for number in range(count)}, outcome=name[:120])
    figure.draw_without_rendering()
    legend = figure.legends[0]
    (axes,) = figure.axes
    assert len(legend.texts) == count
    for part in (legend, axes.title):
        assert all(figure.bbox.contains(*corner) for corner in part.get_window_extent().corners())
    assert axes.get_window_extent().height > 2 * figure.dpi


def test_maketables_gets_its_intervals_at_any_level(data):
    offered = dynsel.sequential(data, *ROLES, level=0.8).__maketables_coef_table__
    for percent in (90, 95):
        own = dynsel.sequential(data, *ROLES, level=percent / 100).overall()
        np.testing.assert_allclose(
            offered[[f"ci{percent}l", f"ci{percent}u"]], own[["ci_low", "ci_high"]]
        )
