"""What splitting, sorting and a client's layout add to a run, and what mending a clock's drift gives back.

python -m benchmarks.files.delivery
"""

import shutil
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import seisblend
from benchmarks.rig import write_line
from seisblend.formats.header_times import clock_fields
from seisblend.formats.writer import write_segy
from seisblend.synthetic import node_survey

REPEATS, N_NODES, NOON = 3, 4, 1_709_380_800
LAYOUT = '[fields]\nchannel = 189\noffset = {byte = 193, type = "f4"}\nsource_x = {byte = 73, scale = 10}\n'


def write_nodes(folder, n_nodes, gained=0.0):
    """Copies of one node under a triple-source carpet, whose clock has `gained` by the last shot."""
    node = node_survey()
    order = np.argsort(node.times.ravel())
    shots, times = node.shots.reshape(len(order), -1)[order], np.round(5 + node.times.ravel()[order], 6)
    sources, n = node.source_xy.reshape(-1, 2)[order] + 5000, shots.shape[1]
    n_record = int(times[-1] / node.dt) + 2 * n
    late = times * (1 + gained / times[-1])
    record = seisblend.Blending(late, n, node.dt, start=0, n_record=n_record).blend(shots)
    x, y = np.round(100 * (np.ravel(node.receiver_xy) + 5000))
    fields = clock_fields(NOON, np.zeros(n_nodes)) | {"coordinate_scalar": -100}
    fields |= {"receiver_x": x + np.arange(n_nodes), "receiver_y": y, "crossline": 1 + np.arange(n_nodes)}
    del fields["nanosecond"]
    write_segy(folder / "nodes.sgy", np.tile(record, (n_nodes, 1)), node.dt, fields)
    rows = [
        f"{k + 1},{k // 60 + 1},{NOON + t:.6f},{a},{b}"
        for k, (t, (a, b)) in enumerate(zip(times, sources, strict=True))
    ]
    (folder / "nodes.csv").write_text("\n".join(["shot,line,time,x,y", *rows]))
    return shots, {"paths": folder / "nodes.sgy", "times": folder / "nodes.csv", "record_length": n * node.dt}


def compare(title, folder, reading, forms):
    """The least of a few runs each, taken in turn."""
    seconds = {name: [] for name in forms}
    for _ in range(REPEATS):
        for name, (output, options) in forms.items():
            (out := folder / "out").mkdir()
            began = np.array([time.process_time(), time.perf_counter()])
            outcome = seisblend.open_survey(**reading).deblend(out / output, threads=1, **options)
            seconds[name].append((*([time.process_time(), time.perf_counter()] - began), len(outcome.files)))
            shutil.rmtree(out)
    plain = np.min(next(iter(seconds.values())), axis=0)
    print(f"\n{title}: {plain[0]:.1f} s of CPU\n")
    print("| output | files | CPU time | elapsed |\n| --- | --- | --- | --- |")
    for name, runs in seconds.items():
        cpu, elapsed, n_files = np.min(runs, axis=0) / plain
        print(f"| {name} | {n_files:.0f} | {cpu:.2f} | {elapsed:.2f} |", flush=True)


def drift(folder):
    print("\n| clock gained | as recorded | --clock-drift auto |\n| --- | --- | --- |")
    for gained in (0, 0.01, 0.08):
        truth, reading = write_nodes(folder, 1, gained)
        cells = []
        for options in ({"check_times": False}, {"clock_drift": "auto"}):
            gather = seisblend.open_survey(**reading, **options)[0]
            cells.append(str(seisblend.scores(truth, gather.traces(gather.deblend(threads=1).shots))))
        print(f"| {1e3 * gained:g} ms | {' | '.join(cells)} |", flush=True)


def main():
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "layout.toml").write_text(LAYOUT)
        client = {"headers": folder / "layout.toml", "write_format": "ibm", "revision": 1}
        line = write_line(folder / "line.sgy", 48, 160, 750)
        forms = {"plain": ("all.sgy", {}), "sorted by receiver": ("all.sgy", {"sort": "receiver"})}
        forms |= {
            "by channel": ("{channel}.sgy", {}),
            "by shot, sorted by offset": ("{shot}.sgy", {"sort": "offset"}),
        }
        compare(
            "A line of 48 channels and 160 shots", folder, {"paths": line.path, "times": line.table}, forms
        )
        forms = {"plain": ("all.sgy", {}), "sorted by shot": ("all.sgy", {"sort": "shot"})}
        forms |= {
            "by station": ("{station}.sgy", {}),
            "by source line, sorted by shot": ("{source_line}.sgy", {"sort": "shot"}),
        }
        forms |= {"a layout, IBM floats, revision 1": ("all.sgy", client)}
        compare(f"{N_NODES} continuous nodes", folder, write_nodes(folder, N_NODES)[1], forms)
        drift(folder)


if __name__ == "__main__":
    main()
