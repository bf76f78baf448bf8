"""What the commands that read a panel and write a folder share."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from dynsel.errors import PanelError, PanelWarning


def take(options: dict[str, Any], kind: Any) -> Any:
    """The dataclass `kind`, from those of the options that are its fields, which are removed."""
    return kind(**{f.name: options.pop(f.name) for f in fields(kind) if f.name in options})


def check_writable(out: Path) -> None:
    """Before the long work, not after it."""
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise PanelError(f"{nearest}: This is not a folder that can be written to. Change --out.")


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """The summary will show them. If an error comes first, they are shown before it."""
    messages: list[str] = []
    with warnings.catch_warnings(action="always", category=PanelWarning):
        warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
        try:
            yield messages
        except PanelError as error:
            for message in dict.fromkeys(messages):
                if message not in str(error):
                    print(f"Warning: {message}", file=sys.stderr)
            raise
