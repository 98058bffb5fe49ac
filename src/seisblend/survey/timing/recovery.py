"""Firing times from the overlaps of combed traces, where the listed ones are coarse or absent."""

import math
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive
from seisblend.errors import InputError, warn
from seisblend.formats.times_table import name_shots
from seisblend.survey.timing.landmarks import likely_pairs
from seisblend.survey.timing.links import Chains, Combed, CopyNoise, Matches, ShotPair, members, neighbours
from seisblend.survey.timing.match import EXACT, LEAST_OVERLAP, ON_SAMPLE, Match
from seisblend.survey.timing.schedule import per_shot, shot_numbers

Links = dict[ShotPair, Match]

_SLACK = 1.05  # seconds by which the lag between two whole-second times can be off
_NOISIEST = 0.3  # the misfit of true copies, beyond which neighbouring shots look as much alike
_CLEARANCE = 32  # samples between groups, more than an interpolated trace rings on
_MOST_LOOSE_GROUPS = 32  # whose ends are all tried against one another
_END = 8  # shots
_GIVE_TIMES = "Give the firing times, to a fraction of a sample, with --times."


class RecoveredTimes(NamedTuple):
    """Times in seconds, exact within each group of overlapping shots. Groups are set apart."""

    times: Array
    n_groups: int
    message: str
    warned: bool = False  # that the breaks between groups may hide overlaps


def recover_times(
    combed: Any, dt: float, *, approximate: ArrayLike | None = None, shots: ArrayLike | None = None
) -> RecoveredTimes:
    """Measure the firing times from the samples that overlapping traces share, or say why they do not tell.

    Args:
        combed: (shots, samples) or (receivers, shots, samples), best in about the order of firing.
        dt: Sample interval in seconds.
        approximate: Times good to a second; NaN where unknown. The result is on their clock.
        shots: Shot numbers, for messages.
    """
    traces, dt = Combed(combed), positive(dt, "dt")
    numbers = shot_numbers(shots, traces.n_shots)
    rough = np.full(traces.n_shots, np.nan) if approximate is None else per_shot(approximate, traces.n_shots)
    if not np.nan_to_num(rough - np.fmin.reduce(rough)).any():  # one time for all says nothing
        rough = np.full(traces.n_shots, np.nan)
    heard = np.flatnonzero(traces.heard)
    order = heard[np.argsort(rough[heard], kind="stable")]
    matches = _measure(traces, order, rough / dt, _SLACK / dt)
    noise = CopyNoise.of(matches)
    links, unsure = _choose(matches, noise, rough / dt, _SLACK / dt)
    noise = _refuse_weak_links(traces, links, noise)
    groups, positions = _chain(traces.n_shots, links, numbers)
    _refuse_harmful_breaks(traces, order, groups, unsure, noise, rough / dt, _SLACK / dt, numbers)
    times = _place(members(groups, order), positions, rough, dt, traces.n_samples)
    n_groups = len(np.unique(groups[heard]))
    doubtful = n_groups > 1 and _warn_of_breaks(n_groups - 1, noise, in_order=_in_order(groups[order]))
    return RecoveredTimes(times, n_groups, _describe(times, rough, n_groups, len(links), numbers), doubtful)


def _measure(traces: Combed, order: Array, rough: Array, slack: float) -> Matches:
    """Search neighbours in order, then look further for as long as the chain is broken or noisy."""
    matches: Matches = {}
    groups, clean = np.arange(traces.n_shots), True
    positions = np.zeros(traces.n_shots)
    for step in (1, 2, 3, "landmarks", "ends"):
        if isinstance(step, int):
            pairs = list(neighbours(order, step))
        elif step == "landmarks":
            # Groups that overlap do so at the start of one, so exact copies need no search in between.
            ends = _near_ends(order, groups, positions) if clean else order
            pairs = likely_pairs(traces, np.sort(order), ends)
        else:
            pairs = _loose_ends(order, groups, positions)
        found = traces.search(
            (i, j)
            for i, j in pairs
            if (i, j) not in matches and (j, i) not in matches and (groups[i] != groups[j] or not clean)
            if step == "landmarks" or not abs(rough[j] - rough[i]) > traces.n_samples + slack
        )
        noise, chains = CopyNoise.of(matches := matches | found), Chains(traces.n_shots)
        if noise is not None and not isinstance(step, int):  # among all shots, some are alike by chance
            matches |= {pair: list(filter(noise.is_usual, own)) for pair, own in found.items()}
        for (i, j), match in _choose(matches, noise, rough, slack)[0].items():
            chains.link(i, j, match.lag)
        (groups, positions), clean = chains.solve(), noise is not None and noise.is_absent
        if clean and len(np.unique(groups[order])) == 1:
            break
    return matches


def _near_ends(order: Array, groups: Array, positions: Array) -> Array:
    """The first and last few shots of each group."""
    chains = [group[np.argsort(positions[group])] for group in members(groups, order)]
    return np.unique([shot for chain in chains for shot in (*chain[:_END], *chain[-_END:])])


def _loose_ends(order: Array, groups: Array, positions: Array) -> list[ShotPair]:
    """Each group's last shot with each other's first, where the order does not say which follows which."""
    if _in_order(groups[order]) or len(np.unique(groups[order])) > _MOST_LOOSE_GROUPS:
        return []
    chains = [group[np.argsort(positions[group])].tolist() for group in members(groups, order)]
    return [(earlier[-1], later[0]) for earlier, later in permutations(chains, 2)]


def _choose(
    matches: Matches, noise: CopyNoise | None, rough: Array, slack: float
) -> tuple[Links, list[ShotPair]]:
    """(pairs that are copies at one lag, pairs that are copies at several)."""
    if noise is None:
        return {}, []
    links, unsure = {}, []
    for (i, j), found in matches.items():
        expected = [match for match in found if not abs(match.lag - (rough[j] - rough[i])) > slack]
        copies = noise.copies(expected) or noise.copies([m for m in found if m.misfit < EXACT])
        if len(copies) == 1:
            links[i, j] = copies[0]
        elif copies:
            unsure.append((i, j))
    return links, unsure


def _refuse_weak_links(traces: Combed, links: Links, noise: CopyNoise | None) -> CopyNoise:
    if noise is None or not links:
        raise InputError(
            "The firing times cannot be recovered: no two traces share a stretch of samples at one clear "
            "lag. Either the data are not blended, or the traces were scaled or filtered after the cut, "
            f"or they are too short to overlap. If they are blended: {_GIVE_TIMES.lower()}"
        )
    if not traces.shows_blending(np.array([match.lag for match in links.values()]), noise):
        raise InputError(
            "The firing times cannot be recovered: the traces are alike only at lags near zero, as "
            f"neighbouring shots are in data that are not blended. If they are blended: {_GIVE_TIMES.lower()}"
        )
    if noise.misfit > _NOISIEST:
        raise InputError(
            f"The firing times cannot be recovered: where traces match best, they still differ by "
            f"{noise.misfit:.0%} of their energy. The data are not blended, or too much was changed after "
            f"the cut. If they are blended: {_GIVE_TIMES.lower()}"
        )
    return noise


def _chain(n_shots: int, links: Links, numbers: Array) -> tuple[Array, Array]:
    """Groups and positions from the most precise links; the other links must bear them out."""
    fractions = np.abs([match.lag - round(match.lag) for match in links.values()])
    spreads = np.array([match.spread for match in links.values()])
    on_samples = np.mean(fractions <= ON_SAMPLE + 3 * spreads) > 0.9 and np.median(fractions) < 0.1
    chains = Chains(n_shots)
    for (i, j), match in sorted(links.items(), key=lambda item: item[1].spread):
        error = chains.link(i, j, round(match.lag) if on_samples else match.lag)
        if abs(error) > 1.5 + 4 * match.spread:
            raise InputError(
                f"The firing times cannot be recovered: the overlap of {name_shots(numbers[[i, j]])} "
                f"contradicts those of their neighbours by {abs(error):.0f} samples. {_GIVE_TIMES}"
            )
    return chains.solve()


def _refuse_harmful_breaks(
    traces: Combed,
    order: Array,
    groups: Array,
    unsure: list[ShotPair],
    noise: CopyNoise,
    rough: Array,
    slack: float,
    numbers: Array,
) -> None:
    """A break does no harm if the shots on its two sides share no signal. Refuse where they may."""
    for i, j in unsure:
        if groups[i] != groups[j]:
            raise InputError(
                f"The firing times cannot be recovered: {name_shots(numbers[[i, j]])} match equally well at "
                f"several lags. {_GIVE_TIMES}"
            )
    breaks = [(i, j) for i, j in neighbours(order) if groups[i] != groups[j]]
    certain = [
        (i, j) for i, j in breaks if rough[j] - rough[i] + slack < traces.n_samples - 2 * LEAST_OVERLAP
    ]
    for (i, j), pair in traces.pairs(certain):
        lags = rough[j] - rough[i] + np.linspace(-slack, slack, 9)
        if not any((match := pair.near(lag)) is None or noise.explains(match, 2) for lag in lags):
            raise InputError(
                f"The firing times cannot be recovered: by their whole-second times "
                f"{name_shots(numbers[[i, j]])} overlap, but their traces share no samples. Correct those "
                f"times or mark a bad trace dead. Or: {_GIVE_TIMES.lower()}"
            )
    alone = order[(np.bincount(groups[order], minlength=len(groups))[groups[order]] == 1)]
    if not noise.is_absent and np.isnan(rough[alone]).sum() > len(order) / 5:
        raise InputError(
            f"The firing times cannot be recovered: the overlaps are noisy, and {name_shots(numbers[alone])} "
            f"match no other shot. {_GIVE_TIMES}"
        )


def _in_order(groups: Array) -> bool:
    """Whether each group is one run of the order that was searched."""
    return np.count_nonzero(np.diff(groups)) + 1 == len(np.unique(groups))


def _warn_of_breaks(n_breaks: int, noise: CopyNoise, in_order: bool) -> bool:
    """Warn if the breaks may hide overlaps, and say whether they may."""
    if not noise.is_absent:
        doubt = "Noise was added after the traces were cut, and may hide a weak overlap"
    elif not in_order:
        doubt = "The shots are not in order of firing, so a short overlap may have been missed"
    else:
        return False
    warn(
        f"{doubt} at each of the {n_breaks} breaks between groups of shots. Such overlaps are not "
        f"separated. {_GIVE_TIMES}"
    )
    return True


def _place(groups: list[Array], positions: Array, rough: Array, dt: float, n_samples: int) -> Array:
    """Start each group on a whole sample, at its approximate time if any, and clear of the one before."""
    relative = [positions[group] - positions[group].min() for group in groups]
    starts = [_start(rough[group] - part * dt) for group, part in zip(groups, relative, strict=True)]
    origin = min((start for start in starts if not math.isnan(start)), default=0.0)
    times, free = np.full(len(positions), np.nan), 0
    for k in np.lexsort(([group.min() for group in groups], starts)):
        first = free if math.isnan(starts[k]) else max(round((starts[k] - origin) / dt), free)
        times[groups[k]] = origin + (first + relative[k]) * dt
        free = first + math.ceil(relative[k].max()) + n_samples + _CLEARANCE
    return times


def _start(estimates: Array) -> float:
    """Clocks cut the fraction off, so the latest of the estimates that agree is the nearest."""
    known = np.sort(estimates[~np.isnan(estimates)])
    return float(known[known <= known[(len(known) - 1) // 2] + _SLACK].max()) if len(known) else math.nan


def _describe(times: Array, rough: Array, n_groups: int, n_links: int, numbers: Array) -> str:
    message = f"Recovered the firing times of {np.isfinite(times).sum()} shots from {n_links} overlaps."
    if n_groups > 1:
        message += (
            f" They form {n_groups} groups with no measurable overlap, so the times between groups are "
            "only nominal."
        )
    moved = np.abs(times - rough) > 2 * _SLACK
    if moved.any() and n_groups == 1:
        message += f" The listed times of {name_shots(numbers[moved])} were over 2 s off."
    return message
