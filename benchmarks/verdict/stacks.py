"""What the report's stacks and maps add to a run, in CPU time on one thread.

python -m benchmarks.verdict.stacks [streamer] [nodes] [small]
"""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import seisblend
from seisblend.formats.writer import write_segy
from seisblend.jobs import run
from seisblend.qc import figures
from seisblend.stacks import running, summing, sums
from seisblend.synthetic import node_survey
from seisblend.synthetic.streamer import streamer_line

DT = 0.004
# What is timed. The report holds the maps. `finish` may call `add`, whose time then counts twice against us.
PARTS = {
    "scan": [(running.Tally, "begin")],
    "sums": [(summing.Summing, "terms"), (sums.Sums, "add"), (sums.Sums, "save")],
    "finish": [(running.Tally, "finish")],
    "maps": [(figures, "rms_maps")],
    "report": [(run, "_report")],
}


def streamer() -> tuple[np.ndarray, ...]:
    shots, sources, receivers = streamer_line(n_channels=96, n_shots=360, n_samples=1000, dt=DT)
    return shots, 2.0 * np.arange(360) + np.random.default_rng(0).uniform(0, 0.6, 360), sources, receivers


def nodes(n_nodes: int = 44) -> tuple[np.ndarray, ...]:
    """Four nodes' shots, each at several places."""
    places = np.array([(300.0 * (k % 4) - 450, k // 4) for k in range(n_nodes)])
    heard = [node_survey(shape=(64, 12), spacing=25.0, node=place) for place in places[:4]]
    order = np.argsort(heard[0].times, axis=None)
    shots = np.stack([heard[k % 4].shots.reshape(len(order), -1)[order] for k in range(n_nodes)])
    return shots, heard[0].times.ravel()[order], heard[0].source_xy.reshape(-1, 2)[order], places[:, None]


def write(folder: Path, shots: np.ndarray, times: np.ndarray, sources: np.ndarray, receivers: np.ndarray):
    times = np.round(times / DT) * DT
    blending = seisblend.Blending(times, shots.shape[-1], DT)
    receiver, shot = np.indices(shots.shape[:2]).reshape(2, -1)
    points = np.hstack([sources[shot], np.broadcast_to(receivers, (*shots.shape[:2], 2))[receiver, shot]])
    names = ("source_x", "source_y", "receiver_x", "receiver_y")
    fields = dict(zip(names, np.round(10 * points + 5e6).astype(int).T, strict=True))
    fields |= {"coordinate_scalar": -10, "shot": 1 + shot, "channel": 1 + receiver}
    combed = blending.pseudo_deblend(blending.blend(shots))
    write_segy(folder / "in.sgy", combed.reshape(len(shot), -1), DT, fields)
    (folder / "times.csv").write_text("shot,time\n" + "".join(f"{k},{t}\n" for k, t in enumerate(times, 1)))


def timed(function: Callable[..., Any], part: str, spent: Counter[str]) -> Callable[..., Any]:
    def call(*given: Any) -> Any:
        began = time.thread_time()
        found = function(*given)
        found = list(found) if part == "maps" else found
        spent[part] += time.thread_time() - began
        return found

    return call


def measure(survey: tuple[np.ndarray, ...]) -> str:
    spent: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name, ExitStack() as patches:
        write(folder := Path(name), *survey)
        for part, functions in PARTS.items():
            for owner, function in functions:
                patches.enter_context(
                    mock.patch.object(owner, function, timed(getattr(owner, function), part, spent))
                )
        began = time.process_time()
        opened = seisblend.open_survey(folder / "in.sgy", times=folder / "times.csv")
        opened.deblend(folder / "out.sgy", report=folder / "qc.html", threads=1)
        plain = time.process_time() - began - (spent.total() - spent["maps"])
        size = (folder / "qc.html").stat().st_size
    shares = [spent[part] / plain for part in ("scan", "sums", "finish", "maps")]
    cells = " | ".join(f"{share:.1%}" for share in (*shares, sum(shares)))
    return f"{opened.n_output:,} | {plain:.1f} s | {cells} | {size / 1e6:.1f} MB"


def main() -> None:
    surveys = {"streamer": streamer, "nodes": nodes, "small": lambda: nodes(12)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SURVEY", default=list(surveys))
    names = parser.parse_args().names
    measure(nodes(1))  # loads the kernels and Matplotlib
    print("| survey | traces | run without a report | scan | sums | finish | drawing maps | all | page |")
    for name in names:
        print(f"| {name} | {measure(surveys[name]())} |", flush=True)


if __name__ == "__main__":
    main()
