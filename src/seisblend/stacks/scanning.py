"""The few output traces on which velocities are scanned: read from the output, or solved ahead of a run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.methods import Method
from seisblend.parallel import parallel_map
from seisblend.stacks.binning import Spread, written_shots
from seisblend.stacks.summing import Recorded, Summing, read_recorded, recorded, written_receivers
from seisblend.stacks.velocity import Traces, Velocity, scan
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.picking import end_to_end, middles

# Receivers, the shots that are solved of each, and those that are scanned.
_FIXED, _TOWED = (3, 256, 48), (20, 40, 3)
_MOST_CELLS = 4  # for each shot of an excerpt: two vessels far apart span a large grid


class Excerpt(NamedTuple):
    gather: int
    receiver: int
    solved: Array
    scanned: Array


def scan_output(survey: Gathers, summing: Summing, output: Counterpart) -> Velocity | None:
    """None if there are no offsets, or the traces are blank."""

    def read(one: Excerpt) -> Iterable[Recorded]:
        return read_recorded(survey, output, one.gather, one.scanned, summing.n_samples)

    return _scan(survey, summing, read)


def scan_ahead(
    survey: Gathers, summing: Summing, method: Method, spacing: list[float] | None
) -> Velocity | None:
    """The same before there is an output, from excerpts that are solved for the purpose."""

    def solve(one: Excerpt) -> Iterable[Recorded]:
        alone = replace(survey, groups=[range(one.receiver, one.receiver + 1)])
        gather = alone.piece(0, one.solved).read()[0]
        result = gather.deblend(method=method, threads=1, **({"spacing": spacing} if spacing else {}))
        return recorded(gather, result.shots, one.scanned, summing.n_samples)

    return _scan(survey, summing, solve)


def _scan(survey: Gathers, summing: Summing, get: Callable[[Excerpt], Iterable[Recorded]]) -> Velocity | None:
    if (spread := summing.spread) is None:
        return None

    def traces(excerpt: Excerpt) -> list[Traces]:
        return [
            Traces(r.after, np.abs(spread.offsets(r.receiver, r.shots, r.sources)), summing.delay + r.starts)
            for r in get(excerpt)
            if r.receiver == excerpt.receiver and r.after.any()
        ]

    gathers = [one for found in parallel_map(traces, list(_excerpts(survey, spread))) for one in found]
    if gathers and spread.sense is not None:  # a channel has one offset, and together they have one midpoint
        gathers = [Traces(*map(np.concatenate, zip(*gathers, strict=True)))]
    return scan(gathers, summing.delay, summing.dt) if gathers else None


def _excerpts(survey: Gathers, spread: Spread) -> Iterator[Excerpt]:
    """Of the first component: shots in a row, past a fixed receiver or around the survey's middle."""
    n_receivers, n_solved, n_scanned = _FIXED if spread.sense is None else _TOWED
    receivers, points, centre = written_receivers(survey), survey.shots.points, None
    receivers = receivers[survey.receivers.component[receivers] == survey.receivers.component[receivers[0]]]
    gather_of = {receiver: index for index, group in enumerate(survey.groups) for receiver in group}
    for receiver in middles(receivers.tolist(), n_receivers):
        shots = written_shots(survey, receiver)
        shots = shots[np.isfinite(spread.midpoints(receiver, shots, points[shots]))]
        if not len(shots):
            continue
        shots = shots[np.argsort(survey.shots.time[shots], kind="stable")]
        midpoints = spread.midpoints(receiver, shots, points[shots])
        if spread.sense is None:
            centre = spread.receivers[receiver]
        elif centre is None:
            centre = midpoints[len(shots) // 2]
        nearest = np.abs(midpoints - centre).argmin()
        by_turn = shots[np.argsort(np.abs(np.arange(len(shots)) - nearest), kind="stable")]
        index, n = gather_of[receiver], n_solved
        limit = 4 * _MOST_CELLS * n_solved * survey.acquisition.n_held * len(survey.groups[index])
        while n > n_scanned and survey.piece_bytes(index, by_turn[:n]) > limit:
            n //= 2
        solved = scanned = by_turn[:n]
        if spread.sense is None:
            scanned = solved[np.argsort(np.abs(points[solved] - centre))][end_to_end(len(solved), n_scanned)]
        yield Excerpt(index, receiver, np.sort(solved), scanned[:n_scanned])
