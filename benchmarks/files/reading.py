"""Reading surveys: the time to scan a million headers, and the SNR through files and on tidy arrays.

python -m benchmarks.files.reading scan [--samples N]
python -m benchmarks.files.reading files
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import seisblend
from benchmarks.cases import FLOORS, load_case
from seisblend.formats.files import open_files
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.writer import TraceWriter, write_segy
from seisblend.survey import ReadOptions, blend_files, compare_files
from seisblend.survey.index.headers import scan_headers

DT = 0.004


def write_nodes(folder: Path, n_shots: int, n_receivers: int, n_samples: int) -> tuple[Path, Path]:
    """A shot-sorted survey, combed from records of noise, and its table."""
    rng, receiver = np.random.default_rng(0), np.arange(n_receivers)
    cuts = np.cumsum(rng.integers(n_samples // 4, 3 * n_samples // 4, n_shots))
    record = rng.standard_normal(cuts[-1] + n_samples + n_receivers, np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(record, n_samples)
    writer = TraceWriter.new(folder / "nodes.sgy", n_shots * n_receivers, n_samples, DT)
    writer.create()
    spread = {
        "channel": receiver + 1,
        "receiver_x": 431_000 + 100 * (receiver % 40),
        "receiver_y": 6_780_000 + 200 * (receiver // 40),
    }
    for shot, cut in enumerate(cuts):
        fields = {
            "shot": shot + 1,
            "source_x": 431_000 + 25 * (shot % 50),
            "source_y": 6_780_000 + 50 * (shot // 50),
        }
        writer.write(shot * n_receivers, windows[cut + receiver], fields=spread | fields)
    write_times(folder / "times.csv", TimesTable(1 + np.arange(n_shots), cuts * DT))
    return writer.path, folder / "times.csv"


def read_once(path: Path) -> None:
    buffer = bytearray(2**21)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """CPU time, the kernel's included."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def scan(folder: Path, n_samples: int) -> None:
    path, table = write_nodes(folder, 1000, 1000, n_samples)
    steps = {
        "read the file once": lambda: read_once(path),
        "scan the headers": lambda: scan_headers(open_files(path, ReadOptions()), ReadOptions()),
        "scan, sort and place": lambda: seisblend.open_survey(path, times=table, check_times=False),
        "and check the times": lambda: seisblend.open_survey(path, times=table),
    }
    print(f"A million traces of {n_samples} samples, {path.stat().st_size / 1e9:.1f} GB, in the page cache")
    seconds = {name: least_seconds(work) for name, work in steps.items()}
    for name, taken in seconds.items():
        print(f"{name:22}{taken:6.2f} s{taken / seconds['read the file once']:6.2f}×")


def through_files(folder: Path) -> None:
    print(f"{'SNR in dB':12}{'floor':>8}{'arrays':>8}{'files':>8}{'between samples':>17}{'no times':>10}")
    for name in ("viking-x2", "gulf-x2"):
        case, true = load_case(name), folder / "true.sgy"
        write_segy(true, case.shots, case.dt, {"shot": 1 + np.arange(len(case.times)), "channel": 1})
        blending = case.blending()
        arrays = seisblend.quality(case.shots, seisblend.deblend(blending.blend(case.shots), blending).shots)
        between = case.times + np.random.default_rng(0).uniform(0, case.dt, len(case.times))
        files, off_grid = (round_trip(true, times, listed=True) for times in (case.times, between))
        recovered = round_trip(true, case.times, listed=False)
        print(f"{name:12}{FLOORS[name]:8.1f}{arrays:8.2f}{files:8.2f}{off_grid:17.2f}{recovered:10.2f}")


def round_trip(true: Path, times: np.ndarray, *, listed: bool) -> float:
    table, combed, clean = (true.with_name(name) for name in ("times.csv", "combed.sgy", "clean.sgy"))
    write_times(table, TimesTable(1 + np.arange(len(times)), times))
    blend_files(true, combed, times=table, overwrite=True)
    seisblend.open_survey(combed, times=table if listed else None).deblend(clean, overwrite=True)
    return compare_files(true, clean)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("scan", "files"))
    parser.add_argument("--samples", type=int, default=1000, help="in a trace of the scanned file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.what == "scan":
            scan(Path(folder), arguments.samples)
        else:
            through_files(Path(folder))


if __name__ == "__main__":
    main()
