"""A node project and a streamer spread, small enough to deblend in a moment."""

import warnings
from dataclasses import replace

import numpy as np
import segyio

import seisblend
from tests.survey.surveys import DT, EAST_NORTH, Truth, dithered, read_traces, write_table, write_traces

QUICK = ("--iterations", 2, "--threads", 1, "--no-check-times")
LINE, STATIONS, COMPONENTS = 1101, (301, 302), {"pressure": 11, "vertical": 12}
N_SHOTS, N_SAMPLES = 24, 64
DAY, START = 150, 6 * 3600  # of the records, in 2024


class Nodes:
    """Two nodes of two components under two source lines, whose points have the same numbers."""

    def __init__(self, folder, own_headers=None):
        self.folder, turn = folder, np.arange(N_SHOTS)
        self.line, self.point = 5001 + turn // 12, 2001 + turn % 12
        self.places = np.array([60 + 40j, 90 + 40j])
        sources = 12.5 * (turn % 12) + 25j * (turn // 12)
        times = np.round(dithered(N_SHOTS, 0.15, whole=False) + 1, 6)
        self.truth = Truth.of(sources, np.repeat(self.places, 2), times, N_SAMPLES)
        self.truth = replace(self.truth, shots=self.truth.shots * np.array([1, -0.5, 1, -0.5])[:, None, None])
        self.data = folder / "nodes.sgy"
        self.write_records(self.data, own_headers or {})
        self.times = self.write_shots("shots.csv")
        self.arguments = (self.data, "--times", self.times, "--record-length", N_SAMPLES * DT)

    def write_records(self, path, own_headers):
        blending = seisblend.Blending(self.truth.times, N_SAMPLES, DT, start=0, n_record=1500)
        places = self.truth.receivers + EAST_NORTH
        headers = {13: [1, 2, 1, 2], 29: [11, 12, 11, 12], 41: -150, 65: 150, 69: 1, 71: -10}
        headers |= {81: 10 * places.real, 85: 10 * places.imag, 189: LINE, 193: np.repeat(STATIONS, 2)}
        headers |= {157: 2024, 159: DAY, 161: START // 3600, 115: 1500, 117: 4000}
        return write_traces(path, blending.blend(self.truth.shots), headers | own_headers)

    def write_shots(self, name, rows=slice(None), **other):
        places = self.truth.sources + EAST_NORTH
        columns = {"shot": self.point, "line": self.line, "time": START + self.truth.times}
        columns |= {"x": places.real, "y": places.imag, "depth": np.full(N_SHOTS, 7.5)} | other
        return write_table(self.folder / name, **{key: np.asarray(v)[rows] for key, v in columns.items()})


def spread(n_cables=3, n_channels=4, n_shots=16, heading=1, feather=0.0):
    """Cables 150 m apart, from starboard to port, whose channels count from 1 on each."""
    cable, channel = np.divmod(np.arange(n_cables * n_channels), n_channels)
    towed = 150j * (cable - (n_cables - 1) / 2) - (100 + 12.5 * channel) * np.exp(1j * feather)
    sources = 12.5 * np.arange(n_shots)
    truth = Truth.of(
        heading * sources, heading * (towed[:, None] + sources), dithered(n_shots, 0.15), N_SAMPLES
    )
    return truth.with_headers({13: 1 + channel[:, None], 115: N_SAMPLES, 117: 4000})


def read_checked(path, *first_bytes):
    """`read_traces`, once ObsPy has found the same samples and record numbers as segyio."""
    with warnings.catch_warnings(action="ignore"):
        import obspy

        stream = obspy.read(str(path), unpack_trace_headers=True)
    samples, records = read_traces(path, 9)
    np.testing.assert_array_equal([trace.data for trace in stream], samples)
    assert [t.stats.segy.trace_header.original_field_record_number for t in stream] == records.tolist()
    assert {trace.stats.delta for trace in stream} == {DT}
    return read_traces(path, *first_bytes)


def text_of(path):
    """The text header's words, without the cards' numbers."""
    with segyio.open(str(path), ignore_geometry=True) as file:
        text = bytes(file.text[0]).decode("ascii", "ignore")
    return " ".join(" ".join(text[k + 4 : k + 80] for k in range(0, 3200, 80)).split())


def raw_field(path, byte, kind, n_samples=N_SAMPLES):
    """Any bytes of each trace header."""
    traces = np.fromfile(path, np.uint8, offset=3600).reshape(-1, 240 + 4 * n_samples)
    return traces[:, byte - 1 : byte - 1 + np.dtype(kind).itemsize].copy().view(kind)[:, 0]
