"""The firing times as a table or the headers give them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.headers import times_in_headers
from seisblend.survey.index.lines import lines_in_turn
from seisblend.survey.shots import Shots, from_table
from seisblend.survey.timing.rows import match_rows


class Timing(NamedTuple):
    """Where the firing times came from, and what the data say of them."""

    origin: str
    check: str = "not checked against the data"
    recovered: bool = False
    dated: bool = False  # the clock counts from 1970
    basis: int = 0  # SEG-Y's code for that clock, where both the table and the records name theirs


def given_times(indexed: ShotTraces) -> tuple[Shots, Timing]:
    """Times from the table, else from the headers, else none."""
    shots, table, options = indexed.shots, indexed.table, indexed.options
    if table is not None:
        shots = _from_table(indexed, table)
        if not shots.fired.any():
            raise InputError(
                f"{table.origin} has no time for any shot of {indexed.files.name}. Fill them in."
            )
        return shots, Timing(table.origin, dated=table.dated)
    if options.delivery == "unblended" and not options.time_bytes:
        return replace(shots, time=np.arange(len(shots)) * (indexed.n_solved * indexed.dt)), Timing("none")
    found = times_in_headers(indexed.files, indexed.witness, options.time_bytes)
    if not found or (not options.time_bytes and len(np.unique(found.time)) <= len(shots) / 20 + 1):
        return shots, Timing("none")  # at most the date of the file, not of the shots
    timing = Timing("the trace headers", dated=found.clock == "date")
    return _by_turn(indexed, replace(shots, time=found.time, epoch=found.epoch)), timing


def _from_table(indexed: ShotTraces, table: TimesTable) -> Shots:
    shots, labelled = indexed.shots, "source" in indexed.headers.columns
    rows = match_rows(indexed, table)
    listed = from_table(table, rows)
    shots = replace(
        shots,
        time=np.where(rows < 0, np.nan, listed.time),
        amplitude=listed.amplitude,
        row=rows,
        epoch=table.epoch,
    )
    if np.isnan(shots.x).all() or not np.nanmax(np.abs(shots.points - shots.points[0])):
        shots = replace(shots, x=np.where(rows < 0, np.nan, listed.x), y=np.where(rows < 0, np.nan, listed.y))
    if not labelled and listed.source.max() > 0:
        shots = replace(shots, source=listed.source)
    return replace(shots, line=listed.line) if listed.line.any() else _by_turn(indexed, shots)


def _by_turn(indexed: ShotTraces, shots: Shots) -> Shots:
    """Lines that nothing numbers, counted in order of time."""
    if indexed.options.line_bytes or not shots.line.any():
        return shots
    lines = lines_in_turn(shots, shots.time)
    return replace(shots, line=lines * (lines.max() > 1))
