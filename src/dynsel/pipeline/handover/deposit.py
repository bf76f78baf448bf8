"""Export the code and the exhibits as a clean folder for a journal's archive.

Only what is listed here goes in. Panels, distances, saved estimates and the lists of single units
stay out, because the restricted data could be rebuilt from them.
"""

import posixpath
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import yaml

from dynsel.errors import PanelError, listing
from dynsel.pipeline.handover.printing import write_pdf
from dynsel.replication.simulations.shards import FULL_COUNT
from dynsel.runtime.atomic import checksum, scratch_folder, write_text

MANIFEST, RESULTS = "MANIFEST.sha256", "reference_results"
REPLICATION, ABOUT = "docs/replication.md", "ABOUT.md"  # the second is the project's own README
PACKAGING = (
    *("pyproject.toml", "Makefile", "environment.yml", "mkdocs.yml"),
    *("README.md", "CITATION.cff", "CHANGELOG.md", "CONTRIBUTING.md"),
)

_LIBRARY = Path(__file__).parents[2]
_PROJECT = (
    *("Snakefile", "LICENSE", "requirements.txt", ABOUT),
    *("workflow/**/*.smk", "workflow/**/*.py", "workflow/**/*.yaml", "workflow/**/*.rst"),
    *("config/*.yaml", "config/paper/*.csv", "config/README.md", "profiles/*/config.yaml"),
    "config/kept/*",
    *("workflow/Snakefile", "docs/*.md", "docs/*.png", "docs/*.csv", "docs/*.py", "docs/*.css"),
    *(
        "benchmarks/**/*.py",
        "tests/**/*.py",
        "tests/*/run",
        "tests/install/lowest",
        "tests/panel/reading/r_files/*",
        "tests/reference/**/*",
        "tests/stored/*/*",
    ),
)
_MODULES = ("**/*.py", "**/*.html", "py.typed")
_LOGGER_PLUGIN = "snakemake_logger_plugin_dynsel/*.py"
_OWN_TEMPLATE = ("template/README.md", "template/environment.yml")
_RAW_NOTE = "Put the source files here. docs/replication.md says where to get them.\n"
_STAND_IN_NOTE = f"**The application in `{RESULTS}/` ran on SYNTHETIC data, and not the paper's.**"
_SHORT_NOTE = (
    f"**The simulations in `{RESULTS}/` are a short run of {{:,}} replications, which confirms "
    "none of the paper's numbers by itself. A full run's summaries are kept in `config/kept/`. For "
    "a journal, run `make full-deposit`.**"
)


def deposit(project: Path, results: Iterable[str], folder: Path) -> int:
    """Replace `folder` with a new export, and return the number of its files."""
    _check_replaceable(folder)
    sources = dict(_code(project))
    files = (file for path in map(Path, results) for file in (path, *path.glob("[!.]*")))
    sources |= {RESULTS / file.relative_to("results"): file for file in files if file.is_file()}
    with scratch_folder(folder.parent, ".deposit-") as scratch:
        new = Path(scratch, "new")
        for name, source in sources.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, new / name)
        _write_readme(new)
        (new / "data/raw").mkdir(parents=True)
        (new / "data/raw/README.md").write_text(_RAW_NOTE, encoding="utf-8")
        lines = _manifest(new)
        (new / MANIFEST).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        new.rename(folder)
    return len(lines) + 1


def _write_readme(folder: Path) -> None:
    """The data editors' template asks for the replication README at the root, with a PDF."""
    if (page := folder / REPLICATION).exists():
        text = re.sub(r"\]\((?!https?:|#)(.+?)\)", _from_root, page.read_text(encoding="utf-8"))
        title, _, body = text.partition("\n\n")
        text = "\n\n".join([title, *_contents_notes(folder / RESULTS), body])
        if not (folder / ABOUT).exists():  # as it does in the deposit of a deposit
            (folder / "README.md").rename(folder / ABOUT)
        write_text(text, folder / "README.md")
        write_pdf(text, folder / "README.pdf")


def _contents_notes(results: Path) -> Iterator[str]:
    """What this deposit's own results cannot show, to stand first in its README."""
    for file in results.glob("*/config.yaml"):
        config = yaml.safe_load(file.read_text(encoding="utf-8"))
        if config["study"] == "standin":
            yield _STAND_IN_NOTE
        is_full = (results / "simulations/full").exists()
        if "data" not in config and not is_full and config["replications"] < FULL_COUNT:
            yield _SHORT_NOTE.format(config["replications"])


def _from_root(link: re.Match[str]) -> str:
    return f"]({posixpath.normpath(f'docs/{link[1]}')})"


def _code(project: Path) -> Iterator[tuple[Path, Path]]:
    """A working copy has no library of its own, so that comes from where it is installed."""
    packaged = _LIBRARY / "packaging"
    home = packaged if packaged.is_dir() else _LIBRARY.parents[1]
    yield from _matching(project, _PROJECT).items()
    yield from _matching(home, PACKAGING).items()
    modules = _matching(_LIBRARY, _MODULES)
    library = {name: path for name, path in modules.items() if name.parts[0] != "template"}
    for name, path in (library | _matching(_LIBRARY, _OWN_TEMPLATE)).items():
        yield "src/dynsel" / name, path
    for name, path in _matching(_LIBRARY.parent, [_LOGGER_PLUGIN]).items():
        yield "src" / name, path


def _matching(root: Path, patterns: Iterable[str]) -> dict[Path, Path]:
    found = {path.relative_to(root): path for pattern in patterns for path in root.glob(pattern)}
    return {
        name: path
        for name, path in found.items()
        if path.is_file() and path.stat().st_size and not any(p.startswith(".") for p in name.parts)
    }


def _manifest(folder: Path) -> list[str]:
    """Lines that `sha256sum --check` can read."""
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return [f"{checksum(path)}  {path.relative_to(folder).as_posix()}" for path in files]


def _check_replaceable(folder: Path) -> None:
    if folder.is_file():
        raise PanelError(f"{folder}: This is a file, where the deposit should go. Move it away.")
    manifest = folder / MANIFEST
    exported = manifest.read_text(encoding="utf-8").splitlines() if manifest.exists() else []
    if added := [line.partition("  ")[2] for line in _manifest(folder) if line not in exported]:
        raise PanelError(
            f"{folder}/ has files that are new or changed since it was exported: {listing(added)}. "
            "They would be lost, so move the folder away or delete it."
        )
