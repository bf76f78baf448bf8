"""Read the data frame in an .rds or .rda file that has the named columns."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsel.errors import PanelError, listing, suggestion
from dynsel.panel.columns import match_names, plain_name
from dynsel.reading.packed import contents

Attributes = Mapping[str, Any]


class _Frame(dict):
    """Columns by name, left alone until it is known which are in use."""


def read_r(
    path: Path, names: Sequence[str], chosen: str | None, encoding: str | None
) -> pd.DataFrame:
    frames = _frames(contents(path), encoding)
    frame = frames[_chosen_frame(frames, names, chosen)]
    found = match_names(names, list(frame))
    return pd.DataFrame({name: _column(frame[f], f) for name, f in zip(names, found, strict=True)})


def _frames(content: bytes, encoding: str | None) -> dict[str, _Frame]:
    import rdata  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # about each class that it does not know
            parsed = rdata.parser.parse_data(content)
            code_page = encoding or parsed.extra.encoding or "utf-8"
            value = rdata.conversion.convert(parsed, _CLASSES, default_encoding=code_page)
    except Exception as error:  # a damaged file can raise nearly any
        raise PanelError(
            "The file is truncated, is not R data, or holds objects that cannot be read. Save the "
            "data frame alone, with saveRDS(data, file)."
        ) from error
    named = value if isinstance(value, dict) and not isinstance(value, _Frame) else {"": value}
    if not (frames := {str(name): v for name, v in named.items() if isinstance(v, _Frame)}):
        raise PanelError("The file has no data frame. Save one, with saveRDS(data, file).")
    return frames


def _chosen_frame(frames: dict[str, _Frame], names: Sequence[str], chosen: str | None) -> str:
    if chosen is not None and "" not in frames:
        if chosen not in frames:
            raise PanelError(f"There is no data frame {chosen!r}. {suggestion(chosen, frames)}")
        return chosen
    wanted = set(map(plain_name, names))
    found = {name: len(wanted & set(map(plain_name, frame))) for name, frame in frames.items()}
    if len(fitting := [name for name, count in found.items() if count == len(wanted)]) > 1:
        raise PanelError(
            f"The data frames {listing(fitting, show=repr)} all have these columns. Name one in "
            "`sheet`."
        )
    return max(found, key=lambda name: found[name])


def _column(values: Any, name: str) -> pd.Series:
    if isinstance(values, pd.Series):
        return values
    array = values if isinstance(values, np.ndarray) else getattr(values, "values", None)
    if not isinstance(array, np.ndarray) or array.size != len(array):
        raise PanelError(f"Column {name!r} is a list or a matrix. Make it a plain vector.")
    if np.ma.is_masked(array):
        array = _floats(array)
    return pd.Series(np.asarray(array).ravel()).infer_objects()


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan).ravel()


def _frame(columns: Any, _: Attributes) -> _Frame:
    return _Frame({str(name): values for name, values in dict(columns).items()})


def _factor(codes: Any, attributes: Attributes) -> pd.Series:
    """By its labels: the codes of a factor of years would be 1, 2, 3."""
    labels = np.array([None, *attributes["levels"].tolist()], dtype=object)
    return pd.Series(labels[np.nan_to_num(_floats(codes)).astype(int)]).infer_objects()


def _moments(counts: Any, seconds_each: int) -> pd.Series:
    seconds = pd.Series(_floats(counts) * seconds_each).round()
    return pd.to_datetime(seconds.where(np.isfinite(seconds)), unit="s")


def _local_times(seconds: Any, attributes: Attributes) -> pd.Series:
    zone = next(iter(attributes.get("tzone", [])), "") or "UTC"
    return _moments(seconds, 1).dt.tz_localize("UTC").dt.tz_convert(str(zone)).dt.tz_localize(None)


def _long_integers(bits: Any, _: Attributes) -> pd.Series:
    """The package bit64 keeps them in the bits of doubles."""
    values = np.asarray(bits, np.float64).view(np.int64)
    return pd.Series(values, dtype="Int64").mask(values == np.iinfo(np.int64).min)


def _fractional_years(years: Any, _: Attributes) -> pd.Series:
    """The months and quarters of the package zoo."""
    return _moments(_first_days(_floats(years)), 86_400)


def _first_days(years: np.ndarray) -> np.ndarray:
    known = np.isfinite(years)
    months = (
        np.round((np.where(known, years, 1970) - 1970) * 12).astype(int).astype("datetime64[M]")
    )
    return np.where(known, months.astype("datetime64[D]").astype(int), np.nan)


_CLASSES: Any = {
    "data.frame": _frame,
    "factor": _factor,
    "Date": lambda days, _: _moments(np.floor(_floats(days)), 86_400),
    "POSIXct": _local_times,
    "integer64": _long_integers,
    "yearmon": _fractional_years,
    "yearqtr": _fractional_years,
}
