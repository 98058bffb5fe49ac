"""From matches between pairs of shots to links that can be believed, and to positions along the record."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.survey.timing.match import (
    COMPELLING,
    EXACT,
    FLAWLESS,
    LEAST_OVERLAP,
    Match,
    Pair,
    flawless_fits,
)

ShotPair = tuple[int, int]
Matches = dict[ShotPair, list[Match]]

_BLOCK_SAMPLES, _PAIRS_AT_ONCE = 2**22, 256
_WORSE = 30  # times, that a true copy may be than the typical one


class Combed:
    """Combed traces, read a block of shots at a time. A trace that is constant or not finite is dead."""

    def __init__(self, traces: Any) -> None:
        traces = traces if hasattr(traces, "shape") else np.asarray(traces)
        self._traces = traces[None] if len(traces.shape) == 2 else traces
        if len(self._traces.shape) != 3 or 0 in self._traces.shape:
            raise InputError(
                f"combed has shape {traces.shape}. Give (shots, samples) or (receivers, shots, samples)."
            )
        n_receivers, self.n_shots, self.n_samples = self._traces.shape
        self._block = max(_BLOCK_SAMPLES // (n_receivers * self.n_samples), 2)
        self.live = np.concatenate([_is_live(block) for _, block in self.blocks(np.arange(self.n_shots))], 1)
        self.heard = self.live.any(axis=0)

    def blocks(self, shots: Array) -> Iterator[tuple[Array, Array]]:
        for start in range(0, len(shots), self._block):
            some = shots[start : start + self._block]
            yield some, np.asarray(self._traces[:, some])

    def pairs(self, pairs: Iterable[ShotPair], *, singly: bool = False) -> Iterator[tuple[ShotPair, Pair]]:
        """Each pair that has a live receiver in common; with `singly`, once for each such receiver."""
        for some, block, places in self._paired(pairs):
            for (i, j), (a, b) in zip(some, places, strict=True):
                common = np.flatnonzero(self.live[:, i] & self.live[:, j])
                for receivers in common[:, None] if singly else [common][: len(common)]:
                    yield (i, j), Pair(block[receivers, a], block[receivers, b])

    def flawless(self, lags: dict[ShotPair, float]) -> dict[ShotPair, Match]:
        """The pairs that are beyond doubt copies at their lags."""
        fits: dict[ShotPair, Match | None] = {}
        for some, block, places in self._paired(lags):
            live, own = np.asarray(self.live[:, some].all(axis=-1)), np.array([lags[pair] for pair in some])
            fits |= zip(some, flawless_fits(block, places.T, live, own), strict=True)
        return {pair: match for pair, match in fits.items() if match}

    def _paired(self, pairs: Iterable[ShotPair]) -> Iterator[tuple[list[ShotPair], Array, Array]]:
        """Some pairs at a time, their shots' traces, and each pair's two places among those."""
        wanted = list(pairs) if self.n_samples > LEAST_OVERLAP else []
        for start in range(0, len(wanted), step := min(self._block // 2, _PAIRS_AT_ONCE)):
            shots, places = np.unique(some := wanted[start : start + step], return_inverse=True)
            yield some, np.asarray(self._traces[:, shots]), places.reshape(-1, 2)

    def search(self, pairs: Iterable[ShotPair]) -> Matches:
        return {shots: [m for m in pair.search() if m.significant] for shots, pair in self.pairs(pairs)}

    def is_slight(self, lag: float) -> bool:
        """Whether the likeness of neighbouring shots, blended or not, could explain a match at this lag."""
        return abs(lag) < self.n_samples / 10

    def shows_blending(self, lags: Array, noise: "CopyNoise") -> bool:
        """Whether copies at these lags are more than the likeness of neighbouring shots.

        Exact copies at slight lags are shots fired almost together, unless the lags are as smooth as a dip.
        """
        dithered = noise.is_absent and len(lags) > 2 and np.median(np.abs(np.diff(lags))) > 2
        return bool(dithered or (len(lags) and not self.is_slight(np.quantile(np.abs(lags), 0.75))))


class CopyNoise(NamedTuple):
    """How far true copies differ in this data: not at all, unless something was done after combing."""

    residual: float
    misfit: float

    @classmethod
    def of(cls, matches: Matches) -> "CopyNoise | None":
        """From each shot's best match; None if no match is significant."""
        best: dict[int, Match] = {}
        for shots, found in matches.items():
            for match in filter(lambda match: match.significant, found):
                for shot in shots:
                    best[shot] = min(best.get(shot, match), match, key=lambda match: match.residual)
        if not best:
            return None
        exact = [match for match in best.values() if match.misfit < EXACT]
        typical = exact if 5 * len(exact) >= len(best) else list(best.values())
        return cls(*np.median([(match.residual, match.misfit) for match in typical], axis=0).tolist())

    @property
    def is_absent(self) -> bool:
        return self.misfit < EXACT

    def explains(self, match: Match, leeway: float = 1.0) -> bool:
        """Whether two stretches differ no more than copies do here."""
        additive = match.residual <= leeway * self.residual * (1.6 + 8 / math.sqrt(match.size))
        return additive or match.misfit <= leeway * max(EXACT, min(3 * self.misfit, 0.01))

    def is_usual(self, match: Match) -> bool:
        """Whether a copy is about as good as the others. Direct waves at one offset only come close."""
        return match.residual <= _WORSE * self.residual or match.misfit <= _WORSE * self.misfit + 1e-12

    def copies(self, matches: list[Match]) -> list[Match]:
        """The significant copies, best first: one, or several if the data cannot choose."""
        found = sorted((m for m in matches if m.significant and self.explains(m)), key=lambda m: -m.evidence)
        if self.is_absent:  # a short stretch of smooth data can come close by chance
            found = [m for m in found if m.evidence >= COMPELLING or m.misfit < FLAWLESS]
        rivals = [m for m in found if m.evidence > 0.7 * found[0].evidence and abs(m.lag - found[0].lag) > 1]
        return found[:1] + rivals


class Chains:
    """Groups of shots whose positions relative to one another are known (a weighted union-find)."""

    def __init__(self, n_shots: int) -> None:
        self._parent = list(range(n_shots))
        self._offset = [0.0] * n_shots

    def link(self, first: int, second: int, lag: float) -> float:
        """Put `second` `lag` after `first`. If both are placed already, returns how far `lag` is off."""
        (a, position_a), (b, position_b) = self._find(first), self._find(second)
        if a == b:
            return position_a + lag - position_b
        self._parent[b], self._offset[b] = a, position_a + lag - position_b
        return 0.0

    def solve(self) -> tuple[Array, Array]:
        """(each shot's group, its position in that group)."""
        groups, positions = zip(*map(self._find, range(len(self._parent))), strict=True)
        return np.array(groups), np.array(positions)

    def _find(self, shot: int) -> tuple[int, float]:
        path = []
        while self._parent[shot] != shot:
            path.append(shot)
            shot = self._parent[shot]
        position = 0.0
        for step in reversed(path):
            position += self._offset[step]
            self._parent[step], self._offset[step] = shot, position
        return shot, position


def neighbours(order: Array, step: int = 1) -> list[ShotPair]:
    return list(zip(order[:-step].tolist(), order[step:].tolist(), strict=True))


def members(groups: Array, shots: Array) -> list[Array]:
    """`shots`, split by their group."""
    ordered = shots[np.argsort(groups[shots], kind="stable")]
    return np.split(ordered, np.flatnonzero(np.diff(groups[ordered])) + 1) if len(shots) else []


def _is_live(block: Array) -> Array:
    lowest, highest = block.min(axis=-1), block.max(axis=-1)
    return np.isfinite(lowest) & np.isfinite(highest) & (highest > lowest)
