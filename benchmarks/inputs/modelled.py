"""The surveys that the scripts in `$SEISBLEND_DATA/surveys` model and blend without seisblend."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np
import segyio

from benchmarks.cases import DATA

_SCRIPTS = {"wave": "waves", "slip": "harmonics"}  # by the first word of a survey's name


def shared_script(name: str) -> ModuleType:
    sys.dont_write_bytecode = True
    with mock.patch.object(sys, "path", [str(DATA / "surveys"), str(DATA / "faults"), *sys.path]):
        return importlib.import_module(name)


def written(folder: Path, write: Callable[[Path], object]) -> Path:
    """`folder`, with in.sgy, times.csv, truth.npy and keys.npy. Those of an earlier run are kept."""
    if not (folder / "keys.npy").exists():
        write(folder)
    return folder


def written_survey(folder: Path, name: str, seed=0, depth=150, node=(112, -63)) -> Path:
    def write(folder: Path) -> None:
        surveys = shared_script("surveys")
        surveys.WATER_DEPTH, surveys.NODE = float(depth), np.array(node, float)
        shared_script(_SCRIPTS.get(name.split("_")[0], "surveys")).SURVEYS[name](folder, seed)

    return written(folder, write)


def read_output(folder: Path, output: Path) -> np.ndarray:
    """The traces in the order of the truth."""
    with segyio.open(str(output), ignore_geometry=True) as file:
        keys = zip(file.attributes(9)[:].tolist(), file.attributes(13)[:].tolist(), strict=True)
        rows = {key: row for row, key in enumerate(keys)}
        return file.trace.raw[:][[rows[tuple(key)] for key in np.load(folder / "keys.npy").tolist()]]
