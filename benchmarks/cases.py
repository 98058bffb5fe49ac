"""The public benchmark cases, read in place from the folder that SEISBLEND_DATA names."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisblend

DATA = Path(os.environ.get("SEISBLEND_DATA", Path(__file__).resolve().parents[2] / "shared"))

# The least overall SNR in dB that the default must reach.
FLOORS = {
    "viking-x2": 23.6,
    "viking-x4": 17.6,
    "viking-gaps": 18.6,
    "gulf-x2": 27.6,
    "split-x3": 12.4,
    "crossline-x7": 21.7,
    "cube-x3": 16.4,
}
# Raw gathers with their positions: overall, and of the median trace.
RAW_FLOORS = {
    "soda-x2": (28, 19.5),
    "land-x2": (24.5, 10.5),
    "obs-x3": (15.3, 15),
    "eubabrunn-x2": (-np.inf, 9),  # no constant is set on this or the next
    "danube-x2": (-np.inf, 14.9),
}


class Case(NamedTuple):
    name: str
    shots: np.ndarray
    times: np.ndarray
    dt: float
    spacing: tuple[float, ...]

    @property
    def joint(self) -> bool:
        return self.shots.ndim > self.times.ndim + 1

    def blending(self) -> seisblend.Blending:
        return seisblend.Blending(self.times, self.shots.shape[-1], self.dt)


def at_hand(floors: dict) -> dict:
    """Those of `floors` whose cases are in the folder."""
    return {name: floor for name, floor in floors.items() if (DATA / "cases" / f"{name}.npz").is_file()}


def load_case(name: str) -> Case:
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        spacing = tuple(np.ravel(file["spacing"]).tolist())[-file["times"].ndim :]
        return Case(name, file["shots"], file["times"], float(file["dt"]), spacing)
