"""Read a YAML file that contains one mapping, such as settings or the catalogue."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from ...base.errors import InputError
from ..access.refusals import LONGEST_CAUSE
from .decoding import read_text

# Aliases of aliases multiply, so that a few lines can expand to gigabytes. All the aliases of a
# file may together expand to this many values and characters.
MAX_ALIAS_SIZE = 100_000

_INT_TAG = "tag:yaml.org,2002:int"
_FLOAT_TAG = "tag:yaml.org,2002:float"
_INT = re.compile(r"[-+]?\d+$")  # 7, -7 or 010
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")  # 0.5, .5 or 1e-3
_NUMBER_STARTS = list("-+.0123456789")


class _TooManyAliasesError(Exception):
    """A file's aliases expand to more than MAX_ALIAS_SIZE."""


def read_mapping(path: Path) -> dict[Any, Any]:
    """Return the mapping in a YAML file, which is empty if the file has only comments."""
    text = read_text(path)
    try:
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise _invalid_yaml(path, error) from error
    except _TooManyAliasesError:
        raise InputError(
            f"The aliases (*NAME) in {path} expand to more than {MAX_ALIAS_SIZE:,} characters. "
            "Write the values out."
        ) from None
    except RecursionError as error:
        raise InputError(f"{path} is nested too deep. Check its brackets.") from error
    if content is None:
        return {}
    if not isinstance(content, dict):
        raise InputError(f"{path} contains no settings. Write one `key: value` per line.")
    return content


def _invalid_yaml(path: Path, error: Exception) -> InputError:
    """Return the error for a file that PyYAML could not load, with the line if it gives one."""
    location = str(path)
    problem = None
    if isinstance(error, yaml.MarkedYAMLError):
        problem = error.problem
        if error.problem_mark:
            location = f"{path}, line {error.problem_mark.line + 1},"
    cause = problem or str(error).splitlines()[0]
    return InputError(f"{location} is not valid YAML: {cause[:LONGEST_CAUSE]}. Correct it.")


def _sizes(node: yaml.Node) -> Iterator[int]:
    """Yield the size of a node and of each within it: 1, and for a scalar its characters too."""
    if isinstance(node, yaml.ScalarNode):
        yield 1 + len(node.value)
        return
    yield 1
    is_mapping = isinstance(node, yaml.MappingNode)  # whose items are pairs of a key and a value
    for child in chain.from_iterable(node.value) if is_mapping else node.value:
        yield from _sizes(child)


class _Loader(yaml.SafeLoader):
    """A safe loader that rejects repeated keys and huge aliases.

    `_use_decimal_numbers` then changes how it reads numbers.
    """

    _aliased = 0  # the expanded size of the aliases so far

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        """Return the next node, and if it is an alias count its expanded size."""
        is_alias = self.check_event(yaml.AliasEvent)
        node = super().compose_node(parent, index)
        assert node is not None  # Only older type stubs think that it can be.
        if is_alias:
            for size in _sizes(node):
                self._aliased += size
                if self._aliased > MAX_ALIAS_SIZE:
                    raise _TooManyAliasesError
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        """Return a node's value, or raise a YAML error if it does not fit a tag such as !!bool."""
        try:
            return super().construct_object(node, deep)
        except (AttributeError, LookupError, TypeError) as error:
            # PyYAML's constructors assume that the value fits.
            problem = "a value does not match its tag"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from error

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Return a mapping, unless a key is set twice. PyYAML would silently keep the last."""
        node = super().compose_mapping_node(anchor)
        earlier_keys = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):  # PyYAML rejects such a key later.
                continue
            if key.value in earlier_keys:
                problem = f"{key.value} is set twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            earlier_keys.add(key.value)
        return node


def _construct_decimal_int(loader: yaml.SafeLoader, node: yaml.Node) -> int:
    """Return an integer in base ten, even if it begins with 0."""
    return int(node.value)


def _use_decimal_numbers(loader: type[yaml.SafeLoader]) -> None:
    """Make a loader read numbers as YAML 1.2 does, where 1e-3 is a float and 010 is ten.

    PyYAML follows YAML 1.1, where those are text and eight. It gives an unquoted value its type by
    "implicit resolvers": pairs of a tag and a pattern, listed by the value's first character.
    """
    loader.yaml_implicit_resolvers = {}
    for first_character, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items():
        loader.yaml_implicit_resolvers[first_character] = [
            (tag, pattern) for tag, pattern in resolvers if tag not in (_INT_TAG, _FLOAT_TAG)
        ]
    # The first match wins, and the pattern of floats matches integers too.
    loader.add_implicit_resolver(_INT_TAG, _INT, _NUMBER_STARTS)
    loader.add_implicit_resolver(_FLOAT_TAG, _FLOAT, _NUMBER_STARTS)
    loader.add_constructor(_INT_TAG, _construct_decimal_int)


_use_decimal_numbers(_Loader)
