from pathlib import Path

import pytest

from tdeim_cli.studies.settings import load_settings

CONFIG = Path("config.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_yaml_reads_the_same_however_it_was_saved(encoding, end):
    CONFIG.write_bytes(end.join(["shrinkage: 1e-3  # λ", "rank: 010", "seed: 4"]).encode(encoding))
    settings = load_settings("mnist", CONFIG, seed=5, trials=None)
    assert (settings.shrinkage, settings.rank, settings.seed, settings.folds) == (0.001, 10, 5, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rnak: 3", "unknown key 'rnak'"),
        ("folds: 3", "unknown key 'folds'"),
        ("rank: many", "rank is 'many'"),
        ("rank: yes", "rank is True"),
        ("rank: 1:30", "rank is '1:30'"),
        ("rank:", "rank is None"),
        ("rank: 2\nrank: 3", "line 2.*rank is set twice"),
        ("selectors: [best]", "selectors 'best'"),
        ("shape: [3, 4]", "shape.*exactly 3"),
        ("powers: [-1]", "powers is -1"),
        pytest.param(f"powers: [{10**400}]", "powers is too large", id="beyond a float"),
        ("format_version: 2", "newer"),
        ("rank: [", "not valid YAML"),
        ("- 3", "contains no settings"),
        ("rank: !!python/object/apply:print [1]", "not valid YAML"),
    ],
)
def test_a_wrong_key_or_value_is_refused_by_name(text, message):
    CONFIG.write_text(text)
    with pytest.raises(ValueError, match=f"config.yaml.*{message}"):
        load_settings("synth", CONFIG)


@pytest.mark.parametrize("name", ["synth", "optfuncs", "timing", "image", "video", "mnist"])
def test_an_experiments_own_file_is_a_valid_config(name):
    own = Path(__file__).parents[2] / "experiments" / f"{name}.yaml"
    assert load_settings(name, own) == load_settings(name)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("ranks: [9, 3, 9]", {}, (9, (3, 9))),
        ("ranks: [9, 3]", {"rank": 5}, (5, ())),
        ("rank: 30", {"ranks": [4, 2]}, (4, (2, 4))),
        ("rank: 9\nranks: [3, 9]", {}, (9, (3, 9))),
        ("rank: 9\nranks: []", {}, (9, ())),
    ],
)
def test_the_later_of_rank_and_ranks_overrides_both(text, flags, expected):
    CONFIG.write_text(text)
    settings = load_settings("image", CONFIG, **flags)
    assert (settings.rank, settings.ranks) == expected


def test_an_experiment_with_only_a_list_of_ranks_needs_one():
    CONFIG.write_text("ranks: []")
    with pytest.raises(ValueError, match="ranks is empty"):
        load_settings("timing", CONFIG)
