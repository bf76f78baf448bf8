"""Find the three source files in a folder, loose or inside zip files."""

import os
import re
import shutil
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile

from dynsel.errors import PanelError, errors_about
from dynsel.runtime.atomic import private_folder

FILES = {
    "fertility": "vs_fo_final.dta",
    "census": "table1data.dta",
    "natality": "36603-0001-Data.dta",
}
_BAILEY = "openICPSR project 113821, https://doi.org/10.3886/E113821V1"
ORIGINS = {
    "fertility": _BAILEY,
    "census": _BAILEY,
    "natality": "ICPSR study 36603 in Stata format, https://doi.org/10.3886/ICPSR36603.v2",
}

_ROLES = {name.lower(): role for role, name in FILES.items()} | {"36603-0001-data.tsv": "natality"}
_STEMS = {role: Path(name).stem.lower() for role, name in FILES.items()}
# What browsers and file managers add to the name of a second copy: " (1)", " 2", " - Copy".
_COPY_MARK = re.compile(r"^copy of |( ?\(\d+\)|[ -]\d\d?|( -)? \(?copy\)?)+(?=\.\w+$)")
_ZIP_ERRORS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class Source(NamedTuple):
    """Where a file is: on disk, or inside a zip file, which may itself be inside another."""

    path: Path
    members: Sequence[str] = ()  # the way down to the file, if `path` is a zip file

    @classmethod
    def at(cls, path: str, *members: str) -> "Source":
        """Make a source from plain text, as a rule's `params` hold it."""
        return cls(Path(path), members)

    @property
    def name(self) -> str:
        """The file's own name, in lower case."""
        return _base_name(self.members[-1]) if self.members else self.path.name.lower()

    def __str__(self) -> str:
        return " > ".join([str(self.path), *self.members])


def find_sources(folder: Path) -> dict[str, Source]:
    """Find the source files that are there, by role: fertility, census or natality.

    Among copies of one file, a Stata file is preferred to a .tsv, and the expected name to one such
    as "name (1)". Copies that are equally preferred must be identical.
    """
    found, damaged = _contents(folder)
    copies: dict[str, list[Source]] = {}
    for source in found:
        if role := _ROLES.get(_COPY_MARK.sub("", source.name)):
            copies.setdefault(role, []).append(source)
    if damaged and len(copies) < len(FILES):  # the missing file may well be in there
        raise PanelError(damaged[0])
    return {role: _only_version(_preferred(sources)) for role, sources in copies.items()}


def unused_files(folder: Path, used: Collection[Source]) -> list[Source]:
    """List what else the folder holds, starting with anything named like a source file."""
    found, _ = _contents(folder)
    names = {source.name for source in used}
    paths = {source.path for source in used}
    others = [
        source
        for source in found
        if source.name not in names and (source.members or source.path not in paths)
    ]
    return sorted(others, key=lambda source: not resembled_role(source.name))


def resembled_role(name: str) -> str | None:
    """Return the role of the source file whose name, less its ending, is part of this one."""
    return next((role for role, stem in _STEMS.items() if stem in name), None)


@contextmanager
def opened(source: Source) -> Iterator[Path]:
    """Yield the source as a file on disk. Errors raised in the block name it."""
    with errors_about(str(source)):
        if not source.members:
            yield source.path
            return
        with private_folder() as folder:
            extracted = (folder / "extracted").with_suffix(Path(source.name).suffix)
            with _stream(source) as packed, extracted.open("wb") as target:
                shutil.copyfileobj(packed, target)
            yield extracted


def _contents(folder: Path) -> tuple[list[Source], list[str]]:
    """Return the files and the likely members of zip files, and a message for each damaged zip."""
    paths = sorted(
        Path(parent, name)
        for parent, _, names in os.walk(folder, followlinks=True)
        for name in names
    )
    found = [Source(path) for path in paths]
    damaged = []
    for path in paths:
        if not _is_zip(path.name):
            continue
        try:
            found += [Source(path, members) for members in _search_zip(path)]
        except (*_ZIP_ERRORS, OSError) as error:
            damaged.append(f"{path}: {_damage_message(error)}")
    return [source for source in found if not source.name.startswith(".")], damaged


def _preferred(copies: list[Source]) -> list[Source]:
    def rank(source: Source) -> tuple[bool, bool]:
        return source.name.endswith(".tsv"), source.name not in _ROLES

    best = min(map(rank, copies))
    return [source for source in copies if rank(source) == best]


def _search_zip(file: Path | IO[bytes]) -> Iterator[tuple[str, ...]]:
    """Yield the way down to each member that is named like a source file, at any depth."""
    with ZipFile(file) as archive:
        for member in archive.namelist():
            if resembled_role(_base_name(member)):
                yield (member,)
            if _is_zip(_base_name(member)):
                with archive.open(member) as inner:
                    yield from ((member, *rest) for rest in _search_zip(inner))


@contextmanager
def _stream(source: Source) -> Iterator[IO[bytes]]:
    """Open the source for reading, through any zip files around it."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = stack.enter_context(source.path.open("rb"))
            for member in source.members:
                stream = stack.enter_context(stack.enter_context(ZipFile(stream)).open(member))
            yield stream
        except _ZIP_ERRORS as error:
            raise PanelError(_damage_message(error)) from error


def _only_version(copies: list[Source]) -> Source:
    """Return the first copy. Raise if the others differ from it."""
    if len(copies) > 1 and len(set(map(_checksum, copies))) > 1:
        raise PanelError(
            f"These copies differ: {'; '.join(map(str, copies))}. Keep only the one to use."
        )
    return copies[0]


def _checksum(source: Source) -> int:
    """Return the CRC-32, which a zip file already holds for its members."""
    with errors_about(str(source)), _stream(Source(source.path, source.members[:-1])) as stream:
        if source.members:
            return ZipFile(stream).getinfo(source.members[-1]).CRC
        checksum = 0
        while block := stream.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
        return checksum


def _base_name(member: str) -> str:
    return PureWindowsPath(member).name.lower()  # splits at either kind of slash


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip") and not name.startswith("._")  # macOS adds "._" files


def _damage_message(error: Exception) -> str:
    return f"The zip file cannot be read ({error}). Download it again, or unpack it by hand."
