"""A YAML file that holds one mapping."""

import re
from pathlib import Path
from typing import Any

import yaml

from ...base.errors import InputError
from .decoding import read_text


class _Loader(yaml.SafeLoader):
    """YAML 1.2's numbers, where 1e-3 is a float and 010 is ten, and no repeated keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        names = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in names[:position]:
                raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
        return super().construct_mapping(node, deep)


_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag not in (_INT, _FLOAT)]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern in ((_INT, r"\d+"), (_FLOAT, r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")):
    _Loader.add_implicit_resolver(_tag, re.compile(rf"[-+]?{_pattern}$"), list("-+.0123456789"))
_Loader.add_constructor(_INT, lambda _, node: int(node.value))


def read_mapping(path: Path) -> dict[Any, Any]:
    text = read_text(path)
    try:
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}," if mark else ""
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{path}{place} is not valid YAML: {cause}. Correct it.") from error
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path} holds no settings. Write one `key: value` to a line.")
    return content or {}
