"""Make temporary folders that go when their work ends, or after a kill when it is next done.

A folder is in use for as long as a process holds the lock in it. The system releases a lock when
its process dies, however that happens.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from tempfile import gettempdir
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl

_LOCK = ".lock"
_TOKEN_BYTES = 4


@contextmanager
def scratch_folder(parent: Path, prefix: str, mode: int = 0o777) -> Iterator[Path]:
    """Make a temporary folder, after removing those of this prefix that killed runs have left.

    By default it is as open as any other, since on Windows a file that is moved out of a private
    folder stays private. Removal may fail, as on NFS while a replaced file is open elsewhere, and
    that must not fail the work.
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
