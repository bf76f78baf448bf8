"""Find the source files that a file can run, so that what it made is made again after an edit.

A doubtful file counts, since a stale result is worse than a needless rerun.
"""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dynsel.released import present_name
from dynsel.runtime.stable_names import STABLE_MODULES, origins

LIBRARY = Path(__file__).parents[1]

# With one of these, a file can load a module whose name is only known as it runs.
_LOADERS = ("import_module", "__import__", "resolve_name", "runpy", "spec_from_file_location")
# These load only what an import asks them for, and that import is followed.
_FORWARDERS = tuple(
    LIBRARY / file for file in ("__init__.py", "released.py", "runtime/stable_names.py")
)
# These two load the estimators of a job, which its rule names.
_REGISTRY_USERS = (LIBRARY / "estimators/registry.py", LIBRARY / "estimators/placebo/trial.py")

_BLOCKS = (ast.stmt, ast.excepthandler, ast.match_case)
_is_file = cache(Path.is_file)  # most names share their packages


class _Imports(NamedTuple):
    """What one file imports. A name such as `module.function` is harmless: it has no file."""

    names: list[str]
    for_plots: list[str]  # within a method such as `Result.plot`
    is_open_ended: bool  # whether it could import any module


def every_import(file: Path) -> list[Path]:
    """List the modules of dynsel, and the scripts beside `file`, that it can load in any way."""
    return _follow(file, (), with_plots=True, trusted=_FORWARDERS)


def imported_files(script: Path, modules: Iterable[str] = ()) -> list[Path]:
    """List the files that a rule's script can load, with those of the estimators in `modules`.

    What a result's `plot` methods import counts only if the script draws. So an edit to a figure
    does not fit the estimators again.
    """
    trusted = (*_FORWARDERS, *_REGISTRY_USERS)
    files = _follow(script, modules, with_plots=False, trusted=trusted)
    names = (name for file in (script, *files) for name in _imports(file, script.parent).names)
    if b".plot" in script.read_bytes() or any(name.startswith("matplotlib") for name in names):
        return _follow(script, modules, with_plots=True, trusted=trusted)
    return files


def every_module(scripts: Path) -> list[Path]:
    """List the source files of dynsel, and those in the folder `scripts`."""
    paths = {*LIBRARY.rglob("*.py"), *scripts.rglob("*.py")}
    return sorted(filter(Path.is_file, paths))  # an editor's lock may be a link to nowhere


def stable_names_in(files: Iterable[Path], scripts: Path) -> list[str]:
    """List the names that these files take from a stable module, each with what it stands for."""
    found = set()
    for file in files:
        imports = _imports(file, scripts)
        for name in imports.names + imports.for_plots:
            found |= {f"{name} {origin}" for origin in _origins_of(name)}
    return sorted(found)


def _follow(
    start: Path, modules: Iterable[str], with_plots: bool, trusted: Iterable[Path]
) -> list[Path]:
    """Follow the imports from file to file, starting at `start` and at the `modules`.

    A file that could import anything makes every module count, unless it is `trusted`.
    """
    scripts = start.parent
    found = {file for module in modules for file in _files(module, scripts)}
    pending = [start, *found]
    while pending:
        file = pending.pop()
        imports = _imports(file, scripts)
        if imports.is_open_ended and file not in trusted:
            return [each for each in every_module(scripts) if each != start]
        names = imports.names + (imports.for_plots if with_plots else [])
        new = {each for name in names for each in _files(name, scripts)} - found
        found |= new
        pending += new
    return sorted(found - {start})


@cache
def _files(module: str, scripts: Path) -> list[Path]:
    """List the files that importing a module runs: its own, and those of the packages above it.

    A released working copy imports by the former paths.
    """
    folder = LIBRARY.parent if module.partition(".")[0] == "dynsel" else scripts
    files: list[Path] = []
    for name in {module, present_name(module), present_name(module.rpartition(".")[0])} - {""}:
        path = folder
        for part in name.split("."):
            path = path / part
            files += [path / "__init__.py", path.with_name(f"{part}.py")]
    return [file for file in files if _is_file(file)]


def _imports(file: Path, scripts: Path) -> _Imports:
    """Read the imports of a file, which is in the library or else in the folder `scripts`."""
    root = LIBRARY.parent if file.is_relative_to(LIBRARY) else scripts
    return _parsed_imports(file, root)


@cache
def _parsed_imports(file: Path, root: Path) -> _Imports:
    """Read a file's imports. Its own module's name is its path from `root`."""
    source = file.read_bytes()
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the job that imports the file will say what is wrong
        return _Imports([], [], is_open_ended=False)
    package = file.relative_to(root).parent.parts
    names: list[str] = []
    for_plots: list[str] = []
    is_open_ended = _has_loader(source, tree)
    for statement, is_for_plot in _import_statements(tree):
        imported = _absolute_names(statement, package)
        imported += [origin for name in imported for origin in _origins_of(name)]
        (for_plots if is_for_plot else names).extend(imported)
        is_open_ended |= _binds_dynsel(statement) or any(_is_lazy(n, root) for n in imported)
    return _Imports(names, for_plots, is_open_ended)


def _import_statements(
    node: ast.AST, is_for_plot: bool = False
) -> Iterator[tuple[ast.Import | ast.ImportFrom, bool]]:
    """Yield the imports at any depth, but for those that only a type checker reads."""
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Import() | ast.ImportFrom():
            yield node, is_for_plot
        case ast.If(test=ast.Name("TYPE_CHECKING")):
            children = list(node.orelse)
        case ast.FunctionDef(name) if name == "plot" or name.startswith("plot_"):
            is_for_plot = True
    for child in children:
        if isinstance(child, _BLOCKS):
            yield from _import_statements(child, is_for_plot)


def _absolute_names(statement: ast.Import | ast.ImportFrom, package: tuple[str, ...]) -> list[str]:
    """List the dotted names that a statement imports, with relative ones resolved in `package`."""
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    above = package[: len(package) - statement.level + 1] if statement.level else ()
    module = [*above, *filter(None, [statement.module])]
    return [".".join([*module, alias.name]) for alias in statement.names]


def _origins_of(name: str) -> list[str]:
    """List what importing `name` from a stable module loads. The whole module can load any."""
    if (whole := name.removesuffix(".*")) in STABLE_MODULES:
        return list(origins(whole).values())
    module, _, last = name.rpartition(".")
    return [origins(module)[last]] if module in STABLE_MODULES and last in origins(module) else []


def _has_loader(source: bytes, tree: ast.AST) -> bool:
    """Tell whether the code names one of the `_LOADERS`, other than in a comment or a string."""
    if not any(word.encode() in source for word in _LOADERS):  # which spares most files the walk
        return False
    fields = ("id", "attr", "name", "module")
    return any(getattr(node, field, "") in _LOADERS for node in ast.walk(tree) for field in fields)


def _binds_dynsel(statement: ast.Import | ast.ImportFrom) -> bool:
    """Tell whether the file gets the name `dynsel`, from which any public name can be loaded."""
    return isinstance(statement, ast.Import) and any(
        alias.name == "dynsel" or (alias.name.startswith("dynsel.") and not alias.asname)
        for alias in statement.names
    )


def _is_lazy(name: str, root: Path) -> bool:
    """Tell whether a package decides what this loads, as for `dynsel.estimate` or `package.*`."""
    package, _, last = name.rpartition(".")
    if package == "dynsel":
        return not (_is_file(LIBRARY / f"{last}.py") or _is_file(LIBRARY / last / "__init__.py"))
    home = LIBRARY.parent if package.startswith("dynsel.") else root
    return last == "*" and home.joinpath(*package.split(".")).is_dir()
