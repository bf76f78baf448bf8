"""Save a result, influence functions included, in one Parquet file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.diagnostics.records import Checks, Matches
from dynsel.errors import PanelError
from dynsel.inference.effects import Effects
from dynsel.panel.periods import Calendar
from dynsel.results.result import Result
from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.table_files import read_parquet, write_parquet

_SAMPLE = ["unit", "cohort", "weight", "cluster"]
_SHARES = ("adopter_share", "donor_share")


def save(result: Result, path: str | Path) -> None:
    """Write a row per unit, with everything else in the file's metadata."""
    arrays = {"influence": result.effects.influence}
    stored: dict[str, Any] = {
        "method": result.method,
        "cohorts": result.cohorts,
        "keys": result.keys.to_dict("list"),
        "by_split": result.effects.by_split.tolist(),
        "level": float(result.level),
        "diagnostics": result.calendar.numbered(result.diagnostics).to_dict("list"),
        "warnings": result.warnings,
    }
    if (labels := result.calendar.labels) is not None:
        stored["calendar"] = {
            "frequency": result.calendar.frequency,
            "periods": labels.index.tolist(),
            "labels": labels.astype(str).tolist(),
            "dtype": str(labels.dtype),
        }
    if result.effects.shares is not None:
        arrays |= dict(zip(_SHARES, result.effects.shares, strict=True))
    if result.means is not None:
        stored["means"] = result.means.to_dict("list")
    if result.checks:
        matches, keys, gaps = result.checks
        arrays |= matches._asdict() | {"balance_influence": gaps.influence}
        stored["balance"] = {"keys": keys.to_dict("list"), "by_split": gaps.by_split.tolist()}
    table = result.sample.assign(**{name: list(array) for name, array in arrays.items()})
    table = marked(table, result.synthetic)
    table.attrs["result"] = stored
    write_parquet(table, path)


def load(path: str | Path) -> Result:
    """Open a result written by `save`, by the command or by the workflow."""
    table = read_parquet(path)
    stored = table.attrs.pop("result", None)
    if stored is None:
        raise PanelError(f"{path}: This is a table, not a saved result. Open it with pandas.")
    calendar = _calendar(**stored["calendar"]) if "calendar" in stored else Calendar()
    diagnostics = calendar.labelled(pd.DataFrame(stored["diagnostics"]))
    shares = np.stack([_array(table[name]) for name in _SHARES]) if _SHARES[0] in table else None
    return Result(
        method=stored["method"],
        cohorts=tuple((first, last) for first, last in stored["cohorts"]),
        sample=table[_SAMPLE],
        keys=pd.DataFrame(stored["keys"]),
        effects=Effects(np.array(stored["by_split"]), _array(table["influence"]), shares),
        level=stored["level"],
        diagnostics=marked(diagnostics, is_synthetic(table)),
        warnings=tuple(stored["warnings"]),
        synthetic=is_synthetic(table),
        calendar=calendar,
        checks=_checks(table, **stored["balance"]) if "balance" in stored else None,
        means=pd.DataFrame(stored["means"]) if "means" in stored else None,
    )


def _calendar(frequency: str, periods: list[int], labels: list[str], dtype: str) -> Calendar:
    return Calendar(frequency, pd.Series(labels, periods).astype(dtype))


def _checks(table: pd.DataFrame, keys: dict[str, list[int]], by_split: list[list[float]]) -> Checks:
    matches = Matches(*(_array(table[name]) for name in Matches._fields))
    gaps = Effects(np.array(by_split), _array(table["balance_influence"]))
    return Checks(matches, pd.DataFrame(keys, dtype=np.int64), gaps)


def _array(rows: pd.Series) -> np.ndarray:
    return np.stack(list(rows))
