"""Save a result, influence functions included, in one Parquet file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dynsel.errors import PanelError
from dynsel.panel.periods import Calendar
from dynsel.results.diagnostics.records import ImpliedWeights, Matches, MatchingChecks, PreTreatment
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

    The file has a row per unit, and everything else in its metadata. It does not hold the panel, so
    a history check is saved only if it ran with the estimate. The sequential estimator's errors
    before treatment are estimated now, if they have not been yet.

    Parameters
    ----------
    result : Result
        What an estimator, `difference` or `load` returned.
    path : str or pathlib.Path
        The file to write. One that is there is replaced, but only once the new one is complete.

    Returns
    -------
    None

    Examples
    --------
    >>> import dynsel
    >>> panel = dynsel.example_panel(), "y", "unit", "year", "first_treated"
    >>> dynsel.save(dynsel.did(*panel), "did.parquet")
    """
    require_result(result, "`save`")
    result = result.with_earlier()
    arrays = _effect_columns(result.effects)  # the table's columns, each with a row per unit
    stored: dict[str, Any] = {
        "method": result.method,
        "cohorts": result.cohorts,
        "keys": result.keys.to_dict("list"),
        "by_split": result.effects.by_split.tolist(),
        "level": float(result.level),
        "diagnostics": result.calendar.numbered(result.diagnostics).to_dict("list"),
        "warnings": result.warnings,
        "earlier_warnings": result.earlier_warnings,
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
        arrays |= matches._asdict() | _effect_columns(gaps, "balance_")
        stored["balance"] = {"keys": keys.to_dict("list"), "by_split": gaps.by_split.tolist()}
    if result.stand_ins:
        arrays |= result.stand_ins.by_unit()
        stored["period_weights"] = result.stand_ins.period_weights.to_dict("list")
        if (history_gaps := result.stand_ins.history_gaps) is not None:
            stored["history_gaps"] = history_gaps.to_dict("list")
    if result.support:
        stored["support"] = result.support._asdict()
        stored["support"]["unsupported"] = np.flatnonzero(result.support.unsupported).tolist()
    if result.half:
        arrays |= _effect_columns(result.half, "half_")
        stored["half"] = result.half.by_split.tolist()
    for name, estimates in {"earlier": result.earlier, "leads": result.leads}.items():
        if estimates:
            keys, effects = estimates
            arrays |= _effect_columns(effects, f"{name}_")
            stored[name] = {"keys": keys.to_dict("list"), "by_split": effects.by_split.tolist()}
    for number, term in enumerate(result.terms):
        arrays |= _effect_columns(term.effects, f"term_{number}_")
        arrays[f"term_{number}_weight"] = term.weight
        stored.setdefault("terms", []).append(term.effects.by_split.tolist())
    if result.dropped is not None:
        dropped = result.dropped.assign(unit=_ids_as_json(result.dropped["unit"]))
        stored["dropped"] = dropped.to_dict("list")
    table = result.sample.assign(**{name: list(array) for name, array in arrays.items()})
    if not _fits_parquet(table["unit"]):
        table["unit"] = _ids_as_json(table["unit"])
        stored["ids_in_json"] = True
    table = marked(table, result.synthetic)
    table.attrs["result"] = stored
    write_parquet(table, path)


def load(path: str | Path) -> Result:
    """Open a result written by `save`, by the command or by the workflow.

    Parameters
    ----------
    path : str or pathlib.Path
        A saved result, of this release or of any earlier one.

    Returns
    -------
    Result
        It has the tables and the diagnostics that it was saved with.

    Raises
    ------
    PanelError
        If the file cannot be read, or is not a saved result.

    Examples
    --------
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
    calendar = _read_calendar(**stored["calendar"]) if "calendar" in stored else Calendar()
    diagnostics = calendar.labelled(pd.DataFrame(stored["diagnostics"]))
    if stored.get("ids_in_json"):
        table["unit"] = pd.Series(map(json.loads, table["unit"]), dtype=object)
    return Result(
        method=stored["method"],
        cohorts=tuple((first, last) for first, last in stored["cohorts"]),
        sample=table.filter([*_SAMPLE, "cluster_name"]),  # only a clustered result has names
        keys=pd.DataFrame(stored["keys"]),
        effects=_read_effects(table, stored["by_split"]),
        level=stored["level"],
        diagnostics=marked(diagnostics, is_synthetic(table)),
        warnings=tuple(stored["warnings"]),
        synthetic=is_synthetic(table),
        calendar=calendar,
        checks=_read_checks(table, **stored["balance"]) if "balance" in stored else None,
        means=pd.DataFrame(stored["means"]) if "means" in stored else None,
        earlier=_read_pre_treatment(table, stored, "earlier"),
        earlier_warnings=tuple(stored.get("earlier_warnings", ())),
        leads=_read_pre_treatment(table, stored, "leads"),
        dropped=_read_dropped(**stored["dropped"]) if "dropped" in stored else None,
        stand_ins=_read_implied_weights(table, stored) if "period_weights" in stored else None,
        half=_read_effects(table, stored["half"], "half_") if "half" in stored else None,
        specification=stored.get("specification"),
        support=_read_support(len(table), **stored["support"]) if "support" in stored else None,
        terms=_read_terms(table, stored.get("terms", [])),
    )


def _effect_columns(effects: Effects, prefix: str = "") -> dict[str, np.ndarray]:
    """Name the arrays of some effects that have a row per unit, for the columns of the file."""
    arrays = {"influence": effects.influence}
    for field, names in _SIDES.items():
        if (sides := getattr(effects, field)) is not None:
            arrays |= zip(names, sides, strict=True)
    return {prefix + name: array for name, array in arrays.items()}


def _read_effects(table: pd.DataFrame, by_split: list[list[float]], prefix: str = "") -> Effects:
    """Rebuild some effects from the columns that `_effect_columns` named."""
    sides = {
        field: np.stack([_read_array(table[prefix + name]) for name in names])
        for field, names in _SIDES.items()
        if prefix + names[0] in table
    }
    return Effects(np.array(by_split), _read_array(table[f"{prefix}influence"]), **sides)


def _read_terms(table: pd.DataFrame, by_splits: list[list[list[float]]]) -> tuple[Term, ...]:
    return tuple(
        Term(
            _read_effects(table, each, f"term_{number}_"), table[f"term_{number}_weight"].to_numpy()
        )
        for number, each in enumerate(by_splits)
    )


def _fits_parquet(ids: pd.Series) -> bool:
    """Tell whether Parquet can hold these ids. It cannot beyond 64 bits, nor numbers among text."""
    try:
        return ids.dtype != object or not pa.types.is_nested(pa.array(ids).type)
    except (OverflowError, pa.ArrowException):
        return False


def _ids_as_json(ids: pd.Series) -> list[str]:
    """Write each id as JSON, which keeps a number of any length apart from text."""
    return [json.dumps(x.item() if isinstance(x, np.generic) else x, default=str) for x in ids]


def _read_dropped(unit: list[str], first_treated: list[float], reason: list[str]) -> pd.DataFrame:
    columns = {
        "unit": [json.loads(text) for text in unit],
        "first_treated": np.array(first_treated, float),
        "reason": pd.Series(reason, dtype=str),
    }
    return pd.DataFrame(columns)


def _read_pre_treatment(
    table: pd.DataFrame, stored: dict[str, Any], name: str
) -> PreTreatment | None:
    if name not in stored:
        return None
    keys = pd.DataFrame(stored[name]["keys"], dtype=np.int64)
    return PreTreatment(keys, _read_effects(table, stored[name]["by_split"], f"{name}_"))


def _read_calendar(frequency: str, periods: list[int], labels: list[str], dtype: str) -> Calendar:
    return Calendar(frequency, pd.Series(labels, periods).astype(dtype))


def _read_checks(
    table: pd.DataFrame, keys: dict[str, list[int]], by_split: list[list[float]]
) -> MatchingChecks:
    matches = Matches(*(_read_array(table[name]) for name in Matches._fields))
    return MatchingChecks(
        matches, pd.DataFrame(keys, dtype=np.int64), _read_effects(table, by_split, "balance_")
    )


def _read_implied_weights(table: pd.DataFrame, stored: dict[str, Any]) -> ImpliedWeights:
    return ImpliedWeights(
        propensity=_read_array(table["propensity"]),
        capped=_read_array(table["capped"]),
        donor_weight=_read_array(table["donor_weight"]),
        period_weights=pd.DataFrame(stored["period_weights"]),
        history_gaps=pd.DataFrame(stored["history_gaps"]) if "history_gaps" in stored else None,
    )


def _read_support(units: int, unsupported: list[int], **tables: Any) -> Support:
    """Rebuild the support check, from the positions of the `unsupported` among so many units."""
    return Support(np.isin(np.arange(units), unsupported), **tables)


def _read_array(rows: pd.Series) -> np.ndarray:
    """Stack a column that has a list in each row into one array."""
    return np.stack(list(rows))
