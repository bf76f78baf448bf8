"""The verdicts, and their counts in a written table. The Snakefile imports this, so it is light."""

import csv
from collections import Counter
from pathlib import Path

from dynsel.errors import PanelError

MATCHES, DIFFERS, NOT_CHECKED = STATUSES = ("matches", "differs", "not checked")


def tally(path: str | Path) -> Counter[str]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        return Counter(row["status"] for row in csv.DictReader(file))


def tally_text(path: str | Path) -> str:
    counts = tally(path)
    listed = ", ".join(f"{status}: {counts[status]}" for status in STATUSES)
    return f"{counts.total()} numbers; {listed}."


def require_no_differences(path: str | Path) -> None:
    if tally(path)[DIFFERS]:
        raise PanelError(f"{path}: {tally_text(path)} With `strict`, none may differ.")
