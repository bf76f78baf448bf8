"""Read a table or a figure from its file, for a page that must hold it whole."""

import base64
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup


@dataclass(frozen=True)
class Exhibit:
    """A table, as HTML that dynsel wrote and escaped, or a figure, as a PNG in base64."""

    file: str  # with no ending, since it comes in several formats
    caption: str
    table: Markup = Markup()
    image: str = ""


Sections = dict[str, list[Exhibit]]  # by title


def read_exhibit(path: str | Path, caption: str) -> Exhibit:
    """Read an .html or a .png file."""
    path = Path(path)
    file = path.with_suffix("").as_posix()
    caption = " ".join(caption.split())
    if path.suffix == ".png":
        return Exhibit(file, caption, image=base64.b64encode(path.read_bytes()).decode())
    return Exhibit(file, caption, table=Markup(path.read_text(encoding="utf-8")))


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
