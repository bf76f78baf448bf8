"""The mark that follows made-up data from their source to every exhibit."""

from collections.abc import Iterable

import pandas as pd

SYNTHETIC = "SYNTHETIC stand-in data"  # in place of the paper's source files
SIMULATED = "SIMULATED example data"  # which have nothing to do with the paper

Mark = bool | str  # False for real data, True for the stand-in, or `SIMULATED`


def is_synthetic(*tables: pd.DataFrame | None) -> Mark:
    return joint_mark(table.attrs.get("synthetic", False) for table in tables if table is not None)


def joint_mark(marks: Iterable[Mark]) -> Mark:
    """The mark of something that is made from all of these. The stand-in's prevails."""
    found = set(marks) - {False}
    return SIMULATED if found == {SIMULATED} else bool(found)


def marked(table: pd.DataFrame, synthetic: Mark) -> pd.DataFrame:
    table = table.copy(deep=False)
    table.attrs = {"synthetic": joint_mark([synthetic])} if synthetic else {}
    return table


def mark_words(mark: Mark) -> str:
    """What to call the data. Real ones get no text."""
    return "" if not mark else SIMULATED if mark == SIMULATED else SYNTHETIC


def prefixed(text: str, mark: Mark) -> str:
    return f"{mark_words(mark)}. {text}" if mark else text
