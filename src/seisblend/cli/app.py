"""The `seisblend` command. Each subcommand's module has a `command` and imports its work lazily."""

import atexit
import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from seisblend.cli.console import note, say
from seisblend.cli.help import GroupedHelp
from seisblend.errors import SeisblendError, SeisblendWarning
from seisblend.version import __version__

COMMANDS = ("demo", "info", "blend", "deblend", "trial", "quality", "qc", "design", "migrate")


def _show_version(asked: bool) -> None:
    if asked:
        say(f"seisblend {__version__}")
        raise typer.Exit


def _seisblend(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Separate overlapping seismic shots, design blended surveys and image blended data."""


def _application(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        epilog="Start with `seisblend demo`. `seisblend COMMAND --help` gives examples and options.",
    )
    app.callback()(_seisblend)
    for name in names:
        command = import_module(f"seisblend.cli.{name}").command
        # Typer would cut a summary of its own making to one line.
        app.command(name, cls=GroupedHelp, short_help=command.__doc__.splitlines()[0])(command)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command. A run builds only the one that it names."""
    if name != "app":
        raise AttributeError(name)
    return _application(COMMANDS)


def _start_lean() -> None:
    """For a process that is the command and nothing else."""
    # BLAS would start a spinning thread for each core of the machine, and is only ever used on one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and at the exit nothing is worth collecting.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run the command, and turn every foreseen fault into one message and a non-zero exit."""
    if arguments is None:
        _start_lean()
    named = [name for name in (sys.argv[1:] if arguments is None else arguments)[:1] if name in COMMANDS]
    log, handler = logging.getLogger("seisblend"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SeisblendWarning)
            warnings.showwarning = _WarningPrinter()
            _application(named or COMMANDS)(arguments, prog_name="seisblend")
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
