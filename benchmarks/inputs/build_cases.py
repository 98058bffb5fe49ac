"""Build the viking, gulf and soda cases from local copies of their publishers' files.

The firing times are drawn here from a seed, so the scores differ a little from those of other schedules.
"""

import argparse
import struct
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from seisblend.arrays import finite_array
from seisblend.errors import InputError, SeisblendError
from seisblend.formats.output import check_output, whole_file

ORIGINS = {
    "viking": "testdata/deblending/mobil.npy of PyLops/pylops",
    "gulf": "data/gom_data.npz of DIG-Kaust/MultiCompSlopesInterpolation",
    "soda": "the folder examples/processing/soda_lakes/01_data/raw of geophilik/formikoj",
}
_SEG2_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}

Cases = Iterator[tuple[str, dict[str, Any]]]


def viking(path: Path, seed: int) -> Cases:
    shots = _checked(_load(path), (60, 1000), path, "viking")
    yield "viking-x2", _case(shots, 0.004, 25.0, 2, seed)
    yield "viking-x4", _case(shots, 0.004, 25.0, 4, seed)
    gaps = _case(shots, 0.004, 25.0, 2, seed)
    gaps["times"][np.random.default_rng(seed).choice(np.arange(1, 59), 18, replace=False)] = np.nan
    yield "viking-gaps", gaps


def gulf(path: Path, seed: int) -> Cases:
    yield "gulf-x2", _case(_checked(_load(path, "data"), (2048, 180), path, "gulf").T, 0.004, 26.7, 2, seed)


def soda(folder: Path, seed: int) -> Cases:
    paths = [folder / f"Shot_{number:05}.sg2" for number in range(1001, 1049)]
    records = [_checked(read_seg2(path)[:48], (48, 2048), path, "soda") for path in paths]
    shots, places = resample_poly(np.stack(records, axis=1), 1, 8, axis=-1), 2.0 * np.arange(48)
    yield "soda-x2", _case(shots, 0.002, 2.0, 2, seed) | {"shot_x": places, "receiver_x": places}


def read_seg2(path: Path) -> np.ndarray:
    """The traces of a SEG-2 file as they are stored, without their descaling factors."""
    raw = path.read_bytes()
    order = {b"\x55\x3a": "<", b"\x3a\x55": ">"}.get(raw[:2])
    if order is None:
        raise InputError(f"{path} is not a SEG-2 file. Copy it again from its publisher.")
    traces = []
    try:
        (n_traces,) = struct.unpack_from(f"{order}H", raw, 6)
        for start in struct.unpack_from(f"{order}{n_traces}I", raw, 32):
            header_size, _, n_samples, code = struct.unpack_from(f"{order}HIIB", raw, start + 2)
            if code not in _SEG2_TYPES:
                raise ValueError(f"sample format {code}")
            traces.append(np.frombuffer(raw, order + _SEG2_TYPES[code], n_samples, start + header_size))
        return np.stack(traces)
    except (struct.error, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Copy it again from its publisher.") from None


def _load(path: Path, key: str | None = None) -> np.ndarray:
    try:
        with path.open("rb") as file:
            return np.load(file)[key] if key else np.lib.format.read_array(file)
    except (ValueError, LookupError, EOFError, zipfile.BadZipFile):
        kind = f"an .npz file with an array {key!r}" if key else "a whole .npy file"
        raise InputError(f"{path} is not {kind}. Copy it again from its publisher.") from None


def _checked(array: np.ndarray, shape: tuple[int, ...], path: Path, name: str) -> np.ndarray:
    if array.shape != shape:
        raise InputError(f"{path} has shape {array.shape}, not {shape}. Give {ORIGINS[name]}.")
    return finite_array(array, str(path))


def _case(shots: np.ndarray, dt: float, spacing: float, ratio: int, seed: int) -> dict[str, Any]:
    """Each shot but the first is early or late by up to half the interval, and fires on a whole sample."""
    n_shots, n_samples = shots.shape[-2:]
    dither = np.r_[0, np.random.default_rng(seed).uniform(-0.5, 0.5, n_shots - 1)]
    times = np.round((np.arange(n_shots) + dither) * n_samples / ratio) * dt
    return {"shots": np.ascontiguousarray(shots, np.float32), "times": times, "dt": dt, "spacing": [spacing]}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.inputs.build_cases", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write; then set SEISBLEND_DATA to it")
    for name, origin in ORIGINS.items():
        parser.add_argument(f"--{name}", type=Path, metavar="PATH", help=origin)
    parser.add_argument("--seed", type=int, default=0, help="picks the firing times; default: 0")
    parser.add_argument("--overwrite", action="store_true", help="replace cases that exist")
    options = parser.parse_args(arguments)
    given = {build: path for build in (viking, gulf, soda) if (path := getattr(options, build.__name__))}
    if not given or options.seed < 0:
        parser.error("give at least one of --viking, --gulf and --soda, and a seed of 0 or more")
    try:
        cases = {
            options.folder / "cases" / f"{name}.npz": case
            for build, path in given.items()
            for name, case in build(path, options.seed)
        }
        (options.folder / "cases").mkdir(parents=True, exist_ok=True)
        for path in cases:
            check_output(path, overwrite=options.overwrite)
        for path, case in cases.items():
            with whole_file(path) as scratch, scratch.open("wb") as file:
                np.savez(file, **case)
            print(f"Wrote {path}.")
    except SeisblendError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}.")


if __name__ == "__main__":
    main()
