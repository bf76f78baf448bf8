"""Name a rule's tables and figures, and note where and under which caption a page shows each."""

from collections.abc import Callable, Sequence
from pathlib import Path

from dynsel.pipeline.jobs.setup import shortened
from dynsel.pipeline.reruns.fingerprints import STORE, digest
from dynsel.runtime.atomic import write_text

SECTIONS = ("Exhibits", "Diagnostics", "Placebo", "Sensitivity", "Simulations")


class ExhibitFiles:
    """Gives the paths of a table or a figure in each format. A rule that has them is on the page.

    `report` is Snakemake's function of that name, which marks a file for `--report`. For both
    methods, `about` is the caption, and an exhibit is only on the page `when` that is true. Older
    working copies have a file for each `caption`, in the folder `captions`.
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
        *,
        about: str | None = None,
        when: object = True,
    ) -> list[str]:
        stem = f"{folder or self._folder}/tables/{name}"
        shown = self._show(f"{stem}.html", section, self._caption(about, caption or name), when)
        return [*(stem + ending for ending in (".csv", ".tex", *also)), shown]

    def figure(
        self,
        name: str,
        section: str = "Exhibits",
        folder: str | None = None,
        *,
        about: str | None = None,
        when: object = True,
    ) -> list[str]:
        stem = f"{folder or self._folder}/figures/{name}"
        return [f"{stem}.pdf", self._show(f"{stem}.png", section, self._caption(about, name), when)]

    def _caption(self, text: str | None, name: str) -> Path:
        """Snakemake's report takes a caption only as a file."""
        if text is None:
            return self._captions / f"{name}.rst"
        if not (file := STORE / "captions" / f"{digest(text)}.rst").exists():
            write_text(f"{text}\n", file)
        return file.absolute()

    def _show(self, path: str, section: str, caption: Path, when: object) -> str:
        if when:
            self.shown[path] = section, str(shortened(caption))
        return self._report(path, caption=str(caption), category=section)
