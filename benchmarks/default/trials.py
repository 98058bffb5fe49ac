"""What a run's trials cost, as a share of the CPU time of the whole run on one thread.

python -m benchmarks.default.trials [--folder FOLDER]
"""

import argparse
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import seisblend
from benchmarks.cases import DATA
from benchmarks.inputs.modelled import written_survey
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.writer import TraceWriter
from seisblend.jobs import run
from seisblend.synthetic import node_survey


def write_nodes(folder: Path, n_nodes: int, shape: tuple[int, int], relief: float = 0) -> Path:
    """A row of nodes 100 m apart under one carpet of shots. Their depths differ by up to `relief` metres."""
    (folder := folder / f"nodes-{n_nodes}-{shape[0]}-{shape[1]}-relief-{relief}").mkdir()
    n, writer = shape[0] * shape[1], None
    for k in range(n_nodes):
        place = {"node": (100 * (k - n_nodes / 2), 40), "water_depth": 150 + relief * (k * 0.618 % 1)}
        model = node_survey(shape=shape, n_samples=1000, n_sources=min(shape[1], 3), **place)
        if writer is None:
            times, order = np.sort(model.times, axis=None).round(6), np.argsort(model.times, axis=None)
            blending = seisblend.Blending(times, 1000, model.dt)
            (writer := TraceWriter.new(folder / "in.sgy", n_nodes * n, 1000, model.dt)).create()
            write_times(folder / "times.csv", TimesTable(np.arange(n) + 1, times))
        fields = {"shot": np.arange(n) + 1, "channel": k + 1, "coordinate_scalar": -10}
        for name, xy in (
            ("source", model.source_xy.reshape(n, 2)[order]),
            ("receiver", model.receiver_xy[0]),
        ):
            fields[f"{name}_x"], fields[f"{name}_y"] = np.round(10 * (xy + 5e5).T)
        combed = blending.pseudo_deblend(blending.blend(model.shots.reshape(n, -1)[order]))
        writer.write(k * n, combed, fields=fields)
    return folder


def share(folder: Path, scratch: Path) -> str:
    spent, choose = [], run.choose

    def timed(*arguments):
        began = time.process_time()
        chosen = choose(*arguments)
        spent.append(time.process_time() - began)
        return chosen

    began = time.process_time()
    with mock.patch.object(run, "choose", timed):
        survey = seisblend.open_survey(folder / "in.sgy", times=folder / "times.csv")
        outcome = survey.deblend(scratch / "out.sgy", threads=1, overwrite=True)
    whole = time.process_time() - began
    return (
        f"{folder.name}: {len(survey)} receivers in {len(outcome.gathers)} gathers; trials {spent[0]:.1f} s "
        f"of {whole:.1f} s, {spent[0] / whole:.0%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.default.trials", description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the inputs")
    kept = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        share(write_nodes(scratch, 1, (24, 12)), scratch)  # loads the kernels
        for shape, relief in (((60, 24), 150), ((300, 1), 150), ((60, 24), 0), ((300, 1), 0)):
            print(share(write_nodes(scratch, 50, shape, relief), scratch), flush=True)
        if (DATA / "surveys").is_dir():
            print(share(written_survey(kept / "wave_streamer", "wave_streamer"), scratch))


if __name__ == "__main__":
    main()
