"""Labels that differ only in their encoding."""

import pandas as pd
import pytest

import dynsel
from dynsel import PanelWarning
from dynsel.panel.columns import respelled

from panels import ROLES

PAIRS = [
    ("Santa Cruz", "Santa\u00a0Cruz"),
    ("Lyon", "Lyon\u00a0"),
    ("Lyon ", "Lyon\u202f"),
    ("Lyon", "\ufeffLyon"),
    ("S\u00e3o", "Sa\u0303o"),
    ("S\u00e3o\u00a0Paulo", "Sa\u0303o\u202fPaulo"),
]


@pytest.mark.parametrize("kind", ["str", object, "category"])
@pytest.mark.parametrize(("early", "late"), PAIRS, ids=ascii)
def test_a_unit_and_a_cluster_stay_whole_when_their_spelling_changes(data, early, late, kind):
    def named(words):
        labels = {name: data[name].astype(str) + "-" + words for name in ("id", "state")}
        return data.assign(**labels).astype(dict.fromkeys(labels, kind))

    changing = (data["t"] > 6).map({False: early, True: late})
    with pytest.warns(PanelWarning, match="look-alike values, which count as the same"):
        fit = dynsel.did(named(changing), *ROLES, cluster="state")
    expected = dynsel.did(data, *ROLES, cluster="state")
    pd.testing.assert_frame_equal(fit.cells, expected.cells)


def test_a_label_with_one_spelling_is_kept_as_it_is():
    labels = pd.Series(["a\u00a0b", "Sa\u0303o", "m\u00b2", "m2", "x", "x ", "X", None])
    pd.testing.assert_series_equal(respelled(labels), labels)
