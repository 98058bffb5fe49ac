"""What positions add. They make events plainer for the filter, and change no gather that is not shrunk.

- `layout`: lines of shots that are staggered, and shots that are scattered about their cells.
- `offsets`: each trace's offset, and windows of constant offset across receivers.
- `moveout`: a velocity scan, so that events are flat at the true offsets.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.steering import Steering
from seisblend.methods.base import Problem
from seisblend.methods.fourier.geometry.layout import Layout, aligned, fit_layout
from seisblend.methods.fourier.geometry.moveout import advance_for, find_moveout
from seisblend.methods.fourier.geometry.offsets import find_offsets


@dataclass(frozen=True, eq=False)
class Geometry:
    """Of a problem's traces.

    Attributes:
        layouts: For each source.
        scatter: For each source, the cells by which its shots lie off their centres: (*grid, axes). None
            if that is too little to matter. The layout and the offsets are those of the centres.
        distance: Metres from source to receiver, (*receivers, *times.shape).
        neighbours: The flat index of the trace to put in each cell, so that offset is constant across
            receivers. None if it is already, or cannot be made so.
    """

    layouts: list[Layout | None]
    scatter: list[Array | None]
    distance: Array | None = None
    neighbours: Array | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Geometry":
        scatter: list[Array | None] = [None] * len(problem.sources)
        if problem.source_xy is None:
            return cls([None] * len(scatter), scatter)
        fired = ~np.isnan(problem.blending.times).reshape(-1, *problem.blending.grid_shape)
        centres = problem.source_xy.reshape(*fired.shape, 2).copy()
        layouts = list(map(fit_layout, centres, fired))
        for k, layout in enumerate([] if _is_towed(problem) else layouts):
            if (away := layout.scatter()) is not None:
                centres[k] -= away @ layout.steps
                layouts[k], scatter[k] = fit_layout(centres[k], fired[k]), away
        if problem.receiver_xy is None:
            return cls([*layouts], scatter)
        centred = replace(problem, source_xy=centres.reshape(problem.source_xy.shape))
        return cls([*layouts], scatter, *find_offsets(centred, layouts))

    def steering(self, problem: Problem, source: int, shots: Array, length: int) -> Steering:
        """For one source's gather, given a first estimate of all `shots` and the windows' length."""
        part, dt, zero = problem.sources[source], problem.blending.dt, problem.lead_in
        known, steering = problem.known[part], Steering(shots.shape[-1], neighbours=self.neighbours)
        heard = [k for k in np.ndindex(problem.record.shape[:-1]) if known[k].any()]
        if self.distance is not None and heard:
            k, distance = heard[len(heard) // 2], self.distance[part]
            moveout = find_moveout(shots[part][k][..., zero:], distance[k], known[k], length, dt)
            if moveout is not None:
                steering = replace(steering, advance=advance_for(moveout, distance, dt, zero))
        layout = self.layouts[source]
        return steering if layout is None else aligned(steering, layout, known.size)


def constant_offset_order(problem: Problem) -> Array | None:
    """`Geometry.neighbours`, at no cost for a single receiver."""
    return Geometry.of(problem).neighbours if problem.record.ndim == 2 else None


def _is_towed(problem: Problem) -> bool:
    """Whether the first receiver moves, so that its traces do not sample one wavefield."""
    if problem.receiver_xy is None:
        return False
    fired, first = ~np.isnan(problem.blending.times), problem.receiver_xy[(0,) * (problem.record.ndim - 1)]
    return bool(np.ptp(np.broadcast_to(first, (*fired.shape, 2))[fired], axis=0).any())
