"""Which firings share one receiver wavefield."""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.imaging.scene import Scene
from seisblend.operators.blending import Blending

_LARGEST = 16  # more wavefields than this fall out of the processor's cache, and save little
_SOURCE_COST = 0.5  # of a source wavefield against a receiver wavefield, as it is often kept


class Group(NamedTuple):
    """Consecutive firings, and the samples of the record that they reach. Groups may overlap in time."""

    firings: slice
    start: int
    stop: int

    def overlap(self, n_record: int) -> tuple[slice, slice]:
        """The samples that a record and this group share, as each of the two counts them."""
        first = max(self.start, 0)
        end = max(min(self.stop, n_record), first)
        return slice(first, end), slice(first - self.start, end - self.start)


def group_firings(scene: Scene, blending: Blending, size: int | None) -> list[Group]:
    """Groups of `size` firings. Without one, the groups that take the least work.

    A longer group shares its receiver wavefield among more shots, but needs more frequencies for all of
    them. So shots fired within a short time form a group, and in slow continuous blending each is its own.
    """
    shot, position = blending.firings.shot, blending.firings.position
    length = blending.n_samples + (0 if blending.signatures is None else blending.signatures.shape[-1] - 1)
    moved = np.zeros(len(shot), bool)
    if scene.receivers.ndim == 3:
        moved[1:] = np.diff(scene.receivers[shot], axis=0).any(axis=(1, 2))

    def split(longest_delay: float) -> list[Group]:
        firsts = _first_firings(position, moved, longest_delay, size or _LARGEST)
        return [
            Group(slice(first, end), math.floor(position[first]), math.ceil(position[end - 1]) + length)
            for first, end in zip(firsts, [*firsts[1:], len(shot)], strict=True)
        ]

    def work(groups: list[Group]) -> float:
        return longest(groups) * (len(groups) + _SOURCE_COST * len(shot))

    return split(math.inf) if size else min(map(split, np.linspace(0, 2 * length, 41)), key=work)


def longest(groups: list[Group]) -> int:
    """The most samples in any group."""
    return max(group.stop - group.start for group in groups)


def _first_firings(position: Array, moved: Array, longest_delay: float, size: int) -> list[int]:
    firsts = [0]
    for k in range(1, len(position)):
        if moved[k] or k - firsts[-1] == size or position[k] - position[firsts[-1]] > longest_delay:
            firsts.append(k)
    return firsts
