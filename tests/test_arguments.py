"""The library's arguments, the command's flags, the config's keys and the manual must agree."""

import inspect
import re
from ast import literal_eval
from dataclasses import fields
from pkgutil import resolve_name
from typing import get_args, get_type_hints

import pytest
import yaml
from jsonschema import Draft202012Validator

import dynsel
from dynsel.cli.arguments import flags, parser
from dynsel.estimators.paper.settings import TUNING, Settings
from dynsel.estimators.placebo.defaults import RULES, RuleName
from dynsel.estimators.registry import ENTRIES, SHARED
from dynsel.panel.reading.request import Dialect
from dynsel.panel.roles import GAP_RULES, ROLES, Roles
from dynsel.results.methods import DID

from panels import NAMED
from running import ROOT

SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
KEYS = yaml.safe_load(SCHEMA.read_text(encoding="utf-8"))["properties"]
PARAMETERS = inspect.signature(dynsel.estimate).parameters
ARGUMENTS = {name: p.default for name, p in PARAMETERS.items() if name not in ("data", "progress")}
OPTIONAL = {
    name: value for name, value in ARGUMENTS.items() if value is not inspect.Parameter.empty
}
PARAMETERS = {**PARAMETERS, "trim": inspect.signature(dynsel.sequential).parameters["trim"]}
PARAMETERS["leads"] = inspect.signature(dynsel.sequential).parameters["leads"]
for name in ("trim", "leads"):
    ARGUMENTS[name] = OPTIONAL[name] = PARAMETERS[name].default
REQUIRED = ["--outcome=y", "--unit=i", "--time=t", "--treated=d", "--out=o"]
SHOWN = {"event_times", "stars", "digits"}
ONLY_FLAGS = SHOWN | {
    "balanced",
    "methods",
    "controls",
    "by",
    "leave_one_out",
    "tables",
    "figures",
    "did_covariates",
}
NOT_KEYS = {"folds", "distance"}


def test_the_flags_are_the_arguments_and_the_files_dialect():
    assert set(flags()) - {field.name for field in fields(Dialect)} - ONLY_FLAGS == set(ARGUMENTS)


def test_the_flags_have_the_arguments_defaults():
    given = vars(parser().parse_args(["estimate", "panel.csv", *REQUIRED])) | {"treated": None}
    assert {name: None if given[name] == [] else given[name] for name in OPTIONAL} == OPTIONAL


def test_the_keys_are_the_arguments_with_their_defaults():
    assert set(ARGUMENTS) - set(KEYS) == NOT_KEYS
    for name in OPTIONAL.keys() - NOT_KEYS:
        default = KEYS[name].get("default")
        assert (None if default == [] else default) == OPTIONAL[name], name


def test_a_tables_options_have_the_same_defaults_in_all_three_places():
    given = vars(parser().parse_args(["estimate", "panel.csv", *REQUIRED]))
    for name in SHOWN:
        default = inspect.signature(dynsel.table).parameters[name].default
        assert given[name] == KEYS[name]["default"] == default


def test_settings_and_roles_are_arguments_with_the_same_defaults():
    assert {name: OPTIONAL[name] for name in TUNING} == vars(Settings())
    assert set(ROLES) - set(ARGUMENTS) == {"did_covariates"}
    assert not any(vars(Roles("y", "i", "t"))[name] for name in set(ROLES) & set(OPTIONAL))


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_an_entry_names_its_functions_arguments_and_those_have_the_same_defaults(entry):
    parameters = inspect.signature(resolve_name(entry.fit)).parameters
    named = {"data", *SHARED, *entry.takes, *entry.aliases, *entry.fixed}
    assert named <= set(parameters) <= named | {"adjust_for"}
    for name in parameters.keys() - {"controls", "progress"}:
        assert parameters[name].default == PARAMETERS[name].default, name


def test_the_placebo_has_the_same_defaults_in_all_three_places():
    own = inspect.signature(dynsel.placebo).parameters
    given = vars(parser().parse_args(["placebo", "panel.csv", *REQUIRED]))
    for name in ("replications", "splits", "controls", "level", "denoise"):
        assert given[name] == own[name].default
    assert tuple(given["rules"]) == own["rules"].default
    for name in ("replications", "splits"):
        assert KEYS[f"placebo_{name}"]["default"] == own[name].default


@pytest.mark.parametrize("name", TUNING)
def test_the_schema_and_the_library_accept_the_same_values(name):
    validator = Draft202012Validator(KEYS[name])
    numbers = (
        (True, False, 3)
        if "boolean" in KEYS[name].get("type", "")
        else (-1, 0, 0.5, 1, 3, 20, 30.5)
    )
    lists = ([1, 2], [0, 1], [0.5, 2], ["a"])
    for value in (
        None,
        *numbers,
        "double",
        "single",
        "score",
        "tilted",
        "drop",
        "other",
        "biweight",
        *lists,
    ):
        try:
            accepted = bool(Settings(**{"h_m": 1, "h_pi": 1, name: value}))
        except dynsel.PanelError:
            accepted = False
        assert accepted == validator.is_valid(value), value


@pytest.mark.parametrize("name", ["estimate", "sequential", "did", "placebo"])
def test_the_docstring_explains_every_argument_and_gives_its_default(name):
    function = getattr(dynsel, name)
    parameters = inspect.signature(function).parameters
    section = inspect.getdoc(function).split("----------\n")[1].split("\nReturns\n")[0]
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: : (.*))?$", section, re.M)
    types = {argument: kind for names, kind in heads for argument in names.split(", ")}
    assert set(types) == set(parameters)
    for argument, parameter in parameters.items():
        if parameter.default is None:
            assert types[argument].endswith(", optional"), argument
        elif parameter.default is not parameter.empty:
            assert literal_eval(types[argument].partition(", default ")[2]) == parameter.default


def test_the_annotated_choices_are_the_accepted_ones():
    assert set(get_args(RuleName)) == set(RULES)
    for function in (dynsel.did, dynsel.placebo):
        assert set(get_args(get_type_hints(function)["controls"])) == set(DID)
    for function in (dynsel.did, dynsel.sequential):
        assert get_args(get_type_hints(function)["missing"]) == GAP_RULES


def documented_defaults(estimator):
    """Read an estimator's column of the manual's table, by argument, up to any comma."""
    page = (ROOT / "docs/assumptions.md").read_text(encoding="utf-8")
    lines = re.findall(r"^\| (.*) \|$", page.split("## Where their defaults differ")[1], re.M)
    header, _, *rows = (line.replace("`", "").split(" | ") for line in lines)
    return {row[0].split(",")[0]: row[header.index(estimator)].split(",")[0] for row in rows}


@pytest.mark.filterwarnings("ignore::dynsel.PanelWarning")
@pytest.mark.parametrize("name", ["estimate", "sequential", "did"])
def test_the_manual_shows_where_the_estimators_defaults_differ(name, data):
    estimator = getattr(dynsel, name)
    parameters = inspect.signature(estimator).parameters
    # Add a cohort with one period before it, and another with two.
    early = data.assign(g=data["g"].mask(data["id"] <= 20, 2 + data["id"] % 2))
    quick = {"splits": 1} if "splits" in parameters else {}
    fit = estimator(early, **NAMED, **quick)
    is_on = {
        "small_sample": fit.specification["small_sample"],
        "history_check": fit.specification.get("history_check"),
        "progress": "progress" in parameters and parameters["progress"].default,
    }
    found = {argument: "On" if value else "Off" for argument, value in is_on.items()}
    found |= dict.fromkeys(is_on.keys() - parameters.keys(), "Not taken")
    found["min_history"] = str(fit.cells["cohort"].min() - 1)
    assert documented_defaults(name) == found


def test_every_key_says_what_it_means_in_words_of_its_own():
    """The manual's reference is made from the titles, and a key can inherit another's."""
    assert len({key["title"] for key in KEYS.values()}) == len(KEYS)
