"""The surveys that `$SEISBLEND_DATA/surveys/surveys.py` models and blends without seisblend."""

import importlib.util
import sys
from functools import cache
from pathlib import Path

import numpy as np
import segyio

from benchmarks.cases import DATA


@cache
def _generator():
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location("surveys", DATA / "surveys" / "surveys.py")
    sys.modules["surveys"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def written_survey(folder: Path, name: str, seed=0, depth=150, node=(112, -63)) -> Path:
    """`folder`, with in.sgy, times.csv, truth.npy and keys.npy. Those of an earlier run are kept."""
    if not (folder / "keys.npy").exists():
        _generator().WATER_DEPTH, _generator().NODE = float(depth), np.array(node, float)
        _generator().SURVEYS[name](folder, seed)
    return folder


def read_output(folder: Path, output: Path) -> np.ndarray:
    """The traces in the order of the truth."""
    with segyio.open(str(output), ignore_geometry=True) as file:
        keys = zip(file.attributes(9)[:].tolist(), file.attributes(13)[:].tolist(), strict=True)
        rows = {key: row for row, key in enumerate(keys)}
        return file.trace.raw[:][[rows[tuple(key)] for key in np.load(folder / "keys.npy").tolist()]]
