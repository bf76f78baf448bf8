"""Tell the user how the work goes: in a step's log, and in a progress bar on a terminal.

A log holds a step's warnings, errors and time. They are gathered again when the run ends.
"""

import re
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dynsel.errors import PanelError, PanelWarning

Advance = Callable[[int], object]  # moves a progress bar on by a number of steps

_BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
_SOURCE_STEPS = ("ingest_", "build_panel", "compare_sources")  # how their logs' names start


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """Exit on a `PanelError` with its message and no traceback, for checks before any step runs."""
    try:
        yield
    except PanelError as error:
        raise SystemExit(f"Error: {error}") from None


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Write the block's warnings and errors to a log, in place of the terminal.

    A `PanelError` ends the process with one logged line. Any other error gets its traceback.
    """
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
    """Add a step's time and its number of threads to its log."""
    with path.open("a", encoding="utf-8") as log:
        print(f"Done in {seconds:.2f} s; threads: {threads}.", file=log)


def logged_duration(path: Path) -> tuple[float, int] | None:
    """Read the seconds and the threads from a log. Return None if its step did not finish."""
    found = re.search(r"^Done in (\S+) s; threads: (\d+)", path.read_text(encoding="utf-8"), re.M)
    return (float(found[1]), int(found[2])) if found else None


def logged(paths: Iterable[Path], kind: str, since: float = 0.0) -> list[str]:
    """List the distinct messages of one kind, such as "Warning", with the oldest log's first.

    Only the logs that were written at the time `since` or later count.
    """
    logs = sorted((path.stat().st_mtime, path) for path in paths if path.is_file())
    lines = [
        line.removeprefix(f"{kind}: ")
        for written, path in logs
        for line in path.read_text(encoding="utf-8").splitlines()
        if written >= since and line.startswith(f"{kind}: ")
    ]
    return list(dict.fromkeys(lines))


def study_warnings(logs: Collection[Path]) -> list[str]:
    """List a study's own warnings, and then those that only an alternative specification gives."""
    alternatives = {
        path: path.parent.name for path in sorted(logs) if path.match("logs/*/sensitivity/*/*")
    }
    own = logged(set(logs) - alternatives.keys(), "Warning")
    return own + [
        f"In the specification {name}: {message}"
        for path, name in alternatives.items()
        for message in logged([path], "Warning")
        if message not in own
    ]


def source_warnings(logs: Collection[Path]) -> list[str]:
    """List the study's warnings that come from reading and joining its source files."""
    return study_warnings([path for path in logs if path.stem.startswith(_SOURCE_STEPS)])


def ignore_progress(steps: int) -> None:
    """Do nothing. This is the `Advance` where no bar is shown."""


@contextmanager
def progress_bar(label: str, steps: int, wanted: bool) -> Iterator[Advance]:
    """Yield a function that moves a bar on by a number of steps.

    The bar shows only if it is `wanted` and there is a terminal. It is erased at the end.
    """
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield ignore_progress
        return
    from tqdm import tqdm

    class ThreadlessBar(tqdm):
        monitor_interval = 0  # or else a thread would stay behind

    with ThreadlessBar(desc=label, total=steps, leave=False, bar_format=_BAR_FORMAT) as bar:
        yield bar.update
