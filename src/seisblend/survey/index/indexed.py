"""What the index is made from, and what it holds for either delivery."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FieldSpec
from seisblend.formats.files import Files, Paths, open_files
from seisblend.formats.nodes.places import at_one_place
from seisblend.formats.receivers.matching import check_own_positions, receiver_fields, with_positions
from seisblend.formats.receivers.table import joined_tables, read_receiver_table
from seisblend.formats.sets.tables import joined_times, with_navigation
from seisblend.formats.sweeps import Pilots
from seisblend.formats.times import read_times
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.columns import Column, first_of_each
from seisblend.survey.index.headers import Headers
from seisblend.survey.index.receivers import Assignment
from seisblend.survey.index.scan import Scanner
from seisblend.survey.options import MANY_FILES, ReadOptions
from seisblend.survey.shots import Shots, are_sources

_DATA_SUFFIXES = {"", ".npy", ".npz", ".dat"}  # that both data and a table may have


class Inputs(NamedTuple):
    """The data files, the table of times that was named or that they hold, and how to read them."""

    files: Files
    table: TimesTable | None
    options: ReadOptions
    scanner: Scanner


def open_inputs(paths: Paths, options: ReadOptions, scanner: Scanner) -> Inputs:
    """Read the table, and find each file's layout."""
    paths = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    options, table = options.expanded(), None
    if options.times is not None:
        columns = {"shot_column": options.shot_column, "time_column": options.time_column}
        named = options.files("times")
        table = joined_times([read_times(path, unit=options.time_unit, **columns) for path in named])
        if table.source is not None and not are_sources(len(set(table.source)), len(table)):
            warn(f"{table.origin}: its source column changes too often to name sources, so it is ignored.")
            table = replace(table, source=None)
    if options.navigation is not None:
        if table is None:
            raise InputError(
                "--navigation places the shots of --times. If it has their times, give it as that."
            )
        table = with_navigation(table, joined_times(list(map(read_times, options.files("navigation")))))
    _refuse_stray_tables(paths, options)
    files = open_files(paths, options, table)
    files = replace(files, members=at_one_place(files.members))
    if options.receiver_table is not None:
        positions = joined_tables([read_receiver_table(path) for path in options.files("receiver_table")])
        keys = receiver_fields(files, positions, options.receiver_bytes)
        traces = _one_of_each_receiver(files, keys, scanner)
        files = with_positions(files, positions, options.receiver_bytes, traces)
    else:
        check_own_positions(files, needed=table is not None and table.x is not None)
    options = ReadOptions.from_dict(files.first.implied_options() | options.to_dict())
    table = files.first.own_times() if table is None else table
    if options.time_shift:
        if table is None:
            raise InputError("--time-shift moves the times of a table, and none was given. Give --times.")
        table = table.shifted(options.time_shift)
    return Inputs(files, table, options, scanner)


def _refuse_stray_tables(given: list[Path], options: ReadOptions) -> None:
    """The shell makes `--times day*.sps` into one table of times, and data files that are none."""
    for option in MANY_FILES:
        suffixes = {Path(name).suffix.lower() for name in options.files(option)} - _DATA_SUFFIXES
        if stray := next((path for path in given if path.suffix.lower() in suffixes), None):
            flag = "--" + option.replace("_", "-")
            raise InputError(
                f"{stray} is given as data, but is named like the file of {flag}. Put a wildcard in quotes, "
                f"as in {flag} '*{stray.suffix}', or give {flag} before each file."
            )


def _one_of_each_receiver(files: Files, keys: tuple[FieldSpec, ...], scanner: Scanner) -> Array:
    """Its first trace of each kind. The files may be on different maps until a table puts them on one."""
    fields = {str(place): place for place in (*keys, "kind")}
    every = Column.by_trace(lambda traces: traces >= 0, files.n_traces)
    return first_of_each(every, *scanner.scan(replace(files, own_units=True), fields).values())


@dataclass(frozen=True, kw_only=True, eq=False)
class Indexed:
    """The traces, sorted by receiver, and the shots as far as the headers or the table list them."""

    headers: Headers
    options: ReadOptions
    table: TimesTable | None
    assignment: Assignment
    shots: Shots
    dt: float
    n_samples: int  # in an output trace
    n_solved: int  # in a trace of the solution
    delay: float = 0.0  # seconds from a shot to its traces' first sample
    pilots: Pilots | None = None  # of a vibroseis survey

    @property
    def files(self) -> Files:
        return self.headers.files

    @property
    def towed(self) -> bool:
        return self.assignment.receivers.layout == "streamer"
