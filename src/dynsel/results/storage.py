"""Save a result, influence functions included, in one Parquet file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dynsel.errors import PanelError
from dynsel.panel.periods import Calendar
from dynsel.results.diagnostics.records import Checks, Earlier, Matches, StandIns
from dynsel.results.diagnostics.support import Support
from dynsel.results.effect_tables import Term
from dynsel.results.inference.effects import Effects
from dynsel.results.result import Result, require_result
from dynsel.runtime.synthetic import is_synthetic, marked
from dynsel.runtime.table_files import read_parquet, write_parquet

_SAMPLE = ["unit", "cohort", "weight", "cluster"]
# The columns for an `Effects`' arrays that have a side for the adopters, and one for the donors.
_SIDES = {"shares": ("adopter_share", "donor_share"), "members": ("is_adopter", "is_donor")}


def save(result: Result, path: str | Path) -> None:
    """Write a whole result to one Parquet file, which every later release can `load`.

    The file has a row per unit, and everything else in its metadata.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> dynsel.save(dynsel.did(*panel), "did.parquet")
    """
    require_result(result, "`save`")
    arrays = _arrays(result.effects)
    stored: dict[str, Any] = {
        "method": result.method,
        "cohorts": result.cohorts,
        "keys": result.keys.to_dict("list"),
        "by_split": result.effects.by_split.tolist(),
        "level": float(result.level),
        "diagnostics": result.calendar.numbered(result.diagnostics).to_dict("list"),
        "warnings": result.warnings,
        "specification": result.specification,
    }
    if (labels := result.calendar.labels) is not None:
        stored["calendar"] = {
            "frequency": result.calendar.frequency,
            "periods": labels.index.tolist(),
            "labels": labels.astype(str).tolist(),
            "dtype": str(labels.dtype),
        }
    if result.means is not None:
        stored["means"] = result.means.to_dict("list")
    if result.checks:
        matches, keys, gaps = result.checks
        arrays |= matches._asdict() | _arrays(gaps, "balance_")
        stored["balance"] = {"keys": keys.to_dict("list"), "by_split": gaps.by_split.tolist()}
    if result.stand_ins:
        arrays |= result.stand_ins.by_unit()
        stored["period_weights"] = result.stand_ins.period_weights.to_dict("list")
    if result.support:
        stored["support"] = result.support._asdict()
        stored["support"]["unsupported"] = np.flatnonzero(result.support.unsupported).tolist()
    if result.half:
        arrays |= _arrays(result.half, "half_")
        stored["half"] = result.half.by_split.tolist()
    for name, estimates in {"earlier": result.earlier, "leads": result.leads}.items():
        if estimates:
            keys, effects = estimates
            arrays |= _arrays(effects, f"{name}_")
            stored[name] = {"keys": keys.to_dict("list"), "by_split": effects.by_split.tolist()}
    for number, term in enumerate(result.terms):
        arrays |= _arrays(term.effects, f"term_{number}_")
        arrays[f"term_{number}_weight"] = term.weight
        stored.setdefault("terms", []).append(term.effects.by_split.tolist())
    if result.dropped is not None:
        stored["dropped"] = result.dropped.assign(unit=_written(result.dropped["unit"])).to_dict(
            "list"
        )
    table = result.sample.assign(**{name: list(array) for name, array in arrays.items()})
    if not _fits_parquet(table["unit"]):
        table["unit"], stored["ids_in_json"] = _written(table["unit"]), True
    table = marked(table, result.synthetic)
    table.attrs["result"] = stored
    write_parquet(table, path)


def load(path: str | Path) -> Result:
    """Open a result written by `save`, by the command or by the workflow.

    Examples:
        >>> import dynsel
        >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
        >>> dynsel.save(dynsel.did(*panel), "did.parquet")
        >>> dynsel.load("did.parquet").specification["controls"]
        'not_yet_treated'
    """
    table = read_parquet(path)
    stored = table.attrs.pop("result", None)
    if stored is None:
        raise PanelError(f"{path}: This is a table, not a saved result. Open it with pandas.")
    calendar = _calendar(**stored["calendar"]) if "calendar" in stored else Calendar()
    diagnostics = calendar.labelled(pd.DataFrame(stored["diagnostics"]))
    if stored.get("ids_in_json"):
        table["unit"] = pd.Series(map(json.loads, table["unit"]), dtype=object)
    return Result(
        method=stored["method"],
        cohorts=tuple((first, last) for first, last in stored["cohorts"]),
        sample=table[_SAMPLE],
        keys=pd.DataFrame(stored["keys"]),
        effects=_effects(table, stored["by_split"]),
        level=stored["level"],
        diagnostics=marked(diagnostics, is_synthetic(table)),
        warnings=tuple(stored["warnings"]),
        synthetic=is_synthetic(table),
        calendar=calendar,
        checks=_checks(table, **stored["balance"]) if "balance" in stored else None,
        means=pd.DataFrame(stored["means"]) if "means" in stored else None,
        earlier=_earlier(table, stored, "earlier"),
        leads=_earlier(table, stored, "leads"),
        dropped=_dropped(**stored["dropped"]) if "dropped" in stored else None,
        stand_ins=_stand_ins(table, stored) if "period_weights" in stored else None,
        half=_effects(table, stored["half"], "half_") if "half" in stored else None,
        specification=stored.get("specification"),
        support=_support(len(table), **stored["support"]) if "support" in stored else None,
        terms=_terms(table, stored.get("terms", [])),
    )


def _arrays(effects: Effects, prefix: str = "") -> dict[str, np.ndarray]:
    arrays = {"influence": effects.influence}
    for field, names in _SIDES.items():
        if (sides := getattr(effects, field)) is not None:
            arrays |= zip(names, sides, strict=True)
    return {prefix + name: array for name, array in arrays.items()}


def _effects(table: pd.DataFrame, by_split: list[list[float]], prefix: str = "") -> Effects:
    sides = {
        field: np.stack([_array(table[prefix + name]) for name in names])
        for field, names in _SIDES.items()
        if prefix + names[0] in table
    }
    return Effects(np.array(by_split), _array(table[f"{prefix}influence"]), **sides)


def _terms(table: pd.DataFrame, by_splits: list[list[list[float]]]) -> tuple[Term, ...]:
    return tuple(
        Term(_effects(table, each, f"term_{number}_"), table[f"term_{number}_weight"].to_numpy())
        for number, each in enumerate(by_splits)
    )


def _fits_parquet(ids: pd.Series) -> bool:
    """Whole numbers beyond 64 bits do not, nor numbers among text."""
    try:
        return ids.dtype != object or not pa.types.is_nested(pa.array(ids).type)
    except (OverflowError, pa.ArrowException):
        return False


def _written(ids: pd.Series) -> list[str]:
    """As JSON, which keeps a number of any length apart from text."""
    return [json.dumps(x.item() if isinstance(x, np.generic) else x, default=str) for x in ids]


def _dropped(unit: list[str], first_treated: list[float], reason: list[str]) -> pd.DataFrame:
    columns = {"unit": list(map(json.loads, unit)), "first_treated": np.array(first_treated, float)}
    return pd.DataFrame(columns | {"reason": pd.Series(reason, dtype=str)})


def _earlier(table: pd.DataFrame, stored: dict[str, Any], name: str) -> Earlier | None:
    if name not in stored:
        return None
    keys = pd.DataFrame(stored[name]["keys"], dtype=np.int64)
    return Earlier(keys, _effects(table, stored[name]["by_split"], f"{name}_"))


def _calendar(frequency: str, periods: list[int], labels: list[str], dtype: str) -> Calendar:
    return Calendar(frequency, pd.Series(labels, periods).astype(dtype))


def _checks(table: pd.DataFrame, keys: dict[str, list[int]], by_split: list[list[float]]) -> Checks:
    matches = Matches(*(_array(table[name]) for name in Matches._fields))
    return Checks(
        matches, pd.DataFrame(keys, dtype=np.int64), _effects(table, by_split, "balance_")
    )


def _stand_ins(table: pd.DataFrame, stored: dict[str, Any]) -> StandIns:
    propensity, capped, weights = (_array(table[name]) for name in StandIns._fields[:3])
    return StandIns(propensity, capped, weights, pd.DataFrame(stored["period_weights"]))


def _support(units: int, unsupported: list[int], **tables: Any) -> Support:
    return Support(np.isin(np.arange(units), unsupported), **tables)


def _array(rows: pd.Series) -> np.ndarray:
    return np.stack(list(rows))
