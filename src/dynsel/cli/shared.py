"""What the commands that read a panel and write a folder share."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from dynsel.cli.arguments import as_flags, changed_options
from dynsel.errors import PanelError, PanelWarning, in_words, warn
from dynsel.estimators.registry import ENTRIES, Entry
from dynsel.panel.reading.own_panel import read_own_panel
from dynsel.panel.reading.request import Dialect, Roles
from dynsel.panel.roles import ROLES
from dynsel.panel.sample import SAMPLE
from dynsel.runtime.validation import among


def check_writable(out: Path) -> None:
    """Before the long work, not after it."""
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise PanelError(f"{nearest}: This is not a folder that can be written to. Change --out.")


def check_taken(options: Mapping[str, Any], entries: Sequence[Entry]) -> None:
    """Refuse a column that no chosen estimator would read, and warn of such a setting."""
    for name in changed_options(options):
        takers = [e.method.key for e in ENTRIES.values() if e.accepts(name)]
        if not takers or any(entry.method.key in takers for entry in entries):
            continue
        message = f"`{name}` is only for `methods` {in_words(dict.fromkeys(takers))}"
        if name in ROLES:
            other = " DiD takes its own, as `did_covariates`." if name == "covariates" else ""
            raise PanelError(f"{message}. Choose one of those, or leave it out.{other}")
        warn(f"{message}, and so has no effect here.")


def read_panel(file: Path, options: dict[str, Any], by: str | None = None) -> pd.DataFrame:
    """The table. The options that only say how to read the file are removed."""
    dialect, sample = among(options, Dialect), {name: options[name] for name in SAMPLE}
    for name in vars(dialect):
        options.pop(name, None)
    return read_own_panel(file, among(options, Roles), dialect, sample, by=by).table


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """The summary will show them. So does standard error, for a script that keeps only files."""
    messages: list[str] = []
    told = ""
    with warnings.catch_warnings(action="always", category=PanelWarning):
        warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
        try:
            yield messages
        except PanelError as error:
            told = str(error)
            raise
        finally:
            for message in dict.fromkeys(messages):
                if message not in told:
                    print(f"Warning: {as_flags(message)}", file=sys.stderr)
