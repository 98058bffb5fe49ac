"""The plan of a vibroseis survey."""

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
        check_seconds(self.move_up_time, "move_up_time")
        check_seconds(self.slip_time, "slip_time")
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
        shortest = max(self.record_length / HIGHEST_FOLD, self._cycle / self.fleets - 2 * SMALL_DITHER)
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
        return SMALL_DITHER if self.slip_time else USUAL_DITHER

    @property
    def _recharge_samples(self) -> int:
        return samples_beyond(self._cycle, self.dt, "sweep_length")

    def _preplot(self) -> Preplot:
        line, _, _, along = self._lines()
        sizes = even_shares(self.n_shots, self.fleets)
        fleet = np.repeat(np.arange(self.fleets), sizes)
        turn = (np.arange(len(fleet)) - (np.cumsum(sizes) - sizes)[fleet]) * self.fleets + fleet
        none = np.zeros_like(fleet)
        return Preplot(turn * self.interval, fleet, none, line, along + 1j * line * self.line_spacing, none)

    def _labels(self, shots: Preplot) -> Array:
        return numerals(shots.vessel)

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
