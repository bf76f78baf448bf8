"""Word the lines that a run prints when it ends, from the outputs and the logs of its jobs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dynsel.pipeline.jobs.setup import Setup
from dynsel.replication.verification.tally import opening_sentences, tally_sentences
from dynsel.runtime.logs import logged, source_warnings, study_warnings


def success_lines(setup: Setup, outputs: Sequence[Path], logs: Sequence[Path]) -> Iterator[str]:
    """Say where the results are. Repeat the study's warnings, if the run made any of its files."""
    study = setup.study
    simulated = {file.parent for file in outputs if file.is_relative_to("results/simulations")}
    folders = sorted({f"{_run_folder(home)}/" for home in simulated})
    study_folders = (f"data/processed/{study.name}", f"results/{study.name}")
    if any(file.is_relative_to(home) for file in outputs for home in study_folders):
        folders.insert(0, f"results/{study.name}/")
        routine = source_warnings(logs) if study.name == "standin" else []
        yield from (f"Warning: {text}" for text in study_warnings(logs) if text not in routine)
        if routine:
            yield f"{len(routine)} routine warnings about the stand-in's files are in its logs."
        if study.notice:
            yield f"\n{study.notice}"
    if folders:
        yield f"\nThe results are in {' and '.join(folders)}."


def _run_folder(home: Path) -> Path:
    """Return the folder of the simulation run, or of the variant, that has files in `home`."""
    # Exhibits are in a subfolder, but a variant's verdicts are in its own folder.
    return home if home.parent.name == "variants" else home.parent


def failure_lines(setup: Setup, logs: Sequence[Path], started: float) -> Iterator[str]:
    """Give the first error that a job has logged since the run `started`, and the config files."""
    files = ", ".join(map(str, setup.config_files)) or "--config"
    for message in logged(logs, "Error", since=started)[:1]:
        yield f"\nError: {message}\n(Study {setup.study.name}, set in {files}.)\n"


def page_lines(outputs: Sequence[Path], logs: Sequence[Path] = ()) -> Iterator[str]:
    """Give the tally of the verdicts, the page to open, and the place of any deposit."""
    made = {file.name: file for file in outputs if file.exists()}
    if "verification.csv" in made:
        yield from opening_sentences(made["verification.csv"], made.get("check.json"))
    if page := made.get("index.html") or made.get("verification.html"):
        yield f"Open {page.absolute()}"
    for table in sorted(file for file in outputs if file.name == "verdicts.csv" and file.exists()):
        yield from tally_sentences(table)
        yield f"Open {table.with_suffix('.html').absolute()}"
    if any(log.stem in ("deposit", "full_deposit") for log in logs):  # these have no output
        yield f"The deposit is in deposit/. Start with {Path('deposit/README.md').absolute()}"
