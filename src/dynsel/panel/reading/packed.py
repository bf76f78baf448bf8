"""Unpack a compressed file, unless it would outgrow the memory."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import pyarrow as pa

from dynsel.errors import PanelError
from dynsel.panel.reading.zip_members import table_ending
from dynsel.runtime.memory import require_memory
from dynsel.runtime.scratch import private_folder


def _open_zstd(file: IO[bytes]) -> pa.NativeFile:
    if not pa.Codec.is_available("zstd"):
        raise PanelError(
            "The file is compressed with zstd, which this build of pyarrow cannot unpack. Save it "
            "again with gzip."
        )
    return pa.CompressedInputStream(file, "zstd")


_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, BadZipFile, RuntimeError)
_GROWTH = 8  # reading a table takes about this many times its size
_CHUNK = 2**24  # bytes


@contextmanager
def unpacked(path: Path, member: ZipInfo | None = None) -> Iterator[Path]:
    """A temporary copy, whose name ends as the packed table's does, or else in .csv."""
    name, content = (
        (member.filename, _from_zip(path, member)) if member else (path.stem, contents(path))
    )
    if content[257:262] == b"ustar":
        raise PanelError("This is a tar archive. Unpack it, and give the table inside.")
    with private_folder() as folder:
        copy = Path(folder, "table" + (table_ending(name) or ".csv"))
        copy.write_bytes(content)
        del content
        yield copy


def zip_contents(path: Path) -> list[ZipInfo]:
    with _damage_reported(), ZipFile(path) as archive:
        return archive.infolist()


def contents(path: Path, growth: int = _GROWTH) -> bytes:
    """The file's bytes, unpacked if its first ones say that it is compressed."""
    with _damage_reported(), path.open("rb") as file:
        start = file.peek(8)
        opener = next((f for magic, f in _OPENERS.items() if start.startswith(magic)), None)
        if opener is None:
            return file.read()
        with opener(file) as stream:
            return _within_memory(stream, lambda: file.tell() / path.stat().st_size, growth)


def _within_memory(stream: IO[bytes], share_read: Callable[[], float], growth: int) -> bytes:
    """Half of the size that the rate so far points to is enough for a refusal."""
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        _require_room(int(sum(map(len, chunks)) * max(1, 0.5 / share_read())), growth)
    return b"".join(chunks)


def _require_room(size: int, growth: int) -> None:
    work = f"The file unpacks to {size / 1e9:,.1f} GB or more, and reading that"
    require_memory(growth * size, work, "Save only the columns in use, as Parquet.")


def _from_zip(path: Path, member: ZipInfo) -> bytes:
    _require_room(member.file_size, _GROWTH)
    with _damage_reported(), ZipFile(path) as archive, archive.open(member) as stream:
        return _within_memory(stream, lambda: 1, _GROWTH)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise PanelError(
            f"The file is truncated, damaged or has a password ({error}). Get it again."
        ) from error
