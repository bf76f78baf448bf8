"""The source files that a script runs, so that a workflow can rerun it when they change."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from dynsel.released import present_name

_PACKAGE_ROOT = Path(__file__).parents[3]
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


@cache
def module_file(module: str, siblings: Path) -> Path | None:
    """The file of one of dynsel's modules, or of a script among the `siblings`."""
    root = _PACKAGE_ROOT if module.partition(".")[0] == "dynsel" else siblings
    path = root / f"{module.strip('.').replace('.', '/')}.py"
    return path if path.is_file() else None


def _files(modules: Iterable[str], siblings: Path) -> list[Path]:
    """A released working copy imports by the former paths."""
    files = (module_file(present_name(module), siblings) for module in modules)
    return list(filter(None, files))


def _module_names(source: str) -> Iterator[str]:
    """All that may be modules. A word that is none, such as an alias, will have no file."""
    for package, names in _IMPORT.findall(re.sub(r"#.*", "", source)):
        yield from filter(None, [package])
        yield from (f"{package}.{name}".lstrip(".") for name in re.findall(r"\w[\w.]*", names))
