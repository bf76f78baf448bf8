"""`dynsel init`: write a working copy of the whole workflow, and overwrite nothing."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path

from dynsel.errors import PanelError, listing
from dynsel.pipeline import PROJECT
from dynsel.runtime.atomic import atomic

# A wheel carries these in `template/`: see pyproject.toml. A checkout has them at its root.
SHARED = ("Snakefile", "workflow", "config", "profiles", "docs", "requirements.txt", "LICENSE")

_TEMPLATE = Path(__file__).parents[1] / "template"


def init(folder: Path) -> str:
    """Write a working copy of the workflow, and return what to print."""
    write_new(folder, {name: source.read_bytes() for name, source in _template_files()})
    (folder / "data/raw").mkdir(parents=True, exist_ok=True)
    return f"The workflow is in {folder}. {how_to_run(folder)}"


def write_new(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the files that the folder lacks. If it has any with other content, write none."""
    contents = {folder / name: content for name, content in files.items()}
    in_the_way: set[Path] = set()
    for target, content in contents.items():
        in_the_way.update(_obstacles(target, content))
    if in_the_way:
        raise PanelError(
            f"Nothing was written, because that would overwrite {listing(sorted(in_the_way))}. "
            "Choose a new folder, or move those away."
        )
    for target, content in contents.items():
        if not target.exists():
            with atomic(target) as partial:
                partial.write_bytes(content)


def how_to_run(folder: Path) -> str:
    """Give the commands that run the workflow in a folder."""
    return f"To run it:\n\n  cd {shlex.quote(str(folder))}\n  snakemake --cores 2"


def _template_files() -> Iterator[tuple[str, Path]]:
    """Yield each file's name in the copy, and where it is now."""
    borrowed = [] if PROJECT == _TEMPLATE else [PROJECT / name for name in SHARED]
    for root, tops in [(_TEMPLATE, [_TEMPLATE]), (PROJECT, borrowed)]:
        for path in sorted(path for top in tops for path in (top, *top.rglob("*"))):
            if path.is_file() and "__pycache__" not in path.relative_to(root).parts:
                yield path.relative_to(root).as_posix(), path


def _obstacles(target: Path, content: bytes) -> Iterator[Path]:
    """Yield what is in a file's way: another file at its path, or where a folder must be."""
    yield from (parent for parent in target.parents if parent.is_file())
    present = target.exists() or target.is_symlink()
    if present and not (target.is_file() and target.read_bytes() == content):
        yield target
