"""Name a rule's tables and figures, and note the section and the caption of each."""

from collections.abc import Callable, Sequence
from pathlib import Path

from dynsel.jobs.setup import shortened

SECTIONS = ("Exhibits", "Diagnostics", "Placebo", "Sensitivity", "Simulations")


class Catalogue:
    """Gives the paths of a table or a figure in each format, and notes which one a page shows.

    `report` is Snakemake's function of that name, which marks a file for `--report`.
    """

    def __init__(self, report: Callable[..., str], captions: Path, folder: str) -> None:
        self._report, self._captions, self._folder = report, captions, folder
        self.shown: dict[str, tuple[str, str]] = {}  # by file or pattern: section, caption's file

    def table(
        self,
        name: str,
        section: str = "Exhibits",
        folder: str | None = None,
        caption: str | None = None,
        also: Sequence[str] = (),
    ) -> list[str]:
        stem = f"{folder or self._folder}/tables/{name}"
        others = [stem + ending for ending in (".csv", ".tex", *also)]
        return [*others, self._show(f"{stem}.html", section, caption or name)]

    def figure(self, name: str, section: str = "Exhibits", folder: str | None = None) -> list[str]:
        stem = f"{folder or self._folder}/figures/{name}"
        return [f"{stem}.pdf", self._show(f"{stem}.png", section, name)]

    def _show(self, path: str, section: str, caption: str) -> str:
        file = self._captions / f"{caption}.rst"
        self.shown[path] = section, str(shortened(file))
        return self._report(path, caption=str(file), category=section)
