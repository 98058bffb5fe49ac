"""The firing times as a table or the headers give them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS
from seisblend.formats.times_table import TimesTable, name_shots
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.headers import times_in_headers
from seisblend.survey.shots import Shots, from_table

_SAME_PLACE = 1.5  # metres; navigation files and headers round differently


class Timing(NamedTuple):
    """Where the firing times came from, and what the data say of them."""

    origin: str
    check: str = "not checked against the data"
    recovered: bool = False
    dated: bool = False  # the clock counts from 1970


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
    return replace(shots, time=found.time, epoch=found.epoch), timing


def _from_table(indexed: ShotTraces, table: TimesTable) -> Shots:
    headers, shots, witness = indexed.headers, indexed.shots, indexed.witness
    labels = headers.columns["source"][witness] if "source" in headers.columns else None
    rows = _match_rows(table, shots, labels, indexed.shot_points, headers.dead[witness])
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
    return replace(shots, source=listed.source) if labels is None and listed.source.max() > 0 else shots


def _match_rows(
    table: TimesTable, shots: Shots, labels: Array | None, shot_points: dict[str, Array], dead: Array
) -> Array:
    """Each shot's row; −1 for an unlisted dead one. Rows also match by shot point, or by position."""
    if table.line is not None and (rows := _rows_by_position(table, shots)) is not None:
        return rows
    numbers = _listed_numbers(table, shots.number, shot_points, dead)
    needed = ~dead | np.isin(numbers, table.shot)
    rows = np.full(len(shots), -1)
    rows[needed] = table.rows(numbers[needed], sources=None if labels is None else labels[needed])
    if len(np.unique(rows[needed])) < needed.sum():
        shared = np.flatnonzero(np.bincount(rows[needed]) > 1)
        raise InputError(
            f"Several sources in the data use the number of {name_shots(table.shot[shared])}, and "
            f"{table.origin} has one row for it. Give each a row, with a column named source."
        )
    return rows


def _listed_numbers(table: TimesTable, records: Array, shot_points: dict[str, Array], dead: Array) -> Array:
    """The shots' numbers as the table has them. Navigation files go by shot point, others by record."""
    navigation = table.line is not None
    if not navigation and np.isin(records[~dead], table.shot).all():
        return records
    for name, points in shot_points.items():
        if len(np.unique(points)) == len(points) and np.isin(points[~dead], table.shot).all():
            if not navigation:
                warn(
                    f"{table.origin} does not list the field record numbers of the data, so its shots are "
                    f"taken as the shot points in {FIELDS[name]}."
                )
            return points
    return records


def _rows_by_position(table: TimesTable, shots: Shots) -> Array | None:
    from scipy.spatial import KDTree

    if table.x is None or table.y is None or not np.isfinite([*table.x, *table.y, *shots.x]).all():
        return None
    distance, rows = KDTree(np.column_stack([table.x, table.y])).query(np.column_stack([shots.x, shots.y]), 2)
    certain = (distance[:, 0] <= _SAME_PLACE) & (distance[:, 1] > _SAME_PLACE)
    return rows[:, 0] if certain.all() and len(np.unique(rows[:, 0])) == len(rows) else None
