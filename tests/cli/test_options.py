"""A message names an option as its reader would type it: a flag, or a keyword argument."""

import re
from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td

PACKAGE = Path(td.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")


def test_no_flag_is_spelled_outside_the_command_line():
    modules = set(PACKAGE.rglob("*.py")) - set((PACKAGE / "cli").rglob("*.py"))
    flags = {path: FLAG.findall(path.read_text(encoding="utf-8")) for path in modules}
    assert modules
    assert {path: found for path, found in flags.items() if found} == {}


@pytest.mark.parametrize(
    ("name", "value", "flag"),
    [
        ("period", "x", "--period x"),
        ("period", "0", "--period"),
        ("frames", "x", "--frames x"),
        ("size", "1 by 2", "--size '1 by 2'"),
        ("missing", "inf", "--missing inf"),
        ("tube_axis", "99", "--tube-axis"),
        ("at", "level", "--at level=0"),
    ],
)
def test_each_front_end_spells_the_same_error_in_its_own_way(cli, name, value, flag):
    np.save("x.npy", np.ones((4, 4, 4)))
    err = cli("info", "x.npy", flag.split()[0], value, status=2).err
    assert flag in err
    with pytest.raises(ValueError, match=f"{name}=") as refusal:
        td.read_tensor("x.npy", **{name: value})
    assert "--" not in str(refusal.value)
