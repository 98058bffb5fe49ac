"""All that the kernels need for one survey, prepared once and kept within a memory budget."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from seisblend.arrays import Array
from seisblend.imaging.frequencies import Frequencies
from seisblend.imaging.groups import Group
from seisblend.imaging.scene import Scene
from seisblend.kernels.complex_lanes import pack
from seisblend.kernels.extrapolation import Contacts, Shots, Steps
from seisblend.kernels.lanes import POINT
from seisblend.operators.blending import Blending
from seisblend.operators.extrapolation import Extrapolator
from seisblend.parallel import parallel_map

Progress = Callable[[float, float], None]
"""`progress(done, total)`"""

Task = Callable[[int, int, Shots, Contacts, Steps], None]
"""`task(group, block, shots, receivers, steps)`: the work on one group and one block of frequencies."""


class Wavefields:
    """Runs a task on every group and block of frequencies.

    `memory` bytes go first to the extrapolation tables and then to source wavefields, each filled on first
    use. The rest are computed anew in each sweep. With `summed`, a group's sources share one wavefield.
    """

    def __init__(
        self,
        scene: Scene,
        blending: Blending,
        groups: list[Group],
        frequencies: Frequencies,
        *,
        summed: bool,
        memory: float,
    ) -> None:
        self._scene, self._blending, self._frequencies = scene, blending, frequencies
        self.extrapolator = Extrapolator(
            scene.velocity,
            scene.spacing,
            scene.dominant_frequency,
            split_step=scene.extrapolator == "split-step",
        )
        self._budget, self.kept_bytes = memory, 0
        self._steps: dict[int, Steps] = {}
        self._keeps_steps = [self._reserve(self.extrapolator.table_bytes) for _ in frequencies.omega]
        self._shots = [self._sources(group, summed) for group in groups]
        spreads = [scene.spread(blending.firings.shot[group.firings.start]) for group in groups]
        distinct = {spread.tobytes(): spread for spread in spreads}
        contacts = {
            key: self.extrapolator.contacts(spread, frequencies.omega) for key, spread in distinct.items()
        }
        self._receivers = [contacts[spread.tobytes()] for spread in spreads]

    def sweep(self, task: Task, progress: Progress | None = None) -> None:
        """Groups share the threads. Each sees its blocks in order, so sums do not depend on the threads."""
        for block, omega in enumerate(self._frequencies.omega):
            if progress:
                progress(block, len(self._keeps_steps))
            steps = self._steps.get(block) or self.extrapolator.steps(omega)
            if self._keeps_steps[block]:
                self._steps[block] = steps
            parallel_map(partial(self._run, task, block, steps), range(len(self._shots)))
        if progress:
            progress(len(self._keeps_steps), len(self._keeps_steps))

    def _run(self, task: Task, block: int, steps: Steps, group: int) -> None:
        shots = self._shots[group][block]
        task(group, block, shots, self._receivers[group][block], steps)
        self._shots[group][block] = shots._replace(known=len(shots.kept) > 0)

    def _sources(self, group: Group, summed: bool) -> list[Shots]:
        points = self._scene.sources[self._blending.firings.shot[group.firings]]
        field = np.zeros(len(points), np.int64) if summed else np.arange(len(points))
        contacts = self.extrapolator.contacts(points, self._frequencies.omega)
        spectra = pack(self._source_spectra(group, points))
        return [
            Shots(touching, lanes, field, self._room(int(field[-1]) + 1), False)
            for touching, lanes in zip(contacts, spectra, strict=True)
        ]

    def _source_spectra(self, group: Group, points: Array) -> Array:
        """(blocks, firings, LANES). The factor 1 / (2ik) makes a spike the Green's function times cos θ."""
        blending, omega = self._blending, self._frequencies.omega[:, None]
        shot, position, amplitude = (column[group.firings] for column in blending.firings)
        delay = (position - group.start)[:, None] * blending.dt
        strength = amplitude / (2j * self.extrapolator.slowness_at(points) * self.extrapolator.dx)
        spectra = self._frequencies.wavelet[:, None] * strength[:, None] * np.exp(-1j * omega * delay) / omega
        if blending.signatures is not None:
            samples = blending.signatures.reshape(-1, blending.signatures.shape[-1])
            signatures = samples[shot] if blending.signatures.ndim > 1 else samples
            spectra *= signatures @ np.exp(-1j * omega * blending.dt * np.arange(samples.shape[1])[:, None])
        return spectra

    def _room(self, n_fields: int) -> Array:
        shape = (self.extrapolator.n_levels, n_fields, self.extrapolator.width, POINT)
        return np.empty(shape if self._reserve(4 * math.prod(shape)) else (0, *shape[1:]), np.float32)

    def _reserve(self, size: int) -> bool:
        fits = self.kept_bytes + size <= self._budget
        self.kept_bytes += size if fits else 0
        return fits
