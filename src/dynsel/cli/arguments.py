"""The command's flags, and their parser. Most flags are the library's arguments, with hyphens."""

import re
import sys
from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

from dynsel.cli import values
from dynsel.estimators import registry
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.placebo.defaults import DEFAULT_RULES, REPLICATIONS, RULES, SPLITS
from dynsel.panel.roles import GAP_RULES, Roles, Sample
from dynsel.released import VERSION
from dynsel.reporting.first_look.arguments import SAMPLE_ARGUMENTS
from dynsel.results.methods import DID

TABLE_FORMATS = ("csv", "dta")
FIGURE_FORMATS = ("png", "pdf", "svg")

Flag = dict[str, Any]  # the keywords for argparse's `add_argument`
FlagSections = dict[str, dict[str, Flag]]  # by the title in --help, and then by the option's name

_MANY: Flag = {"nargs": "+", "action": "extend"}


def _column(role: Field) -> Flag:
    """Make the flag for a field of `Roles`, which names one column or several."""
    flag = {"metavar": "COLUMN", "help": role.metadata["help"], "required": role.default is MISSING}
    if role.default == ():
        flag |= _MANY | {"default": []}
    return flag


def _setting(setting: Field) -> Flag:
    """Make the flag for a field of the paper's estimator's `Settings`."""
    default = setting.default
    help = setting.metadata["help"]
    if True in setting.metadata.get("choices", ()):
        action = "store_true" if default is False else BooleanOptionalAction
        return {"action": action, "default": default, "help": help}
    kind = setting.metadata.get("type", type(default))
    if "listed" in setting.metadata:
        kind = values.number_or_list(setting.metadata["listed"])
    if default is None:
        return {"type": kind, "help": help}
    return {
        "type": kind,
        "default": default,
        "choices": setting.metadata.get("choices"),
        "help": f"{help} (default {default})",
    }


def _count(default: int, help: str) -> Flag:
    return {"type": int, "default": default, "metavar": "N", "help": f"{help} (default {default})"}


def _any_of(choices: Sequence[str], default: list[str], help: str) -> Flag:
    help = f"{help} (default {' '.join(default)})"
    return {"nargs": "+", "choices": choices, "default": default, "help": help}


def _switch(help: str) -> Flag:
    return {"action": "store_true", "default": False, "help": help}


_COLUMNS = {role.name: _column(role) for role in fields(Roles)}
_COLUMNS["covariate_lags"] |= {"nargs": "+", "action": values.CovariateLags, "metavar": "LAGS"}
# These two exclude each other, and so have a section of their own.
_TREATMENT = {name: _COLUMNS.pop(name) for name in ("first_treated", "treated")}

ESTIMATE: FlagSections = {
    "columns": _COLUMNS,
    "methods": {
        "methods": {"metavar": "KEY", "help": "the estimators to run: any of %(choices)s"} | _MANY,
        "controls": {
            "choices": list(DID),
            "default": "not_yet_treated",
            "help": "DiD's control group (default not_yet_treated)",
        },
    },
    "design": {
        "cohorts": {
            "type": values.span,
            "metavar": "FIRST:LAST",
            "help": "adoption periods to pool",
        }
        | _MANY,
        "history": {"type": values.span, "metavar": "FIRST:LAST", "help": "the history's periods"},
        "min_history": {
            "type": int,
            "metavar": "N",
            "help": "leave out the cohorts with fewer periods before them; with --missing keep, "
            "sequential admits a unit once it has this many outcomes",
        },
        "trim": _switch("for sequential: leave out the adopters that are beyond every donor"),
        "leads": _count(5, "for sequential: the periods before a cohort with an estimate"),
        "history_check": {
            "action": BooleanOptionalAction,
            "help": "estimate again from half of the history (default: for sequential only)",
        },
        "denoise": _switch("use the history's leading components only"),
        "distance": {"type": Path, "metavar": "FILE", "help": "your own distances: .npy, .parquet"},
        "level": {"type": float, "default": 0.95, "help": "the confidence level (default 0.95)"},
        "missing": {
            "choices": GAP_RULES,
            "default": Sample.missing,
            "help": f"what becomes of units with gaps (default {Sample.missing})",
        },
        "anticipation": _count(
            Sample.anticipation, "periods before adoption that count as treated"
        ),
        "by": {"metavar": "COLUMN", "help": "also estimate within each value of this column"},
        "balanced": {
            "type": int,
            "metavar": "N",
            "help": "add an event study up to this event time, of the cohorts that reach it",
        },
        "leave_one_out": _switch("also estimate again without each cluster or unit"),
    },
    "estimator": {setting.name: _setting(setting) for setting in fields(Settings)},
    "output": {
        "tables": _any_of(TABLE_FORMATS, ["csv"], "the tables' formats; dta is Stata's"),
        "figures": _any_of([*FIGURE_FORMATS, "none"], ["png", "pdf"], "the figures' formats"),
        "event_times": {
            "type": values.event_range,
            "metavar": "FIRST:LAST",
            "help": "keep the effects' tables and figures, and the overall effect, to these",
        },
        "stars": {
            "action": BooleanOptionalAction,
            "default": True,
            "help": "mark significance in the tables of several methods or groups",
        },
        "digits": {"type": values.decimals, "metavar": "N", "help": "the decimals in those tables"},
    },
    "where the file is ambiguous": {
        "encoding": {"metavar": "NAME", "help": "its code page, such as cp1250"},
        "decimal": {"choices": ["point", "comma"], "help": "its decimal mark"},
        "sheet": {"metavar": "NAME", "help": "the sheet, R data frame or file in a zip"},
        "na_values": {"metavar": "WORD", "default": [], "help": "further words for missing"}
        | _MANY,
    },
}

_PLACEBO_ONLY = {
    "replications": _count(REPLICATIONS, "fake adoptions under each rule"),
    "rules": _any_of(list(RULES), list(DEFAULT_RULES), "how the fake adopters are chosen"),
    "splits": _count(SPLITS, "sample splits in each estimate"),
}
_NOT_FOR_PLACEBO = (
    "folds",
    "distance",
    "splits",  # which has its own default above
    "balanced",
    "history_check",
    "leads",
    "by",
    "leave_one_out",
    "event_times",
    "stars",
    "digits",
)
PLACEBO: FlagSections = {"placebo": _PLACEBO_ONLY} | {
    title: {name: flag for name, flag in section.items() if name not in _NOT_FOR_PLACEBO}
    for title, section in ESTIMATE.items()
}


def _only(*names: str) -> FlagSections:
    """Keep the named flags of `dynsel estimate`, and those that say how to read and write."""
    kept = {*names, *ESTIMATE["where the file is ambiguous"], "tables", "figures"}
    return {
        title: {name: flag for name, flag in section.items() if name in kept}
        for title, section in ESTIMATE.items()
    }


DESCRIBE = _only(*SAMPLE_ARGUMENTS)
SELECTION = _only(*SAMPLE_ARGUMENTS, "level", "small_sample")

_TABLE_HELP = "a row per unit and period: text, Excel, Parquet, Stata or R, also compressed"
# The flags of `dynsel estimate` that a config has no key for, and what a study does instead.
_NOT_FOR_A_STUDY = {
    "out": "writes to results/ in its own folder",
    "tables": "writes its tables as CSV, LaTeX and HTML",
    "figures": "writes its figures as PDF and PNG",
    "folds": "draws its own splits",
    "distance": "computes its own distances",
}


def flags(sections: FlagSections = ESTIMATE) -> dict[str, str]:
    """Map each option's name to its flag, as `first_treated` to --first-treated."""
    names = [*_TREATMENT, *(name for section in sections.values() for name in section)]
    return {name: f"--{name.replace('_', '-')}" for name in names} | {"methods": "--method"}


def changed_options(options: Mapping[str, Any]) -> list[str]:
    """Name the options of `dynsel estimate` that are not at their defaults."""
    return [
        name
        for section in ESTIMATE.values()
        for name, flag in section.items()
        if name in options and options[name] != flag.get("default")
    ]


def as_flags(text: str) -> str:
    """Replace the names of arguments in a message, such as `first_treated`, with their flags."""
    known = flags() | flags(PLACEBO)
    return re.sub(r"`(\w+)`", lambda found: known.get(found[1], found[0]), text)


def parser() -> ArgumentParser:
    """Build the parser of all the commands."""
    top = ArgumentParser(
        prog="dynsel",
        description="Treatment effects when adoption depends on lagged outcomes and hidden traits.",
    )
    top.add_argument("--version", action="version", version=f"dynsel {VERSION}")
    commands = top.add_subparsers(dest="command", required=True)
    _add_command(
        commands,
        "describe",
        DESCRIBE,
        "look at a panel before any estimate",
        "Print the cohorts' sizes, the units that would be dropped, and how many each setting "
        "would keep. With --out, also draw the map of treatment and gaps, and the cohorts' paths.",
        needs_out=False,
    )
    _add_command(
        commands,
        "selection",
        SELECTION,
        "test whether adoption follows past outcomes",
        "Print the logits of adoption on the last outcome, its level, its shock and its trend, and "
        "what they mean for DiD. With --out, also write their table and their figure.",
        needs_out=False,
    )
    _add_command(
        commands,
        "estimate",
        ESTIMATE,
        "estimate the effects in a panel, with diagnostics",
        "Print a summary, and write the estimates, the diagnostics and their figures. The default "
        "method is the paper's. Several methods are also set side by side.",
    )
    _add_command(
        commands,
        "placebo",
        PLACEBO,
        "see how each estimator does on a panel, with fake adoptions",
        "Run estimators on fake adoptions among the untreated units: by default the paper's, our "
        "adjusted one and DiD. This tests only those rules of adoption, and cannot prove the real "
        "estimate right.",
    )
    _add_init(commands)
    example = commands.add_parser(
        "example",
        help="write a study of a real, published panel",
        description="Fetch the panel on fracking and county employment through pip, check its "
        "checksum, and write a study that sets the estimators beside the published effects.",
    )
    example.add_argument("folder", type=Path, metavar="DIR")
    example.add_argument("--data-only", **_switch("only put the panel in DIR/data/raw/"))
    return top


def parse(words: Sequence[str] | None) -> dict[str, Any]:
    """Read the command line. A wrong flag ends the program, with the status 2."""
    top = parser()
    words = values.join_values(sys.argv[1:] if words is None else words)
    options = vars(top.parse_args(words))
    if options["command"] == "init" and (fault := _fault_of_init(options)):
        top.exit(2, f"dynsel init: error: {as_flags(fault)}\n")
    return options


def _fault_of_init(options: Mapping[str, Any]) -> str | None:
    """Say what is wrong with the flags of `init`, or return None. Only --data needs any."""
    given = [name for name in (*_TREATMENT, "out") if options[name] is not None]
    given += changed_options(options)
    if options["data"] is None:
        return f"`{given[0]}` needs --data, the path of your table" if given else None
    for name in ("outcome", "unit", "time"):
        if name not in given:
            return f"--data needs `{name}`"
    if not set(given) & set(_TREATMENT):
        return "--data needs `first_treated` or `treated`"
    for name, reason in _NOT_FOR_A_STUDY.items():
        if name in given:
            return f"leave out --{name}: a study {reason}"
    return None


def _add_init(commands: Any) -> None:
    """Add `init`, which takes the flags of `estimate` but requires none of them."""
    command = commands.add_parser(
        "init",
        help="write a study of your own panel, or a working copy of the whole workflow",
        usage="%(prog)s DIR [--data FILE --outcome COLUMN --unit COLUMN --time COLUMN\n"
        "         (--first-treated COLUMN | --treated COLUMN) [options]]",
        description="With --data, check the panel, and write a small folder that runs a study of "
        "it. The default methods are then sequential and did. Without --data, write a working "
        "copy of the whole workflow, with the paper's study. Nothing is overwritten.",
        allow_abbrev=False,
    )
    command.add_argument("folder", type=Path, metavar="DIR")
    command.add_argument("--data", type=Path, metavar="FILE", help=_TABLE_HELP)
    command.add_argument("--out", help=SUPPRESS)
    optional: FlagSections = {title: {} for title in ESTIMATE}
    for title, section in ESTIMATE.items():
        for name, flag in section.items():
            hidden = {"help": SUPPRESS} if name in _NOT_FOR_A_STUDY else {}
            optional[title][name] = flag | {"required": False} | hidden
    _add_flags(command, optional, needs_treatment=False)


def _add_command(
    commands: Any,
    name: str,
    sections: FlagSections,
    help: str,
    description: str,
    needs_out: bool = True,
) -> None:
    """Add a command that reads a panel from FILE, and writes to the folder --out."""
    out = "--out DIR" if needs_out else "[--out DIR]"
    command = commands.add_parser(
        name,
        help=help,
        usage="%(prog)s FILE --outcome COLUMN --unit COLUMN --time COLUMN\n"
        f"         (--first-treated COLUMN | --treated COLUMN) {out} [options]",
        description=description,
        allow_abbrev=False,  # a later flag could make an abbreviation ambiguous
    )
    command.add_argument("file", type=Path, metavar="FILE", help=_TABLE_HELP)
    command.add_argument(
        "--out", type=Path, metavar="DIR", required=needs_out, help="for the results"
    )
    _add_flags(command, sections, needs_treatment=True)


def _add_flags(command: ArgumentParser, sections: FlagSections, needs_treatment: bool) -> None:
    spelling = flags(sections)
    treatment = command.add_argument_group("treatment")
    either = treatment.add_mutually_exclusive_group(required=needs_treatment)
    for name, flag in _TREATMENT.items():
        either.add_argument(spelling[name], **flag)
    for title, section in sections.items():
        group = command.add_argument_group(title)
        for name, flag in section.items():
            # The methods are looked up only now, since a user may have registered another.
            choices = {"choices": registry.keys()} if name == "methods" else {}
            group.add_argument(spelling[name], dest=name, **(flag | choices))
