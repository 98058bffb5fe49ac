"""A gather of the input beside the same gather of the output, read back from their files."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.sets.patterns import Pattern
from seisblend.methods.vibroseis.vibrators import without_ghosts
from seisblend.qc.attributes import leakage
from seisblend.qc.findings import Examination
from seisblend.qc.scores import GatherNotes, gather_scores
from seisblend.qc.snr import SnrEstimate, estimate_snr
from seisblend.qc.views import TimeSlice, View, make_view
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.gathers.gather import on_grid
from seisblend.survey.index.receivers import Receivers

_FEWEST_SHOTS = 64  # an excerpt of fewer would be mostly edge
_LONGEST_HEAD = 2**24  # characters of a run's record, most of them the names of its inputs
_SHOWN_RESIDUAL = 0.3  # times the estimated error; a smaller residual gets no panel


class Pair:
    """One gather, or a block of its shots if it has over `most_samples`.

    Args:
        place: Where in the gather such a block lies, from 0 to 1.
    """

    def __init__(
        self, survey: Gathers, output: Counterpart, index: int, most_samples: int, place: float = 0.5
    ) -> None:
        block = _block(survey, index, most_samples, place)
        self.survey, self.n_samples = survey, min(survey.n_samples, output.n_samples)
        self.gather = gather = survey.piece(index, block).read()[0]
        self.joint = gather.joint or _was_joint(output.path)
        self.after = _finite(output.gather(index, block), output)
        # The samples that both files hold: no dead trace, unfired shot or tail that was cut off.
        usable = [recording.listing.shots[~blank] for recording, _, blank in gather.outputs(self.after)]
        ones = [(shots, np.broadcast_to(1, (len(shots), output.n_samples))) for shots in usable]
        self.fired = np.isfinite(gather.blending.times)[..., None]
        self.known = (on_grid(gather.frame, ones).reshape(gather.shape) > 0) & self.fired

    def notes(self) -> GatherNotes:
        """What a run would have noted of this gather."""
        gather, estimate = self.gather, self._estimate()
        if estimate is None:
            return GatherNotes(gather.index, {}, math.nan)
        scores = gather_scores(gather.record, gather.blending, self.after, estimate, self.n_samples)
        return GatherNotes(gather.index, scores, estimate.residual)

    def examine(self, *, typical: bool, receiver: int | None = None) -> Examination | None:
        """The close look at the gather, with a view of this or its strongest receiver; None if blank."""
        gather, survey, blending = self.gather, self.survey, self.gather.blending
        panels = {"Input": gather.combed() * self.known, "Output": self.after * self.known}
        if not panels["Input"].any() or (estimate := self._estimate()) is None:
            return None
        if estimate.residual > _SHOWN_RESIDUAL * math.sqrt(
            estimate.error.sum() / (estimate.signal.sum() or 1)
        ):
            compared = blending.forward(self.fired & ~self.known) == 0
            compared &= True if gather.live is None else gather.live
            panels["Noise"] = (
                blending.adjoint((gather.record - blending.forward(self.after)) * compared) * self.known
            )
        # The longest shot axis comes last, and the strongest line along it is shown.
        grid = blending.grid_shape
        axis = int(np.argmax(grid)) - len(grid)
        panels = {title: np.moveaxis(cube, axis - 1, -2) for title, cube in panels.items()}
        shot_of = np.full(blending.times.shape, -1)
        shot_of.flat[gather.cells] = gather.shots
        shot_of = np.moveaxis(shot_of, axis, -1)
        strength = np.einsum("...t,...t->...", panels["Input"], panels["Input"], dtype=float)
        if receiver is not None and gather.joint:
            strength[np.array(gather.receivers) != receiver] = -1
        line = np.unravel_index(strength.sum(axis=-1).argmax(), strength.shape[:-1])
        view = self._view(panels, shot_of, (*line, slice(None)))
        across = time_slice = None
        if len(grid) == 2:
            across = self._view(panels, shot_of, (*line[:-1], slice(None), int(strength[line].argmax())))
            time_slice = self._time_slice({title: cube[line[:-1]] for title, cube in panels.items()}, axis)

        signal, error = (
            values.reshape(len(gather.receivers), blending.times.size, -1)[:, gather.cells].reshape(
                -1, values.shape[-1]
            )
            for values in (estimate.signal, estimate.error)
        )
        return Examination(
            gather.index,
            typical,
            leakage(view.after, view.before - view.after),
            signal.astype(np.float32),
            error.astype(np.float32),
            survey.delay + estimate.times,
            self._offsets().ravel(),
            np.tile(survey.shots.number[gather.shots], len(gather.receivers)),
            view,
            across,
            time_slice,
        )

    def _estimate(self) -> SnrEstimate | None:
        """None, and a warning, if it fails: that must not cost the verdict on the other gathers."""
        gather = self.gather
        record = without_ghosts(gather.record, self.after, gather.blending, gather.frame.sweeps)
        try:
            return estimate_snr(
                record,
                gather.blending,
                self.after,
                live=gather.live,
                scored=self.known,
                joint_receivers=self.joint,
            )
        except Exception as error:
            warn(f"The SNR of {gather.name} could not be estimated ({type(error).__name__}: {error}).")
            return None

    def _offsets(self) -> Array:
        """(receivers, shots) in metres; NaN where unknown. A towed receiver keeps that of its first shot."""
        survey, gather = self.survey, self.gather
        sources = gather.source_points
        if survey.receivers.layout == "channels":
            sources = sources * np.nan
        elif survey.receivers.layout == "streamer":
            sources = np.full_like(sources, survey.shots.points[survey.gather_shots(gather.index)[0]])
        return np.abs(sources - gather.receiver_points[:, None])

    def _view(self, panels: dict[str, Array], shot_of: Array, line: tuple[Any, ...]) -> View:
        gather, survey = self.gather, self.survey
        shots = shot_of[line[gather.joint :]]
        filled = np.flatnonzero(shots >= 0)
        cells, shots = np.arange(filled[0], filled[-1] + 1), shots[filled]
        numbers, lines = (
            of[shots[np.searchsorted(filled, cells)]] for of in (survey.shots.number, survey.shots.line)
        )
        across = len(np.unique(lines)) > len(np.unique(numbers))  # points have one number on every line
        return make_view(
            survey.receivers.name(gather.receivers[line[0] if gather.joint else 0]),
            *(cube[line][cells] for cube in panels.values()),
            dt=survey.dt,
            delay=survey.delay,
            label="Source line" if across else "Shot",
            numbers=lines if across else numbers,
            xy=np.stack([np.interp(cells, filled, x[shots]) for x in (survey.shots.x, survey.shots.y)], 1),
            n_traces=len(survey.gather_shots(gather.index)),
        )

    def _time_slice(self, cubes: dict[str, Array], axis: int) -> TimeSlice:
        """At the time, early in the late half, at which most traces of the output are strong."""
        n = self.survey.n_samples
        first = min(math.ceil(0.6 * n), n - 1)
        stretch = np.abs(cubes["Output"][..., first : first + n // 10 + 1])
        sample = first + int(np.median(stretch, axis=(0, 1)).argmax())
        spacing = self.survey.spacing and (self.survey.spacing[-3 - axis], self.survey.spacing[axis])
        before, after = (cubes[title][..., sample].copy() for title in ("Input", "Output"))
        return TimeSlice(before, after, self.survey.delay + sample * self.survey.dt, spacing or None)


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
    label, numbers = receiver_axis(survey.receivers, heard[kept])
    return make_view(
        f"shot {survey.shots.take(np.array([shot])).names[0]}",
        before[kept, :n_samples],
        after[kept, :n_samples],
        dt=survey.dt,
        delay=survey.delay + survey.shots.lead[shot] * survey.dt,
        label=label,
        numbers=numbers,
        xy=np.stack([survey.receivers.x, survey.receivers.y], 1)[heard[kept]],
        n_traces=len(heard),
    )


def _was_joint(output: Path) -> bool:
    """Whether the record of a run beside `output` says that it joined neighbouring receivers."""
    record = Pattern(output).record
    try:
        return _says_joint(record, record.stat().st_mtime_ns)
    except (OSError, ValueError):
        return False


@lru_cache(maxsize=4)
def _says_joint(record: Path, modified: int) -> bool:
    # Only this one line counts, so another program's file of that name can do no harm.
    with record.open(encoding="utf-8", errors="replace") as file:
        return "\njoint_receivers = true\n" in file.read(_LONGEST_HEAD)


def receiver_axis(receivers: Receivers, chosen: Array) -> tuple[str, Array]:
    """What the crew calls these receivers of one line; failing that, their places in `info`'s list."""
    if all(stations := receivers.station[chosen].tolist()):
        return "Station", np.array(stations)
    if receivers.layout != "fixed" and len(set(channels := receivers.channel[chosen])) == len(chosen):
        return "Channel", channels
    return "Receiver", chosen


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
    warn(f"{output.path.name} has NaN or infinite samples. The verdict takes them as zero.")
    return np.nan_to_num(traces, posinf=0, neginf=0)
