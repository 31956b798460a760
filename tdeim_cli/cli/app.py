"""The list of commands, and how failures become messages and exit statuses."""

from traceback import format_exception
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from ..base.errors import InputError, UserCodeError, WorkError, options_spelled_by
from ..version import __version__
from . import data, experiments
from .compress import compress
from .fill import fill
from .info import info
from .lists import with_repeated_flags
from .options import as_flag
from .paper import check, reproduce
from .reporting import reporting
from .restore import restore
from .sensors import recover, select
from .terminal import say, tell

# Exit statuses.
FAILED = 1
BAD_INPUT = 2


class PlainCommand(TyperCommand):
    """A command whose flags show no type."""

    def get_params(self, ctx: Any) -> list[Any]:
        """Return the arguments and options, `--help` among them."""
        return _without_types_of_flags(super().get_params(ctx))


class PlainGroup(TyperGroup):
    """A group of commands whose own flags show no type."""

    def get_params(self, ctx: Any) -> list[Any]:
        """Return the options, `--help` among them."""
        return _without_types_of_flags(super().get_params(ctx))


def _without_types_of_flags(parameters: list[Any]) -> list[Any]:
    """Hide the type in Typer's `--force <bool>`, which reads as if the flag took a value.

    An option of ours can do so by an empty metavar, but `--help` is reached only from its command.
    """
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
    return parameters


def _show_version(is_asked_for: bool) -> None:
    if is_asked_for:
        say(f"tdeim {__version__}")
        raise Exit


# `tdeim` and `run` only lead to other commands. Typer takes their help and options from these two
# functions, which therefore have no body.
def tdeim(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Approximate a tensor by a few of its own slices (tubal CUR).

    For example:

        tdeim run image photo.png --rank 20
        tdeim compress clip.mp4 --tol 5% -o clip.npz
    """


def run() -> None:
    """Compare the selectors on your data, or run an experiment.

    For example:

        tdeim run image photo.png --rank 20
        tdeim run synth
    """


def build_app() -> Typer:
    """Return the `tdeim` command, with all the commands under it in the order of the help."""
    app = Typer(
        cls=PlainGroup,
        callback=tdeim,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",  # Otherwise older Typer joins the examples into one line.
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in (compress, restore, select, recover, fill, info, reproduce, check):
        app.command(cls=PlainCommand)(command)

    run_group = Typer(cls=PlainGroup, callback=run, no_args_is_help=True)
    for name, command in experiments.commands().items():
        run_group.command(name, cls=PlainCommand)(command)
        app.command(name, cls=PlainCommand, rich_help_panel="Short for `tdeim run ...`")(command)
    app.add_typer(run_group, name="run")

    data_group = Typer(cls=PlainGroup, callback=data.data, no_args_is_help=True)
    data_group.command("list", cls=PlainCommand)(data.data_list)
    data_group.command("fetch", cls=PlainCommand)(data.data_fetch)
    app.add_typer(data_group, name="data")
    return app


def execute(words: list[str]) -> int:
    """Run a command line, which is given without the word `tdeim`, and return its exit status."""
    app = build_app()
    with reporting(), options_spelled_by(as_flag):
        try:
            app(with_repeated_flags(words), prog_name="tdeim")
        except SystemExit as finished:  # Typer ends every command this way.
            return _status_of(finished)
        except InputError as error:
            tell(f"Error: {error}", "red")
            return BAD_INPUT
        except WorkError as error:
            tell(f"Error: {error}", "red")
        except UserCodeError as error:
            _show_users_traceback(error.__cause__ or error)
        except MemoryError:
            tell("Error: out of memory. Use less data, or compress with --memory.", "red")
        except OSError as error:
            tell(f"Error: {error}. Check the path and its permissions.", "red")
    return FAILED


def _status_of(finished: SystemExit) -> int:
    """Return an exit's status. A user's selector may have exited with a message, which is shown."""
    if finished.code is None or isinstance(finished.code, int):
        return finished.code or 0
    tell(str(finished.code), "red")
    return FAILED


def _show_users_traceback(error: BaseException) -> None:
    """Show an exception from a user's code, without the first frame, which is our call of it."""
    frames = error.__traceback__
    if frames is not None:
        frames = frames.tb_next
    text = "".join(format_exception(type(error), error, frames))
    for line in text.splitlines():
        tell(line)
