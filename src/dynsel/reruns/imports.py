"""The source files that a script runs, so that a workflow can rerun it when they change."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from dynsel.released import MOVED, MOVED_NAMES

_PACKAGE_ROOT = Path(__file__).parents[2]
_PRESENT = MOVED | MOVED_NAMES  # a released working copy imports by the former paths
# An import at the start of a line. Parsing every module would take half a second of each run.
_IMPORT = re.compile(r"^(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:.*\\\n)*.*)", re.MULTILINE)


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
    return _files(_module_names(file.read_text(encoding="utf-8")), siblings)


def _files(modules: Iterable[str], siblings: Path) -> list[Path]:
    files = []
    for written in modules:
        name = _PRESENT.get(written, written)
        root = _PACKAGE_ROOT if name.partition(".")[0] == "dynsel" else siblings
        files.append(root.joinpath(*name.split(".")).with_suffix(".py"))
    return [path for path in files if path.is_file()]


def _module_names(source: str) -> Iterator[str]:
    """All that may be modules. A word that is none, such as an alias, will have no file."""
    for package, names in _IMPORT.findall(re.sub(r"#.*", "", source)):
        yield from filter(None, [package])
        yield from (f"{package}.{name}".lstrip(".") for name in re.findall(r"\w[\w.]*", names))
