"""Tell by content, not by date, whether the code or a raw file behind a step has changed."""

import ast
import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from dynsel.errors import PanelError
from dynsel.runtime.atomic import checksum, write_text
from dynsel.runtime.imports import every_import, every_module, imported_files, stable_names_in
from dynsel.runtime.stable_names import STABLE_MODULES

STORE = Path(".snakemake/dynsel")  # what we keep from one run to the next

# The packages whose version can bear on a number or a picture.
_NUMERICAL = ("numpy", "scipy", "pandas", "pyarrow", "numba", "llvmlite", "statsmodels")
PACKAGES = (*_NUMERICAL, "matplotlib", "python-calamine")

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
_code_checksum = cache(checksum)  # many rules share a module, which a run reads once


def code_fingerprint(
    script: Path, others: Iterable[Path] = (), modules: Iterable[str] = ()
) -> Path:
    """Write a file that lists all that a script runs, and whose name changes with any of it.

    As a rule's input, it reruns the rule after an edit, even one that bears an older date.
    `others` are further files that the script reads, and `modules` the estimators that it runs.
    """
    named = sorted(modules)
    other_lines = [_line(path, checksum(path)) for path in others if not path.is_dir()]

    def lines() -> list[str]:
        return _code_lines(script, imported_files(script, named), _code_checksum) + other_lines

    return _fingerprint(script, lines, PACKAGES, asked=["bytes", *named, *other_lines])


def numbers_fingerprint(script: Path) -> Path:
    """Write such a file for a costly rule, whose name ignores comments, docstrings and layout.

    It covers every module that the script can import, wherever the import stands.
    """

    def lines() -> list[str]:
        return _code_lines(script, every_import(script), _syntax_checksum)

    return _fingerprint(script, lines, _NUMERICAL, asked=["syntax"])


def _fingerprint(
    script: Path, lines: Callable[[], list[str]], packages: Iterable[str], asked: list[str]
) -> Path:
    """Write the `lines` and the packages' versions to a file that is named after them.

    Parsing the modules takes a moment. So a note keeps the answer to what was `asked`, until any
    source file changes.
    """
    versions = [f"{name} {package_versions()[name]}" for name in packages]
    question = [script.name, *asked, *versions, sys.version, _all_code_checksum(script.parent)]
    note = STORE / "notes" / digest("\n".join(question))
    with suppress(FileNotFoundError):
        path = STORE / "code" / note.read_text(encoding="utf-8")
        if path.is_file():
            return path
    text = "\n".join([*sorted(lines()), *versions, ""])
    path = STORE / "code" / f"{script.stem}.{digest(text)}.txt"
    if not path.exists():  # a newer date would rerun the rule
        write_text(text, path)
    write_text(path.name, note)
    return path


def _code_lines(script: Path, modules: list[Path], checksum_of: Callable[[Path], str]) -> list[str]:
    """List a script and the modules that it imports, each with its checksum.

    Of a stable module, only the names that are imported count. So a new name reruns nothing.
    """
    files = [script, *modules]
    whole = [file for file in files if file not in STABLE_MODULES.values()]
    lines = [_line(file, checksum_of(file)) for file in whole]
    return lines + stable_names_in(files, script.parent)


def _line(file: Path, value: str) -> str:
    """Name a file without the folders above it, so that moving the project reruns nothing."""
    return f"{value}  {file.parent.name}/{file.name}"


@cache
def _syntax_checksum(file: Path) -> str:
    """Give the checksum of a module's syntax tree, without its docstrings."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # the job that imports the file will say what is wrong
        return _code_checksum(file)
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False) is not None:
            del node.body[0]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()


@cache
def _all_code_checksum(scripts: Path) -> str:
    """Give one checksum of all the library's modules and all the scripts."""
    files = every_module(scripts)
    return digest("\n".join(f"{_code_checksum(file)} {file.parts[-3:]}" for file in files))


def raw_checksum(path: str | Path) -> str:
    """Give a raw file's checksum. It is read again only once it is changed, moved or replaced."""
    if not os.access(path, os.R_OK):
        raise PanelError(f"{path}: The file cannot be opened. Check its permissions.")
    note = STORE / "checksums" / digest(repr(_state(path)))
    if not note.exists():
        write_text(checksum(Path(path)), note)
    return note.read_text(encoding="utf-8")


@cache
def package_versions() -> dict[str, str]:
    """Give the installed version of each package that can bear on a number or a picture."""
    return {name: version(name) for name in PACKAGES}


def _state(path: str | Path) -> tuple:
    """Describe a file by all that changes when it is written to, moved or replaced."""
    status = Path(path).stat()
    return os.fspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def digest(text: str) -> str:
    """Give a short checksum of a text, for a file's name."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]
