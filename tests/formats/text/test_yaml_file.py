from pathlib import Path

import pytest

from tdeim_cli.base.errors import InputError
from tdeim_cli.formats.text.yaml_file import read_mapping

CONFIG = Path("config.yaml")


@pytest.mark.parametrize(
    "value", ["!!bool x", "!!int [1]", "!!float ''", "!!timestamp x", "!!map [a]", "!!set [a]"]
)
def test_a_value_that_does_not_fit_its_tag_is_refused_with_its_line(value):
    CONFIG.write_text(f"seed: 1\nrank: {value}\n")
    with pytest.raises(InputError, match="line 2, is not valid YAML"):
        read_mapping(CONFIG)


def test_endless_nesting_is_refused():
    CONFIG.write_text("rank: " + "[" * 2000)
    with pytest.raises(InputError, match="nested too deep"):
        read_mapping(CONFIG)


def nested_aliases(levels, first="[1, 1, 1]", wrap="[{}]"):
    later = [f"&a{k + 1} " + wrap.format(", ".join([f"*a{k}"] * 9)) for k in range(levels)]
    return f"[&a0 {first}, {', '.join(later)}]"


@pytest.mark.parametrize(
    "value",
    [
        nested_aliases(12),
        nested_aliases(12, first="{a: 1}", wrap="{{<<: [{}]}}"),
        nested_aliases(2, first="x" * 5000),
        "&a [" + "1, " * 1000 + "*a, *a]",
    ],
    ids=["lists", "merges", "text", "itself"],
)
def test_aliases_that_expand_without_end_are_refused(value):
    CONFIG.write_text(f"paper: {value}\n")
    with pytest.raises(InputError, match="expand to more than 100,000"):
        read_mapping(CONFIG)


def test_ordinary_aliases_and_merges_work():
    CONFIG.write_text("a: &a {rank: 3}\nb: {<<: *a, seed: 1}\nc: *a\n")
    assert read_mapping(CONFIG) == {"a": {"rank": 3}, "b": {"rank": 3, "seed": 1}, "c": {"rank": 3}}


@pytest.mark.parametrize("key", ["rank", "basis", "selectors", "inputs", "deim_rank"])
def test_a_long_wrong_value_gets_a_short_message(cli, key):
    CONFIG.write_text(f"{key}: [{nested_aliases(3)}]\n")
    assert len(cli("tensor", "hopper", "--config", CONFIG, status=2).err) < 300


def test_a_merged_key_may_be_overridden_in_a_mapping_that_is_merged_in_turn():
    CONFIG.write_text("a: &a {r: 1}\nb:\n  c: &c {<<: *a, r: 2}\nd: {<<: *c}\n")
    assert read_mapping(CONFIG)["d"] == {"r": 2}
