"""The command's arguments. The flags of `dynsel estimate` mirror the library's arguments."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dynsel.settings import FOLD_COUNTS, Settings


def span(text: str) -> tuple[int | str, int | str]:
    """1986:1988, 1986-1988, 2010Q1:2010Q4, or one period alone."""
    years = re.fullmatch(r"(\d+)[-–]([1-9]\d*)", text)
    is_range = years and int(years[1]) <= int(years[2])  # whereas 2010-11 is a month
    parts = list(years.groups()) if years and is_range else re.split("[:,]", text)
    if len(parts) > 2 or not all(parts):
        raise ArgumentTypeError(f"write {text!r} as FIRST:LAST, with spaces between cohorts")
    ends = [int(part) if re.fullmatch(r"-?\d+", part) else part for part in parts]
    return ends[0], ends[-1]


def _column(help: str, **more: Any) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": help} | more


def _setting(name: str, help: str, **more: Any) -> dict[str, Any]:
    default = getattr(Settings, name)
    return {"type": type(default), "default": default, "help": f"{help} (default {default})"} | more


_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
_TREATMENT = {
    "first_treated": _column("the adoption period; empty, NA, 0 or Inf if never"),
    "treated": _column("or else: 0 before adoption, and 1 from then on"),
}
_GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "columns": {
        "outcome": _column("the outcome", required=True),
        "unit": _column("the unit's id", required=True),
        "time": _column("the period: whole numbers or dates", required=True),
        "weights": _column("a weight per unit"),
        "cluster": _column("clusters, for the standard errors and the folds"),
        "covariates": _column("further columns to match on", default=[], **_MANY),
        "categorical": _column("those covariates whose numbers are codes", default=[], **_MANY),
        "folds": _column("one given split, in place of the random ones"),
    },
    "design": {
        "cohorts": {"type": span, "metavar": "FIRST:LAST", "help": "adoption periods to pool"}
        | _MANY,
        "lags": _setting("lags", "match on the mean of this many outcomes before adoption"),
        "history": {"type": span, "metavar": "FIRST:LAST", "help": "the distance's periods"},
        "denoise": {"action": "store_true", "help": "use the history's leading components only"},
        "distance": {"type": Path, "metavar": "FILE", "help": "your own distances: .npy, .parquet"},
        "level": {"type": float, "default": 0.95, "help": "the confidence level (default 0.95)"},
    },
    "tuning": {
        "splits": _setting("splits", "sample splits to average"),
        "seed": _setting("seed", "the seed of the splits"),
        "kappa": _setting("kappa", "h_m gives more than (kappa ln n)^2 effective matches"),
        "q": _setting("q", "... to this share of the units"),
        "clip": _setting("clip", "the cap on propensities"),
        "h_m": {"type": float, "help": "a fixed bandwidth for the outcome regression"},
        "h_pi": {"type": float, "help": "a fixed bandwidth for the propensity"},
        "cross_fitting": _setting("cross_fitting", "three folds or two", choices=list(FOLD_COUNTS)),
        "weighting": _setting("weighting", "what the weights enter", choices=["score", "tilted"]),
    },
    "where the file is ambiguous": {
        "encoding": {"metavar": "NAME", "help": "its code page, such as cp1250"},
        "decimal": {"choices": ["point", "comma"], "help": "its decimal mark"},
        "sheet": {"metavar": "NAME", "help": "the workbook's sheet"},
    },
}


def flags() -> dict[str, str]:
    """Each argument's flag."""
    names = [*_TREATMENT, *(name for group in _GROUPS.values() for name in group)]
    return {name: f"--{name.replace('_', '-')}" for name in names}


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="dynsel",
        description="Treatment effects when adoption depends on lagged outcomes and hidden traits.",
    )
    top.add_argument("--version", action="version", version=f"dynsel {version('dynsel')}")
    commands = top.add_subparsers(dest="command", required=True)
    _add_estimate(commands)
    purpose = "write a working copy of the Snakemake workflow, overwriting nothing"
    init = commands.add_parser("init", help=purpose, description=f"{purpose.capitalize()}.")
    init.add_argument("folder", type=Path, metavar="DIR")
    return top


def _add_estimate(commands: Any) -> None:
    command = commands.add_parser(
        "estimate",
        help="estimate the effects in a panel, with diagnostics",
        usage="%(prog)s FILE --outcome COLUMN --unit COLUMN --time COLUMN\n"
        "         (--first-treated COLUMN | --treated COLUMN) --out DIR [options]",
        description="Print a summary, and write the estimates, the diagnostics and their figures.",
        allow_abbrev=False,  # a later flag could make an abbreviation ambiguous
    )
    command.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a row per unit and period: CSV, TSV, Excel, Parquet or Stata",
    )
    command.add_argument("--out", type=Path, metavar="DIR", required=True, help="for the results")
    flag = flags()
    treatment = command.add_argument_group("treatment").add_mutually_exclusive_group(required=True)
    for name, spec in _TREATMENT.items():
        treatment.add_argument(flag[name], **spec)
    for title, arguments in _GROUPS.items():
        group = command.add_argument_group(title)
        for name, spec in arguments.items():
            group.add_argument(flag[name], **spec)
