"""Choose the study that a config asks for, given the files that are there.

The Snakefile imports this, so it is light.
"""

from dataclasses import dataclass, field
from pathlib import Path

from dynsel.errors import PanelError, listing
from dynsel.replication.bailey.downloads import (
    FILES,
    ORIGINS,
    Source,
    find_sources,
    resembled_role,
    unused_files,
)
from dynsel.replication.study.config import Config
from dynsel.replication.study.specifications import BAILEY_ONLY_FROM

STANDIN_SOURCES = {role: Source(Path("data/standin", name)) for role, name in FILES.items()}


@dataclass(frozen=True)
class Study:
    """The study that a run is of: "bailey", "standin", or a user's own."""

    name: str
    sources: dict[str, Source] = field(default_factory=dict)  # the application's files, by role
    notice: str = ""  # what to tell the user about this choice


def choose_study(config: Config) -> Study:
    """Choose the user's own table if the config has `data`, and otherwise the application.

    With `study: auto`, the application runs on the stand-in if no source file has been downloaded.
    """
    if "data" in config:
        if not Path(config["data"]).is_file():
            raise PanelError(
                f"{config['data']}: There is no such file. Put the table there, or set `data` to "
                "its path, in the config or with --config data=PATH."
            )
        return Study(config["study"])
    notice = "This is the study `standin`: its data are SYNTHETIC, and its results not the paper's."
    if config["study"] == "standin":
        return Study("standin", STANDIN_SOURCES, notice)
    folder = Path(config["raw_dir"])
    sources = find_sources(folder)
    if not sources and config["study"] == "auto":
        absent = f"{folder}/ holds none of the three source files.\n{_directions(folder, sources)}"
        return Study("standin", STANDIN_SOURCES, f"{absent}\n{notice}")
    _check_complete(folder, sources, config["history"])
    if config.get("source_columns"):
        from dynsel.replication.bailey.variables import check_renamed  # which loads pandas

        check_renamed(config["source_columns"])
    return Study("bailey", sources, _files_read(folder, sources))


def _files_read(folder: Path, sources: dict[str, Source]) -> str:
    """Say which file is read, wherever it has another name than expected or has a rival."""
    unused = unused_files(folder, sources.values())
    lines = []
    for role, name in FILES.items():
        source = sources.get(role)
        rivals = listing(other for other in unused if resembled_role(other.name) == role)
        if source and (rivals or source.name != name.lower()):
            lines.append(f"For {name}, this run reads {source}.")
        if rivals:
            lines.append(f"It does not read {rivals}.")
    return "\n".join(lines)


def _check_complete(folder: Path, sources: dict[str, Source], history: list[int] | None) -> None:
    """Raise if a source file is missing. A history from 1959 on needs no natality file."""
    missing = FILES.keys() - sources.keys()
    short_history = history is not None and history[0] >= BAILEY_ONLY_FROM
    if not missing or (missing == {"natality"} and short_history):
        return
    message = f"{folder}/ lacks source files.\n{_directions(folder, sources)}"
    if missing == {"natality"}:
        message += "\nOr, to use Bailey's package alone, set `history: [1959, 1964]` in the config."
    raise PanelError(message)


def _directions(folder: Path, sources: dict[str, Source]) -> str:
    """Say where to get each missing file, and what else the folder holds."""
    lines = [f"Download with a free ICPSR account into {folder}/, zipped or not:"]
    lines += [f"  {FILES[role]}: {ORIGINS[role]}" for role in FILES if role not in sources]
    if unused := unused_files(folder, sources.values()):
        lines.append(f"Found, but not used: {listing(unused, limit=10)}.")
        lines.append("If one of those is a missing file in Stata format, give it the name above.")
    return "\n".join(lines)
