"""The shots of a survey. Each step fills in more of their columns."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.times_table import TimesTable
from seisblend.survey.keys import factorize

UNKNOWN = -1
_POINTS_A_LINE = 2**32


class _Name(int):
    def __str__(self) -> str:
        line = round(self / _POINTS_A_LINE)
        return f"{self - line * _POINTS_A_LINE} of line {line}"


@dataclass(frozen=True, repr=False, eq=False)
class Shots:
    """One entry for each firing, and for each shot that was not fired.

    Attributes:
        number: The shot's number. A shot that was fired twice has two entries.
        line: Its line's number where that is part of its name, as numbers start again on each; else 0.
        time: Seconds after `epoch`; NaN if it was not fired.
        x, y: Metres; NaN where unknown.
        source: Counts from 0.
        fleet: The same for sources or fleets that were named but share one gather; else −1.
        cell: Flat index into `Blending.times` of the whole survey.
        amplitude: Strength or polarity.
        lead: Samples by which its traces' recording delay exceeds the survey's.
        late: Seconds of that excess that whole samples leave over.
        slip: Seconds from the end of the delay to the sample at which its combed traces were cut.
        row: In the table of times; −1 if it has none.
    """

    epoch: int
    number: Array
    time: Array
    x: Array
    y: Array
    source: Array
    cell: Array
    amplitude: Array
    lead: Array
    slip: Array
    row: Array
    line: Array
    late: Array
    fleet: Array

    @classmethod
    def new(cls, number: Array, **known: Any) -> "Shots":
        """Shots of which only the given columns are known."""
        blank = {"time": np.nan, "x": np.nan, "y": np.nan, "amplitude": 1.0, "lead": 0, "slip": 0.0}
        blank |= dict.fromkeys(("source", "fleet", "cell", "row"), UNKNOWN) | {"line": 0, "late": 0.0}
        columns = {name: np.full(len(number), value) for name, value in blank.items()}
        return cls(**{"epoch": 0, "number": number.astype(np.int64), **columns, **known})

    def __len__(self) -> int:
        return len(self.number)

    def __repr__(self) -> str:
        return f"Shots({len(self)}, numbers {self.number.min()} to {self.number.max()})"

    @property
    def points(self) -> Array:
        """x + iy"""
        return self.x + 1j * self.y

    @property
    def fired(self) -> Array:
        return ~np.isnan(self.time)

    @property
    def serial(self) -> Array:
        """Numbers that do not start again: `number`, with each line's after those of the last."""
        return self.number + self.line * _POINTS_A_LINE

    @property
    def names(self) -> Array:
        """`serial`, in a form that messages show as point and line."""
        return np.array([_Name(n) for n in self.serial.tolist()], object) if self.line.any() else self.number

    def cuts(self, dt: float) -> Array:
        """When each shot's combed traces begin, less the delay that all share."""
        return self.time + self.lead * dt + self.late + self.slip

    def take(self, chosen: Array) -> "Shots":
        """Only the chosen shots."""
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)[1:]})

    def joined(self, more: "Shots") -> "Shots":
        """These shots, then those."""
        columns = (np.append(getattr(self, f.name), getattr(more, f.name)) for f in fields(self)[1:])
        return Shots(self.epoch, *columns)


def are_sources(n_labels: int, n_shots: int) -> bool:
    """Whether labels can be those of sources, and not a count of something else."""
    return n_labels <= 4 or 4 * n_labels <= n_shots


def from_table(table: TimesTable, rows: Array) -> Shots:
    """The shots in these rows."""
    known = {"time": table.time[rows], "row": rows, "epoch": table.epoch, "line": listed_lines(table)[rows]}
    if table.x is not None and table.y is not None:
        known |= {"x": table.x[rows], "y": table.y[rows]}
    if table.source is not None:
        known["source"] = np.unique(table.source, return_inverse=True)[1][rows]
    if table.amplitude is not None:
        known["amplitude"] = table.amplitude[rows]
    return Shots.new(table.shot[rows], **known)


def listed_lines(table: TimesTable) -> Array:
    """Each row's line number, if it takes the line to name a shot; else zeros."""
    if table.line is not None:
        names = [np.unique(k, return_inverse=True)[1] for k in (table.shot, table.source) if k is not None]
        if factorize(*names)[1] < factorize(*names, lines := table.line_numbers())[1]:
            return lines
    return np.zeros(len(table), np.int64)


def first_firings(table: TimesTable) -> Array:
    """For each row, the row in which its shot was first fired."""
    if table.repeat is None:
        return np.arange(len(table))
    keys = [
        np.unique(k, return_inverse=True)[1] for k in (table.shot, table.source, table.line) if k is not None
    ]
    order = np.argsort(table.time, kind="stable")
    _, first, shot = np.unique(np.stack(keys)[:, order], axis=1, return_index=True, return_inverse=True)
    return order[first][shot.ravel()][np.argsort(order)]
