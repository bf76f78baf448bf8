"""Unpack a compressed file, unless it would outgrow the memory."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

from dynsel.errors import PanelError, listing, suggestion
from dynsel.reading.request import TABLES
from dynsel.runtime.memory import require_memory

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, BadZipFile, RuntimeError)
_GROWTH = 8  # reading a table takes about this many times its size
_CHUNK = 2**24  # bytes


@contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[Path]:
    """A temporary copy, whose name ends as the packed table's does, or else in .csv."""
    with _damage_reported():
        is_zip = path.suffix.lower() == ".zip"
        name, content = _from_zip(path, member) if is_zip else (path.stem, contents(path))
    if content[257:262] == b"ustar":
        raise PanelError("This is a tar archive. Unpack it, and give the table inside.")
    ending = Path(name).suffix.lower()
    with TemporaryDirectory(prefix="dynsel-") as folder:
        copy = Path(folder, "table" + (ending if ending in TABLES else ".csv"))
        copy.write_bytes(content)
        del content
        yield copy


def contents(path: Path) -> bytes:
    """The file's bytes, unpacked if its first ones say that it is compressed."""
    with _damage_reported(), path.open("rb") as file:
        start = file.peek(8)
        opener = next((f for magic, f in _OPENERS.items() if start.startswith(magic)), None)
        if opener is None:
            return file.read()
        with opener(file) as stream:
            return _within_memory(stream, lambda: file.tell() / path.stat().st_size)


def _within_memory(stream: IO[bytes], share_read: Callable[[], float]) -> bytes:
    """Half of the size that the rate so far points to is enough for a refusal."""
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        _require_room(int(sum(map(len, chunks)) * max(1, 0.5 / share_read())))
    return b"".join(chunks)


def _require_room(size: int) -> None:
    work = f"The file unpacks to {size / 1e9:,.1f} GB or more, and reading that"
    require_memory(_GROWTH * size, work, "Save only the columns in use, as Parquet.")


def _from_zip(path: Path, member: str | None) -> tuple[str, bytes]:
    with ZipFile(path) as archive:
        name = _chosen_member(archive.namelist(), member)
        _require_room(archive.getinfo(name).file_size)
        with archive.open(name) as stream:
            return name, _within_memory(stream, lambda: 1)


def _chosen_member(names: list[str], wanted: str | None) -> str:
    paths = {name: PureWindowsPath(name) for name in names if not name.endswith("/")}
    files = [name for name, path in paths.items() if not path.name.startswith(".")]
    tables = [name for name in files if paths[name].suffix.lower() in TABLES] or files
    if named := [name for name in files if wanted in (name, paths[name].name)]:
        return named[0]
    likely = [name for name in tables if paths[name].suffix.lower() != ".txt"] or tables
    if len(likely) == 1:
        return likely[0]
    if not likely:
        raise PanelError("The zip file is empty. Download or make it again.")
    if wanted is not None:
        raise PanelError(f"The zip file has no {wanted!r}. {suggestion(wanted, likely)}")
    raise PanelError(f"The zip file holds {listing(likely, show=repr)}. Name one in `sheet`.")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise PanelError(
            f"The file is truncated, damaged or has a password ({error}). Get it again."
        ) from error
