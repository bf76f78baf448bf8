"""The library's arguments, the command's flags, the config's keys and the manual must agree."""

import inspect
import re
from dataclasses import fields
from pkgutil import resolve_name

import pytest
import yaml
from jsonschema import Draft202012Validator

import dynsel
from dynsel.cli.arguments import flags, parser
from dynsel.estimators.paper.settings import TUNING, Settings
from dynsel.estimators.registry import ENTRIES, SHARED
from dynsel.panel.reading.request import Dialect
from dynsel.panel.roles import ROLES, Roles

from running import ROOT

SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
KEYS = yaml.safe_load(SCHEMA.read_text(encoding="utf-8"))["properties"]
PARAMETERS = inspect.signature(dynsel.estimate).parameters
ARGUMENTS = {name: p.default for name, p in PARAMETERS.items() if name not in ("data", "progress")}
OPTIONAL = {
    name: value for name, value in ARGUMENTS.items() if value is not inspect.Parameter.empty
}
PARAMETERS = {**PARAMETERS, "trim": inspect.signature(dynsel.sequential).parameters["trim"]}
ARGUMENTS["trim"] = OPTIONAL["trim"] = PARAMETERS["trim"].default
REQUIRED = ["--outcome=y", "--unit=i", "--time=t", "--treated=d", "--out=o"]
SHOWN = {"event_times", "stars", "digits"}
ONLY_FLAGS = SHOWN | {
    "balanced",
    "methods",
    "controls",
    "by",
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


@pytest.mark.parametrize("function", [dynsel.estimate, dynsel.sequential])
def test_the_docstring_explains_every_argument(function):
    heads = re.findall(r"^    ([\w, ]+):", inspect.getdoc(function).split("Raises")[0], re.M)
    named = {name for head in heads for name in head.split(", ")}
    assert named == set(inspect.signature(function).parameters)


def test_every_key_says_what_it_means_in_words_of_its_own():
    """The manual's reference is made from the titles, and a key can inherit another's."""
    assert len({key["title"] for key in KEYS.values()}) == len(KEYS)
