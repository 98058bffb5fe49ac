"""What all plans share: parallel lines, their schedule, and the days beside the unblended survey."""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, NamedTuple, Self

import numpy as np

from seisblend.arrays import Array, count, finite_array, positive
from seisblend.design.limits import Limits, chain, samples_within
from seisblend.design.request import generator, shot_shape
from seisblend.design.schedule import LOCAL_ORIGIN, Crew, Schedule, trace_samples
from seisblend.errors import InputError
from seisblend.formats.times_table import DAY, TimesTable

USUAL_DITHER, SMALL_DITHER = 1.0, 0.25  # seconds; the small one where dither costs time
HIGHEST_FOLD = 6  # that a study tries unasked
_LONGEST_SURVEY, _LONGEST_LINE = 3650 * DAY, 1e6  # seconds, metres


class Preplot(NamedTuple):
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
        check_seconds(self.dither or 0, "dither")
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
        shots = Preplot(*(column[order] for column in planned))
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
            line=numerals(shots.line),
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
        return even_shares(self.n_shots, self.n_lines)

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
    def _preplot(self) -> Preplot: ...

    @abstractmethod
    def _labels(self, shots: Preplot) -> Array: ...

    @abstractmethod
    def _terms(self) -> dict[str, str]: ...

    @abstractmethod
    def _unblended_terms(self) -> str: ...


def even_shares(total: int, parts: int) -> Array:
    """As even as whole numbers allow, the larger first."""
    return total // parts + (np.arange(parts) < total % parts)


def numerals(indices: Array) -> Array:
    """Counted from 1, as text that is no wider than it need be."""
    return np.array([str(k + 1) for k in range(indices.max() + 1)])[indices]


def check_seconds(value: float, name: str) -> None:
    if not isinstance(value, Real) or not 0 <= value <= DAY:
        raise InputError(f"{name} is {value!r}. Give seconds, from zero to a day.")


def _days(seconds: float) -> str:
    days = f"{seconds / DAY:.2f} days" if seconds >= DAY / 10 else f"{seconds / DAY:.2g} days"
    return days if seconds >= 2 * DAY else f"{days} ({seconds / 3600:.2f} h)"
