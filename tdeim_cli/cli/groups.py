"""Share a group of options among several commands, which Typer cannot do itself."""

from collections.abc import Callable
from functools import update_wrapper
from inspect import Parameter, Signature, signature
from typing import Any, TypeAlias

Command: TypeAlias = Callable[..., None]
# A function whose parameters are options, and which makes one value of them.
Group: TypeAlias = Callable[..., object]


def takes_options(**groups: Group) -> Callable[[Command], Command]:
    """Return a decorator that replaces some parameters of a command by groups of options.

    With this, `info` has all the options of `reading_options`, and gets what that returns::

        @takes_options(reading=reading_options)
        def info(file: File, *, reading: ReadOptions) -> None: ...
    """

    def decorate(command: Command) -> Command:
        def with_options(**arguments: Any) -> None:
            for name, group in groups.items():
                options = {option: arguments.pop(option) for option in signature(group).parameters}
                arguments[name] = group(**options)
            command(**arguments)

        # Typer finds the options in the signature, the command's name and its help.
        vars(with_options)["__signature__"] = _expanded_signature(command, groups)
        return update_wrapper(with_options, command, assigned=("__name__", "__doc__"))

    return decorate


def _expanded_signature(command: Command, groups: dict[str, Group]) -> Signature:
    """Return the command's signature, with every group's parameters in place of its name."""
    parameters: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        if name in groups:
            parameters += signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)
    # Python refuses a parameter without a default after one with, unless they are keyword-only.
    return Signature([parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in parameters])
