"""Keep files intact: write them whole or not at all, and tell by checksum when one has changed."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dynsel.errors import PanelError
from dynsel.runtime.scratch import scratch_folder

PARTIAL = ".partial"


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` only if the block succeeds."""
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
    """A scratch folder, whose files move into `folder` all together or not at all.

    They may be in subfolders. The files in `keep` are never replaced. Those named in `stale` go,
    replaced or not.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder, ".partial-") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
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
    for path in keep:
        if any(target.exists() and target.samefile(path) for target in targets):
            raise PanelError(f"{path}: A result would overwrite it. Write to another folder.")
    for target in filter(Path.is_dir, targets):
        raise PanelError(f"{target}: This is a folder, where a result should go. Move it away.")


def _move(source: Path, target: Path, shown: Path, undo: ExitStack) -> None:
    """Windows will not move a file that is open in Excel. Then the moves so far are undone."""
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
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def checksum(path: Path, algorithm: str = "sha256") -> str:
    digest = hashlib.new(algorithm, usedforsecurity=False)
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: digest).hexdigest()
