"""Record what went into a study's results: inputs, settings, software, and each step's time."""

import hashlib
import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dynsel.pipeline.reruns.fingerprints import package_versions, raw_checksum
from dynsel.released import VERSION
from dynsel.replication.study.config import Config
from dynsel.runtime.atomic import checksum
from dynsel.runtime.logs import logged_duration, source_warnings, study_warnings
from dynsel.runtime.synthetic import Mark
from dynsel.runtime.table_files import FORMAT_VERSION

_LIBRARY = Path(__file__).parents[2]


def provenance(
    config: Config, synthetic: Mark, inputs: Iterable[str], logs: Iterable[str]
) -> dict[str, Any]:
    """Build the content of `provenance.json`. The logs of steps that did not run are skipped."""
    present = [path for path in map(Path, logs) if path.is_file()]
    steps = filter(None, map(_step, present))
    versions = {
        "python": platform.python_version(),
        "dynsel": VERSION,
        "snakemake": version("snakemake"),
        **package_versions(),
    }
    return {
        "format_version": FORMAT_VERSION,
        "study": config["study"],
        "synthetic": synthetic,
        "inputs": [_input(path) for path in dict.fromkeys(inputs)],
        "seeds": {name: value for name, value in config.items() if name.endswith("seed")},
        "config": config,
        "platform": platform.platform(),
        "versions": versions,
        "library_sha256": _library_checksum(),
        "steps": sorted(steps, key=lambda step: step["finished"]),
        "warnings": study_warnings(present),
        "routine_warnings": source_warnings(present) if synthetic else [],  # some of `warnings`
    }


def _input(path: str) -> dict[str, Any]:
    return {"path": path, "bytes": Path(path).stat().st_size, "sha256": raw_checksum(path)}


def _library_checksum() -> str:
    """Give a checksum of all modules, which tells apart two copies with one version number."""
    modules = [p for p in _LIBRARY.rglob("*.py") if "template" not in p.relative_to(_LIBRARY).parts]
    return hashlib.sha256("".join(sorted(map(checksum, modules))).encode()).hexdigest()


def _step(log: Path) -> dict[str, Any] | None:
    """Read a step's time and threads from its log. Return None if the step did not finish."""
    duration = logged_duration(log)
    if not duration:
        return None
    seconds, threads = duration
    finished = datetime.fromtimestamp(log.stat().st_mtime, UTC).isoformat(timespec="seconds")
    name = log.relative_to("logs").with_suffix("").as_posix()
    return {"step": name, "seconds": seconds, "threads": threads, "finished": finished}
