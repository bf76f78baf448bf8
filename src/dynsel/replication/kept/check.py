"""Whether a run's estimates are those of the kept run, on the panels that both have."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsel.errors import in_words
from dynsel.replication.simulations.shards import CASE, DIVISORS, DROP, FULL_COUNT, METHOD

# Another processor's rounding moves an estimate by far less than this share of its standard error.
TOLERANCE = 1e-3
# A near tie can flip a bandwidth, which moves a panel's estimates by much. That is rare, so this
# share of a design's panels may differ, or else one panel: see docs/verification.md.
MOST_FLIPPED = 0.02
SUMMARY_TOLERANCE = 0.25  # of a full run's Monte Carlo error

_DESIGN = ["design", "units", "history"]
_PANEL = [*_DESIGN, "replication"]
_KEYS = ["experiment", *CASE, *METHOD, "replication"]


class Agreement(NamedTuple):
    panels: int  # that were compared
    flipped: int  # those with an estimate beyond the tolerance
    faults: list[str]  # the designs, or the tables, that do not agree


def compare(estimates: pd.DataFrame, kept: pd.DataFrame) -> Agreement:
    """Both are as `read_experiments` gives them. An estimate that only one of them has differs."""
    last = pd.concat(
        [t.groupby("experiment")["replication"].max() for t in (estimates, kept)], axis=1
    )
    both = estimates.merge(kept, "outer", _KEYS, suffixes=("", "_kept"))
    both = both[both["replication"] <= both["experiment"].map(last.min(axis=1))]
    panels = both.assign(differs=_differs(both)).groupby(_PANEL)["differs"].any()
    designs = panels.groupby(_DESIGN).agg(["sum", "size"])
    faulty = designs[designs["sum"] > np.maximum(1, MOST_FLIPPED * designs["size"])]
    names = faulty.index.get_level_values("design").unique()
    faults = [f"the design{'s' * (len(names) > 1)} {in_words(names)}"] if len(names) else []
    return Agreement(len(panels), int(panels.sum()), faults)


def _differs(both: pd.DataFrame) -> np.ndarray:
    margin = TOLERANCE * both["se_kept"].fillna(0)
    same = [
        ((both[name] - both[f"{name}_kept"]).abs() <= margin)
        | (both[name].isna() & both[f"{name}_kept"].isna())
        for name in ("truth", "att", "se", f"att{DROP}", f"se{DROP}")
    ]
    return ~np.all(same, axis=0)


def summary_faults(tables: Sequence[str], folder: Path) -> list[str]:
    """For a full run: those of its tables whose statistics are not the kept ones."""
    pairs = {
        Path(table).stem: map(pd.read_csv, (table, folder / Path(table).name)) for table in tables
    }
    return [f"the table {name}" for name, pair in pairs.items() if not _same_summary(*pair)]


def _same_summary(ours: pd.DataFrame, kept: pd.DataFrame) -> bool:
    if ours.shape != kept.shape or list(ours) != list(kept):
        return False
    errors = {name.replace("_mcse", ""): kept[name] for name in kept if "_mcse" in name}
    return all(
        ((ours[name] - kept[name]).abs() <= SUMMARY_TOLERANCE * error + 1e-9).all()
        for name, error in errors.items()
    )


def full_panel_count(kept: pd.DataFrame) -> int:
    """Some experiments repeat the panels of others, which count once."""
    counts = FULL_COUNT // kept["experiment"].map(DIVISORS)
    return int(counts.groupby([kept[name] for name in _DESIGN]).max().sum())
