"""Each public function and member documents its parameters and what it returns, in numpydoc."""

import inspect
import re

import pytest

import dynsel

from docs import generate


def public_functions():
    for name in dynsel.__all__:
        if name.islower():
            yield pytest.param(getattr(dynsel, name), id=name)
    for owner, names in generate.MEMBERS.items():
        for name in names:
            member = getattr(getattr(dynsel, owner), name, None)
            if inspect.isfunction(member):
                yield pytest.param(member, id=f"{owner}.{name}")


def sections(function):
    """Map the title of each underlined section of a docstring to its text."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("function", list(public_functions()))
def test_the_docstring_has_every_parameter_and_what_is_returned(function):
    found = sections(function)
    text = found.get("Parameters", "") + found.get("Other Parameters", "")
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: : .*)?\n +\S", text, re.M)
    documented = {name.strip("* ") for entry in entries for name in entry.split(",")}
    parameters = inspect.signature(function).parameters
    assert set(parameters) - {"self"} - documented == set()
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        assert documented - set(parameters) == set()
    assert found.get("Returns", "").strip()
