"""Write files whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dynsel.errors import PanelError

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
def together(folder: Path, keep: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` only once all of them are written."""
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
        yield Path(scratch)
        moves = {file: folder / file.name for file in Path(scratch).iterdir()}
        for path in keep:
            if any(target.exists() and target.samefile(path) for target in moves.values()):
                raise PanelError(f"{path}: A result would overwrite it. Write to another folder.")
        for file, target in moves.items():
            file.replace(target)


def write_text(text: str, path: str | Path) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
