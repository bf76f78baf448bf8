"""Read the data frame in an .rds or .rda file that has the named columns."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dynsel.errors import PanelError, errors_about, suggestion, warn
from dynsel.panel.columns import MissingVariable, match_names, plain_name
from dynsel.panel.reading.headers import several_tables_error
from dynsel.panel.reading.packed import unpacked_bytes
from dynsel.panel.reading.r_columns import Vectors, as_column
from dynsel.panel.reading.r_stream import COMPACT, LIST, PAIRS, Node, Stream
from dynsel.panel.reading.request import LABELS

_GROWTH = 3  # reading takes at most about this many times the unpacked size
_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, RecursionError, struct.error)


class _Frame(NamedTuple):
    """A data frame in the file, with its columns not yet decoded."""

    name: str  # empty if the frame is all that the file holds
    names: list[str]  # of its columns, which may repeat
    columns: list[Node]


def read_r(
    path: Path,
    names: Sequence[str],
    chosen: str | None,
    encoding: str | None,
    by: str | None = None,
) -> pd.DataFrame:
    """Read the named columns, or all if `names` is empty, from the data frame that has them.

    `chosen` names the data frame, if the file has several. The value labels of the column `by` are
    left in the table's `attrs`.
    """
    content = unpacked_bytes(path, _GROWTH)
    try:
        stream = Stream(content)
        vectors = Vectors(stream, encoding)
        frame = _chosen_frame(_frames(vectors, stream.root), names, chosen)
        columns = _columns(vectors, frame, names) if names else _every_column(vectors, frame)
        if len(set(map(len, columns.values()))) > 1:  # pandas would pad the shorter ones
            raise ValueError("the columns differ in length")
        table = pd.DataFrame(columns)
        if by:
            table.attrs[LABELS] = _value_labels(vectors, frame, by)
        return table
    except PanelError:
        raise
    except _DAMAGE as error:
        raise PanelError(
            "The file is truncated, or is not R data. Save it again, with saveRDS(data, file)."
        ) from error


def _frames(vectors: Vectors, root: Node) -> list[_Frame]:
    """List the data frames: the file's one object, or those in its workspace or its list."""
    objects = vectors.items(root)
    if _is_frame(vectors, root):
        objects = [root]
        names = [""]
    elif root.kind == PAIRS:
        names = [vectors.text(tag) for tag in root.tags]
    else:
        given = _names(vectors, root) or [""] * len(objects)
        names = [name or str(number) for number, name in enumerate(given, start=1)]
    frames = [
        _Frame(name, _names(vectors, node), vectors.items(node))
        for name, node in zip(names, objects, strict=False)
        if _is_frame(vectors, node)
    ]
    if not frames:
        raise MissingVariable("The file has no data frame. Save one, with saveRDS(data, file).")
    return frames


def _names(vectors: Vectors, node: Node) -> list[str]:
    return [str(name) for name in vectors.attribute(node, "names")]


def _is_frame(vectors: Vectors, node: Node) -> bool:
    classes = (name for key in ("class", ".S3Class") for name in vectors.attribute(node, key))
    return node.kind in (LIST, COMPACT) and "data.frame" in classes


def _chosen_frame(frames: list[_Frame], names: Sequence[str], chosen: str | None) -> _Frame:
    """Return the data frame that the user named, or else the one that has the columns."""
    if chosen is not None and frames[0].name:
        known = [frame.name for frame in frames]
        if not (frames := [frame for frame in frames if frame.name == chosen]):
            raise MissingVariable(f"There is no data frame {chosen!r}. {suggestion(chosen, known)}")
    wanted = set(map(plain_name, names))

    def lacking(frame: _Frame) -> int:
        return len(wanted - set(map(plain_name, frame.names)))

    if len(fitting := [frame.name for frame in frames if not lacking(frame)]) > 1:
        raise several_tables_error("data frames", fitting, names)
    return min(frames, key=lacking)


def _columns(vectors: Vectors, frame: _Frame, names: Sequence[str]) -> dict[str, pd.Series]:
    found = zip(names, match_names(names, frame.names), strict=True)
    return {name: _column(vectors, frame, spelled) for name, spelled in found}


def _every_column(vectors: Vectors, frame: _Frame) -> dict[str, pd.Series]:
    """Decode every column that can be read, and warn of any other, such as a map's shapes."""
    columns = {}
    for name in match_names(frame.names, frame.names):
        try:
            columns[name] = _column(vectors, frame, name)
        except PanelError as error:
            warn(f"{error} It is left out.")
    return columns


def _value_labels(vectors: Vectors, frame: _Frame, name: str) -> dict:
    """Return a column's value labels by code, as the package haven keeps them."""
    (spelled,) = match_names([name], frame.names)
    pairs = vectors.named(frame.columns[frame.names.index(spelled)], "labels")
    return {code: label for label, code in pairs if isinstance(label, str)}


def _column(vectors: Vectors, frame: _Frame, name: str) -> pd.Series:
    """Decode one column, and warn if its encoding had to be assumed."""
    vectors.assumed.clear()
    with errors_about(f"Column {name!r}"):
        values = as_column(vectors, frame.columns[frame.names.index(name)])
    if vectors.assumed:
        warn(
            f"Column {name!r} is not UTF-8, and was read as Windows-1252. It then has "
            f"{vectors.assumed[0]!r}. If that is garbled, set `encoding`."
        )
    return values
