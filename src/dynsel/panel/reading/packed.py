"""Unpack a compressed file unless it would outgrow the memory, and find the table in a zip file."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import pyarrow as pa

from dynsel.errors import PanelError, suggestion
from dynsel.panel.columns import plain_name
from dynsel.panel.reading.request import PACKED, R_DATA, TABLES, WORKBOOKS
from dynsel.runtime.atomic import private_folder
from dynsel.runtime.memory import require_memory

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, BadZipFile, RuntimeError)
_GROWTH = 8  # reading a table takes about this many times its size
_CHUNK = 2**24  # bytes

Candidate = tuple[ZipInfo, str | None]  # a member, and the sheet or data frame to read in it


def _open_zstd(file: IO[bytes]) -> pa.NativeFile:
    if not pa.Codec.is_available("zstd"):
        raise PanelError(
            "The file is compressed with zstd, which this build of pyarrow cannot unpack. Save it "
            "again with gzip."
        )
    return pa.CompressedInputStream(file, "zstd")


# By the first bytes of a compressed file.
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}


@contextmanager
def unpacked(path: Path, member: ZipInfo | None = None) -> Iterator[Path]:
    """Yield a temporary, unpacked copy of a compressed file, or of one `member` of a zip file.

    Its name ends as the packed table's does, or else in .csv.
    """
    if member:
        name = member.filename
        content = _from_zip(path, member)
    else:
        name = path.stem
        content = unpacked_bytes(path)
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


def unpacked_bytes(path: Path, growth: int = _GROWTH) -> bytes:
    """Return a file's bytes, unpacked if its first bytes say that it is compressed.

    Raise unless the memory holds `growth` times the unpacked size.
    """
    with _damage_reported(), path.open("rb") as file:
        start = file.peek(8)
        opener = next((f for magic, f in _OPENERS.items() if start.startswith(magic)), None)
        if opener is None:
            return file.read()
        with opener(file) as stream:
            return _within_memory(stream, lambda: file.tell() / path.stat().st_size, growth)


def _within_memory(stream: IO[bytes], share_read: Callable[[], float], growth: int) -> bytes:
    """Read a stream to its end, but raise as soon as it looks too large for the memory.

    `share_read` tells how much of the packed file has been read. The full size is projected from
    that, and halved in case the rest packs less tightly.
    """
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        size_so_far = sum(map(len, chunks))
        _require_room(int(size_so_far * max(1, 0.5 / share_read())), growth)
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
    """Turn the errors of a damaged archive into a `PanelError`."""
    try:
        yield
    except _DAMAGE as error:
        raise PanelError(
            f"The file is truncated, damaged or has a password ({error}). Get it again."
        ) from error


# The tables in a zip file


def candidate_members(members: list[ZipInfo], wanted: str | None) -> list[Candidate]:
    """List the members of a zip file that could be the table that is meant.

    `wanted` is the user's `sheet`. It names a member, or else a sheet or a data frame in one.
    """
    hidden = (".", "~$")  # the second starts the name of Excel's lock file
    files = [
        member
        for member in members
        if not member.is_dir() and not _member_path(member).name.startswith(hidden)
    ]
    if not files:
        raise PanelError("The zip file is empty. Download or make it again.")
    tables = [file for file in files if table_ending(file.filename)] or files
    if wanted is None:
        filled = [table for table in tables if table.file_size]
        return [(table, None) for table in filled or tables]
    if named := _members_named(files, wanted):
        return [(file, None) for file in named]
    found: list[Candidate] = []
    if not table_ending(wanted):  # so it may name a sheet, or a member without its ending
        for table in tables:
            if table_ending(table.filename).startswith((*WORKBOOKS, *R_DATA)):
                found.append((table, wanted))
            elif plain_name(_member_path(table).stem) == plain_name(wanted):
                found.append((table, None))
    if not found:
        known = [table.filename for table in tables]
        raise PanelError(f"The zip file has no {wanted!r}. {suggestion(wanted, known)}")
    return found


def table_ending(name: str) -> str:
    """Return a table's ending, such as ".csv" or ".csv.gz", or "" for any other name."""
    *_, inner, last = ["", "", *PureWindowsPath(name.lower()).suffixes]
    if last in PACKED and last != ".zip" and inner in TABLES:
        return inner + last
    return last if last in TABLES else ""


def _members_named(files: list[ZipInfo], wanted: str) -> list[ZipInfo]:
    """Find the files with exactly this path, or else those whose path ends so, in any case."""
    parts = PureWindowsPath(wanted).parts
    exact = [file for file in files if _member_path(file).parts == parts]
    ending = PureWindowsPath(plain_name(wanted)).parts
    paths = [PureWindowsPath(plain_name(file.filename)).parts for file in files]
    return exact or [
        file for file, path in zip(files, paths, strict=True) if path[-len(ending) :] == ending
    ]


def _member_path(member: ZipInfo) -> PureWindowsPath:
    return PureWindowsPath(member.filename)  # this class takes either kind of slash
