"""Write a step's warnings, errors and time to its log, and gather them again when the run ends."""

import re
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dynsel.errors import PanelError, PanelWarning

_SOURCE_STEPS = ("ingest_", "build_panel", "compare_sources")


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """For checks made before any step runs: the message alone, without a traceback."""
    try:
        yield
    except PanelError as error:
        raise SystemExit(f"Error: {error}") from None


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Bad input ends the process with one logged line. Only a bug gets a traceback."""
    with path.open("w", encoding="utf-8", buffering=1) as log, warnings.catch_warnings():

        def record(kind: str, message: object) -> None:
            print(f"{kind}:", *str(message).splitlines(), file=log)

        def show(message: object, category: type[Warning], *_: object, **__: object) -> None:
            record("Warning" if category is PanelWarning else category.__name__, message)

        warnings.showwarning = show
        warnings.simplefilter("always", PanelWarning)
        try:
            yield
        except PanelError as error:
            record("Error", error)
            raise SystemExit(1) from None
        except Exception:
            traceback.print_exc(file=log)
            raise


def log_duration(path: Path, seconds: float, threads: int) -> None:
    with path.open("a", encoding="utf-8") as log:
        print(f"Done in {seconds:.2f} s; threads: {threads}.", file=log)


def logged_duration(path: Path) -> tuple[float, int] | None:
    found = re.search(r"^Done in (\S+) s; threads: (\d+)", path.read_text(encoding="utf-8"), re.M)
    return (float(found[1]), int(found[2])) if found else None


def logged(paths: Iterable[Path], kind: str, since: float = 0.0) -> list[str]:
    """The distinct messages of one kind, oldest first, in the logs written since a given time."""
    logs = sorted((path.stat().st_mtime, path) for path in paths if path.is_file())
    lines = [
        line.removeprefix(f"{kind}: ")
        for written, path in logs
        for line in path.read_text(encoding="utf-8").splitlines()
        if written >= since and line.startswith(f"{kind}: ")
    ]
    return list(dict.fromkeys(lines))


def study_warnings(logs: Collection[Path]) -> list[str]:
    """The study's own, and then those that only an alternative specification gives."""
    others = {
        path: path.parent.name for path in sorted(logs) if path.match("logs/*/sensitivity/*/*")
    }
    own = logged(set(logs) - others.keys(), "Warning")
    return own + [
        f"In the specification {name}: {message}"
        for path, name in others.items()
        for message in logged([path], "Warning")
        if message not in own
    ]


def source_warnings(logs: Collection[Path]) -> list[str]:
    """Those of the study's warnings that come from reading and joining its source files."""
    return study_warnings([path for path in logs if path.stem.startswith(_SOURCE_STEPS)])
