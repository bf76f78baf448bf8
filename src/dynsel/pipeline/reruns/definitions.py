"""The functions, classes and constants that a script can reach, apart from all that is only words.

A costly rule depends on these, so that it runs again only when its numbers could change. In doubt a
definition counts: a method does as soon as any code that counts uses an attribute of its name.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from dynsel.pipeline.reruns.imports import module_file

_SENTENCE = re.compile(r"\S+ \S+ .*\S\.\s*", re.DOTALL)  # three words or more, and a full stop
_SPEAKS = re.compile(r"warn|print|require.*|.*_warnings")  # functions whose text is a message
_AROUND_EVERY_JOB = "step"  # which keeps its log, and computes nothing
_ON_IMPORT = ""  # the name of a module's statements that define nothing
_CAN_NAME = (ast.Name, ast.Attribute, ast.Constant)


class Name(NamedTuple):
    file: Path
    name: str  # of a method, as "Class.method"


def reached_code(script: Path) -> dict[Name, str]:
    """The text of each definition that the script reaches, followed by that of those it names."""
    found: dict[Name, list[Name]] = {}
    attributes: set[str] = set()
    pending = {Name(script, name) for name in _definitions(script)}
    while pending:
        for each in pending:
            found[each], words = _uses(each, script.parent)
            attributes |= words
        pending = {
            name for each in pending for name in (*found[each], each._replace(name=_ON_IMPORT))
        }
        pending = (pending | set(_methods(found, attributes))) - found.keys()
    return {each: "\n".join(map(_text, [each, *named])) for each, named in found.items()}


@cache
def _uses(definition: Name, siblings: Path) -> tuple[list[Name], set[str]]:
    """The definitions that it names, and the attributes that it asks for."""
    trees = _definitions(definition.file)[definition.name]
    nodes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, _CAN_NAME)]
    named = [name for node in nodes for name in _named(node, definition.file, siblings)]
    return named, {word for node in nodes for word in _attributes(node)}


def _named(node: ast.AST, file: Path, siblings: Path) -> Iterator[Name]:
    """The definition that a name stands for, or an attribute of one of our modules."""
    match node:
        case ast.Name(name) if name in _definitions(file):
            yield _home(file, name, siblings)
        case ast.Attribute(ast.Name(module), name):
            if source := module_file(".".join(_origin(file, module)), siblings):
                yield _home(source, name, siblings)


@cache
def _home(file: Path, name: str, siblings: Path) -> Name:
    """Where a module's name is defined. Another package's is defined by its import."""
    module, original = _origin(file, name)
    if module != _AROUND_EVERY_JOB and (source := module_file(module, siblings)):
        return _home(source, original, siblings)
    return Name(file, name if name in _definitions(file) else _ON_IMPORT)


def _origin(file: Path, name: str) -> tuple[str, str]:
    """The module that a name is imported from, and its name there. Empty if it is not imported."""
    match _definitions(file).get(name):
        case [ast.ImportFrom(str(module), [imported])]:
            return module, imported.name
    return "", ""


def _attributes(node: ast.AST) -> list[str]:
    """A text counts too, since it may be given to `getattr`."""
    match node:
        case ast.Attribute(attr=word) | ast.Constant(str(word)):
            return [word]
    return []


def _methods(found: dict[Name, list[Name]], attributes: set[str]) -> Iterator[Name]:
    for file in {each.file for each in found}:
        for name in _definitions(file):
            owner, _, method = name.partition(".")
            if method and method in attributes and Name(file, owner) in found:
                yield Name(file, name)


@cache
def _text(definition: Name) -> str:
    """Where our own names are imported from is left out, so moving a module changes nothing."""
    trees = _definitions(definition.file)[definition.name]
    is_ours = (str(getattr(tree, "module", "")).startswith("dynsel") for tree in trees)
    return "\n".join(
        ast.unparse(tree) for tree, ours in zip(trees, is_ours, strict=True) if not ours
    )


@cache
def _definitions(file: Path) -> dict[str, list[ast.stmt]]:
    """A module's statements, by the name that each defines."""
    found: dict[str, list[ast.stmt]] = defaultdict(list, {_ON_IMPORT: []})
    for statement in _Wordless().visit(ast.parse(file.read_bytes())).body:
        for name, tree in _parts(statement):
            found[name].append(tree)
    return dict(found)


def _parts(statement: ast.stmt) -> Iterator[tuple[str, ast.stmt]]:
    match statement:
        case ast.ImportFrom(module, names):
            yield from ((n.asname or n.name, ast.ImportFrom(module, [n], 0)) for n in names)
        case ast.Import(names):
            yield from ((n.asname or n.name.partition(".")[0], ast.Import([n])) for n in names)
        # Other code may call the methods of a class with a base, so such a class counts whole.
        case ast.ClassDef(name, [] | [ast.Name("NamedTuple")], body=body):
            methods = [s for s in body if isinstance(s, ast.FunctionDef) and s.name[:2] != "__"]
            statement.body = [each for each in body if each not in methods]
            yield from [(name, statement), *((f"{name}.{each.name}", each) for each in methods)]
        case ast.FunctionDef(name) | ast.ClassDef(name):
            yield name, statement
        case ast.Assign() | ast.AugAssign() | ast.AnnAssign() if assigned := _assigned(statement):
            yield from ((name, statement) for name in assigned)
        case _:
            yield _ON_IMPORT, statement


def _assigned(statement: ast.stmt) -> list[str]:
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [node.id for node in names if isinstance(node.ctx, ast.Store)]


class _Wordless(ast.NodeTransformer):
    """Takes out docstrings, annotations, sentences, and the text of errors, warnings and help."""

    def __init__(self, is_message: bool = False) -> None:
        self._is_message = is_message

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Expr(ast.Constant()) | ast.If(ast.Name("TYPE_CHECKING")):
                return None
            case ast.Constant(str()) | ast.JoinedStr() if self._is_message or _is_sentence(node):
                return ast.Constant("")
            case ast.arg():
                node.annotation = None
            case ast.AnnAssign():
                node.annotation = ast.Constant(None)
            case ast.FunctionDef():
                node.returns = None
        return _Wordless(self._is_message or _speaks(node)).generic_visit(node)


def _speaks(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Name(name)) | ast.FunctionDef(name):
            return bool(_SPEAKS.fullmatch(name))
    return isinstance(node, ast.Raise) or (isinstance(node, ast.keyword) and node.arg == "help")


def _is_sentence(text: ast.expr) -> bool:
    parts = text.values if isinstance(text, ast.JoinedStr) else [text]
    written = "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in parts)
    return bool(_SENTENCE.fullmatch(written))
