"""A gather of the input beside the same gather of the output, read back from their files."""

import math

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.errors import warn
from seisblend.methods import Fourier, Method
from seisblend.qc.attributes import leakage
from seisblend.qc.estimate import estimate_quality
from seisblend.qc.findings import Examination, GatherNotes
from seisblend.qc.scores import score_gather
from seisblend.qc.views import View, make_view
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.gathers.gather import on_grid

_FEWEST_SHOTS = 64  # an excerpt of fewer would be mostly edge


class Pair:
    """One gather, or a block of its shots if it has over `most_samples`.

    Args:
        place: Where in the gather such a block lies, from 0 to 1.
    """

    def __init__(
        self, survey: Gathers, output: Counterpart, index: int, most_samples: int, place: float = 0.5
    ) -> None:
        block = _block(survey, index, most_samples, place)
        self.survey, self.is_block = survey, block is not None
        self.gather = gather = survey.piece(index, block).read()[0]
        self.after = _finite(output.gather(index, block), output)
        # The samples that both files hold: no dead trace, unfired shot or tail that was cut off.
        usable = [recording.listing.shots[~blank] for recording, _, blank in gather.outputs(self.after)]
        ones = [(shots, np.broadcast_to(1, (len(shots), output.n_samples))) for shots in usable]
        self.fired = np.isfinite(gather.blending.times)[..., None]
        self.known = (on_grid(gather.frame, ones).reshape(gather.shape) > 0) & self.fired

    def notes(self) -> GatherNotes:
        """What a run would have noted of this gather."""
        blending, record, live = self.gather.blending, self.gather.record, self.gather.live
        compared = np.True_ if live is None else live
        if (unknown := self.fired & ~self.known).any():
            compared = compared & (blending.forward(unknown) == 0)
        total, left = energy(record * compared), energy((record - blending.forward(self.after)) * compared)
        residual = math.sqrt(left / total) if total else math.nan
        return GatherNotes(self.gather.index, score_gather(record, blending, self.after), residual)

    def shot_sums(self) -> tuple[Array, Array]:
        """The gather's shots, and for each the input's energy, the output's and the number of samples."""
        gather = self.gather
        shape = (-1, gather.blending.times.size, gather.blending.n_samples)
        cubes = ((cube * self.known).reshape(shape) for cube in (gather.combed(), self.after, np.True_))
        sums = np.array([np.einsum("rst,rst->s", cube, cube, dtype=float) for cube in cubes])
        return gather.shots, sums[:, gather.cells]

    def examine(self, made_by: Method | None, *, typical: bool) -> Examination | None:
        """The close look at an output of that method, if it is known; None if there is nothing to look at."""
        gather = self.gather
        before, after = gather.combed() * self.known, self.after * self.known
        if not before.any():
            return None
        reference = Fourier(effort="best") if made_by == Fourier(effort="best") else Fourier()
        # Solved alone, a block errs in other places than it did within its gather: no fault of the output's.
        same = self.is_block and made_by == reference
        quality = estimate_quality(
            gather.record,
            gather.blending,
            None if same else self.after,
            reference=reference,
            joint_receivers=gather.joint,
            live=gather.live,
            scored=self.known,
        )
        leaked = leakage(*(cube.reshape(-1, cube.shape[-1]) for cube in (after, before - after)))
        return Examination(gather.index, quality, leaked, self._view(before, after), typical)

    def _view(self, before: Array, after: Array) -> View:
        """The strongest line of shots along the grid's longest axis."""
        gather, survey = self.gather, self.survey
        shot_of = np.full(gather.blending.times.shape, -1)
        shot_of.flat[gather.cells] = gather.shots
        grid = gather.blending.grid_shape
        axis = int(np.argmax(grid)) - len(grid)
        before, after = (np.moveaxis(cube, axis - 1, -2) for cube in (before, after))
        strength = np.einsum("...st,...st->...", before, before, dtype=float)
        line = np.unravel_index(strength.argmax(), strength.shape)
        shots = np.moveaxis(shot_of, axis, -1)[line[gather.joint :]]
        filled = np.flatnonzero(shots >= 0)
        cells, shots = np.arange(filled[0], filled[-1] + 1), shots[filled]
        return make_view(
            survey.receivers.name(gather.receivers[line[0] if gather.joint else 0]),
            before[line][cells],
            after[line][cells],
            dt=survey.dt,
            delay=survey.delay,
            label="Shot",
            numbers=survey.shots.number[shots[np.searchsorted(filled, cells)]],
            xy=np.stack([np.interp(cells, filled, x[shots]) for x in (survey.shots.x, survey.shots.y)], 1),
            n_traces=len(survey.gather_shots(gather.index)),
        )


def shot_view(survey: Gathers, output: Counterpart, shot: int) -> View | None:
    """One shot along the receiver line that hears it best; None if that has but one trace."""
    heard, before = survey.shot_traces(shot)
    if len(heard) < 2:
        return None
    before, after = (
        np.nan_to_num(before, posinf=0, neginf=0),
        _finite(output.shot(shot)[1], output),
    )
    loudest = heard[np.abs(before).max(axis=1).argmax()]
    line = next(line for line in survey.receivers.lines() if loudest in line)
    kept, n_samples = np.isin(heard, line), min(before.shape[1], after.shape[1])
    if kept.sum() < 2:
        return None
    return make_view(
        f"shot {survey.shots.number[shot]}",
        before[kept, :n_samples],
        after[kept, :n_samples],
        dt=survey.dt,
        delay=survey.delay + survey.shots.lead[shot] * survey.dt,
        label="Receiver",
        numbers=heard[kept],
        xy=np.stack([survey.receivers.x, survey.receivers.y], 1)[heard[kept]],
        n_traces=len(heard),
    )


def _block(survey: Gathers, index: int, most_samples: int, place: float) -> Array | None:
    """A compact block of the gather's shots that fits; None if the whole gather does."""
    shots = survey.gather_shots(index)
    if len(shots) <= _FEWEST_SHOTS or survey.gather_bytes <= 4 * most_samples:
        return None
    cells = survey.grid.index(survey.shots.cell[shots])[1:]
    centre = cells[:, [int(place * len(shots))]]
    nearest = shots[np.argsort(np.abs(cells - centre).max(axis=0), kind="stable")]
    n = len(shots)
    while n > _FEWEST_SHOTS and (size := survey.piece_bytes(index, nearest[:n]) // 4) > most_samples:
        n = max(int(0.9 * n * most_samples / size), _FEWEST_SHOTS)
    return None if n == len(shots) else np.sort(nearest[:n])


def _finite(traces: Array, output: Counterpart) -> Array:
    if np.isfinite(traces).all():
        return traces
    warn(f"{output.path.name} has NaN or infinite samples. The report takes them as zero.")
    return np.nan_to_num(traces, posinf=0, neginf=0)
