"""Which files in a zip file could be the table that is meant."""

from pathlib import PureWindowsPath
from zipfile import ZipInfo

from dynsel.errors import PanelError, suggestion
from dynsel.panel.columns import plain_name
from dynsel.panel.reading.request import PACKED, R_DATA, TABLES, WORKBOOKS

Candidate = tuple[ZipInfo, str | None]  # a member, and the sheet or data frame to read in it


def candidates(members: list[ZipInfo], wanted: str | None) -> list[Candidate]:
    """`wanted` names a member, or else a sheet or a data frame in one."""
    files = [m for m in members if not m.is_dir() and not _path(m).name.startswith((".", "~$"))]
    if not files:
        raise PanelError("The zip file is empty. Download or make it again.")
    tables = [file for file in files if table_ending(file.filename)] or files
    if wanted is None:
        return [(table, None) for table in [t for t in tables if t.file_size] or tables]
    if named := _named(files, wanted):
        return [(file, None) for file in named]
    found: list[Candidate] = []
    for table in [] if table_ending(wanted) else tables:
        if table_ending(table.filename).startswith((*WORKBOOKS, *R_DATA)):
            found.append((table, wanted))
        elif plain_name(_path(table).stem) == plain_name(wanted):
            found.append((table, None))
    if not found:
        known = [table.filename for table in tables]
        raise PanelError(f"The zip file has no {wanted!r}. {suggestion(wanted, known)}")
    return found


def table_ending(name: str) -> str:
    """Such as ".csv" or ".csv.gz". It is empty if the name is not a table's."""
    *_, inner, last = ["", "", *PureWindowsPath(name.lower()).suffixes]
    if last in PACKED and last != ".zip" and inner in TABLES:
        return inner + last
    return last if last in TABLES else ""


def _named(files: list[ZipInfo], wanted: str) -> list[ZipInfo]:
    """Those with exactly this path, or else those whose path ends so, in any letter case."""
    parts = PureWindowsPath(wanted).parts
    exact = [file for file in files if _path(file).parts == parts]
    ending = PureWindowsPath(plain_name(wanted)).parts
    paths = [PureWindowsPath(plain_name(file.filename)).parts for file in files]
    return exact or [
        f for f, path in zip(files, paths, strict=True) if path[-len(ending) :] == ending
    ]


def _path(member: ZipInfo) -> PureWindowsPath:
    return PureWindowsPath(member.filename)  # which takes either kind of slash
