from pathlib import Path

import pytest

from tdeim_cli.base.errors import InputError
from tdeim_cli.cli.lists import with_repeated_flags
from tdeim_cli.paper.scope import scope_of


def names(*words):
    return [item.name for item in scope_of(words).items]


@pytest.mark.parametrize(
    "words",
    [
        ["figure3"],
        ["Figure 3"],
        ["Figure", "3"],
        ["fig3"],
        ["figure03"],
        ["Fig.", "3"],
        ["FIG_3"],
        ["figure03.png"],
        ["fig3,", "figure3"],
    ],
)
def test_an_item_has_many_spellings(words):
    assert names(*words) == ["Figure 3"]


def test_items_and_experiments_mix_and_come_in_the_papers_order():
    assert names("Table 1,MNIST", "fig10", "figure1") == [
        "Figure 1",
        "Figure 10",
        "Figure 11",
        "Table 1",
    ]
    assert names("timing") == ["Table 2", "Table 3"]


@pytest.mark.parametrize(
    "word", ["figure0", "figure12", "table4", "3", "figure", "tensor", "", ","]
)
def test_anything_else_is_refused_with_the_list(word):
    with pytest.raises(InputError, match=r"figure1, figure2, .*table3, .*synth, .*mnist"):
        scope_of([word])


def test_an_experiment_wants_its_whole_folder_and_an_item_only_its_tables():
    assert scope_of(["image"]).wanted.has("image/lena/picks")
    wanted = scope_of(["table3"]).wanted
    assert wanted.has("timing/table3")
    assert wanted.within("timing").has("table3_draws")
    assert not wanted.has("timing/table2")
    assert not wanted.has("timing")
    assert not wanted.within("synth")
    assert not wanted.within("tim")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("check --only fig3 table1 fresh", "check --only fig3 --only table1 fresh"),
        ("check fresh --only=fig3 mnist", "check fresh --only=fig3 --only mnist"),
        ("reproduce --only fig3 fog4 -o x", "reproduce --only fig3 --only fog4 -o x"),
    ],
)
def test_the_list_ends_at_an_option_or_at_a_folder_that_is_no_item(line, expected):
    Path("fresh").mkdir()
    Path("mnist").mkdir()
    assert with_repeated_flags(line.split()) == expected.split()
