"""The source files that a script runs, so that a workflow can rerun it when they change."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from dynsel.released import MOVED, MOVED_NAMES

_PACKAGE_ROOT = Path(__file__).parents[2]
_PRESENT = MOVED | MOVED_NAMES  # a released working copy imports by the former paths


def imported_files(script: Path, modules: Iterable[str] = ()) -> list[Path]:
    """Every dynsel module and sibling script that importing `script` and `modules` would load.

    Imports inside functions are not followed: the library keeps those for interactive use.
    """
    found = set(_files(modules, script.parent))
    pending = [script, *found]
    while pending:
        new = set(_direct_imports(pending.pop(), script.parent)) - found
        found |= new
        pending += new
    return sorted(found)


@cache
def _direct_imports(file: Path, siblings: Path) -> list[Path]:
    return _files(_module_names(ast.parse(file.read_text(encoding="utf-8"))), siblings)


def _files(modules: Iterable[str], siblings: Path) -> list[Path]:
    files = []
    for written in modules:
        name = _PRESENT.get(written, written)
        root = _PACKAGE_ROOT if name.partition(".")[0] == "dynsel" else siblings
        files.append(root.joinpath(*name.split(".")).with_suffix(".py"))
    return [path for path in files if path.is_file()]


def _module_names(tree: ast.Module) -> Iterator[str]:
    for node in tree.body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
