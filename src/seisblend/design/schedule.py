"""Firing times together with the limits that they were drawn under."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from seisblend.arrays import Array, Shape, count, positive
from seisblend.design.limits import Limits, chain, samples_beyond, samples_within
from seisblend.errors import InputError
from seisblend.formats.inputs import PathLike
from seisblend.formats.output import check_output
from seisblend.formats.source_records import SUFFIXES, write_source_records
from seisblend.formats.times import TimesTable, write_times
from seisblend.operators.blending import Blending
from seisblend.pace import Pace, paces, time_ratio, vessel_of

LOCAL_ORIGIN = 10_000.0  # metres east and north, as files take a position of 0 for an unknown one

_LONGEST_TRACE = 2**20  # samples
_NANOSECOND_DIGITS = 9


class Crew(NamedTuple):
    """What a plan knows of each row of its table."""

    vessel: Array  # or fleet, from 0
    velocity: Array  # x + iy in m/s, by which an early or late shot moves; 0 for a vibrator


@dataclass(frozen=True, repr=False, eq=False)
class Schedule:
    """When each shot fires. Make one with a function of `seisblend.design`, or with `from_table`.

    Attributes:
        pattern: How the times were chosen, in words.
        shape: (shots,) or (inline, crossline), after an axis of sources if `source_axis`.
        n_samples: Samples in one shot's trace.
        dt: Sample interval in seconds.
        onsets: Flat firing times in samples; NaN where no shot is fired.
        nominal: The same without the random part.
        limits: What every change to `onsets` must keep to.
        source_axis: Each source has a gather of its own.
    """

    pattern: str
    shape: Shape
    n_samples: int
    dt: float
    onsets: Array
    nominal: Array
    limits: Limits
    source_axis: bool = False
    _origin: tuple[TimesTable, Array] | None = None  # the table that it was read from, and each row's cell
    _crew: Crew | None = None

    @classmethod
    def from_table(
        cls,
        table: TimesTable | PathLike,
        record_length: float,
        *,
        dither: float = 0.0,
        recharge: float = 0.0,
        sources: int = 1,
        dt: float = 0.004,
    ) -> Self:
        """The schedule of a times table, to be scored or improved.

        Args:
            table: The path of a table, SPS or P1/90 file, or a table that was read.
            record_length: Seconds of each shot's trace.
            dither: The most seconds that an optimiser may move a shot. The total time does not grow.
            recharge: The least seconds between two shots of one source. A table that breaks it is refused.
            sources: How many sources take turns, in the order of the shots, within each gather.
            dt: Sample interval in seconds.

        Returns:
            The table's times, with the limits given here.

        Raises:
            InputError: The table cannot be read, or it breaks `recharge`.
        """
        from seisblend.formats.times import read_times

        table = table if isinstance(table, TimesTable) else read_times(table)
        n_samples = trace_samples(record_length, dt)
        shape, cells, source_axis = _lay_out(table)
        onsets = np.full(np.prod(shape), np.nan)
        onsets[cells] = np.round((table.time - np.nanmin(table.time)) / dt, 6)
        gather, place = np.divmod(
            np.arange(len(onsets)), len(onsets) // shape[0] if source_axis else len(onsets)
        )
        vessels = vessel_of(table.time, sources=table.source, points=_points(table))
        guns = gather * count(sources, "sources") + place % sources
        if not source_axis and vessels.max() > 0:
            for vessel in range(vessels.max() + 1):
                own = cells[vessels == vessel]
                guns[own[np.argsort(onsets[own])]] = vessel * sources + np.arange(len(own)) % sources
        before, after = chain(guns, onsets)
        reach = samples_within(dither, dt, "dither")
        bounds = np.maximum(onsets - reach, 0), np.minimum(onsets + reach, np.nanmax(onsets))
        limits = Limits(*bounds, before, after, samples_beyond(recharge, dt, "recharge"))
        _check_recharge(table, cells, before, recharge)
        name = Path(table.origin).name or "table"
        return cls(name, shape, n_samples, dt, onsets, onsets, limits, source_axis, (table, cells))

    @property
    def times(self) -> Array:
        """Firing times in seconds, of shape `shape`."""
        return np.round(self.onsets * self.dt, _NANOSECOND_DIGITS).reshape(self.shape)

    @property
    def n_shots(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.onsets)))

    @property
    def total_time(self) -> float:
        """Seconds from the first firing to the end of the last shot's trace."""
        return float(np.nanmax(self.onsets) - np.nanmin(self.onsets) + self.n_samples) * self.dt

    @property
    def shortest_interval(self) -> float:
        """The least seconds between two shots of one source; infinite if none fires twice."""
        before = self.limits.before
        return float(np.min(self.onsets - self.onsets[before], where=before >= 0, initial=np.inf)) * self.dt

    def paces(self) -> list[Pace]:
        """The interval and the dither of each vessel within its lines, as the times show them."""
        if self._origin is not None:
            table, cells = self._origin
            return paces(self.times.ravel()[cells], sources=table.source, points=_points(table))
        sources = np.indices(self.shape)[0].ravel() if self.source_axis else None
        return paces(self.times.ravel(), sources=sources)

    def blending(self) -> Blending:
        """The operator that blends shots at these times."""
        amplitudes = np.ones(len(self.onsets))
        if self._origin is not None and self._origin[0].amplitude is not None:
            amplitudes[self._origin[1]] = self._origin[0].amplitude
        return Blending(
            self.times,
            self.n_samples,
            self.dt,
            amplitudes=amplitudes.reshape(self.shape),
            source_axis=self.source_axis,
        )

    def table(self, *, first_shot: int = 1, spacing: Sequence[float] | None = None) -> TimesTable:
        """A row for each shot, numbered from `first_shot`: as they fire in a plan, else row by row.

        A schedule that came from a table keeps that table's numbers, clock and other columns. One that has
        no positions gets them if `spacing` is given: the metres between shots, or between rows and shots.
        """
        first_shot = count(first_shot, "first_shot", least=0)
        if self._origin is None:
            is_grid = len(self.shape) - self.source_axis > 1
            names = ["source"] * self.source_axis + ["inline", "crossline"] * is_grid
            columns = dict(zip(names, np.indices(self.shape) + 1, strict=False))
            cells = np.arange(len(self.onsets))
            table = TimesTable(first_shot + cells, self.times.ravel(), **columns)
        else:
            table, cells = self._origin
            late = np.round((self.onsets - self.nominal)[cells] * self.dt, _NANOSECOND_DIGITS)
            table = dataclasses.replace(table, time=np.round(table.time + late, _NANOSECOND_DIGITS))
            if self._crew is not None:
                points = np.round(_points(table) + late * self._crew.velocity, 2)
                numbers = first_shot + np.argsort(np.argsort(table.time, kind="stable"))
                table = dataclasses.replace(table, shot=numbers, x=points.real, y=points.imag)
        if spacing is not None and table.x is None:
            row, place = np.divmod(cells, self.shape[-1])
            across, along = (positive(spacing[axis], "spacing") for axis in (0, -1))
            table = dataclasses.replace(table, x=LOCAL_ORIGIN + along * place, y=LOCAL_ORIGIN + across * row)
        return table

    def save(
        self,
        path: PathLike,
        *,
        first_shot: int = 1,
        overwrite: bool = False,
        spacing: Sequence[float] | None = None,
    ) -> None:
        """Write `table` for `seisblend blend` and `seisblend deblend`: as SPS, P1/90, or else CSV.

        The name chooses the format: .sps, .p190 or .csv.
        """
        check_output(Path(path), overwrite=overwrite)
        table = self.table(first_shot=first_shot, spacing=spacing)
        if Path(path).suffix.lower() in SUFFIXES:
            vibroseis = self._crew is not None and not self._crew.velocity.any()
            write_source_records(Path(path), table, vibroseis=vibroseis)
        else:
            write_times(path, table)

    def _moved(self, onsets: Array, how: str, slots: Array | None = None) -> Self:
        """The same schedule with other onsets. Shot i has taken over the bounds of shot `slots[i]`."""
        slots = np.arange(len(onsets)) if slots is None else slots
        limits = self.limits._replace(earliest=self.limits.earliest[slots], latest=self.limits.latest[slots])
        pattern = self.pattern if self.pattern.endswith(how) else f"{self.pattern}, {how}"
        return dataclasses.replace(
            self, pattern=pattern, onsets=onsets, nominal=self.nominal[slots], limits=limits
        )

    def __repr__(self) -> str:
        ratio = time_ratio(self.times, self.n_samples * self.dt, self.paces())
        return (
            f"Schedule({self.pattern}; {' × '.join(map(str, self.shape))} shots of "
            f"{self.n_samples * self.dt:g} s in {self.total_time:.1f} s, ratio {ratio:.2f})"
        )


def trace_samples(record_length: float, dt: float) -> int:
    """The samples in a trace of `record_length` seconds."""
    n_samples = positive(record_length, "record_length") / positive(dt, "dt")
    if not 2 <= n_samples <= _LONGEST_TRACE:
        raise InputError(
            f"A record length of {record_length:g} s at dt = {dt:g} s is {n_samples:.3g} samples. Give both "
            f"in seconds; a trace holds 2 to {_LONGEST_TRACE} samples."
        )
    return round(n_samples)


def _lay_out(table: TimesTable) -> tuple[Shape, Array, bool]:
    """The shape of a table's times, the flat cell of each row, and whether the first axis counts sources."""
    if table.repeat is not None and np.ptp(table.repeat):
        raise InputError(
            f"{table.origin or 'The table'} fires some shots more than once, and a schedule holds one time "
            "for each. Remove the repeats, or measure a Blending(..., repeats=...)."
        )
    labels = np.zeros(len(table)) if table.source is None else table.source
    lines = np.zeros(len(table)) if table.line is None else table.line
    order = np.lexsort((table.shot, lines))
    source_axis = len(np.unique(labels)) > 1 and (table.inline is None or table.crossline is None)
    if source_axis:
        gathers = [order[labels[order] == label] for label in np.unique(labels)]
        rows = np.full((len(gathers), max(map(len, gathers))), np.nan)
        for line, gather in zip(rows, gathers, strict=True):
            line[: len(gather)] = gather
    else:
        rows = order if table.inline is None or table.crossline is None else table.as_grid(range(len(table)))
    filled = np.flatnonzero(~np.isnan(rows))
    return rows.shape, filled[np.argsort(rows.ravel()[filled])], source_axis


def _points(table: TimesTable) -> Array | None:
    """x + iy of each row, in metres or in cells."""
    pairs = ((table.x, table.y), (table.inline, table.crossline))
    return next((x + 1j * y for x, y in pairs if x is not None and y is not None), None)


def _check_recharge(table: TimesTable, cells: Array, before: Array, recharge: float) -> None:
    row_of = np.zeros(len(before), int)
    row_of[cells] = np.arange(len(cells))
    later = np.flatnonzero(before[cells] >= 0)
    earlier = row_of[before[cells[later]]]
    intervals = table.time[later] - table.time[earlier]
    if len(later) and intervals.min() < recharge - 10.0**-_NANOSECOND_DIGITS:
        worst = intervals.argmin()
        raise InputError(
            f"{table.origin or 'The table'}: shot {table.shot[later[worst]]} fires {intervals[worst]:.3f} s "
            f"after shot {table.shot[earlier[worst]]}, within the recharge time of {recharge:g} s. Move it, "
            "or say how many sources take turns."
        )
