"""What the verdicts come to, in plain words. The Snakefile imports this, so it is light."""

import csv
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dynsel.errors import PanelError, in_words
from dynsel.replication.simulations.shards import DROP

# The statuses of a number.
MATCHES = "matches"
DIFFERS = "differs"
NOT_CHECKED = "not checked"
STATUSES = (MATCHES, DIFFERS, NOT_CHECKED)

# The outcomes of a claim that is checked.
HOLDS = "holds"
HOLDS_IN_PART = "holds in part"
FAILS = "does not hold"

# The parts of the paper.
SIMULATIONS = "simulations"
APPLICATION = "application"

SIMULATED = ("Table 1", "Table 2", "Table 3")
TRUE_EFFECT = "True effect in the binary design"  # neither simulated nor of the application

CLAIMS = "claims.csv"  # beside a run's verdicts
KEPT_VERDICTS = "verdicts.csv"  # beside the kept run's tables

OTHER_SOURCES = "The source files differ from those described, so they may not be the paper's."

Rows = list[dict[str, str]]

_OTHER_READING = "With undefined scores left out, a reading inferred from the printed tables,"
# Each status or outcome, as it is said of one and of several.
_NUMBER_WORDS = {
    MATCHES: ("matches ours", "match ours"),
    DIFFERS: ("differs", "differ"),
    NOT_CHECKED: ("is not checked", "are not checked"),
}
_TOO_NOISY = {NOT_CHECKED: ("is too noisy to tell", "are too noisy to tell")}
_CLAIM_WORDS = {
    HOLDS: ("holds", "hold"),
    HOLDS_IN_PART: ("holds in part", "hold in part"),
    FAILS: ("does not hold", "do not hold"),
    NOT_CHECKED: _NUMBER_WORDS[NOT_CHECKED],
}


def opening_sentences(verdicts: str | Path, kept_report: str | Path | None) -> list[str]:
    """Say what a run comes to: the simulations, the check of the kept run, and the application.

    The simulations get one tally. It is the kept run's, if this run has confirmed that.
    """
    simulated, application = _by_part(_rows(verdicts))
    check = _report(kept_report)["sentences"]
    if kept := _confirmed_verdicts(kept_report):
        simulated = kept
        check = check[1:]  # the report starts with a tally of its own
    claims = read_claims(verdicts)
    return [
        _account("The simulations", simulated, claims.get(SIMULATIONS, [])),
        *check,
        _account("The application", application, claims.get(APPLICATION, [])),
    ]


def tally_sentences(path: str | Path) -> list[str]:
    """Count one file's verdicts: the application's, and then the simulations'.

    A variant and the kept run have only the second.
    """
    simulated, application = _by_part(_rows(path))
    if simulated and (name := simulated[0].get("variant")):
        account = _account(f"The simulations, in the variant {name}", simulated, [])
        return [f"{account} {other_reading_sentence(path)}".strip()]
    if simulated and (origin := simulated[0].get("kept")):
        return [_account(f"The simulations, as kept from {origin}", simulated, [])]
    return [
        _account("The application", application, []),
        _account("The simulations", simulated, []),
    ]


def other_reading_sentence(path: str | Path) -> str:
    """Count a file's simulated numbers under `unmatched="drop"`, if that changes the tally."""
    simulated, _ = _by_part(_rows(path))
    default = Counter(row["status"] for row in simulated)
    other = Counter(row.get(f"status{DROP}", row["status"]) for row in simulated)
    return f"{_OTHER_READING} {_counts(other, _NUMBER_WORDS)}." if other != default else ""


def read_claims(verdicts: str | Path) -> dict[str, Rows]:
    """Read the claims that were judged with these verdicts, by the part of the paper.

    A working copy from release 0.6.0 or before judges none.
    """
    path = Path(verdicts).with_name(CLAIMS)
    parts: dict[str, Rows] = {}
    for row in _rows(path) if path.exists() else []:
        parts.setdefault(row["part"], []).append(row)
    return parts


def confirmed_origin(kept_report: str | Path | None) -> str:
    """Name the kept run, if this short run has confirmed it. Otherwise return no text."""
    rows = _confirmed_verdicts(kept_report)
    return rows[0]["kept"] if rows else ""


def claim_counts(claims: Rows) -> str:
    """Count the outcomes, as in "7 hold, 4 hold in part and 1 does not hold"."""
    return _counts(Counter(row["outcome"] for row in claims), _CLAIM_WORDS)


def number_counts(numbers: Rows) -> str:
    """Count the statuses, as in "215 match ours, 78 differ and 7 are too noisy to tell"."""
    reasons = [row["reason"] for row in numbers if row["status"] == NOT_CHECKED]
    is_noise = all(reason.startswith("Too imprecise") for reason in reasons)
    words = _NUMBER_WORDS | _TOO_NOISY if is_noise else _NUMBER_WORDS
    return _counts(Counter(row["status"] for row in numbers), words)


def tally_text(path: str | Path) -> str:
    """Join the sentences of `tally_sentences`."""
    return " ".join(tally_sentences(path))


def require_no_differences(path: str | Path) -> None:
    """Raise if any number in this file of verdicts differs from the paper's."""
    if any(row["status"] == DIFFERS for row in _rows(path)):
        raise PanelError(f"{path}: {tally_text(path)} With `strict`, none may differ.")


def _rows(path: str | Path) -> Rows:
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _by_part(rows: Rows) -> tuple[Rows, Rows]:
    """Divide verdicts into the simulations' and the application's."""
    rows = [row for row in rows if row["quantity"] != TRUE_EFFECT]
    simulated = [row for row in rows if row["exhibit"] in SIMULATED]
    return simulated, [row for row in rows if row["exhibit"] not in SIMULATED]


def _report(kept_report: str | Path | None) -> dict[str, Any]:
    if kept_report is None:
        return {"sentences": [], "tables": []}
    return json.loads(Path(kept_report).read_text(encoding="utf-8"))


def _confirmed_verdicts(kept_report: str | Path | None) -> Rows:
    """Read the kept run's verdicts, if this run has confirmed it. Otherwise return none."""
    if kept_report is None or not _report(kept_report)["tables"]:
        return []
    return _rows(Path(kept_report).parent / "tables" / KEPT_VERDICTS)


def _account(part: str, numbers: Rows, claims: Rows) -> str:
    """Sum up one part of the paper: its claims first, and then its numbers."""
    reasons = {row["reason"] for row in numbers if row["status"] == NOT_CHECKED}
    if len(reasons) == 1 and all(row["status"] == NOT_CHECKED for row in numbers):
        and_claims = f"{len(claims)} claims or " if claims else ""
        return f"{part}: none of the {and_claims}{len(numbers)} numbers is checked. {min(reasons)}"
    account = f"{len(numbers)} numbers, {number_counts(numbers)}."
    if claims:
        account = f"the paper's {len(claims)} claims, {claim_counts(claims)}. Of {account}"
    if any("`make full`" in reason for reason in reasons):
        account += " This run is too short to confirm a number: `make full` can."
    if any(row["exhibit"] == "Source files" and row["status"] == DIFFERS for row in numbers):
        account += f" {OTHER_SOURCES}"
    return f"{part}: of {account}"


def _counts(counts: Counter[str], words: Mapping[str, tuple[str, str]]) -> str:
    """Put the counts in words, and leave out those that are zero.

    The first status, which is agreement, is given even then, unless nothing was checked.
    """
    is_any_checked = counts.total() > counts[NOT_CHECKED]
    said = []
    for position, (status, (one, several)) in enumerate(words.items()):
        count = counts[status]
        if count or (position == 0 and is_any_checked):
            said.append(f"{count or 'none'} {several if count > 1 else one}")
    return in_words(said)
