"""Listed firing times beside the data: which overlaps bear them out, and which contradict them."""

from functools import cached_property

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.picking import in_order, spread_out
from seisblend.survey.timing.links import Combed, CopyNoise, Matches, ShotPair, neighbours
from seisblend.survey.timing.match import FLAWLESS, LEAST_OVERLAP, Match

ROUNDING = 1.05  # samples by which cutting on whole samples, or rounding the times, can move a lag
TOLERANCE = 0.5  # samples, where there is no such rounding


class Listed:
    """The fit of each pair of successive shots at its listed lag.

    Attributes:
        order, by_number: The live, fired shots in order of time, and of number.
        agreeing: Pairs that are copies at their listed lag.
        clashing: Pairs that clearly are not. The rest hold too little signal to tell.
    """

    def __init__(self, traces: Combed, times: Array, dt: float, numbers: Array, origin: str) -> None:
        self.traces, self.times, self.dt, self.numbers, self.origin = traces, times, dt, numbers, origin
        self.order = self._in_order(times)
        self.by_number = self.order[np.argsort(numbers[self.order], kind="stable")]
        self.overlaps = self.overlaps_of(times)
        fits = self.fits(self.overlaps, times)
        sample = {} if fits and all(match.misfit < FLAWLESS for match in fits.values()) else self.sample
        self.noise = CopyNoise.of(
            {pair: [*sample.get(pair, []), *filter(None, [fits.get(pair)])] for pair in {*fits, *sample}}
        )
        self.agreeing, self.clashing = self._judge(fits)

    @cached_property
    def sample(self) -> Matches:
        """A free search of a few pairs. It shows how well copies fit, even if the times are wrong."""
        few = {pair for order in (self.order, self.by_number) for pair in spread_out(neighbours(order), 24)}
        return self.traces.search(sorted(few))

    @property
    def is_clean(self) -> bool:
        """Whether overlapping traces are exact copies."""
        return self.noise is not None and self.noise.is_absent

    def lag(self, pair: ShotPair, times: Array | None = None) -> float:
        """In samples, by the listed times or by other `times`."""
        times = self.times if times is None else times
        return float(times[pair[1]] - times[pair[0]]) / self.dt

    def overlaps_of(self, times: Array) -> list[ShotPair]:
        longest = self.traces.n_samples - LEAST_OVERLAP
        return [pair for pair in neighbours(self._in_order(times)) if self.lag(pair, times) <= longest]

    def fits(self, pairs: list[ShotPair], times: Array) -> dict[ShotPair, Match]:
        lags = {pair: self.lag(pair, times) for pair in pairs}
        fits: dict[ShotPair, Match | None] = {**self.traces.flawless(lags)}
        fits |= {
            shots: pair.near(lags[shots])
            for shots, pair in self.traces.pairs(p for p in pairs if p not in fits)
        }
        return {pair: match for pair in pairs if (match := fits.get(pair))}

    def is_copy(self, match: Match) -> bool:
        """A good fit at a lag stated beforehand is no accident, unless that lag is slight."""
        plain = self.noise is not None and self.noise.explains(match)
        return match.significant and (plain or (match.misfit < 0.1 and not self.traces.is_slight(match.lag)))

    def _in_order(self, times: Array) -> Array:
        return in_order(np.where(self.traces.heard, times, np.nan))

    def _judge(self, fits: dict[ShotPair, Match]) -> tuple[dict[ShotPair, Match], list[ShotPair]]:
        copies = {pair: match for pair, match in fits.items() if self.is_copy(match)}
        if 2 * len(copies) > len(fits):  # one bad trace must not spoil what the other receivers show
            for shots, pair in self.traces.pairs(sorted(fits.keys() - copies.keys()), singly=True):
                if (match := pair.near(self.lag(shots))) and self.is_copy(match):
                    copies[shots] = match
        errors = {
            pair: abs(match.lag - self.lag(pair)) - 4 * match.spread
            for pair, match in copies.items()
            if np.isfinite(match.spread)
        }
        rounded = len(errors) > 2 and np.median(list(errors.values())) > 0.02
        limit = ROUNDING if rounded else TOLERANCE
        agreeing = {pair: copies[pair] for pair, error in errors.items() if error <= limit}
        # Where little agrees, what passes for noise may be the difference between shots.
        noise = self.noise if 4 * len(agreeing) > len(fits) else None
        quiet = {pair for pair in fits.keys() - copies.keys() if noise and noise.explains(fits[pair], 2.5)}
        return agreeing, [pair for pair in fits if pair not in agreeing and pair not in quiet]
