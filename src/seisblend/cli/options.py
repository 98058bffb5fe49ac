"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

Inputs = Annotated[
    list[Path], typer.Argument(metavar="IN", help="SEG-Y, SU, NumPy or node files, or a folder.")
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="The most threads to use. Default: all cores.")
]

# The reading options that bear on the gather of `seisblend design`.
GATHER_OPTIONS = (
    "n_samples", "sample_format", "byte_order", "layout", "geometry",
    "shot_bytes", "receiver_bytes", "source_bytes", "position_bytes",
)  # fmt: skip

Command = Callable[..., None]

# What the shell offers after a flag. The modules that know these values are too slow to load for that.
CHOICES = {
    "--method": "fourier mahdad eigenimage ssa fk fx rpca stolt radon",
    "--write-format": "ieee ibm",
    "--clock-drift": "auto",
    "--sort": "shot receiver",
    "--tutorial": "nodes streamer vibroseis",
    "--effort": "fast default best",
    "--pilot": "simple node streamer vibroseis",
    "--delivery": "combed continuous unblended",
    "--layout": "fixed streamer",
    "--geometry": "line grid",
    "--time-unit": "s ms us ns min",
    "--byte-order": "big little",
}

# The fields of survey.ReadOptions: type, flag, what stands for the value, help.
_READING: dict[str, tuple[type, str, str | None, str]] = {
    "times": (
        list[Path], "--times", "FILE",
        "Firing times: a table (shot,time), SPS, P1/90 or P1/11. Repeatable; takes wildcards.",
    ),
    "record_length": (float, "--record-length", "SECONDS", "Output trace length. Default: the input's."),
    "lead_in": (float, "--lead-in", "SECONDS", "Time to model before each shot. Default: from the data."),
    "sweep": (Path, "--sweep", "FILE", "The pilot: one, or one for each fleet or shot. Removes harmonics."),
    "linear_sweep": (str, "--linear-sweep", "HZ,HZ,S,S", "Or its band, length and taper: 4,80,12,0.5."),
    "ground_force": (Path, "--ground-force", "FILE", "Each shot's measured force, as for --sweep."),
    "correlated": (
        bool, "--correlated/--uncorrelated", None,
        "Whether the data are correlated with the pilot already. Default: from the data.",
    ),
    "receiver_table": (
        list[Path], "--receiver-table", "FILE",
        "Receiver positions: a table (station,x,y) or SPS. Repeatable; takes wildcards.",
    ),
    "navigation": (
        list[Path], "--navigation", "FILE", "SPS, P1/90 or P1/11 with the positions, if --times lacks them.",
    ),
    "override_positions": (bool, "--override-positions", None, "The navigation outranks the trace headers."),
    "select": (
        list[str], "--select", "KEY=VALUES",
        "Only these, as in station=301,302, component=pressure or shot=1-60. Also line, cable and channel. "
        "Repeatable.",
    ),
    "receivers": (str, "--receivers", "A:B", "Only receivers A to B-1, counting from 0."),
    "joint_receivers": (
        bool, "--joint-receivers/--no-joint-receivers", None,
        "Deblend neighbouring receivers together. Default: deblend decides from the data.",
    ),
    "rebuild_missing": (bool, "--rebuild-missing", None, "Estimate dead and missing traces, marked."),
    "check_times": (bool, "--check-times/--no-check-times", None, "Test times against the data (default)."),
    "delivery": (str, "--delivery", "KIND", "combed (pseudo-deblended), continuous or unblended."),
    "layout": (str, "--layout", "KIND", "fixed or streamer. Default: from the headers."),
    "geometry": (str, "--geometry", "KIND", "line or grid. Default: from the shot positions."),
    "shot_bytes": (str, "--shot-bytes", "BYTES", "The shot number, as in 17 or 233:i4. Default: 9."),
    "receiver_bytes": (str, "--receiver-bytes", "BYTES", "What tells receivers apart, as in 13 or 189,193."),
    "source_bytes": (str, "--source-bytes", "BYTES", "What tells sources apart."),
    "line_bytes": (str, "--line-bytes", "BYTES", "The shot's line, if numbers start again on each line."),
    "crs": (str, "--crs", "NAME", "The map, as in EPSG:32631, where data or table do not name theirs."),
    "position_bytes": (str, "--position-bytes", "X,Y", "The shot's position. Default: 73,77."),
    "time_bytes": (str, "--time-bytes", "BYTES", "The firing time (233:f8:s), or its fraction (+233:i4:us)."),
    "time_unit": (str, "--time-unit", "UNIT", "The unit of the table's times: s, ms, us, ns or min."),
    "shot_column": (str, "--shot-column", "NAME", "The table's column of shot numbers."),
    "time_column": (str, "--time-column", "NAME", "The table's column of times."),
    "record_start": (float, "--record-start", "SECONDS", "The records' start, on the table's clock."),
    "time_shift": (float, "--time-shift", "SECONDS", "Add this to every time in the table."),
    "clock_drift": (
        str, "--clock-drift", "FILE",
        "Mend the nodes' clocks by a table (station,error) or, given auto, from the data.",
    ),
    "dt": (float, "--dt", "SECONDS", "Sample interval, where the file's is wrong or missing."),
    "n_samples": (int, "--samples", "N", "Samples in a trace, where the file's count is wrong."),
    "sample_format": (str, "--sample-format", "NAME", "ibm, ieee, int16 and so on, if the file's is wrong."),
    "byte_order": (str, "--byte-order", "ORDER", "big or little. Default: from the file."),
}  # fmt: skip


def option(*flags: str, metavar: str | None = None, help: str) -> Any:
    """An option whose help states its own default, and whose values the shell completes."""
    choices = [choice for flag in flags for choice in CHOICES.get(flag, "").split()]
    completion = (lambda: choices) if choices else None
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False, autocompletion=completion)


def reading_options(
    *, without: Collection[str] = (), only: Collection[str] = _READING
) -> Callable[[Command], Command]:
    """Give a command the options of `open_survey`. Those that were typed arrive as the dict `reading`."""
    names = [name for name in only if name not in without]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            typed = {name: value for name in names if (value := given.pop(name)) is not None}
            command(**given, reading={name: _plain(value) for name, value in typed.items()})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        parameters = [*own, *map(_parameter, names)]
        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_options

    return decorate


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value)) if len(value) > 1 else _plain(value[0])
    return str(value) if isinstance(value, Path) else value


def _parameter(name: str) -> inspect.Parameter:
    kind, flag, metavar, text = _READING[name]
    annotation = Annotated[kind | None, option(flag, metavar=metavar, help=text)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
