"""Gathers with their direct wave and true amplitudes, whole or in part, ready for any method."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import seisblend
from benchmarks.cases import DATA, Case
from benchmarks.inputs.modelled import written_survey


class Blended(NamedTuple):
    """A record, and the truth that no method sees."""

    shots: np.ndarray
    record: np.ndarray
    blending: seisblend.Blending
    spacing: tuple[float, ...]
    positions: dict[str, Any]

    def part(self, rows: slice) -> "Blended":
        """These shots of the first axis, with the others taken out of the record."""
        whole, others = self.blending, self.shots.copy()
        others[rows] = 0
        blending = seisblend.Blending(
            whole.times[rows], whole.n_samples, whole.dt, start=whole.start, n_record=whole.n_record
        )
        record = (self.record - whole.forward(others)) * (blending.weights() > 0)
        positions = self.positions | {"source_xy": self.positions["source_xy"][rows]}
        return Blended(self.shots[rows], record, blending, self.spacing, positions)

    def receivers(self, rows: slice) -> "Blended":
        positions = self.positions | {"receiver_xy": self.positions["receiver_xy"][rows]}
        return self._replace(shots=self.shots[rows], record=self.record[rows], positions=positions)


def blended_case(case: Case) -> Blended:
    blending = case.blending()
    with np.load(DATA / "cases" / f"{case.name}.npz") as file:
        along = {"source_xy": file.get("shot_x"), "receiver_xy": file.get("receiver_x")}
    positions = {name: np.column_stack([x, 0 * x]) for name, x in along.items() if x is not None}
    return Blended(case.shots, blending.blend(case.shots), blending, case.spacing, positions)


def first_node(name: str, folder: Path) -> Blended:
    """Of a survey that `surveys.py` models and blends without seisblend. Its files are kept in `folder`."""
    return first_gather(written_survey(folder / name, name))


def first_gather(own: Path) -> Blended:
    """Of a folder with in.sgy, times.csv, truth.npy and keys.npy."""
    gather = seisblend.open_survey(own / "in.sgy", times=own / "times.csv")[0]
    truth = np.load(own / "truth.npy")[np.load(own / "keys.npy")[:, 1] == 1]
    shots = np.zeros(gather.shape, np.float32)
    shots.reshape(-1, truth.shape[1])[gather.cells] = truth[gather.shots]
    return Blended(shots, gather.record, gather.blending, gather.spacing, gather.positions())
