"""Every public name documents itself, and its example runs."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys

import pytest

import tdeim_cli as td

RESULTS = [td.Fit, td.Sensors, td.Filled, td.Study]


def public_members(result, kind):
    return [name for name, member in inspect.getmembers(result, kind) if not name.startswith("_")]


FUNCTIONS = [getattr(td, name) for name in td.__all__ if name.islower()] + [
    getattr(result, name)
    for result in RESULTS
    for name in public_members(result, inspect.isfunction)
]


def qualified_name(thing):
    return thing.__qualname__


def names_under(heading, thing):
    """The names that one section of a NumPy-style docstring lists."""
    section = re.search(rf"{heading}\n-+\n(.*?)(\n\n\w+\n-+\n|$)", inspect.getdoc(thing), re.DOTALL)
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?$", section[1], re.MULTILINE) if section else []
    return [name for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("thing", FUNCTIONS + RESULTS, ids=qualified_name)
def test_the_example_prints_what_the_docstring_shows(thing):
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__qualname__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize("function", FUNCTIONS, ids=qualified_name)
def test_every_argument_is_described_in_order(function):
    arguments = [name for name in inspect.signature(function).parameters if name != "self"]
    assert names_under("Parameters", function) == arguments


@pytest.mark.parametrize("result", RESULTS, ids=qualified_name)
def test_every_field_of_a_result_is_described(result):
    fields = [field.name for field in dataclasses.fields(result) if not field.name.startswith("_")]
    properties = public_members(result, lambda member: isinstance(member, property))
    assert sorted(names_under("Attributes", result)) == sorted(fields + properties)


def test_the_names_are_found_however_they_are_asked_for():
    program = (
        "import pydoc, tdeim_cli as td\n"
        "assert set(td.__all__) <= set(dir(td)) and not hasattr(td, 'nothing')\n"
        "from tdeim_cli import *\n"
        "assert cur is td.cur and tdeim is td.tdeim and 'leverage_scores(u' in pydoc.plain(\n"
        "    pydoc.render_doc(td))\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
