"""`dynsel init`: a working copy of the workflow."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from dynsel.errors import PanelError, listing

# A wheel carries these in `template/`: see pyproject.toml. A checkout has them at its root.
SHARED = ("Snakefile", "workflow", "config", "profiles", "docs", "requirements.txt", "LICENSE")

_TEMPLATE = Path(__file__).parents[1] / "template"
_CHECKOUT = Path(__file__).parents[3]


def init(folder: Path) -> str:
    """Write what is missing, unless a file that is there already differs. Returns what to print."""
    contents = {folder / name: source.read_bytes() for name, source in _template_files()}
    if in_the_way := sorted({path for item in contents.items() for path in _obstacles(*item)}):
        raise PanelError(
            f"Nothing was written, because that would overwrite {listing(in_the_way)}. "
            "Choose a new folder, or move those away."
        )
    for target, content in contents.items():
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                file.write(content)
    (folder / "data/raw").mkdir(parents=True, exist_ok=True)
    where = shlex.quote(str(folder))
    return f"The workflow is in {folder}. To run it:\n\n  cd {where}\n  snakemake --cores 2"


def _template_files() -> Iterator[tuple[Path, Path]]:
    """Each file's place in the copy, and where it is now."""
    borrowed = [] if (_TEMPLATE / "Snakefile").exists() else [_CHECKOUT / name for name in SHARED]
    for root, tops in [(_TEMPLATE, [_TEMPLATE]), (_CHECKOUT, borrowed)]:
        for path in sorted(path for top in tops for path in (top, *top.rglob("*"))):
            if path.is_file() and "__pycache__" not in path.relative_to(root).parts:
                yield path.relative_to(root), path


def _obstacles(target: Path, content: bytes) -> Iterator[Path]:
    yield from (parent for parent in target.parents if parent.is_file())
    present = target.exists() or target.is_symlink()
    if present and not (target.is_file() and target.read_bytes() == content):
        yield target
