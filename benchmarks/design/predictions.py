"""Predict the modelled surveys from a synthetic pilot and from parts of each, beside what deblending gives.

python -m benchmarks.design.predictions [NAME ...] [--tuning] [--folder DIR]
"""

import argparse
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import segyio

import seisblend
from benchmarks.cases import DATA
from benchmarks.inputs.modelled import read_output, written_survey
from seisblend import design
from seisblend.formats.times import TimesTable
from seisblend.formats.writer import write_segy
from seisblend.measures import usable_until
from seisblend.parallel import limit_threads

DT = 0.004
# The synthetic earths and the extension of a part were adjusted on seed 0 of these, and on nothing else.
TUNING = """node_grid node_scatter node_two_vessels line_regular streamer_full land_grid wave_node
    wave_streamer""".split()  # noqa: SIM905
OTHERS = """node_obstructed node_long_tail node_clock node_uneven_shots node_tides node_four_components
    line_compressive streamer_cut land_irregular land_uncorrelated slip_clean wave_two_vessels
    wave_streamer_x3""".split()  # noqa: SIM905
# What limits these is not in a pilot's shots: lost record, noise of other kinds, or harmonics.
UNFORESEEN = ["streamer_short", "node_spikes", "node_swell", "node_interference", "slip_mild", "slip_strong"]
PILOTS = ("synthetic", "middle half", "first third", "cut lines")


def survey_folder(root: Path, name: str, seed: int) -> Path:
    """With in.sgy, times.csv, truth.npy and keys.npy. Those of an earlier run are kept."""
    return written_survey(root / (f"{name}-{seed}" if seed else name), name, seed)


def parts(table: TimesTable, on_land: bool) -> Iterator[np.ndarray]:
    """Shot numbers: whole lines as they were sailed, twice; then the middle third of every line."""
    n, lines = len(table), np.argsort(table.x if on_land else table.time, kind="stable")
    yield table.shot[lines[n // 4 : 3 * n // 4]]
    yield table.shot[lines[: n // 3]]
    yield table.shot[np.argsort(table.y if on_land else table.x, kind="stable")[n // 3 : 2 * n // 3]]


def write_pilot(path: Path, folder: Path, table: TimesTable, shots: np.ndarray) -> None:
    """The true traces of `shots`, with their positions."""
    keys = np.load(folder / "keys.npy")
    rows = table.rows(keys[:, 0])
    with segyio.open(str(folder / "in.sgy"), ignore_geometry=True) as file:
        x, y, kind = (np.resize(file.attributes(byte)[:], len(keys)) for byte in (81, 85, 29))
    fields = {"shot": keys[:, 0], "channel": keys[:, 1], "receiver_x": x, "receiver_y": y, 29: kind}
    fields |= {f"source_{axis}": np.round(100 * getattr(table, axis)[rows]).astype(int) for axis in "xy"}
    kept = np.isin(keys[:, 0], shots)
    fields = {name: values[kept] for name, values in fields.items()}
    write_segy(path, np.load(folder / "truth.npy")[kept], DT, fields | {"coordinate_scalar": -100})


def outcomes(folder: Path, name: str, scratch: Path) -> np.ndarray:
    """The late SNR and the clean-to time: as deblended, then as predicted from each of `PILOTS`."""
    truth, on_land = np.load(folder / "truth.npy"), name.startswith(("land", "slip"))
    length = truth.shape[1] * DT
    uncorrelated = name == "land_uncorrelated" or name.startswith("slip")
    survey = seisblend.open_survey(
        folder / "in.sgy",
        times=folder / "times.csv",
        record_length=length,
        sweep=folder / "sweep.npy" if uncorrelated else None,
    )
    noisy = name in ("node_spikes", "node_swell", "node_interference")
    survey.deblend(scratch / "out.sgy", overwrite=True, **({"denoise": True} if noisy else {}))
    shots = read_output(folder, scratch / "out.sgy")
    table = TimesTable(survey.shots.number, survey.shots.time, x=survey.shots.x, y=survey.shots.y)
    schedule = design.Schedule.from_table(table, length)
    kind = "vibroseis" if on_land else "streamer" if "streamer" in name else "node"
    found = [design.predict(schedule, design.SyntheticPilot(kind))]
    for numbers in parts(table, on_land):
        write_pilot(scratch / "pilot.sgy", folder, table, numbers)
        found.append(design.predict(schedule, design.read_pilots(scratch / "pilot.sgy"), draws=1))

    edges = found[0].times
    signal, error = (
        np.add.reduceat(np.square(traces, dtype=float).sum(axis=0), np.round(edges[:-1] / DT).astype(int))
        for traces in (truth, shots - truth)
    )
    true = seisblend.scores(truth, shots).late, usable_until(edges, 10 * np.log10(signal / error))
    return np.array([true, *((one.scores[:, 2].mean(), one.usable_until.mean()) for one in found)])


def show(name: str, true: str, errors: np.ndarray, sign: str = "+") -> None:
    cells = "".join(f" {late:{sign}.1f} / {until:{sign}.1f} |" for late, until in errors)
    print(f"| {name} | {true} |{cells}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="Default: every survey.")
    parser.add_argument("--tuning", action="store_true", help="The seeds that were tuned on, not others.")
    parser.add_argument("--folder", type=Path, metavar="DIR", help="Keeps the surveys between runs.")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if not (DATA / "surveys").is_dir():
        sys.exit("Skipped, as the surveys are missing. Set SEISBLEND_DATA to their folder.")
    names = arguments.names or (TUNING if arguments.tuning else TUNING + OTHERS + UNFORESEEN)
    print("Late SNR in dB / clean-to time in s: true, then predicted less true")
    print(f"| survey | true | {' | '.join(PILOTS)} |")
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    sizes = []
    with tempfile.TemporaryDirectory() as scratch, limit_threads(arguments.threads):
        for name in names:
            seed = 0 if arguments.tuning else 1 if name.startswith("wave") else 7
            folder = survey_folder(arguments.folder or Path(scratch), name, seed)
            true, *predicted = outcomes(folder, name, Path(scratch))
            show(name, f"{true[0]:.1f} / {true[1]:.1f}", predicted - true)
            sizes += [np.abs(predicted - true)] * (name not in UNFORESEEN)
    for label, measure in (("median size", np.median), ("largest size", np.max)) if sizes else ():
        show(label, "", measure(sizes, axis=0), sign="")


if __name__ == "__main__":
    main()
