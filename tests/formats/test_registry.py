import inspect

import pytest

from tdeim_cli.formats.registry import FORMATS, load_function


def arguments_of(name):
    return list(inspect.signature(load_function(name)).parameters)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_names_functions_that_exist(kind):
    entry = FORMATS[kind]
    assert arguments_of(entry.reader) == ["path", "options"]
    assert bool(entry.writer) == bool(entry.suffixes)
    if entry.writer:
        assert arguments_of(entry.writer) == ["export", "path"]
    if entry.comparer:
        assert arguments_of(entry.comparer) == ["first", "second"]
