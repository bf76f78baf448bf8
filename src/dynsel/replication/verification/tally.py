"""The verdicts, and what a table of them comes to. The Snakefile imports this, so it is light."""

import csv
import json
from collections import Counter
from pathlib import Path

from dynsel.errors import PanelError, in_words
from dynsel.replication.simulations.shards import DROP

MATCHES, DIFFERS, NOT_CHECKED = STATUSES = ("matches", "differs", "not checked")
SIMULATED = ("Table 1", "Table 2", "Table 3")
TRUE_EFFECT = "True effect in the binary design"  # neither simulated nor of the application

KEPT_VERDICTS = "verdicts.csv"  # beside the kept run's tables

Rows = list[dict[str, str]]

_OTHER_READING = "With undefined scores left out, a reading inferred from the printed tables,"


def tally_sentences(path: str | Path) -> list[str]:
    """One account of the application, and one of the simulations. A variant has only that."""
    rows = [row for row in _rows(path) if row["quantity"] != TRUE_EFFECT]
    simulated = [row for row in rows if row["exhibit"] in SIMULATED]
    if simulated and (name := simulated[0].get("variant")):
        return [_account(f"The simulations, in the variant {name}", simulated)]
    if simulated and (origin := simulated[0].get("kept")):
        return [
            _account(f"The simulations, as kept from {origin}", simulated, _what_differs(simulated))
        ]
    application = [row for row in rows if row["exhibit"] not in SIMULATED]
    return [_account("The application", application), _account("The simulations", simulated)]


def opening_sentences(verdicts: str | Path, kept_report: str | Path | None) -> list[str]:
    """What a run comes to. Kept results, if it has confirmed them, stand in for a short run's."""
    own = tally_sentences(verdicts)
    if kept_report is None:
        return own
    report = json.loads(Path(kept_report).read_text(encoding="utf-8"))
    return [*report["sentences"], own[0]] if report["tables"] else [*own, *report["sentences"]]


def tally_text(path: str | Path) -> str:
    return " ".join(tally_sentences(path))


def require_no_differences(path: str | Path) -> None:
    if any(row["status"] == DIFFERS for row in _rows(path)):
        raise PanelError(f"{path}: {tally_text(path)} With `strict`, none may differ.")


def _rows(path: str | Path) -> Rows:
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _what_differs(simulated: Rows) -> str:
    kinds = Counter(r["quantity"].rpartition(": ")[2] for r in simulated if r["status"] == DIFFERS)
    each = [f"{kind} ({count})" for kind, count in kinds.most_common()]
    return f"The differences are in {in_words(each)}." if each else ""


def _account(part: str, rows: Rows, detail: str = "") -> str:
    default, other = (
        Counter(row.get(f"status{end}", row["status"]) for row in rows) for end in ("", DROP)
    )
    reasons = Counter(row["reason"] for row in rows if row["status"] == NOT_CHECKED)
    if default[NOT_CHECKED] == len(rows) > 0 and len(reasons) == 1:
        return f"{part}: none of the {len(rows)} numbers is checked. {next(iter(reasons))}"
    sentences = [f"{part}: of {len(rows)} numbers, {_counts(default)}.", *filter(None, [detail])]
    if other != default:
        sentences.append(f"{_OTHER_READING} {_counts(other)}.")
    if any("`make full`" in reason for reason in reasons):
        sentences.append("This run is too short to confirm a number: `make full` can.")
    return " ".join(sentences)


def _counts(counts: Counter[str]) -> str:
    def said(status: str, one: str, several: str) -> str:
        return f"{counts[status] or 'none'} {several if counts[status] > 1 else one}"

    parts = [said(MATCHES, "matches", "match"), said(DIFFERS, "differs", "differ")]
    if counts[NOT_CHECKED]:
        parts.append(said(NOT_CHECKED, "is not checked", "are not checked"))
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
