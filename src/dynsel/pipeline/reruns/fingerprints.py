"""Tell by content, not by date, whether the code or a raw file behind a step has changed."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from dynsel.errors import PanelError
from dynsel.pipeline.reruns import definitions
from dynsel.pipeline.reruns.imports import imported_files
from dynsel.runtime.atomic import checksum, write_text

STORE = Path(".snakemake/dynsel")

# The packages whose version can bear on a number or a picture.
_NUMERICAL = ("numpy", "scipy", "pandas", "pyarrow", "numba", "llvmlite", "statsmodels")
PACKAGES = (*_NUMERICAL, "matplotlib", "python-calamine")


def code_fingerprint(
    script: Path, others: Iterable[Path] = (), modules: Iterable[str] = ()
) -> Path:
    """A file that lists all that a script runs, and whose name changes with any of it.

    As a rule's input, it reruns the rule after an edit, even one that bears an older date.
    `modules` are those that the script imports by name as it runs.
    """
    files = [script, *imported_files(script, modules), *others]
    sums = [_code_checksum(path, _state(path)) for path in files]
    lines = [f"{x}  {path.parent.name}/{path.name}" for x, path in zip(sums, files, strict=True)]
    text = "\n".join([*sorted(lines), *(f"{n} {v}" for n, v in package_versions().items()), ""])
    path = STORE / "code" / f"{script.stem}.{digest(text)}.txt"
    if not path.exists():
        write_text(text, path)
    return path


def numbers_fingerprint(script: Path) -> Path:
    """The same for a costly rule. Its name changes only with the code that computes the numbers.

    Finding that code takes a moment, so the answer is kept until any of the files changes.
    """
    note = code_fingerprint(script, map(Path, [__file__, definitions.__file__])).with_suffix(
        ".name"
    )
    if not (note.exists() and (STORE / "code" / note.read_text(encoding="utf-8")).exists()):
        reached = definitions.reached_code(script)
        versions = [f"{name} {package_versions()[name]}" for name in _NUMERICAL]
        code = digest("\n".join([*sorted(set(reached.values()) - {""}), *versions]))
        path = STORE / "code" / f"{script.stem}.{code}.txt"
        if not path.exists():
            names = sorted(
                f"{file.parent.name}/{file.name} {name}" for file, name in reached if name
            )
            write_text("\n".join([*names, *versions, ""]), path)
        write_text(path.name, note)
    return STORE / "code" / note.read_text(encoding="utf-8")


def raw_checksum(path: str | Path) -> str:
    """A large file is read again only if it has been written to, moved or replaced."""
    if not os.access(path, os.R_OK):
        raise PanelError(f"{path}: The file cannot be opened. Check its permissions.")
    note = STORE / "checksums" / digest(repr(_state(path)))
    if not note.exists():
        write_text(checksum(Path(path)), note)
    return note.read_text(encoding="utf-8")


@cache
def package_versions() -> dict[str, str]:
    return {name: version(name) for name in PACKAGES}


@cache
def _code_checksum(path: Path, state: tuple) -> str:
    """Many rules share a module, which is read once for as long as its `state` stays."""
    return checksum(path)


def _state(path: str | Path) -> tuple:
    status = Path(path).stat()
    return os.fspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
