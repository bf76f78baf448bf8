"""Read the exhibits that a page holds, and say how each of the paper's eight stands."""

import base64
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup

from dynsel.replication.verification.tally import DIFFERS, MATCHES, NOT_CHECKED, number_counts

NOT_CONTRADICTED = "not contradicted"  # a match that rests on the range of our single splits

# In the paper's order: what each shows, and the exhibits of our own layout that hold the same.
SIMULATED = {
    "Figure 1": ("Sampling distributions, against DiD's", ["figures/sampling_distributions"]),
    "Table 1": ("Simulations: additive fixed effects", ["tables/additive"]),
    "Table 2": ("Simulations: interactive fixed effects", ["tables/interactive"]),
    "Table 3": ("Simulations: a binary outcome", ["tables/binary"]),
}
APPLIED = {
    "Table 4": ("When counties were first funded", ["tables/treatment_timing"]),
    "Table 5": ("Selection on lagged fertility", ["tables/selection", "tables/selection_log"]),
    "Figure 2": ("Effects on fertility, year by year", ["figures/dynamic_att"]),
    "Table 6": ("Effects on fertility, by horizon", ["tables/att_by_horizon"]),
}
_ONE_SPLIT = (
    "The paper's estimates rest on one unknown sample split. So one differs only if it lies "
    "outside the range of our single splits. Within that range it counts as a match, which only "
    "means that it is not contradicted."
)

Verdict = dict[str, Any]  # a row of the verdicts, with the `word` that the page has for it


@dataclass(frozen=True)
class Exhibit:
    """A table, as HTML that dynsel wrote and escaped, or a figure, as a PNG in base64."""

    file: str  # with no ending, since it comes in several formats
    caption: str
    table: Markup = Markup()
    image: str = ""


Sections = dict[str, list[Exhibit]]  # by title


def read_exhibit(path: str | Path, caption: str) -> Exhibit:
    """Read a table from an .html file, or a figure from a .png file."""
    path = Path(path)
    file = path.with_suffix("").as_posix()
    caption = " ".join(caption.split())
    if path.suffix == ".png":
        return Exhibit(file, caption, image=base64.b64encode(path.read_bytes()).decode())
    return Exhibit(file, caption, table=Markup(path.read_text(encoding="utf-8")))


def read_section(files: Sequence[tuple[str, str]]) -> list[Exhibit]:
    """Read each exhibit, with the file of its caption.

    If the panel refused a table, its note stands for the figure of the same name too.
    """
    exhibits = [read_exhibit(file, Path(caption).read_text("utf-8")) for file, caption in files]
    refused = {Path(each.file).name for each in exhibits if 'class="refusal"' in each.table}
    return [each for each in exhibits if each.table or Path(each.file).name not in refused]


def take(sections: Sections, *names: str) -> list[Exhibit]:
    """Remove exhibits from their sections, to show them elsewhere. An emptied section goes too.

    A name is the end of a file's path, such as "tables/overlap". One that is absent is skipped.
    """
    taken = []
    for name in names:
        for title, exhibits in list(sections.items()):
            found = [exhibit for exhibit in exhibits if exhibit.file.endswith(f"/{name}")]
            taken += found
            sections[title] = [exhibit for exhibit in exhibits if exhibit not in found]
            if not sections[title]:
                del sections[title]
    return taken


class ReplicationStatus(NamedTuple):
    """How the replication of one of the paper's exhibits stands."""

    word: str  # such as "Matches"
    reason: str  # short enough for the opening rows
    detail: str = ""  # shown only above the exhibit itself


@dataclass(frozen=True)
class NumberedExhibit:
    """One of the paper's exhibits, with all that the page says of it."""

    name: str  # such as "Table 4"
    shows: str
    status: ReplicationStatus
    main: Exhibit | None  # None if this run did not make it
    fuller: Sequence[Exhibit]  # the same results in our own layout
    links: Sequence[str]  # from the page to its files

    @property
    def anchor(self) -> str:
        """Its id on the page."""
        return self.name.lower().replace(" ", "-")


def numbered_exhibit(
    name: str,
    as_printed: Sequence[str],
    fuller: Sequence[Exhibit],
    verdicts: Sequence[Verdict],
    is_stand_in: bool,
) -> NumberedExhibit:
    """Gather what the page says of one exhibit.

    Parameters
    ----------
    name : str
        Its name in the paper, such as "Table 4".
    as_printed : sequence of str
        The files of all the exhibits in the paper's layout. A working copy from before that layout
        has none, and then the first of `fuller` is shown.
    fuller : sequence of Exhibit
        The same results in our own layout.
    verdicts : sequence of mappings
        The verdicts on its numbers. For Figure 2 they are Table 6's, which has the same estimates.
    is_stand_in : bool
        Whether the application ran on stand-in data.
    """
    shows, _ = (SIMULATED | APPLIED)[name]
    stem = name.lower().replace(" ", "_")
    files = [path for path in map(Path, as_printed) if path.stem == stem]
    # The page shows a figure's PNG, and a table's copy that has the printed values beside ours.
    shown = [path for path in files if path.parent.name != "paper" or path.suffix == ".png"]
    main = read_exhibit(shown[0], f"{name}. {shows}") if shown else None
    if fuller and not as_printed:
        main, *fuller = fuller
    if main and main.image:
        fuller = [exhibit for exhibit in fuller if exhibit.image != main.image]
    links = [f"paper/{path.name}" for path in files if path.parent.name == "paper"]
    status = _status(name, verdicts, is_stand_in) if main else _not_run_status(name)
    return NumberedExhibit(name, shows, status, main, fuller, links)


def _not_run_status(name: str) -> ReplicationStatus:
    """Say why this run did not make an exhibit."""
    if name in SIMULATED:
        return ReplicationStatus(
            "Not run", "This page is without the simulations.", "`make` runs them."
        )
    return ReplicationStatus("Not run", "`methods` must have both `paper` and `did`.")


def _status(name: str, verdicts: Sequence[Verdict], is_stand_in: bool) -> ReplicationStatus:
    """Judge an exhibit that this run made."""
    if name in APPLIED and is_stand_in:
        detail = "Without the source files, nothing here can be compared with the paper."
        if name == "Table 4":
            detail = "The stand-in is built to have the paper's counts, so they confirm nothing."
        return ReplicationStatus("Not checked", "Made from SYNTHETIC data.", detail)
    if name == "Figure 1":
        detail = "It is drawn from this run's own replications, and has no printed number to check."
        return ReplicationStatus("Redrawn", "The design is partly ours.", detail)
    if name == "Figure 2":
        if obstacles := [row["reason"] for row in verdicts if row["word"] == NOT_CHECKED]:
            return ReplicationStatus(
                "Not checked", obstacles[0]
            )  # such as settings that are not the paper's
        return ReplicationStatus("Redrawn", "It has no printed number, so compare it by eye.")
    return _table_status(verdicts)


def _table_status(verdicts: Sequence[Verdict]) -> ReplicationStatus:
    """Sum up the verdicts on a table's numbers."""
    words = Counter(row["word"] for row in verdicts)
    if words[NOT_CHECKED] == len(verdicts):
        reasons = {row["reason"] for row in verdicts}
        reason = reasons.pop() if len(reasons) == 1 else "This run is too short to confirm it."
        return ReplicationStatus("Not checked", reason)
    if words[DIFFERS]:
        word = "Differs in part" if words[MATCHES] or words[NOT_CONTRADICTED] else "Differs"
    elif words[NOT_CHECKED]:
        word = "Partly checked"
    else:
        word = "Not contradicted" if words[NOT_CONTRADICTED] else "Matches"
    source = "Kept run: of" if "kept" in verdicts[0] else "Of"
    counts = f"{source} {len(verdicts)} numbers, {number_counts(list(verdicts))}."
    details = []
    if any(row["quantity"].endswith("stars") for row in verdicts):
        details.append("Each estimate's stars count as a number.")
    if any("single splits" in row["reason"] for row in verdicts):
        details.append(_ONE_SPLIT)
    return ReplicationStatus(word, counts, " ".join(details))
