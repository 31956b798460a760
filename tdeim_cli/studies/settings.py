"""Load and validate an experiment's settings: the paper's, then a user's YAML file, then options.

Each key of a settings file has a field in `Settings` and a rule in `_RULES`.
"""

import math
import re
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..base.arrays import Array, Shape
from ..base.checks import check_choice, check_integer, short_repr
from ..base.errors import InputError, Option
from ..base.notes import note
from ..core.factors.middle import MIDDLES
from ..core.selectors.custom import Choice
from ..core.selectors.registry import SELECTORS
from ..core.tubal.bases import BASES
from ..core.tubal.transform import TRANSFORMS
from ..datasets.formulas import FUNCTIONS, formula_identity
from ..datasets.inputs import CatalogueName
from ..datasets.shipped import is_shipped, shipped
from ..formats.text.yaml_file import read_mapping

FORMAT_VERSION = 1  # of settings files
# A sweep holds every draw of every rank in memory, so their number needs a limit.
MOST_TRIALS = 100_000

# The end of "mine.py:evenly", and of "mine.py" or "mine.py:", whose function was forgotten.
_CODE_ENDING = re.compile(r"\.py(:\w*)?$", re.IGNORECASE)
# The results have rows under these labels in their column "selector", beside the selectors' rows.
_RESERVED_LABELS = ("tsvd", "tsvd-filled", "uncompressed")
_OPTION_NAMES = {"selectors": "selector"}  # the options whose names differ from their keys
# These stay out of run.json's settings. The first sets nothing, and the input has its own entry.
_UNRECORDED_KEYS = ("paper", "inputs")


class CustomSelector(NamedTuple):
    """A user's function or picks, or one of our selectors, with its label for the results."""

    label: str
    choice: Choice
    is_dict_key: bool = False  # The label is a key in `compare`, not a function's or a file's name.


@dataclass(frozen=True)
class Settings:
    """What one run of an experiment is to do.

    An experiment sets the fields that its YAML file names, and leaves the rest empty.
    """

    # Every experiment has these, from experiments/common.yaml.
    format_version: int
    selectors: tuple[str, ...]  # our names and custom labels, in the order of the results
    basis: str  # how the leading singular slices are found
    middle: str  # how the middle tensor U is computed
    seed: int
    trials: int  # draws of each random selector at each rank; for timing, the timed runs
    transform: str | Array  # along the tubes. Only `compare` can give a matrix.
    deim_rank: int | None = None  # HTDEIM's r; None is half the rank

    rank: int = 0  # the highest one; 0 leaves it to the experiment
    ranks: tuple[int, ...] = ()  # to run only some; a sweep without them runs all up to `rank`
    inputs: tuple[str, ...] = ()  # files, folders or catalogue names

    # For tensors that come from a formula.
    shape: Shape = (0, 0, 0)
    power: float = 0  # the p of the synthetic tensor
    powers: tuple[float, ...] = ()  # several values of p, with a tensor for each
    functions: tuple[str, ...] = ()  # the names of Table 1's test functions

    # For the MNIST classifier.
    images_per_digit: int = 0
    folds: int = 0  # of the cross-validation
    orientations: int = 0  # of the Gabor filters
    scales: int = 0  # of the Gabor filters
    pair: tuple[int, ...] = ()  # the two digits that are classified at every rank
    digits: tuple[int, ...] = ()  # all pairs of these are classified at the highest rank
    frequency: float = 0  # of the finest filter, in cycles per pixel
    envelope: float = 0  # the σ of a filter's Gaussian, in wavelengths
    shrinkage: float = 0  # LDA's ridge, as a multiple of the mean feature scatter

    paper: dict[str, Any] = field(default_factory=dict)  # the values that the paper prints

    # No file can set these two.
    in_use: dict[str, Any] = field(default_factory=dict)  # what run.json records of the above
    custom: Mapping[str, Choice] = field(default_factory=dict)  # a user's selectors, by label

    @property
    def top_rank(self) -> int:
        """The highest rank, even of an experiment that has only a list."""
        return max(self.ranks, default=self.rank)

    @property
    def rank_option(self) -> str:
        """The option that sets the highest rank, for messages."""
        return "ranks" if self.ranks else "rank"

    def with_ranks(self, ranks: Sequence[int]) -> "Settings":
        """Return the settings with just these ranks."""
        values: dict[str, Any] = {"rank": max(ranks), "ranks": tuple(ranks)}
        return replace(self, **values, in_use=self.in_use | values)

    def with_transform(self, transform: str | Array) -> "Settings":
        """Return the settings with this transform. Of a matrix, run.json gets the checksum."""
        recorded = (
            transform if isinstance(transform, str) else formula_identity("matrix", transform)
        )
        return replace(self, transform=transform, in_use=self.in_use | {"transform": recorded})

    def choice(self, label: str) -> Choice:
        """Return the custom function or picks with this label, or else the label as our name."""
        return self.custom.get(label, label)

    def with_selectors(self, selectors: Iterable[str | CustomSelector]) -> "Settings":
        """Return the settings with just these selectors, in this order and each label once.

        A string is our name for one, or a label that the settings already have. A custom selector
        whose label is taken gets a number, and a note says so.
        """
        selectors = list(selectors)
        names_in_this_run = [selector for selector in selectors if isinstance(selector, str)]
        custom = dict(self.custom)
        labels = []
        for selector in selectors:
            if isinstance(selector, str):
                labels.append(selector)
                continue
            # Our selectors' names are taken, whatever their case. But a key such as "TDEIM", which
            # differs from one in case alone, is free unless that selector runs under its name too.
            taken = [*custom, *_RESERVED_LABELS]
            if selector.is_dict_key and selector.label not in SELECTORS:
                taken += names_in_this_run
            else:
                taken += SELECTORS
            label = _free_label(selector.label, taken)
            if label != selector.label:
                note(f"The label {selector.label} is already in use, so yours is {label}.")
            custom[label] = selector.choice
            labels.append(label)
        distinct_labels = tuple(dict.fromkeys(labels))
        in_use = self.in_use | {"selectors": distinct_labels}
        return replace(self, selectors=distinct_labels, custom=custom, in_use=in_use)


def _free_label(wanted: str, taken: Iterable[str]) -> str:
    """Return the first of `wanted`, wanted-2, wanted-3... that is not taken, whatever its case."""
    taken_caseless = {name.casefold() for name in taken}
    label = wanted
    number = 1
    while label.casefold() in taken_caseless:
        number += 1
        label = f"{wanted}-{number}"
    return label


def load_settings(experiment: str, config: Path | None = None, **options: Any) -> Settings:
    """Return the common settings, overridden by the experiment's own, `config` and then `options`.

    An experiment needs no file of its own. An option that is None was not given.
    """
    defaults = _default_values(experiment)
    values = dict(defaults)
    if config:
        values |= _config_values(config, experiment, defaults)
    values |= _option_values(options, defaults)
    in_use = {key: value for key, value in values.items() if key not in _UNRECORDED_KEYS}
    fields = {key: value for key, value in values.items() if value is not None}
    return Settings(**fields, in_use=in_use)


def _default_values(experiment: str) -> dict[str, Any]:
    """Return the checked values of common.yaml, overridden by those of the experiment's file."""
    unchecked = shipped("experiments/common.yaml")
    if is_shipped(f"experiments/{experiment}.yaml"):
        unchecked |= shipped(f"experiments/{experiment}.yaml")
    if "inputs" in unchecked:
        # The paper's inputs are the catalogue's, even if the user has a file of the same name.
        unchecked["inputs"] = [CatalogueName(word) for word in unchecked["inputs"]]
    # A key with null has no value yet, but a user may set it.
    return {
        key: None if value is None else _RULES[key](value, key) for key, value in unchecked.items()
    }


def _config_values(config: Path, experiment: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked values of a user's file, which may set only keys that have defaults."""
    unchecked = read_mapping(config)
    if not unchecked:
        note(f"{config} sets nothing, so the defaults apply.")
    for key in unchecked:
        if key not in defaults:
            raise InputError(
                f"{config} has the unknown key {short_repr(key)}. "
                f"The keys of {experiment} are {', '.join(sorted(defaults))}."
            )
    try:
        values = {key: _RULES[key](value, key) for key, value in unchecked.items()}
        return values | _rank_and_ranks(values, defaults)
    except InputError as error:
        raise InputError(f"{config}: {error}") from error


def _option_values(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked values of the options that were given, under the keys that they set."""
    values = {}
    for name, value in options.items():
        if value is None:
            continue
        # Where the settings have just a list of ranks, the `rank` option gives the only one.
        is_only_list = "ranks" in defaults and "rank" not in defaults
        key = "ranks" if name == "rank" and is_only_list else name
        option = Option(_OPTION_NAMES.get(name, name))
        values[key] = _RULES[key](value, str(option))
    return values | _rank_and_ranks(values, defaults)


def _rank_and_ranks(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `rank` or `ranks`, from a file or an option, means for both of those keys.

    Only a sweep has both. Setting either overrides both, so that they always agree.
    """
    ranks = values.get("ranks")
    if "rank" not in defaults:  # The list is then all that the experiment has.
        if ranks == ():
            raise InputError("ranks is empty. List at least one.")
        return {}
    if not ranks:
        resets_list = "rank" in values and "ranks" in defaults
        return {"ranks": ()} if resets_list else {}
    if values.get("rank", max(ranks)) != max(ranks):
        raise InputError(
            f"The rank is {values['rank']}, but the highest of the ranks is {max(ranks)}. "
            "Give only one of the two."
        )
    return {"rank": max(ranks), "ranks": tuple(sorted(ranks))}


# Validation. A rule takes a value from YAML or an option, and the setting's name for messages.
# It returns the value in the type of its field in `Settings`, or raises an InputError.

Rule: TypeAlias = Callable[[object, str], Any]


def _positive_number(value: object, name: str) -> float:
    """Return a finite number above zero, as a float."""
    # YAML reads `yes` as True, which Python would take for 1.
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"{name} is {short_repr(value)}. Give a positive number.")
    # A whole number can have any length, and is finite even where no float can hold it.
    if value > sys.float_info.max:
        raise InputError(f"{name} is too large to compute with. Give a number below 1e308.")
    return float(value)


def _text(value: object, name: str) -> str:
    """Return a string, and reject a value that YAML has read as another type."""
    if not isinstance(value, str):
        raise InputError(f"{name} is {short_repr(value)}. Give text, in quotes.")
    return value


def _mapping(value: object, name: str) -> dict[str, Any]:
    """Return a mapping, without checking its contents."""
    if not isinstance(value, dict):
        raise InputError(f"{name} is {short_repr(value)}. Give a mapping, or leave it out.")
    return value


def _whole_number(least: int, most: int | None = None) -> Rule:
    """Return the rule for a whole number from `least` to `most`, where None is no limit."""

    def check(value: object, name: str) -> int:
        return check_integer(value, name, least, most)

    return check


def _one_of(choices: Collection[str]) -> Rule:
    """Return the rule for a name among these choices."""

    def check(value: object, name: str) -> str:
        return check_choice(value, choices, f"value of {name}")

    return check


def _optional(rule: Rule) -> Rule:
    """Return a rule like `rule` that also takes None, which YAML writes as null."""

    def check(value: object, name: str) -> Any:
        return None if value is None else rule(value, name)

    return check


def _list_of(rule: Rule, *, least: int = 1, most: float = math.inf, distinct: bool = True) -> Rule:
    """Return the rule for a list of `least` to `most` items, each of which obeys `rule`.

    The list becomes a tuple, and a single value counts as a list of one. With `distinct`, repeats
    are dropped before the items are counted.
    """
    amount = f"exactly {least}" if least == most else f"at least {least}"
    if distinct:
        amount += " different"

    def check(value: object, name: str) -> tuple[Any, ...]:
        unchecked = value if isinstance(value, list) else [value]
        items = [rule(item, name) for item in unchecked]
        if distinct:
            items = list(dict.fromkeys(items))
        if not least <= len(items) <= most:
            raise InputError(f"{name} is {short_repr(value)}. List {amount}.")
        return tuple(items)

    return check


def is_python_file(word: str) -> bool:
    """Return whether a word names a user's Python file, rather than one of our selectors."""
    return _CODE_ENDING.search(word) is not None


def _selector_name(value: object, name: str) -> str:
    """Return the name of one of our selectors. A settings file must not be able to run code."""
    if isinstance(value, str) and is_python_file(value):
        raise InputError(
            f"{name} names code, {short_repr(value)}. Only {Option('selector')} can do that."
        )
    return check_choice(value, SELECTORS, f"value of {name}")


def _format_version(value: object, name: str) -> int:
    """Return our format version, unless the file's is newer."""
    if check_integer(value, name, 1) > FORMAT_VERSION:
        raise InputError(f"{name} {value} is newer than this tdeim supports. Upgrade tdeim.")
    return FORMAT_VERSION


_RULES: dict[str, Rule] = {
    "format_version": _format_version,
    "selectors": _list_of(_selector_name),
    "basis": _one_of(BASES),
    "middle": _one_of(MIDDLES),
    "transform": _one_of(TRANSFORMS),
    "seed": _whole_number(least=0),
    "trials": _whole_number(least=1, most=MOST_TRIALS),
    "deim_rank": _optional(_whole_number(least=1)),
    "rank": _whole_number(least=1),
    "ranks": _list_of(_whole_number(least=1), least=0),
    "inputs": _list_of(_text, least=0),
    "shape": _list_of(_whole_number(least=1), least=3, most=3, distinct=False),
    "power": _positive_number,
    "powers": _list_of(_positive_number),
    "functions": _list_of(_one_of(FUNCTIONS)),
    "images_per_digit": _whole_number(least=1),
    "folds": _whole_number(least=2),
    "orientations": _whole_number(least=1),
    "scales": _whole_number(least=1),
    "pair": _list_of(_whole_number(least=0), least=2, most=2),
    "digits": _list_of(_whole_number(least=0), least=2),
    "frequency": _positive_number,
    "envelope": _positive_number,
    "shrinkage": _positive_number,
    "paper": _mapping,
}
