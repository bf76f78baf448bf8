"""Write a deposit's README, which starts by describing the run that the deposit holds."""

import json
import posixpath
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any, Self

from dynsel.errors import in_words
from dynsel.replication.simulations.shards import FULL_COUNT
from dynsel.replication.study.config import study_entries
from dynsel.replication.verification.tally import confirmed_origin, opening_sentences
from dynsel.results.methods import PAPER
from dynsel.runtime.synthetic import mark_words

RESULTS = "reference_results"
ABOUT = "ABOUT.md"  # the README of the folder that the deposit was made from
CONSTRAINTS = "constraints.txt"

# The manual says this of the developers' own runs. It is untrue of a run on the source files.
_WITHOUT_SOURCES = re.compile(r"\*\*The application is not reproduced.*?\n\n", re.DOTALL)
_WITH_SOURCES = (
    "The application, which is Tables 4 to 6 and Figure 2, ran on the source files: see [the run "
    "in this deposit](#the-run-in-this-deposit). Figure 1 uses a design of ours, since the paper "
    "gives only part of its own."
)

_STUDY = """\
# {title}

{opening}

## Data availability

The deposit holds none of the data. The study read this one table, and you need your own copy.

- Path: {path}
- Bytes: {bytes:,}
- SHA-256: `{sha256}`

## Software

{software}

## Instructions to replicators

1. {install}
2. Put the table at the path above.
3. Run the command below in this folder. It takes every setting from the deposited run.
4. Compare `results/{study}/` with `{results}/{study}/`.

```sh
snakemake --cores 2 --configfile {config}
```

## List of tables and figures

These are in `{results}/{study}/`, and its `index.html` shows them all.

{exhibits}

`provenance.json` has the seeds and the time of each step. `sha256sum --check MANIFEST.sha256`
checks every file of the deposit.
"""


@dataclass(frozen=True)
class DepositedRun:
    """The run whose results a deposit holds."""

    results: Path  # the deposit's folder of them
    edition: str  # "full/" for the target `full`, and otherwise empty
    record: dict[str, Any]  # its provenance

    @classmethod
    def find(cls, folder: Path) -> Self | None:
        """Read the provenance in a deposit. Return None if it has no results."""
        for edition in ("full/", ""):
            for file in (folder / RESULTS).glob(f"*/{edition}provenance.json"):
                return cls(folder / RESULTS, edition, json.loads(file.read_text(encoding="utf-8")))
        return None

    @property
    def is_own_study(self) -> bool:
        """Whether the run was of a user's own table, and not of the paper's application."""
        return "data" in self.record["config"]


def replication_readme(manual_page: str, run: DepositedRun | None) -> str:
    """Put an account of the run at the head of docs/replication.md, and mend the page's links."""
    text = re.sub(r"\]\((?!https?:|#)(.+?)\)", _from_root, manual_page)
    if run is None:
        return text
    if not run.record["synthetic"]:
        text = _WITHOUT_SOURCES.sub(f"{_wrapped(_WITH_SOURCES)}\n\n", text)
    head, _, sections = text.partition("\n\n## ")
    account = map(_wrapped, _replication_account(run))
    return "\n\n".join([head, "## The run in this deposit", *account, f"## {sections}"])


def study_readme(run: DepositedRun, has_library: bool, has_about: bool) -> str:
    """Describe a user's own study. With `has_library`, the deposit holds dynsel's code too."""
    record = run.record
    study = record["study"]
    version = record["versions"]["dynsel"]
    (table,) = record["inputs"]
    install = (
        f"Get the source of dynsel {version}, and install it with the run's own versions:\n"
        f"   `pip install --constraint {CONSTRAINTS} PATH_TO_DYNSEL`."
    )
    if has_library:
        install = "Install the copy of dynsel in this folder: `pip install -r requirements.txt .`"
    versions = in_words(f"{name} {number}" for name, number in record["versions"].items())
    return _STUDY.format(
        title=_literal(record["config"].get("title") or f"The study {study}"),
        opening=_wrapped(" ".join(_study_opening(run, has_about))),
        path=_literal(table["path"]),
        bytes=table["bytes"],
        sha256=table["sha256"],
        software=_wrapped(f"The run used {versions}, on {_literal(record['platform'])}."),
        install=install,
        study=study,
        results=RESULTS,
        config=shlex.quote(f"{RESULTS}/{study}/config.yaml"),
        exhibits="\n".join(_exhibit_lines(run.results / study)),
    )


def constraints(run: DepositedRun) -> str:
    """Pin dynsel, and the packages behind its numbers, to the versions of the run."""
    versions = run.record["versions"]
    return "".join(f"{name}=={number}\n" for name, number in versions.items() if name != "python")


def _replication_account(run: DepositedRun) -> Iterator[str]:
    """Yield the paragraphs that say what a replication ran, and what came of it."""
    verdicts = run.results / run.edition / "verification.csv"
    check = run.results / "simulations" / run.edition / "kept/check.json"
    kept_report = check if check.exists() else None
    yield _application_note(run)
    yield _simulations_note(run, is_confirmed=bool(confirmed_origin(kept_report)))
    yield from opening_sentences(verdicts, kept_report)
    home = f"{run.record['study']}/{run.edition}"
    where = f"Open `{RESULTS}/{home}index.html` for every exhibit and verdict."
    if (run.results / home / "paper").is_dir():
        where += f" The paper's exhibits, under its own numbers, are in `{RESULTS}/{home}paper/`."
    yield where


def _application_note(run: DepositedRun) -> str:
    """Say which data the application ran on."""
    if run.record["synthetic"]:
        return f"**The application in `{RESULTS}/` ran on SYNTHETIC data, and not the paper's.**"
    files = in_words(_literal(Path(file["path"]).name) for file in run.record["inputs"])
    return (
        f"**The application in `{RESULTS}/` ran on the source files,** from {files}. The deposit "
        "has their checksums, in `provenance.json`, and none of their data."
    )


def _simulations_note(run: DepositedRun, is_confirmed: bool) -> str:
    """Say how long the simulations were. `is_confirmed` is whether they agree with the kept run."""
    count = FULL_COUNT if run.edition else run.record["config"]["replications"]
    if count >= FULL_COUNT:
        return f"**The simulations are a full run, of {count:,} replications.**"
    if count == 0:
        note = "**No simulation was run, so this run confirms none of the paper's numbers.**"
    elif is_confirmed:
        note = f"**The simulations are a short run of {count:,} replications,** which agrees with"
        return f"{note} the full run in `config/kept/`. For a journal, run `make full-deposit`."
    else:
        note = (
            f"**The simulations are a short run of {count:,} replications, which confirms none of "
            "the paper's numbers.**"
        )
    return f"{note} For a journal, run `make full-deposit`."


def _study_opening(run: DepositedRun, has_about: bool) -> Iterator[str]:
    """Yield the sentences that open the README of a user's own study."""
    config = run.record["config"]
    if mark := mark_words(run.record["synthetic"]):
        yield f"**This study ran on {mark}.**"
    outcome = _literal(config.get("outcome_label") or config["outcome"])
    yield f"This deposit holds the code and the results of a study of effects on {outcome}."
    methods = [entry.method for entry in study_entries(config)]
    yield f"It was run with dynsel {run.record['versions']['dynsel']}, and reports:"
    yield "; ".join(method.label for method in methods) + "."
    if PAPER in methods:
        yield 'The proposed estimator is from Zhang\'s "Causal Inference under Dynamic Selection".'
    if any(method.is_ours for method in methods):
        yield "An estimator marked (ours) is dynsel's own."
    if has_about:
        yield f"`{ABOUT}` is the README of the folder that it ran in."


def _exhibit_lines(folder: Path) -> Iterator[str]:
    """Yield a list item for each table and figure in a study's results."""
    for file in [*sorted(folder.glob("tables/*.tex")), *sorted(folder.glob("figures/*.pdf"))]:
        yield f"- `{file.relative_to(folder).as_posix()}`"


def _literal(text: str) -> str:
    """Keep a user's text from being read as Markdown."""
    # An underscore within a word is no markup, and so stays as it is.
    return re.sub(r"[\\`*\[\]<>|&#~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _wrapped(paragraph: str) -> str:
    return fill(paragraph, 100, break_long_words=False, break_on_hyphens=False)


def _from_root(link: re.Match[str]) -> str:
    """Rewrite a link in a page of docs/, so that it works from the deposit's root."""
    return f"]({posixpath.normpath(f'docs/{link[1]}')})"
