"""Which row of the table belongs to each shot of combed data. docs/times.md gives the rule."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS
from seisblend.formats.times_table import DAY, TimesTable, name_shots
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.headers import times_in_headers
from seisblend.survey.index.lines import LINE_FIELDS
from seisblend.survey.lattice import as_xy, tree_of
from seisblend.survey.shots import first_firings

_SAME_PLACE = 1.5  # metres; navigation files and headers round differently
_SAME_TIME = 1.5  # seconds; headers hold whole ones
_POSITIONS = "their positions"

# Which of some rows a shot may be.
Clue = Callable[[int, Array], Array]


class _Way(NamedTuple):
    words: str
    rows: Array  # of each shot; −1 for a dead one that is not listed
    remark: str = ""  # what the user should know if it is taken


def match_rows(indexed: ShotTraces, table: TimesTable) -> Array:
    """By the first way that gives every live shot a row of its own."""
    matching = _Matching(indexed, table)
    way = next(filter(None, matching.ways()), None)
    if way is None:
        raise matching.failure()
    if way.remark:
        warn(way.remark)
    for rival in filter(None, matching.rivals(way)):
        if (differ := (rival.rows != way.rows) & ~matching.dead).any():
            warn(
                f"{table.origin} and the data conflict: {name_shots(indexed.shots.names[differ])} would have "
                f"other rows by {rival.words} than by {way.words}, which are used. To go by other header "
                "bytes, give --shot-bytes."
            )
    return way.rows


class _Matching:
    def __init__(self, indexed: ShotTraces, table: TimesTable) -> None:
        self.indexed, self.table, self.shots = indexed, table, indexed.shots
        self.dead = indexed.headers.dead[indexed.witness]
        self.firsts = np.unique(first_firings(table))
        self.field = str(indexed.options.shot_bytes or FIELDS["shot"])

    def ways(self) -> Iterator[_Way | None]:
        """From what the files state to what is inferred."""
        table, named = self.table, self.indexed.options.shot_bytes
        navigation = table.point is not None
        if named or table.numbering != "point":
            yield self._by_number(self.shots.number, table.shot, f"the numbers in {self.field}")
        if navigation:
            yield self.by_position
        if not named and (navigation or table.numbering == "point"):
            yield from self.by_points(table.shot if table.point is None else table.point)
        yield self._by_number(
            self.shots.number,
            table.shot if table.point is None else table.point,
            f"the numbers in {self.field}",
        )
        unlisted = f"{table.origin} does not list the field record numbers of the data, so its shots are"
        for way in self.by_points(table.shot):
            yield way and way._replace(remark=f"{unlisted} taken as {way.words}.")
        yield self.by_position and self.by_position._replace(remark=f"{unlisted} matched by their positions.")

    def rivals(self, way: _Way) -> Iterator[_Way | None]:
        """The other ways that the files state."""
        listed = self._listed_points
        if way.words == _POSITIONS:
            yield from self.by_points(self.table.shot) if self.table.numbering == "point" else ()
        elif listed is not None and (np.abs(listed[way.rows] - self.shots.points) > _SAME_PLACE).any():
            yield self.by_position

    def by_points(self, listed: Array) -> Iterator[_Way | None]:
        for name, points in self.indexed.shot_points.items():
            if np.ptp(points) or len(points) == 1:
                yield self._by_number(points, listed, f"the shot points in {FIELDS[name]}")

    @cached_property
    def by_position(self) -> _Way | None:
        listed, points = self._listed_points, self.shots.points
        if listed is None or not np.isfinite([*listed[self.firsts], *points]).all() or len(self.firsts) < 2:
            return None
        distance, rows = tree_of(listed[self.firsts]).query(as_xy(points), 2)
        certain = (distance[:, 0] <= _SAME_PLACE) & (distance[:, 1] > _SAME_PLACE)
        own = certain.all() and len(np.unique(rows[:, 0])) == len(rows)
        return _Way(_POSITIONS, self.firsts[rows[:, 0]]) if own else None

    def failure(self) -> InputError:
        """Why the shots' own numbers find no rows."""
        table, numbers = self.table, self.shots.number
        needed = ~self.dead | np.isin(numbers, table.shot)
        labels = self.indexed.headers.columns.get("source")
        try:
            rows = table.rows(
                numbers[needed], sources=None if labels is None else labels[self.indexed.witness][needed]
            )
        except InputError as error:
            return error
        shared = table.shot[np.flatnonzero(np.bincount(rows) > 1)]
        which = name_shots(shared if len(shared) else numbers[:1])
        return InputError(
            f"Several sources or lines in the data use the number of {which}, and "
            f"{table.origin} has one row for it. Give each a row, with a column named source or line."
        )

    @property
    def _listed_points(self) -> Array | None:
        table = self.table
        if table.x is None or table.y is None or self.indexed.options.position_bytes:
            return None
        return table.x + 1j * table.y

    def _by_number(self, numbers: Array, listed: Array, words: str) -> _Way | None:
        order = self.firsts[np.lexsort((self.table.time[self.firsts], listed[self.firsts]))]
        first, last = (np.searchsorted(listed[order], numbers, side) for side in ("left", "right"))
        if ((first == last) & ~self.dead).any():
            return None
        rows, remark = np.where(last - first == 1, order[first.clip(0, len(order) - 1)], -1), ""
        for shot in np.flatnonzero(last - first > 1).tolist():
            left = order[first[shot] : last[shot]]
            for clue, said in self._clues:
                if len(left) > 1 and 0 < len(fitting := left[clue(shot, left)]) < len(left):
                    left, remark = fitting, remark or said
            if len(left) > 1 and len(alike := np.flatnonzero(numbers == numbers[shot])) == len(left):
                left = left[alike[np.argsort(self._turn[alike])] == shot]
                remark = f"Shots that share a number get the rows of {self.table.origin} in the data's order."
            if len(left) > 1 and not self.dead[shot]:
                return None
            rows[shot] = left[0] if len(left) == 1 else -1
        rows[self.dead & np.isin(rows, rows[~self.dead])] = -1
        return (
            _Way(words, rows, remark)
            if len(np.unique(rows[rows >= 0])) == np.count_nonzero(rows >= 0)
            else None
        )

    @cached_property
    def _header_times(self) -> Array | None:
        found = times_in_headers(self.indexed.files, self.indexed.witness, None)
        return None if found is None or len(np.unique(found.time)) < 2 else found.epoch % DAY + found.time

    @property
    def _turn(self) -> Array:
        return self.indexed.witness if self._header_times is None else self._header_times

    @cached_property
    def _clues(self) -> list[tuple[Clue, str]]:
        """What tells apart rows of one number, each with a remark if it is a guess."""
        table, indexed = self.table, self.indexed
        columns = {
            name: indexed.headers.columns[name][indexed.witness]
            for name in ("source", "line")
            if name in indexed.headers.columns
        }
        lines = None if table.line is None else table.line_numbers()
        clues: list[tuple[Clue, str]] = []
        if table.source is not None and "source" in columns:
            clues.append((_equal(table.source, columns["source"].astype(str)), ""))
        if lines is not None and indexed.options.line_bytes:
            clues.append((_equal(lines, columns["line"]), ""))
        if (listed := self._listed_points) is not None:
            points = self.shots.points
            clues.append((lambda shot, rows: np.abs(listed[rows] - points[shot]) <= _SAME_PLACE, ""))
        if (times := self._header_times) is not None:
            of_day = table.epoch % DAY + table.time + DAY / 2
            clues.append(
                (lambda shot, rows: np.abs((of_day[rows] - times[shot]) % DAY - DAY / 2) < _SAME_TIME, "")
            )
        if lines is not None:
            for name, values in indexed.files.fields(indexed.witness, {n: n for n in LINE_FIELDS}).items():
                if np.isin(values[~self.dead], lines).all():
                    said = f"The shots' lines are taken from {FIELDS[name]}. Name others with --line-bytes."
                    clues.append((_equal(lines, values), said))
        return clues


def _equal(listed: Array, own: Array) -> Clue:
    return lambda shot, rows: listed[rows] == own[shot]
