"""The plan of a marine survey."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from seisblend.arrays import Array, count, positive
from seisblend.design.limits import samples_beyond
from seisblend.design.plans.base import (
    HIGHEST_FOLD,
    SMALL_DITHER,
    USUAL_DITHER,
    Preplot,
    SurveyPlan,
    check_seconds,
    even_shares,
    numerals,
)
from seisblend.errors import InputError

KNOT = 1852 / 3600  # m/s

_FASTEST = 30.0  # knots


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
        check_seconds(self.turn_time, "turn_time")
        check_seconds(self.recharge, "recharge")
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
        shortest = max(self.record_length / HIGHEST_FOLD, (self.recharge + 2 * SMALL_DITHER) / self.sources)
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
        return np.repeat(np.arange(self.vessels), even_shares(self.n_lines, self.vessels))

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
        return min(self.interval / 2, USUAL_DITHER) if self.dither is None else self.dither

    @property
    def _recharge_samples(self) -> int:
        return max(samples_beyond(self.recharge, self.dt, "recharge"), 1)

    def _preplot(self) -> Preplot:
        line, pop, heading, along = self._lines()
        vessel = self._line_vessels()[line]
        gun = (np.arange(len(line)) - np.searchsorted(vessel, vessel)) % self.sources
        row = line * self.sources + np.where(heading > 0, gun, self.sources - 1 - gun)
        time = self._line_starts()[line] + pop * self.interval
        place = along + 1j * row * self.line_spacing
        return Preplot(time, vessel, gun, line, place, heading * self.speed * KNOT)

    def _labels(self, shots: Preplot) -> Array:
        guns = numerals(shots.gun)
        return guns if self.vessels == 1 else numerals(shots.vessel) + "-" + guns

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
