"""What a result offers to its user: its documented members, their examples, and its older names."""

import doctest
import pickle
import pydoc
import re
import warnings

import pandas as pd
import pytest

import dynsel
from dynsel.results.diagnostics import records

from docs import generate
from panels import ROLES

ATTRIBUTES = generate.attributes(dynsel.Result)
MEMBERS = [name for name in dir(dynsel.Result) if name not in ATTRIBUTES]

# What release 0.6.0 had besides, which a program may use.
UNDOCUMENTED = """anticipation calendar cells_within checks cohort_names cohorts cohorts_of dropped
    earlier effects estimate_half estimator half heading history_warnings joint_effect keys leads
    means overlap_warnings plot_stand_ins pooling_note sample sizes stand_ins support synthetic
    treated_weight trimming_note vcov_table with_share"""


def test_completion_help_and_the_manual_offer_the_same_names(data):
    fit = dynsel.did(data, *ROLES)
    page = (generate.ROOT / "docs/library.md").read_text("utf-8")
    table = page.partition("<!-- begin Result -->")[2].partition("<!-- end -->")[0]
    in_manual = set(re.findall(r"^\| `(\w+)", table, re.M))
    text = pydoc.plaintext.document(dynsel.Result)
    in_help = set(
        re.findall(r"^ \|  (\w+)(?:\(self|\($|\n \|      | : |\n(?= \|\s*$))", text, re.M)
    )
    assert set(dir(fit)) == in_manual == in_help
    assert all(hasattr(fit, name) for name in in_manual)


def test_the_undocumented_names_still_work(data):
    fit = dynsel.sequential(data, *ROLES)
    assert [name for name in UNDOCUMENTED.split() if not hasattr(fit, name)] == []
    assert fit.has("stand_ins") and fit.has("donor_weights")
    with pytest.raises(dynsel.PanelError, match=r"`part`.*'overlap'"):
        fit.has("overlaps")


@pytest.mark.parametrize("name", ["Result", *MEMBERS])
def test_each_member_has_an_example_that_runs(name):
    member = dynsel.Result if name == "Result" else getattr(dynsel.Result, name)
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert failed == 0
    assert tried > 0
    assert name == "Result" or f"fit.{name}" in member.__doc__


@pytest.mark.parametrize(
    ("name", "options"), [("vcov", {"pre_treatment": True}), ("cohort_test", {"window": (0, 1)})]
)
def test_a_methods_warning_points_at_the_users_line(name, options):
    panel = dynsel.example_panel(300), "y", "unit", "year", "first_treated"
    fit = dynsel.did(*panel, cohorts=[(2013, 2014), (2015, 2016)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        getattr(fit, name)(**options)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_released_pickle_of_did_finds_its_estimates_before_treatment(data):
    fit = dynsel.did(data, *ROLES)
    today = pickle.dumps(fit, protocol=2)  # which writes each class's name on a line
    released = today.replace(f"\n{records.PreTreatment.__name__}\n".encode(), b"\nEarlier\n")
    assert released != today
    pd.testing.assert_frame_equal(pickle.loads(released).pre_treatment(), fit.pre_treatment())


def test_a_pickle_does_not_bring_back_what_another_release_had_cached(data):
    fit = dynsel.estimate(data, *ROLES, splits=1)
    opened = object.__new__(dynsel.Result)
    opened.__setstate__(vars(fit) | {"_balance": "of another form", "_overlap": "likewise"})
    assert opened.summary() == fit.summary()
