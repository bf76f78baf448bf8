"""Load the names of a stable module one at a time, each from wherever it lives today.

A stable module lists its names as plain imports under `if TYPE_CHECKING:`. That is the only list:
mypy checks it, `lazy_lookup` loads from it, and `runtime.imports` follows it.
"""

import ast
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

STABLE_MODULES = {
    f"dynsel.pipeline.{name}": Path(__file__).parents[1] / f"pipeline/{name}.py"
    for name in ("for_rules", "for_scripts")
}


@cache
def origins(module: str) -> dict[str, str]:
    """Map each name of a stable module to its full name, such as "dynsel.results.storage.load"."""
    tree = ast.parse(STABLE_MODULES[module].read_bytes())
    blocks = [node for node in tree.body if isinstance(node, ast.If)]
    return {
        alias.asname or alias.name: f"{statement.module}.{alias.name}"
        for block in blocks
        for statement in block.body
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
    }


def lazy_lookup(module: str) -> Callable[[str], Any]:
    """Make the `__getattr__` of a stable module, which imports only what it is asked for."""

    def find(name: str) -> Any:
        if name == "__all__":
            return list(origins(module))
        if name not in origins(module):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name_there = origins(module)[name].rpartition(".")
        try:
            return getattr(import_module(home), name_there)
        except AttributeError as error:  # which `from ... import` would hide, with its cause
            raise ImportError(f"{name} cannot be loaded from {home}: {error}") from error

    return find
