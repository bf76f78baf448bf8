"""Export the code and the exhibits as a clean folder for a journal's archive.

Only what is listed here goes in. Panels, distances, saved estimates and the lists of single units
stay out, because the restricted data could be rebuilt from them.
"""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from dynsel.errors import PanelError, listing
from dynsel.pipeline.handover.printing import write_pdf
from dynsel.pipeline.handover.readme import (
    ABOUT,
    CONSTRAINTS,
    RESULTS,
    DepositedRun,
    constraints,
    replication_readme,
    study_readme,
)
from dynsel.runtime.atomic import checksum, scratch_folder, write_text

MANIFEST = "MANIFEST.sha256"
REPLICATION = "docs/replication.md"
PACKAGING = (
    "pyproject.toml",
    "Makefile",
    "environment.yml",
    "mkdocs.yml",
    "README.md",
    "CITATION.cff",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
)

_LIBRARY = Path(__file__).parents[2]
# What is exported from a checkout, or from a working copy.
_PROJECT = (
    *("Snakefile", "LICENSE", "requirements.txt", ABOUT),
    *("workflow/Snakefile", "workflow/**/*.smk", "workflow/**/*.py"),
    *("workflow/**/*.yaml", "workflow/**/*.rst", "profiles/*/config.yaml"),
    *("config/*.yaml", "config/paper/*.csv", "config/README.md", "config/kept/*"),
    *("docs/*.md", "docs/*.png", "docs/*.csv", "docs/*.py", "docs/*.css"),
    *("benchmarks/**/*.py", "tests/**/*.py", "tests/*/run", "tests/install/lowest"),
    *("tests/panel/reading/r_files/*", "tests/reference/**/*", "tests/stored/*/*"),
)
# A folder from `dynsel init --data`, with any rules and scripts that its owner has added.
_STUDY_FOLDER = (
    *("Snakefile", "config.yaml", "profiles/*/config.yaml"),
    *("README.md", ABOUT, "LICENSE", "CITATION.cff"),
    *("*.smk", "rules/**/*.smk", "workflow/**/*.smk"),
    *("scripts/**/*.py", "scripts/**/*.R", "scripts/**/*.do", "workflow/**/*.py"),
)
_MODULES = ("**/*.py", "**/*.html", "py.typed")
_LOGGER_PLUGIN = "snakemake_logger_plugin_dynsel/*.py"
_OWN_TEMPLATE = ("template/README.md", "template/environment.yml")
_RAW_NOTE = "The data are not in this deposit. Its README says which files are needed.\n"


def deposit(project: Path, results: Iterable[str], folder: Path) -> int:
    """Replace `folder` with a new export, and return the number of its files.

    `project` has the workflow. A study's own folder only includes that, so its deposit names the
    version of dynsel to install, and has neither dynsel's code nor anything of the paper.
    """
    _check_replaceable(folder)
    has_library = not _is_study_folder(Path.cwd())
    sources = dict(_code(project)) if has_library else _matching(Path.cwd(), _STUDY_FOLDER)
    for path in map(Path, results):  # each is a file, or a folder of files
        for file in filter(Path.is_file, [path, *path.glob("[!.]*")]):
            sources[RESULTS / file.relative_to("results")] = file
    with scratch_folder(folder.parent, ".deposit-") as scratch:
        new = Path(scratch, "new")
        for name, source in sources.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, new / name)
        _write_readme(new, has_library)
        (new / "data/raw").mkdir(parents=True)
        (new / "data/raw/README.md").write_text(_RAW_NOTE, encoding="utf-8")
        lines = _manifest(new)
        (new / MANIFEST).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        new.rename(folder)
    return len(lines) + 1  # with the manifest


def _is_study_folder(folder: Path) -> bool:
    """Tell whether a folder is from `dynsel init --data`, and so only includes our workflow."""
    snakefile = folder / "Snakefile"
    return snakefile.is_file() and b"STUDY_WORKFLOW" in snakefile.read_bytes()


def _write_readme(folder: Path, has_library: bool) -> None:
    """Write the README at the root, and as a PDF, as the data editors' template asks."""
    run = DepositedRun.find(folder)
    is_own_study = run is not None and run.is_own_study
    if not is_own_study and not (folder / REPLICATION).exists():
        return
    readme = folder / "README.md"
    if readme.exists() and not (folder / ABOUT).exists():  # the deposit of a deposit has both
        readme.rename(folder / ABOUT)
    if run is not None and is_own_study:
        text = study_readme(run, has_library, has_about=(folder / ABOUT).exists())
        if not has_library:
            write_text(constraints(run), folder / CONSTRAINTS)
    else:
        text = replication_readme((folder / REPLICATION).read_text(encoding="utf-8"), run)
    write_text(text, readme)
    write_pdf(text, folder / "README.pdf")


def _code(project: Path) -> Iterator[tuple[Path, Path]]:
    """Yield each file of the workflow and the library: its path in the deposit, and its source.

    A working copy has no library of its own, so the library comes from where it is installed.
    """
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
    """Find the files that match, by their paths from `root`. Hidden and empty ones are left out."""
    found = {}
    for pattern in patterns:
        for path in root.glob(pattern):
            name = path.relative_to(root)
            is_hidden = any(part.startswith(".") for part in name.parts)
            if path.is_file() and path.stat().st_size and not is_hidden:
                found[name] = path
    return found


def _manifest(folder: Path) -> list[str]:
    """List a folder's files with their checksums, as `sha256sum --check` reads them."""
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return [f"{checksum(path)}  {path.relative_to(folder).as_posix()}" for path in files]


def _check_replaceable(folder: Path) -> None:
    """Raise unless `folder` is absent, or holds nothing but files as they were exported."""
    if folder.is_file():
        raise PanelError(f"{folder}: This is a file, where the deposit should go. Move it away.")
    manifest = folder / MANIFEST
    exported = manifest.read_text(encoding="utf-8").splitlines() if manifest.exists() else []
    if added := [line.partition("  ")[2] for line in _manifest(folder) if line not in exported]:
        raise PanelError(
            f"{folder}/ has files that are new or changed since it was exported: {listing(added)}. "
            "They would be lost, so move the folder away or delete it."
        )
