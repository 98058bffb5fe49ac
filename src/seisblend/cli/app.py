"""The `seisblend` command. Each subcommand's module has a `command` and imports its work lazily."""

import logging
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from seisblend.cli.console import note, say
from seisblend.cli.help import GroupedHelp
from seisblend.errors import SeisblendError, SeisblendWarning
from seisblend.version import __version__

COMMANDS = ("demo", "info", "blend", "deblend", "quality", "qc", "design", "migrate")

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Start with `seisblend demo`. `seisblend COMMAND --help` gives examples and options.",
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"seisblend {__version__}")
        raise typer.Exit


@app.callback()
def _seisblend(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Separate overlapping seismic shots, design blended surveys and image blended data."""


for _name in COMMANDS:
    _command = import_module(f"seisblend.cli.{_name}").command
    # Typer would cut a summary of its own making to one line.
    app.command(_name, cls=GroupedHelp, short_help=_command.__doc__.splitlines()[0])(_command)


def main(arguments: list[str] | None = None) -> None:
    """Run the command, and turn every foreseen fault into one message and a non-zero exit."""
    log, handler = logging.getLogger("seisblend"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SeisblendWarning)
            warnings.showwarning = _WarningPrinter()
            app(arguments, prog_name="seisblend")
    except SeisblendError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
    except MemoryError:
        _fail("Out of memory. Free some, or give the command less data or a lower memory budget.")
    finally:
        log.removeHandler(handler)


def _fail(message: str) -> None:
    note(f"Error: {message}")
    sys.exit(1)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


class _WarningPrinter:
    """Prints each warning once, without Python's file and line."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def __call__(self, message: Any, *place: Any, **more: Any) -> None:
        if str(message) not in self.seen:
            self.seen.add(str(message))
            note(f"Warning: {message}")
