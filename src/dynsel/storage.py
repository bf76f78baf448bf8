"""Save a result, influence functions included, in one Parquet file."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsel.effects import Effects
from dynsel.errors import PanelError
from dynsel.files import read_parquet, write_parquet
from dynsel.results import Result
from dynsel.synthetic import is_synthetic, marked


def save(result: Result, path: str | Path) -> None:
    """Write a row per unit, with everything else in the file's metadata."""
    table = marked(result.sample.assign(influence=list(result.effects.influence)), result.synthetic)
    table.attrs["result"] = {
        "method": result.method,
        "cohorts": result.cohorts,
        "keys": result.keys.to_dict("list"),
        "by_split": result.effects.by_split.tolist(),
        "level": float(result.level),
        "diagnostics": result.diagnostics.to_dict("list"),
        "warnings": result.warnings,
    }
    write_parquet(table, path)


def load(path: str | Path) -> Result:
    """Open a result written by `save` or by the workflow."""
    table = read_parquet(path)
    stored = table.attrs.pop("result", None)
    if stored is None:
        raise PanelError(f"{path}: This is a table, not a saved result. Open it with pandas.")
    return Result(
        method=stored["method"],
        cohorts=tuple((first, last) for first, last in stored["cohorts"]),
        sample=table.drop(columns="influence"),
        keys=pd.DataFrame(stored["keys"]),
        effects=Effects(np.array(stored["by_split"]), np.stack(list(table["influence"]))),
        level=stored["level"],
        diagnostics=marked(pd.DataFrame(stored["diagnostics"]), is_synthetic(table)),
        warnings=tuple(stored["warnings"]),
        synthetic=is_synthetic(table),
    )
