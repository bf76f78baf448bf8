"""Stata 18's formats 120 and 121, which pandas refuses, are 118 and 119 plus alias variables."""

import mmap
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dynsel.errors import PanelError
from dynsel.panel.columns import plain_name
from dynsel.runtime.scratch import private_folder

_OPENING = b"<stata_dta><header><release>"
_OLDER = {b"120": b"118", b"121": b"119"}
_ALIAS = 65525  # a variable's type, whose values lie in another frame
_WIDTHS = {_ALIAS: 0, 32768: 8, 65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1}  # in bytes
_NAME = 129  # bytes
_HOW_TO_SAVE = "In Stata, run frunalias, and then: saveold FILE, version(14)."


@contextmanager
def in_older_format(path: Path, names: Sequence[str]) -> Iterator[Path]:
    """The file itself, or else a copy in which each alias, if not among `names`, is empty text."""
    with path.open("rb") as file:
        opening, release = file.read(len(_OPENING)), file.read(3)
    if opening != _OPENING or not release.isdigit() or int(release) < 120:
        yield path
        return
    with private_folder() as folder:
        copy = shutil.copyfile(path, Path(folder, "older.dta"))
        try:
            with copy.open("r+b") as opened, mmap.mmap(opened.fileno(), 0) as content:
                aliases = _relabel(content, release)
        except (LookupError, ValueError) as error:
            raise PanelError(
                f"This file, in Stata's format {int(release)}, cannot be read. {_HOW_TO_SAVE}"
            ) from error
        if used := [name for name in names if plain_name(name) in map(plain_name, aliases)]:
            raise PanelError(f"{used[0]!r} is an alias, kept in another frame. {_HOW_TO_SAVE}")
        yield copy


def _relabel(content: mmap.mmap, release: bytes) -> list[str]:
    """Returns the aliases' names."""

    def after(tag: bytes) -> int:
        return content.find(tag) + len(tag)

    def numbers(start: int, count: int, size: int) -> list[int]:
        return np.frombuffer(content[start : start + count * size], f"{order}u{size}").tolist()

    content[len(_OPENING) : len(_OPENING) + 3] = _OLDER[release]
    order = "<" if content[after(b"<byteorder>")] == ord("L") else ">"
    (variables,) = numbers(after(b"<K>"), 1, 2 if release == b"120" else 4)
    (rows,), sections = numbers(after(b"</K><N>"), 1, 8), numbers(after(b"<map>"), 14, 8)
    start = sections[2] + len(b"<variable_types>")
    types = numbers(start, variables, 2)
    width = sum(_WIDTHS.get(kind, kind) for kind in types)
    if sections[10] - sections[9] != rows * width + len(b"<data></data>"):
        raise ValueError("the rows have another width")
    aliases = np.flatnonzero(np.equal(types, _ALIAS)).tolist()
    for number in aliases:
        content[start + 2 * number : start + 2 * number + 2] = bytes(2)
    names = (sections[3] + len(b"<varnames>") + _NAME * number for number in aliases)
    return [content[name : name + _NAME].partition(b"\0")[0].decode() for name in names]
