"""A survey in a planner's terms: vessels or fleets, their lines, and the days that they take."""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, NamedTuple, Self

import numpy as np

from seisblend.arrays import Array, count, finite_array, positive
from seisblend.design.limits import Limits, chain, samples_beyond, samples_within
from seisblend.design.request import generator, shot_shape
from seisblend.design.schedule import LOCAL_ORIGIN, Crew, Schedule, trace_samples
from seisblend.errors import InputError
from seisblend.formats.times_table import DAY, TimesTable

KNOT = 1852 / 3600  # m/s

_USUAL_DITHER, _SLIP_DITHER = 1.0, 0.25  # seconds; in a slip-sweep, dither costs time
_HIGHEST_FOLD = 6  # that a study tries unasked
_FASTEST = 30.0  # knots
_LONGEST_SURVEY, _LONGEST_LINE = 3650 * DAY, 1e6  # seconds, metres


class _Preplot(NamedTuple):
    """Each shot as planned, before the dither."""

    time: Array
    vessel: Array  # or fleet
    gun: Array
    line: Array
    place: Array  # metres along the lines + i metres to their left
    velocity: Array  # in the same frame, in m/s


@dataclass(frozen=True, kw_only=True)
class SurveyPlan(ABC):
    """What the plans of vessels and of fleets share: parallel lines, shot up and down."""

    variable: ClassVar[str]  # the field that sets the pace
    record_length: float
    pop_spacing: float
    shots: int | None = None
    line_length: float | None = None
    lines: int | None = None
    line_spacing: float = 50.0
    dither: float | None = None
    origin: tuple[float, float] = (LOCAL_ORIGIN, LOCAL_ORIGIN)
    azimuth: float = 90.0
    dt: float = 0.004

    def __post_init__(self) -> None:
        trace_samples(self.record_length, self.dt)
        for name in ("pop_spacing", "line_spacing", "line_length"):
            if (metres := getattr(self, name)) is not None and positive(metres, name) > _LONGEST_LINE:
                raise InputError(f"{name} is {metres:g}. Give metres, up to {_LONGEST_LINE:.0f}.")
        _not_negative(self.dither or 0, "dither")
        finite_array(self.azimuth, "azimuth")
        if finite_array(self.origin, "origin").shape != (2,):
            raise InputError(f"origin is {self.origin!r}. Give x and y in metres, as in 431000,6712000.")
        if self.n_shots < self.n_lines:
            raise InputError(
                f"{self.n_shots} shots cannot fill {self.n_lines} lines. Give at most {self.n_shots} lines, "
                f"or at least {self.n_lines} shots."
            )
        if not self.dt <= self.interval <= _LONGEST_SURVEY / self.n_shots or self.duration > _LONGEST_SURVEY:
            raise InputError(
                f"These terms give a shot every {self.interval:.3g} s, for {self.duration / DAY:.3g} days. "
                "Check their units: a plan fires at most once a sample, and for at most ten years."
            )

    @property
    @abstractmethod
    def interval(self) -> float:
        """Mean seconds from one pop of a vessel to its next, or from one sweep of any fleet to the next."""

    @property
    @abstractmethod
    def ratio(self) -> float:
        """The record length over the mean time between any two shots."""

    @property
    @abstractmethod
    def duration(self) -> float:
        """Seconds from the first shot to the end of the last record, turns included."""

    @property
    @abstractmethod
    def unblended_duration(self) -> float:
        """The same for the same shots, if each record is to end before the next shot."""

    @property
    def n_lines(self) -> int:
        return self._crews if self.lines is None else count(self.lines, "lines")

    @property
    def n_shots(self) -> int:
        if self.line_length is None:
            if self.shots is None:
                raise InputError("The size of the survey is not set. Give the shots, or the line length.")
            return math.prod(shot_shape(self.shots))
        each = math.floor(min(self.line_length / self.pop_spacing, 1e15) + 1e-9) + 1
        if each < 2:
            raise InputError(
                f"A line of {self.line_length:g} m is shorter than the pop spacing of "
                f"{self.pop_spacing:g} m. Give both in metres."
            )
        if self.shots is not None and abs(self.shots - each * self.n_lines) > self.n_lines:
            raise InputError(
                f"{self.shots} shots contradict {self.n_lines} × {self.line_length:g} m of line with pops "
                f"{self.pop_spacing:g} m apart. Give {each * self.n_lines} shots, or a line length of "
                f"{(math.ceil(self.shots / self.n_lines) - 1) * self.pop_spacing:g} m, or leave one out."
            )
        return shot_shape(self.shots or each * self.n_lines)[0]

    def schedule(self, seed: int = 0) -> Schedule:
        """The firing times and positions of one draw of the dither. Shots are numbered as they fire."""
        planned = self._preplot()
        order = np.argsort(planned.time, kind="stable")
        shots = _Preplot(*(column[order] for column in planned))
        along = np.exp(1j * np.radians(90 - self.azimuth))
        points = np.round(complex(*self.origin) + along * shots.place, 2)
        gather = shots.vessel * (shots.gun.max() + 1) + shots.gun
        gather = np.unique(gather, return_inverse=True)[1]
        sizes = np.bincount(gather)
        cells = np.empty(len(gather), np.int64)
        cells[np.argsort(gather, kind="stable")] = np.concatenate(
            [k * sizes.max() + np.arange(size) for k, size in enumerate(sizes)]
        )
        nominal = np.full(len(sizes) * sizes.max(), np.nan)
        nominal[cells] = np.floor(shots.time / self.dt + 1e-6)
        table = TimesTable(
            np.arange(len(cells)) + 1,
            nominal[cells] * self.dt,
            source=self._labels(shots),
            line=_numerals(shots.line),
            x=points.real,
            y=points.imag,
        )
        reach = samples_within(self._dither, self.dt, "dither")
        earliest, latest = np.maximum(nominal - reach, 0), np.minimum(nominal + reach, np.nanmax(nominal))
        latest[cells[0]], earliest[cells[-1]] = 0, nominal[cells[-1]]  # so that every draw takes as long
        links = chain(np.arange(len(nominal)) // sizes.max(), nominal)
        limits = Limits(earliest, latest, *links, self._recharge_samples)
        onsets, rng = nominal.copy(), generator(seed)
        if np.any(earliest - latest[limits.before] < limits.gap, where=limits.before >= 0):
            onsets = limits.draw(nominal, rng)
        else:  # no shot can crowd another, which spares a large survey the slow draw
            onsets[cells] = rng.integers(earliest[cells], latest[cells], endpoint=True)
        return Schedule(
            f"dither ±{reach * self.dt:g} s",
            (len(sizes), int(sizes.max()))[len(sizes) == 1 :],
            trace_samples(self.record_length, self.dt),
            self.dt,
            onsets,
            nominal,
            limits,
            len(sizes) > 1,
            (table, cells),
            Crew(shots.vessel, along * shots.velocity),
        )

    def paced(self, value: float) -> Self:
        """The same plan with another pop spacing or, for fleets, another slip time."""
        return dataclasses.replace(self, **{self.variable: value})  # type: ignore[arg-type]

    @abstractmethod
    def pace_range(self) -> tuple[float, float]:
        """The values for `paced` that are worth trying: from the fastest to the first with no overlap."""

    def describe(self) -> dict[str, str]:
        """The plan in seconds, metres and days, beside the unblended survey."""
        saved = self.unblended_duration - self.duration
        return self._terms() | {
            "Survey time": _days(self.duration),
            "Unblended": f"{_days(self.unblended_duration)}: {self._unblended_terms()}",
            "Saved": f"{_days(saved)}, or {saved / self.unblended_duration:.0%}" if saved > 0 else "nothing",
            "Survey time ratio": f"{self.ratio:.2f}",
        }

    @property
    def _shots_by_line(self) -> Array:
        return _shares(self.n_shots, self.n_lines)

    def _lines(self) -> tuple[Array, Array, Array, Array]:
        """For each shot, line by line: its line, its turn in it, the heading (±1) and the metres along."""
        sizes = self._shots_by_line
        line = np.repeat(np.arange(len(sizes)), sizes)
        pop = np.arange(len(line)) - (np.cumsum(sizes) - sizes)[line]
        heading = 1 - 2 * (line % 2)
        return line, pop, heading, self.pop_spacing * np.where(heading > 0, pop, sizes[line] - 1 - pop)

    def _line_text(self) -> str:
        return f"{self.n_lines} of {(self._shots_by_line[0] - 1) * self.pop_spacing:.0f} m"

    @property
    @abstractmethod
    def _crews(self) -> int: ...

    @property
    @abstractmethod
    def _dither(self) -> float: ...

    @property
    @abstractmethod
    def _recharge_samples(self) -> int: ...

    @abstractmethod
    def _preplot(self) -> _Preplot: ...

    @abstractmethod
    def _labels(self, shots: _Preplot) -> Array: ...

    @abstractmethod
    def _terms(self) -> dict[str, str]: ...

    @abstractmethod
    def _unblended_terms(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class VesselPlan(SurveyPlan):
    """Source vessels at a steady speed. Each sails its own block of lines, and its sources fire in turn.

    Attributes:
        record_length: Seconds of each shot's trace.
        speed: Knots over the ground.
        pop_spacing: Metres sailed between any two pops of a vessel.
        shots: In the whole survey. Give this or `line_length`.
        line_length: Metres from the first pop of a line to its last.
        lines: Sail lines of all vessels together. Default: one for each vessel.
        line_spacing: Metres between source lines, and so between a vessel's sources.
        sources: On each vessel.
        vessels: That shoot at once.
        turn_time: Seconds from one line to the next.
        dither: The most seconds early or late. Default: half the interval, and at most 1 s.
        recharge: The least seconds between two shots of one source.
        origin: x and y of the first shot, in metres.
        azimuth: Of the first line, in degrees clockwise from north. Later lines lie to its left.
        dt: Sample interval in seconds. Shots fire on whole samples.

    Raises:
        InputError: A value is out of its range, terms contradict each other, or a source cannot recharge.
    """

    variable: ClassVar[str] = "pop_spacing"
    speed: float
    sources: int = 1
    vessels: int = 1
    turn_time: float = 1800.0
    recharge: float = 0.0

    def __post_init__(self) -> None:
        if positive(self.speed, "speed") > _FASTEST:
            raise InputError(f"speed is {self.speed:g}. Give knots; source vessels sail at about 4.5.")
        count(self.sources, "sources")
        _not_negative(self.turn_time, "turn_time")
        _not_negative(self.recharge, "recharge")
        if self.n_lines < self._crews:
            raise InputError(
                f"{self.vessels} vessels cannot share {self.n_lines} line{'s' * (self.n_lines > 1)}. Give at "
                f"least {self.vessels} lines, or at most {self.n_lines} vessel{'s' * (self.n_lines > 1)}."
            )
        super().__post_init__()
        if self.sources > self._shots_by_line[0]:
            raise InputError(
                f"{self.sources} sources cannot take turns in lines of {self._shots_by_line[0]} pops. Give "
                f"at least {self.sources * self.n_lines} shots, or at most {self._shots_by_line[0]} sources."
            )
        self._check_recharge()

    @property
    def interval(self) -> float:
        return self.pop_spacing / (self.speed * KNOT)

    @property
    def ratio(self) -> float:
        return self.vessels * self.record_length / self.interval

    @property
    def duration(self) -> float:
        last_pops = self._line_starts() + (self._shots_by_line - 1) * self.interval
        return float(last_pops.max()) + self.record_length

    @property
    def unblended_duration(self) -> float:
        shooting = (self.n_shots - 1) * max(self.interval, self.record_length)
        return shooting + (self.n_lines - 1) * self.turn_time + self.record_length

    def pace_range(self) -> tuple[float, float]:
        shortest = max(self.record_length / _HIGHEST_FOLD, (self.recharge + 2 * _SLIP_DITHER) / self.sources)
        longest = max(self.record_length + 2 * self._dither, shortest)
        return shortest * self.speed * KNOT, longest * self.speed * KNOT

    def _check_recharge(self) -> None:
        needed, given = self._recharge_samples * self.dt, self.sources * self.interval
        if given < needed * (1 - 1e-14):
            raise InputError(
                f"Pops {self.pop_spacing:g} m apart at {self.speed:g} knots leave each source {given:.3f} s "
                f"between shots, less than the recharge time of {self.recharge:g} s. The nearest plans that "
                f"work have a pop spacing of {math.ceil(100 * self.pop_spacing * needed / given) / 100:g} m, "
                f"a speed of {math.floor(100 * self.speed * given / needed) / 100:g} knots, or "
                f"{math.ceil(needed / self.interval)} sources. Dither needs room beyond that."
            )

    def _line_vessels(self) -> Array:
        return np.repeat(np.arange(self.vessels), _shares(self.n_lines, self.vessels))

    def _line_starts(self) -> Array:
        """The vessels start a part of an interval apart, so that their pops interleave."""
        vessel, lengths = self._line_vessels(), self._shots_by_line * self.interval + self.turn_time
        starts = np.cumsum(lengths) - lengths
        return starts - starts[np.searchsorted(vessel, vessel)] + vessel * self.interval / self.vessels

    @property
    def _crews(self) -> int:
        return count(self.vessels, "vessels")

    @property
    def _dither(self) -> float:
        return min(self.interval / 2, _USUAL_DITHER) if self.dither is None else self.dither

    @property
    def _recharge_samples(self) -> int:
        return max(samples_beyond(self.recharge, self.dt, "recharge"), 1)

    def _preplot(self) -> _Preplot:
        line, pop, heading, along = self._lines()
        vessel = self._line_vessels()[line]
        gun = (np.arange(len(line)) - np.searchsorted(vessel, vessel)) % self.sources
        row = line * self.sources + np.where(heading > 0, gun, self.sources - 1 - gun)
        time = self._line_starts()[line] + pop * self.interval
        place = along + 1j * row * self.line_spacing
        return _Preplot(time, vessel, gun, line, place, heading * self.speed * KNOT)

    def _labels(self, shots: _Preplot) -> Array:
        guns = _numerals(shots.gun)
        return guns if self.vessels == 1 else _numerals(shots.vessel) + "-" + guns

    def _terms(self) -> dict[str, str]:
        pops = f"{self.n_shots}, every {self.pop_spacing:g} m and {self.interval:.2f} s"
        crew = f"{self.vessels} at {self.speed:g} knots ({self.speed * KNOT:.2f} m/s)"
        if self.sources > 1:
            crew += f", {'each ' * (self.vessels > 1)}with {self.sources} sources in turn"
            pops += (
                f"; each source every {self.sources * self.pop_spacing:g} m and "
                f"{self.sources * self.interval:.2f} s"
            )
        turns = f"; a turn takes {self.turn_time:g} s" * (self.n_lines > self.vessels)
        apart = f"; source lines {self.line_spacing:g} m apart" * (self.n_lines * self.sources > 1)
        metres = self._dither * self.speed * KNOT
        return {
            "Vessels": crew,
            "Pops": pops,
            "Dither": f"±{self._dither:.3g} s, which moves a shot ±{metres:.1f} m along the line",
            "Sail lines": self._line_text() + apart + turns,
        }

    def _unblended_terms(self) -> str:
        if self.interval >= self.record_length:
            return "one vessel at the same speed"
        return (
            f"one vessel at {self.pop_spacing / self.record_length / KNOT:.2f} knots (at {self.speed:g} "
            f"knots, pops would lie {self.speed * KNOT * self.record_length:.1f} m apart)"
        )


@dataclass(frozen=True, kw_only=True)
class FleetPlan(SurveyPlan):
    """Vibroseis fleets that sweep in turn, each on its own share of the lines.

    Attributes:
        record_length: The listening time: seconds of each correlated trace.
        fleets: That work at once.
        sweep_length: Seconds.
        move_up_time: The least seconds from the end of a fleet's sweep to the start of its next.
        slip_time: The least seconds between the starts of any two sweeps; 0 for no such rule.
        pop_spacing: Metres between vibration points along a line.
        shots: Vibration points in the whole survey. Give this or `line_length`.
        line_length: Metres from the first point of a line to its last.
        lines: Source lines. Default: one for each fleet.
        line_spacing: Metres between them.
        dither: The most seconds early or late. It adds to the slip and move-up times, so as to keep both.
            Default: none if correlated records do not overlap; else 0.25 s, or 1 s without a slip time.
        origin: x and y of the first point, in metres.
        azimuth: Of the first line, in degrees clockwise from north. Later lines lie to its left.
        dt: Sample interval in seconds. Sweeps start on whole samples.

    Raises:
        InputError: A value is out of its range, or terms contradict each other.
    """

    variable: ClassVar[str] = "slip_time"
    fleets: int
    sweep_length: float
    move_up_time: float
    slip_time: float = 0.0
    pop_spacing: float = 25.0

    def __post_init__(self) -> None:
        positive(self.sweep_length, "sweep_length")
        _not_negative(self.move_up_time, "move_up_time")
        _not_negative(self.slip_time, "slip_time")
        count(self.fleets, "fleets")
        super().__post_init__()
        if self.n_shots < self.fleets:
            raise InputError(
                f"{self.fleets} fleets cannot share {self.n_shots} points. Give at most {self.n_shots} "
                f"fleets, or at least {self.fleets} shots."
            )

    @property
    def interval(self) -> float:
        return max(self._slip_interval, self._fleet_interval)

    @property
    def ratio(self) -> float:
        return self.record_length / self.interval

    @property
    def duration(self) -> float:
        return (self.n_shots - 1) * self.interval + self.sweep_length + self.record_length

    @property
    def unblended_duration(self) -> float:
        return (self.n_shots - 1) * self._unblended_interval + self.sweep_length + self.record_length

    def pace_range(self) -> tuple[float, float]:
        shortest = max(self.record_length / _HIGHEST_FOLD, self._cycle / self.fleets - 2 * _SLIP_DITHER)
        return shortest, max(self.record_length, shortest)

    @property
    def _cycle(self) -> float:
        return self.sweep_length + self.move_up_time

    @property
    def _slip_interval(self) -> float:
        slip = samples_beyond(self.slip_time, self.dt, "slip_time") * self.dt
        return slip + 2 * self._dither if slip else 0.0

    @property
    def _fleet_interval(self) -> float:
        return (self._recharge_samples * self.dt + 2 * self._dither) / self.fleets

    @property
    def _unblended_interval(self) -> float:
        return max(self.sweep_length + self.record_length, self._cycle / self.fleets)

    @property
    def _crews(self) -> int:
        return self.fleets

    @property
    def _dither(self) -> float:
        if self.dither is not None:
            return self.dither
        if max(self.slip_time, self._cycle / self.fleets) >= self.record_length:
            return 0.0
        return _SLIP_DITHER if self.slip_time else _USUAL_DITHER

    @property
    def _recharge_samples(self) -> int:
        return samples_beyond(self._cycle, self.dt, "sweep_length")

    def _preplot(self) -> _Preplot:
        line, _, _, along = self._lines()
        sizes = _shares(self.n_shots, self.fleets)
        fleet = np.repeat(np.arange(self.fleets), sizes)
        turn = (np.arange(len(fleet)) - (np.cumsum(sizes) - sizes)[fleet]) * self.fleets + fleet
        none = np.zeros_like(fleet)
        return _Preplot(turn * self.interval, fleet, none, line, along + 1j * line * self.line_spacing, none)

    def _labels(self, shots: _Preplot) -> Array:
        return _numerals(shots.vessel)

    def _terms(self) -> dict[str, str]:
        if self._slip_interval >= self._fleet_interval:
            limit = f"the slip time of {self.slip_time:g} s"
        else:
            limit = "the fleets' sweep and move-up"
            if self.slip_time:
                needed = math.ceil(self.fleets * self._fleet_interval / self._slip_interval - 1e-9)
                limit += f"; the slip time of {self.slip_time:g} s would take {needed} fleets"
        return {
            "Fleets": f"{self.fleets}, with sweeps of {self.sweep_length:g} s and {self.move_up_time:g} s "
            "to move up",
            "Sweeps": f"{self.n_shots}, every {self.interval:.2f} s: {3600 / self.interval:.0f} an hour",
            "Pace set by": limit,
            "Dither": f"±{self._dither:g} s",
            "Source lines": f"{self._line_text()}, {self.line_spacing:g} m apart; a point every "
            f"{self.pop_spacing:g} m",
        }

    def _unblended_terms(self) -> str:
        return f"a sweep every {self._unblended_interval:g} s, when the last record has ended"


def _shares(total: int, parts: int) -> Array:
    """As even as whole numbers allow, the larger first."""
    return total // parts + (np.arange(parts) < total % parts)


def _numerals(indices: Array) -> Array:
    """Counted from 1, as text that is no wider than it need be."""
    return np.array([str(k + 1) for k in range(indices.max() + 1)])[indices]


def _not_negative(value: float, name: str) -> None:
    if not isinstance(value, Real) or not 0 <= value <= DAY:
        raise InputError(f"{name} is {value!r}. Give seconds, from zero to a day.")


def _days(seconds: float) -> str:
    days = f"{seconds / DAY:.2f} days" if seconds >= DAY / 10 else f"{seconds / DAY:.2g} days"
    return days if seconds >= 2 * DAY else f"{days} ({seconds / 3600:.2f} h)"
