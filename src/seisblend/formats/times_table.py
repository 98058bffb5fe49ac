"""A list of firings, however it was stored."""

import calendar
import dataclasses
import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.time_basis import Basis

DAY = 86400
# What a time counts from: anything, midnight of an unknown day, 1 January of an unknown year, or 1970.
Clock = Literal["seconds", "day", "year", "date"]

OPTIONAL_COLUMNS = {
    "source": str,
    "line": str,
    "point": np.float64,
    "x": np.float64,
    "y": np.float64,
    "inline": np.int64,
    "crossline": np.int64,
    "amplitude": np.float64,
    "repeat": np.int64,
    "depth": np.float64,
    "code": str,
}
_MOST_CELLS = 10**8


@dataclass(frozen=True, eq=False)
class TimesTable:
    """One row for each firing.

    Attributes:
        shot: Field record numbers.
        time: Seconds after `epoch`; NaN where the shot was not fired.
        source, line: Labels. Rows that differ in them may share a shot number.
        point: The shot point of an SPS or P1/90 record.
        x, y: The source's position in metres.
        inline, crossline: Indices on a shot grid.
        amplitude: The shot's strength or polarity.
        repeat: Numbers the firings of a shot that was fired more than once.
        depth: The source's, in metres; NaN where it is not known.
        code: The point code of an SPS record, which names the kind of source.
        degrees: The source's longitude + i latitude.
        projection: The map of `x` and `y`, in a form that pyproj reads, if the file names it.
        datum: A coordinate system on whose datum `degrees` are, if the file names one.
        unit: Metres in the unit in which the file holds `x` and `y`, if it names one.
        new_year: In a table without a year: the `time` from which on the old year is taken to have 365 days.
        epoch: Whole seconds, kept apart so that a large clock loses no precision.
        basis: The time scale, if the file names it.
        numbering: What the file calls the numbers in `shot`: field records, shot points, or just shots.
        resolution: 1.0 if the times were given in whole seconds, else 0.0.
        numbered: False if the file holds times alone, so that `shot` only counts the rows.
        origin: The file that the rows came from.
    """

    shot: Array
    time: Array
    _: KW_ONLY
    source: Array | None = None
    line: Array | None = None
    point: Array | None = None
    x: Array | None = None
    y: Array | None = None
    inline: Array | None = None
    crossline: Array | None = None
    amplitude: Array | None = None
    repeat: Array | None = None
    depth: Array | None = None
    code: Array | None = None
    degrees: Array | None = None
    projection: str | None = None
    datum: str | None = None
    unit: float | None = None
    new_year: float | None = None
    epoch: int = 0
    clock: Clock = "seconds"
    basis: Basis | None = None
    numbering: Literal["shot", "record", "point"] = "shot"
    resolution: float = 0.0
    numbered: bool = True
    origin: str = ""

    def __post_init__(self) -> None:
        for name, dtype in {"shot": np.int64, "time": np.float64, **OPTIONAL_COLUMNS}.items():
            if getattr(self, name) is not None:
                column: Array = np.ravel(getattr(self, name)).astype(dtype)
                object.__setattr__(self, name, column)
                if len(column) != len(self.shot):
                    raise InputError(f"{name} has {len(column)} values for {len(self)} shots. Give one each.")

    def __len__(self) -> int:
        return len(self.shot)

    @property
    def dated(self) -> bool:
        return self.clock == "date"

    def near(self, moment: float) -> Self:
        """The table with the day or year that it lacks: the nearest to `moment`, in seconds from 1970."""
        if self.clock not in ("day", "year"):
            return self
        first = self.epoch + np.nanmin(self.time)
        around = np.datetime64(int(moment), "s").astype("M8[D]" if self.clock == "day" else "M8[Y]")
        starts = (around + np.arange(-1, 2)).astype("M8[s]").astype(np.int64)
        start = starts[np.abs(starts + first - moment).argmin()]
        return dataclasses.replace(self, epoch=self.epoch + int(start), clock="date")

    def in_year_of(self, moment: float) -> Self:
        """With a day more before New Year, if the old year is a leap year by `moment`, counted from 1970."""
        if self.new_year is None:
            return self
        old_year = np.datetime64(int(moment) - 183 * DAY, "s").astype("M8[Y]").astype(int) + 1970
        later = DAY * calendar.isleap(old_year) * (self.time >= self.new_year)
        return dataclasses.replace(self, time=self.time + later, new_year=None)

    def shifted(self, seconds: float) -> Self:
        """With this added to every time. Days go to the epoch, where they cost no precision."""
        days = int(seconds / DAY) * DAY
        new_year = self.new_year and self.new_year + (seconds - days)
        return dataclasses.replace(
            self, time=self.time + (seconds - days), epoch=self.epoch + days, new_year=new_year
        )

    def line_numbers(self) -> Array:
        """A whole number for each row's line: the last in its name, or else its place among the names."""
        if self.line is None:
            return np.zeros(len(self), np.int64)
        names, which = np.unique(self.line, return_inverse=True)
        found = [re.search(r"(\d{1,6})(\.0*)?\D*$", name, re.ASCII) for name in names.tolist()]
        numbers = np.array([int(match[1]) if match else -1 for match in found])
        distinct = numbers.min() >= 0 and len(np.unique(numbers)) == len(names)
        return (numbers if distinct else np.arange(len(names)) + 1)[which]

    def for_shots(self, numbers: Array) -> Self:
        """A table of times alone, with its rows given to these shots in turn."""
        if len(numbers) != len(self):
            raise InputError(
                f"{self.origin} holds {len(self)} times and no shot numbers, and the data hold "
                f"{len(numbers)} shots. Give one time for each, or a table with the columns shot and time."
            )
        return dataclasses.replace(self, shot=numbers, numbered=True)

    def rows(self, shots: ArrayLike, *, sources: ArrayLike | None = None) -> Array:
        """The row of each shot's first firing. `sources` tells apart shots that share a number."""
        wanted = np.ravel(shots)
        numbers = self.shot
        if (
            self.point is not None
            and not np.isin(wanted, numbers).all()
            and np.isin(wanted, self.point).all()
        ):
            numbers = self.point
        listed: dict[float, list[int]] = {}
        for row in np.argsort(self.time, kind="stable").tolist():
            listed.setdefault(numbers[row].item(), []).append(row)
        missing = sorted(set(wanted.tolist()) - listed.keys())
        if missing:
            raise InputError(
                f"{self.origin or 'The table'} has no row for {name_shots(missing)} of the data; it lists "
                f"shots {self.shot.min()} to {self.shot.max()}. Add the rows, with an empty time for a shot "
                "that was not fired; or, if the table does not go by bytes 9–12, give --shot-bytes."
            )
        labels = [None] * len(wanted) if sources is None else np.ravel(sources).astype(str).tolist()
        pairs = zip(wanted.tolist(), labels, strict=True)
        return np.array([self._only(shot, listed[shot], label) for shot, label in pairs], np.int64)

    def as_grid(self, values: ArrayLike | None = None) -> Array:
        """A value for each row (default: its time) as (inline, crossline), or else in order of shot."""
        column = self.time if values is None else np.asarray(values, np.float64)
        rows = np.argsort(self.shot, kind="stable")
        if self.repeat is not None:
            rows = rows[self.repeat[rows] == self.repeat.min()]
        if self.inline is None or self.crossline is None:
            return column[rows]
        cells = tuple(index[rows] - index.min() for index in (self.inline, self.crossline))
        shape = [int(index.max()) + 1 for index in cells]
        if shape[0] * shape[1] > _MOST_CELLS or len(set(zip(*cells, strict=True))) < len(rows):
            raise InputError(
                f"{self.origin or 'The table'}: its inline and crossline columns do not give each shot a "
                f"cell of its own on a grid of up to {_MOST_CELLS} cells. Correct them, or remove them."
            )
        grid = np.full(shape, np.nan)
        grid[cells] = column[rows]
        return grid

    def _only(self, shot: int, rows: list[int], source: str | None) -> int:
        if len(rows) > 1 and source is not None and self.source is not None:
            rows = [row for row in rows if self.source[row] == source] or rows
        if len(rows) > 1 and (self.repeat is None or len(set(self.repeat[rows])) < len(rows)):
            raise InputError(
                f"{self.origin or 'The table'} lists shot {shot} {len(rows)} times, for different sources, "
                "lines or attempts, and the data do not say which is meant. Keep only the rows of this data."
            )
        return rows[0]


def name_shots(numbers: Iterable[object], most: int = 8) -> str:
    """Words for some shots: "shot 7", "shots 7 and 9", "shots 1, 2, 3 and 40 more"."""
    names = [str(number) for number in numbers]
    if len(names) == 1:
        return f"shot {names[0]}"
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return f"shots {', '.join(names[:-1])} and {names[-1]}"
