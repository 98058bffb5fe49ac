"""A survey as miniSEED beside the same as SEG-Y: hourly files with a gap, and a folder of a thousand files.

python -m benchmarks.files.nodes
"""

import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import obspy
import segyio

import seisblend
from seisblend.formats.header_times import clock_fields
from seisblend.formats.writer import write_segy
from seisblend.synthetic import node_survey

DT, MINUTE = 0.004, 15_000  # seconds; samples
HOUR = 1_709_337_600  # a midnight, in seconds from 1970


def write(folder, records, points, times, sources, start, minutes_a_file, lost=()):
    """Both forms of (nodes, minutes, samples) that begin `start` minutes after HOUR, and the two tables."""
    (folder / "nodes").mkdir(parents=True)
    kept = np.delete(np.arange(records.shape[1]), lost)
    begins, files = HOUR + 60 * (start + kept), (start + kept) // minutes_a_file
    for node, file in np.ndindex(len(records), files[-1] + 1):
        stream = obspy.Stream()
        for minute, begin in zip(kept[files == file], begins[files == file], strict=True):
            stats = {
                "station": f"N{node}",
                "channel": "DPZ",
                "delta": DT,
                "starttime": obspy.UTCDateTime(int(begin)),
            }
            stream.append(obspy.Trace(records[node, minute], stats))
        stream.write(folder / "nodes" / f"N{node}.{file}.mseed", format="MSEED")
    node = np.repeat(np.arange(len(records)), len(kept))
    fields = clock_fields(0, np.tile(begins, len(records))) | {"channel": node + 1, "coordinate_scalar": 1}
    fields |= {"receiver_x": points[node, 0], "receiver_y": points[node, 1]}
    del fields["nanosecond"]
    write_segy(folder / "record.sgy", records[:, kept].reshape(-1, MINUTE), DT, fields)
    rows = [
        f"{k + 1},{HOUR + 60 * start + t:.6f},{x},{y}"
        for k, (t, (x, y)) in enumerate(zip(times, sources, strict=True))
    ]
    (folder / "times.csv").write_text("\n".join(["shot,time,x,y", *rows]))
    (folder / "nodes.csv").write_text(
        "\n".join(["station,x,y", *(f"N{k},{x},{y}" for k, (x, y) in enumerate(points))])
    )
    return {
        "SEG-Y": {"paths": folder / "record.sgy", "times": folder / "times.csv"},
        "miniSEED": {
            "paths": folder / "nodes",
            "times": folder / "times.csv",
            "receiver_table": folder / "nodes.csv",
        },
    }


def hourly(folder):
    """A node under a triple-source carpet, across the hour, with a minute lost."""
    node = node_survey()
    order = np.argsort(node.times.ravel())
    shots, times = node.shots.reshape(len(order), -1)[order], np.round(5 + node.times.ravel()[order], 6)
    n_record = (int(times[-1] / 60) + 2) * MINUTE
    record = seisblend.Blending(times, shots.shape[1], DT, start=0, n_record=n_record).blend(shots)
    sources = node.source_xy.reshape(-1, 2)[order]
    forms = write(
        folder, record.reshape(1, -1, MINUTE), node.receiver_xy.astype(int), times, sources, 52, 60, lost=[2]
    )
    heard = (times < 116) | (times > 180)
    for name, reading in forms.items():
        output = folder / f"{name}-clean.sgy"
        seisblend.open_survey(**reading, record_length=4).deblend(output, threads=1)
        with segyio.open(str(output), ignore_geometry=True) as file:
            found = file.trace.raw[:][np.argsort(file.attributes(9)[:])]
        whole, late = (
            seisblend.quality(shots[heard, k:], found[heard, k:]) for k in (0, shots.shape[1] // 2)
        )
        print(f"{name:9} SNR of the shots outside the gap: {whole:.2f} dB overall, {late:.2f} dB late")


def thousand(folder, memory=30_000_000):
    """Five nodes with 200 files each. One iteration, so that reading counts."""
    rng, index = np.random.default_rng(0), np.arange(3900)
    records = rng.standard_normal((5, 200, MINUTE), np.float32)
    times, sources = 3 * index + rng.uniform(0, 1, len(index)), np.column_stack([25 * index, 0 * index])
    points = np.column_stack([500 * np.arange(1, 6), np.full(5, 50)])
    method = seisblend.methods.Fourier(iterations=1)
    for name, reading in write(folder, records, points, times, sources, 0, 1).items():
        began = time.process_time()
        survey = seisblend.open_survey(**reading, record_length=4, check_times=False, joint_receivers=False)
        opened = time.process_time() - began
        tracemalloc.start()
        survey.deblend(folder / f"{name}-clean.sgy", method=method, memory=memory, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{name:9} {len(survey.paths)} files, {records.nbytes / 1e6:.0f} MB: {opened:.1f} s of CPU to "
            f"open; the run allocates {peak / 1e6:.1f} MB at most under --memory {memory / 1e6:.0f}MB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    for part in (hourly, thousand):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
