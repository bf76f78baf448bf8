"""Carry the mark of made-up data from their source to every exhibit.

A frame holds its mark in `attrs["synthetic"]`.
"""

from collections.abc import Iterable

import pandas as pd

SYNTHETIC = "SYNTHETIC stand-in data"  # in place of the paper's source files
SIMULATED = "SIMULATED example data"  # which have nothing to do with the paper

Mark = bool | str  # False for real data, True for the stand-in, or `SIMULATED`


def is_synthetic(*tables: pd.DataFrame | None) -> Mark:
    """Return the joint mark of these frames, which is False if all are real. None is skipped."""
    return joint_mark(table.attrs.get("synthetic", False) for table in tables if table is not None)


def joint_mark(marks: Iterable[Mark]) -> Mark:
    """Return the mark of something that is made from all of these. The stand-in's prevails."""
    found = set(marks) - {False}
    return SIMULATED if found == {SIMULATED} else bool(found)


def marked(table: pd.DataFrame, synthetic: Mark) -> pd.DataFrame:
    """Return a shallow copy of the frame, whose `attrs` hold this mark and nothing else."""
    table = table.copy(deep=False)
    table.attrs = {"synthetic": joint_mark([synthetic])} if synthetic else {}
    return table


def mark_words(mark: Mark) -> str:
    """Return the words that label data with this mark. Real data get none."""
    if not mark:
        return ""
    return SIMULATED if mark == SIMULATED else SYNTHETIC


def prefixed(text: str, mark: Mark) -> str:
    """Put the mark's words, if it has any, before the text."""
    return f"{mark_words(mark)}. {text}" if mark else text
