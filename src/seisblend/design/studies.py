"""Try many schedules on a pilot gather. The runs share the threads, and each draw has its own seed."""

import dataclasses
import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisblend.arrays import Array, count, positive
from seisblend.design import patterns as named
from seisblend.design.continuous import DISTRIBUTIONS
from seisblend.design.cost import USUAL_BAND, Band
from seisblend.design.experiments import CROSSLINE_PATTERNS
from seisblend.design.measures import incoherency
from seisblend.design.optimiser import Progress, optimise
from seisblend.design.pilot import Pilot
from seisblend.design.schedule import Schedule
from seisblend.design.study import RATIO, Study, check_score, regular_times_allowed
from seisblend.design.target import shrunk, with_incoherency
from seisblend.errors import InputError
from seisblend.measures import Scores
from seisblend.methods.eigenimage import Eigenimage
from seisblend.methods.mahdad import Mahdad
from seisblend.methods.ranks import RankMethod
from seisblend.methods.ssa import SSA
from seisblend.parallel import limit_threads, parallel_map

_RATIOS = (1.5, 2, 3, 4, 6, 8)
_DELAYS = (0.04, 0.1, 0.2, 0.3, 0.4)  # seconds
_DELAY = "Largest delay (s)"
_LEVELS = 8
_WATER_VELOCITY = 1500.0  # m/s

Trial = Callable[[Any, float, int], tuple[Pilot, Schedule]]
"""`trial(series, value, seed)` sets up one run."""


@dataclass(frozen=True)
class Studies:
    """The studies that can be run on one pilot gather.

    Attributes:
        pilot: The gather that is blended and deblended.
        draws: Random schedules for each point.
        recharge: The least seconds between two shots of one source.
        seed: Of the first draw; the others count up from it.
        threads: The most threads to use. Default: all cores. The result is the same.
        progress: Called with (runs done, runs in all).
        score: Which SNR a target applies to and a plot shows: "overall", "median" or "late".

    Raises:
        InputError: A parameter is out of its range.
    """

    pilot: Pilot
    _: dataclasses.KW_ONLY
    draws: int = 5
    recharge: float = 0.0
    seed: int = 0
    threads: int | None = None
    progress: Progress | None = None
    score: str = "overall"

    def __post_init__(self) -> None:
        count(self.draws, "draws")
        count(self.seed, "seed", least=0)
        check_score(self.score)

    def ratio(
        self,
        *,
        ratios: Sequence[float] | None = None,
        patterns: Sequence[str] = ("optimised", "dither", *DISTRIBUTIONS),
        dither: float | None = None,
        band: Band = USUAL_BAND,
        sources: int | None = None,
    ) -> Study:
        """SNR against the survey time ratio of one vessel. "optimised" is "dither" after `optimise`.

        Args:
            ratios: The survey time ratios to try.
            patterns: "optimised", "dither", or a distribution of `random_intervals`.
            dither: The most seconds early or late. Default: half the interval, and at most 1 s.
            band: The source's lowest and highest useful frequency in Hz.
            sources: How many take turns, each on its own row of the pilot. Default: as many as the pilot has.

        Returns:
            The SNR of every draw at every point.

        Raises:
            InputError: A value is out of its range, or the pilot does not suit the study.
        """
        if sources is None:
            sources = self.pilot.shape[0] if self.pilot.source_axis else 1
        several = count(sources, "sources") > 1 or self.pilot.source_axis
        pilot = self.pilot._sailed(sources) if several else self.pilot
        # With random intervals the sources share one wait, so each pop leaves its part of the recharge.
        shared = dataclasses.replace(self, pilot=pilot, recharge=self.recharge / sources)
        in_turn = dataclasses.replace(self, pilot=pilot)

        def trial(pattern: str, ratio: float, seed: int) -> tuple[Pilot, Schedule]:
            if pattern not in ("dither", "optimised"):
                return pilot, shared._schedule(pattern, ratio=ratio, seed=seed)
            schedule = in_turn._schedule("dither", ratio=ratio, dither=dither, sources=sources, seed=seed)
            if pattern == "optimised" and schedule.limits.allow_moves(schedule.onsets):
                schedule = optimise(schedule, band=band, seed=seed)
            return pilot, schedule

        return self._run(RATIO, shared._ratios(ratios), list(patterns), trial)

    def delay(self, *, delays: Sequence[float] = _DELAYS, sources: int | None = None) -> Study:
        """SNR against the largest delay for the three crossline patterns, on a grid of shots.

        Args:
            delays: The largest delays to try, in seconds.
            sources: The shots in an experiment. Default: a third of a crossline.

        Returns:
            The SNR of every draw at every point.

        Raises:
            InputError: A value is out of its range, or the pilot does not suit the study.
        """

        def trial(pattern: str, delay: float, seed: int) -> tuple[Pilot, Schedule]:
            return self.pilot, self._crossline(pattern, delay, sources, seed)

        return self._run(_DELAY, _rising(delays, "delays"), list(CROSSLINE_PATTERNS), trial)

    def cone(self, *, delays: Sequence[float] = _DELAYS, sources: int | None = None) -> Study:
        """Mahdad's method with the 3D cone against the 2D ones, on the mixed pattern.

        The cones are those of water velocity, unless the pilot's method is a `Mahdad` object.

        Args:
            delays: The largest delays to try, in seconds.
            sources: The shots in an experiment. Default: a third of a crossline.

        Returns:
            The SNR of every draw at every point.

        Raises:
            InputError: A value is out of its range, or the pilot does not suit the study.
        """
        given = self.pilot.method
        method = given if isinstance(given, Mahdad) else Mahdad(velocity=_WATER_VELOCITY)
        cones: dict[str, Any] = {"3D cone": "3d", "2D crossline": "crossline", "2D inline": "inline"}

        def trial(name: str, delay: float, seed: int) -> tuple[Pilot, Schedule]:
            pilot = dataclasses.replace(self.pilot, method=dataclasses.replace(method, cone=cones[name]))
            return pilot, self._crossline("mixed", delay, sources, seed)

        return self._run(_DELAY, _rising(delays, "delays"), list(cones), trial)

    def incoherency(self, *, ratio: float = 3.0, dither: float | None = None) -> Study:
        """SNR against the incoherency (amplitude form), from a regular interval up to the full dither.

        Args:
            ratio: The survey time ratio.
            dither: The most seconds early or late. Default: half the interval, and at most 1 s.

        Returns:
            The SNR of every draw at every point.

        Raises:
            InputError: A value is out of its range, or the pilot does not suit the study.
        """
        first = self._schedule("dither", ratio=ratio, dither=dither, seed=self.seed)
        levels = np.unique(np.linspace(incoherency(shrunk(first, 0)), incoherency(first), _LEVELS))
        reached = np.zeros((len(levels), self.draws))

        def trial(_: str, level: float, seed: int) -> tuple[Pilot, Schedule]:
            drawn = self._schedule("dither", ratio=ratio, dither=dither, seed=seed)
            schedule = with_incoherency(drawn, level, tolerance=1)
            reached[levels == level, seed - self.seed] = incoherency(schedule)
            return self.pilot, schedule

        study = self._run("Incoherency", levels, [f"dither, ratio {ratio:g}"], trial)
        return dataclasses.replace(study, values=reached.mean(axis=1))

    def rank(
        self,
        *,
        ranks: Sequence[int] = (1, 2, 3, 5, 8),
        ratios: Sequence[float] | None = None,
        target: float = 20.0,
    ) -> Study:
        """The map of success, SNR above `target` dB, over rank and ratio, with uniform intervals.

        The method keeps a fixed rank: SSA on a line and eigenimage on a grid, unless the pilot's method
        is an object of either kind.

        Args:
            ranks: The ranks to try.
            ratios: The survey time ratios to try.
            target: The SNR in dB that counts as success.

        Returns:
            The SNR of every draw at every point.

        Raises:
            InputError: A value is out of its range, or the pilot does not suit the study.
        """
        usual = (SSA if len(self.pilot.shape) - self.pilot.source_axis == 1 else Eigenimage)(
            rank=1, shrink=False
        )
        method = self.pilot.method if isinstance(self.pilot.method, RankMethod) else usual
        methods = {f"rank {rank}": dataclasses.replace(method, rank=rank) for rank in ranks}

        def trial(name: str, ratio: float, seed: int) -> tuple[Pilot, Schedule]:
            pilot = dataclasses.replace(self.pilot, method=methods[name])
            return pilot, self._schedule("uniform", ratio=ratio, seed=seed)

        return dataclasses.replace(
            self._run(RATIO, self._ratios(ratios), list(methods), trial), target=target
        )

    def _schedule(self, pattern: str, **options: Any) -> Schedule:
        pilot = self.pilot
        return named.by_name(
            pattern,
            pilot._schedule_shape,
            pilot.record_length,
            dt=pilot.dt,
            recharge=self.recharge,
            **options,
        )

    def _crossline(self, pattern: str, delay: float, sources: int | None, seed: int) -> Schedule:
        sources = -(-self.pilot.shape[-1] // 3) if sources is None else sources
        return self._schedule(pattern, delay=delay, sources=sources, seed=seed)

    def _ratios(self, ratios: Sequence[float] | None) -> Array:
        if ratios is None:
            ratios = [r for r in _RATIOS if self.pilot.record_length / r > self.recharge] or _RATIOS[:1]
        return _rising(ratios, "ratios")

    def _run(self, variable: str, values: Array, series: list[str], trial: Trial) -> Study:
        if not series:
            raise InputError("The study has nothing to compare. Give at least one pattern or rank.")
        runs = list(itertools.product(series, values.tolist(), range(self.seed, self.seed + self.draws)))
        done, lock = itertools.count(1), threading.Lock()

        def deblended(setup: tuple[Pilot, Schedule]) -> Scores:
            found = setup[0].scores(setup[1])
            if self.progress is not None:
                with lock:
                    self.progress(next(done), len(runs))
            return found

        with limit_threads(self.threads), regular_times_allowed():
            # All schedules come first, so that an impossible one stops the study before any deblending.
            results = parallel_map(deblended, parallel_map(lambda run: trial(*run), runs))
        overall, median, late = np.transpose(results).reshape(3, len(series), len(values), -1)
        return Study(
            variable,
            values,
            tuple(series),
            overall,
            median=median,
            late=late,
            score=self.score,
            pilot=self.pilot.name,
        )


def _rising(values: Sequence[float], name: str) -> Array:
    if not np.size(values):
        raise InputError(f"{name} is empty. Give at least one value.")
    return np.unique([positive(value, name) for value in np.ravel(values).tolist()])
