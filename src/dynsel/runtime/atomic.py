"""Write files whole or not at all, and make scratch folders that are cleared even after a kill.

A scratch folder is in use for as long as a process holds the lock in it. The system releases a lock
when its process dies, however that happens, and the next run then removes the folder.
"""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from tempfile import gettempdir
from typing import BinaryIO

from dynsel.errors import PanelError

if sys.platform != "win32":
    import fcntl

PARTIAL = ".partial"  # the ending of a file that is still being written

_LOCK = ".lock"
_TOKEN_BYTES = 4  # in the random part of a scratch folder's name


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def together(folder: Path, keep: Iterable[Path] = (), stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files then move into `folder` all together or not at all.

    They may be in subfolders. It is an error if one would replace a file in `keep`. The files of
    `folder` that are named in `stale` are removed in the same step.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder, ".partial-") as scratch:
        new = scratch / "new"
        old = scratch / "old"  # holds the replaced files, in case the moves must be undone
        new.mkdir()
        yield new
        names = sorted(str(file.relative_to(new)) for file in new.rglob("*") if file.is_file())
        paths = {folder / name for name in (*names, *stale)}
        replaced = sorted(filter(os.path.lexists, paths))
        _check_replaceable(replaced, keep)
        old.mkdir()
        with ExitStack() as undo:
            for number, path in enumerate(replaced):
                _move(path, old / str(number), path, undo)
            for name in names:
                _move(new / name, folder / name, folder / name, undo)
            undo.pop_all()


def _check_replaceable(targets: list[Path], keep: Iterable[Path]) -> None:
    """Raise if a target is a file to keep, or a folder."""
    for path in keep:
        if any(target.exists() and target.samefile(path) for target in targets):
            raise PanelError(f"{path}: A result would overwrite it. Write to another folder.")
    for target in filter(Path.is_dir, targets):
        raise PanelError(f"{target}: This is a folder, where a result should go. Move it away.")


def _move(source: Path, target: Path, shown: Path, undo: ExitStack) -> None:
    """Move a file, and register how to undo that. An error names the path `shown`.

    A move can fail on Windows, if the file is open in a program such as Excel.
    """
    try:
        if not target.parent.is_dir():
            target.parent.mkdir()
            undo.callback(target.parent.rmdir)
        source.replace(target)
    except OSError as error:
        raise PanelError(
            f"{shown}: This file cannot be replaced ({error.strerror}). If another program has it "
            "open, close it and run again. The folder is unchanged."
        ) from error
    undo.callback(target.rename, source)


def write_text(text: str, path: str | Path) -> None:
    """Write a text file atomically, in UTF-8 and with the same line ends on every system."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def checksum(path: Path, algorithm: str = "sha256") -> str:
    """Return a file's checksum, in hexadecimal."""
    digest = hashlib.new(algorithm, usedforsecurity=False)
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: digest).hexdigest()


@contextmanager
def scratch_folder(parent: Path, prefix: str, mode: int = 0o777) -> Iterator[Path]:
    """Make a temporary folder, after removing those of this prefix that killed runs have left.

    By default it has the usual permissions, since on Windows a file that is moved out of a private
    folder stays private. A failure to remove it is ignored: that can happen on NFS, while a
    replaced file is open elsewhere.
    """
    for earlier in list(parent.glob(prefix + "[0-9a-f]" * 2 * _TOKEN_BYTES)):
        with suppress(OSError):  # it is in use, or another user's
            _remove_abandoned(earlier)
    folder, lock = _locked_folder(parent, prefix, mode)
    try:
        yield folder
    finally:
        lock.close()
        shutil.rmtree(folder, ignore_errors=True)


def private_folder() -> AbstractContextManager[Path]:
    """Make a scratch folder among the system's, for a copy of data that no other user may read."""
    return scratch_folder(Path(gettempdir()), "dynsel-scratch-", mode=0o700)


def _locked_folder(parent: Path, prefix: str, mode: int) -> tuple[Path, BinaryIO]:
    """Make a folder and lock it. Start again if another run removes it between those two steps."""
    while True:
        folder = parent / f"{prefix}{token_hex(_TOKEN_BYTES)}"
        folder.mkdir(mode)
        try:
            lock = (folder / _LOCK).open("ab")
        except FileNotFoundError:
            continue
        if sys.platform != "win32":
            with suppress(OSError):  # where there are no locks, no other run gets one either
                fcntl.flock(lock, fcntl.LOCK_EX)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(lock.fileno()), (folder / _LOCK).stat()):
                return folder, lock
        lock.close()


def _remove_abandoned(folder: Path) -> None:
    """Remove a scratch folder of this user's. Raise OSError if a process still holds its lock."""
    if folder.is_symlink():
        return
    if sys.platform == "win32":
        (folder / _LOCK).unlink(missing_ok=True)  # which Windows refuses while the file is open
        shutil.rmtree(folder)
    elif folder.stat().st_uid == os.getuid():
        with (folder / _LOCK).open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)
