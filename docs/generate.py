"""Fill in the parts of the manual that come from the kept run, the config's schema and the code.

A part stands between the comments `<!-- begin NAME -->` and `<!-- end -->`. `make manual` runs
this, and a test checks that the pages are up to date.
"""

import inspect
import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path
from textwrap import fill

import pandas as pd
import yaml

import dynsel
from dynsel.replication.exhibits import monte_carlo
from dynsel.replication.kept.files import read_record
from dynsel.replication.kept.report import kept_verdicts
from dynsel.replication.simulations.shards import PAPER_TABLES
from dynsel.replication.verification.simulation_claims import judge_simulation_claims
from dynsel.replication.verification.tally import claim_counts, number_counts
from dynsel.reporting.writing import markdown
from dynsel.results.result import DOCUMENTED

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "config/kept"
PRINTED = ROOT / "config/paper/simulations.csv"
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"

# What each public class offers. Their other attributes are internal.
MEMBERS = {
    "Result": DOCUMENTED,
    "Groups": ("overall", "differences", "test", "table", "plot", "summary"),
    "Placebo": ("table", "summary", "plot"),
    "PanelDescription": ("summary", "table", "settings_table", "plot"),
    "Selection": ("slopes", "reading", "summary", "table", "plot"),
    "LeaveOneOut": ("effects", "reading", "table", "plot"),
}
_PART = re.compile(r"(<!-- begin (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def grid(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Write a table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def kept(name: str) -> pd.DataFrame:
    """Read one of the kept run's tables."""
    return pd.read_csv(KEPT / f"{name}.csv")


@cache
def verdicts() -> pd.DataFrame:
    """Judge each of the paper's simulated numbers against the kept run."""
    table = kept_verdicts(KEPT, PRINTED, read_record(KEPT))
    return table.assign(statistic=table["quantity"].str.rpartition(": ")[2])


@cache
def judged_claims() -> list[dict]:
    return judge_simulation_claims(PRINTED, [KEPT / f"{name}.csv" for name in PAPER_TABLES], "")


def tally() -> str:
    """Count the claims first, and then the numbers."""
    numbers = verdicts().to_dict("records")
    return fill(
        f"**Of the paper's {len(judged_claims())} claims about its simulations, "
        f"{claim_counts(judged_claims())}.** Of its {len(numbers)} simulated numbers, "
        f"{number_counts(numbers)}.",
        100,
    )


def claims() -> str:
    """List the simulations' claims, each with its outcome and the cases in which it fails."""
    rows = []
    for row in judged_claims():
        cases = f"{row['held']} of {row['cases']}"
        if row["close_calls"]:
            cases += f" ({len(row['close_calls'].split(';'))} close)"
        rows.append([row["claim"], row["outcome"], cases, row["fails_in"]])
    return grid(["Claim", "Outcome", "Cases", "Fails in"], rows)


def tallies() -> str:
    """Count the numbers that match and that differ, under each reading."""
    table = verdicts()
    estimators = table["quantity"].str.extract("(DR[23])")[0]
    parts = {"All": table}
    for key in (table["exhibit"], table["statistic"], estimators):
        parts |= dict(list(table.groupby(key, sort=False)))
    rows = (
        [name[0].upper() + name[1:]]
        + [(part[c] == s).sum() for c in ("status", "status_drop") for s in ("matches", "differs")]
        for name, part in parts.items()
    )
    return grid(["Numbers", "Match", "Differ", "Match, with Drop", "Differ, with Drop"], rows)


def gaps() -> str:
    """Tabulate how far our numbers are from the printed ones, for the paper's own estimators."""
    ours = pd.concat(map(kept, PAPER_TABLES)).query("estimator != 'DID'")
    measures = {
        "Bias, in units of 0.01": (ours["bias"] - ours["paper_bias"], ".2f"),
        "Standard deviation": (ours["sd"] / ours["paper_sd"] - 1, ".0%"),
        "Coverage, in points": (ours["coverage"] - ours["paper_coverage"], ".1f"),
    }
    sizes = {"1,000 or 2,000": ours["units"] > 200, "200": ours["units"] == 200}
    rows = (
        [name, size, *(format(x, form) for x in gap[chosen].abs().agg(["median", "max"]))]
        for name, (gap, form) in measures.items()
        for size, chosen in sizes.items()
    )
    return grid(["Statistic", "Units", "Median gap", "Largest gap"], rows)


def kept_table(name: str, render: Callable) -> str:
    """Write one of the kept run's tables, folded away under its caption."""
    table = render(kept(name))
    body = markdown(table).partition("\n\n")[2].rpartition("\n\n")[0]  # no caption, and no note
    return f"<details><summary>{table.caption}</summary>\n\n{body}\n\n</details>"


def config_keys() -> str:
    """Write a table for each group of keys that a comment heads in the schema."""
    text = SCHEMA.read_text(encoding="utf-8")
    keys = yaml.safe_load(text)["properties"]
    lines = []
    for heading, name in re.findall(r"^  (?:# (.*)|(\w+):)", text, re.MULTILINE):
        if heading:
            lines += [f"\n### {heading}\n", grid(["Key", "Default", "Meaning"], [])]
            continue
        key = keys[name]
        default = f"`{json.dumps(key['default'])}`".replace('"', "") if "default" in key else ""
        lines.append(f"| `{name}` | {default} | {key['title']} *It must be {key['description']}* |")
    return "\n".join(lines)


def members(name: str) -> str:
    """List a public class's documented members, each with the first line that describes it."""
    owner = getattr(dynsel, name)
    return grid(["Name", "Purpose"], (_described(owner, member) for member in MEMBERS[name]))


def attributes(owner: type) -> dict[str, str]:
    """Read each name, with what is said of it, under Attributes in a class's docstring."""
    section = (inspect.getdoc(owner) or "").partition("Attributes\n----------\n")[2]
    entries = section.partition("\n\n")[0]
    found = re.findall(r"^(\w+)(?: : .*)?\n((?: +.*\n?)+)", entries, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def functions() -> str:
    """List the public functions, each with its first line and its arguments."""
    found = {name: getattr(dynsel, name) for name in dynsel.__all__ if name.islower()}
    rows = ([f"`{name}`", _first_line(each), _arguments(each)] for name, each in found.items())
    return grid(["Function", "Purpose", "Arguments"], rows)


def _described(owner: type, name: str) -> list[str]:
    if name in attributes(owner):
        return [f"`{name}`", attributes(owner)[name]]
    member = inspect.getattr_static(owner, name)
    call = f"({_arguments(member).replace('`', '')})" if callable(member) else ""
    return [f"`{name}{call}`", _first_line(member)]


def _first_line(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def _arguments(function: Callable) -> str:
    names = inspect.signature(function).parameters
    return ", ".join(f"`{name}`" for name in names if name != "self")


_paper_table = partial(monte_carlo.summarised_paper_table, printed_file=PRINTED)
_RENDERERS = dict.fromkeys(PAPER_TABLES, _paper_table) | {
    "beyond": monte_carlo.summarised_beyond_table,
    "covariates": monte_carlo.covariates_table,
    "denoising": monte_carlo.summarised_denoising_table,
}
PARTS: dict[str, Callable[[], str]] = {
    **{part.__name__: part for part in (tally, claims, tallies, gaps, config_keys, functions)},
    **{name: partial(kept_table, name, render) for name, render in _RENDERERS.items()},
    **{name: partial(members, name) for name in MEMBERS},
}


def filled_pages() -> dict[Path, str]:
    """Return each page that has such parts, with the text that it should have."""
    texts = {p: p.read_text("utf-8") for p in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
    return {
        page: _PART.sub(lambda part: f"{part[1]}\n{PARTS[part[2]]().strip()}\n\n{part[3]}", text)
        for page, text in texts.items()
        if _PART.search(text)
    }


if __name__ == "__main__":
    for page, text in filled_pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
