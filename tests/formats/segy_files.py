"""SEG-Y files for tests, made by segyio or byte by byte, never by the code under test."""

import struct

import numpy as np
import segyio


def noise(n_traces=6, n_samples=50, seed=0):
    return np.random.default_rng(seed).standard_normal((n_traces, n_samples)).astype(np.float32)


def by_segyio(path, data, *, sample_format=5, endian="big", interval=4000):
    spec = segyio.spec()
    spec.samples = np.arange(data.shape[1]) * interval / 1000
    spec.format, spec.tracecount, spec.endian = sample_format, len(data), endian
    with segyio.create(path, spec) as file:
        for i, trace in enumerate(data):
            file.header[i] = {9: 100 + i, 37: -5 * i, 115: data.shape[1], 117: interval}
            file.trace[i] = trace.astype(file.dtype)
    return path


def by_hand(path, data, *, binary=None, trace=None, order=">", text=None, between=b"", n_headers=1, su=False):
    """IEEE traces. `binary` and `trace` map a first byte to (struct code, value), over a sound file's.

    A list in `trace` holds a value for each trace.
    """
    count = data.shape[1] % 65536
    leading = bytearray((text or "C 1 TEST".ljust(3200).encode("cp037")) + bytes(400))
    _pack(leading, order, {3217: ("H", 4000), 3221: ("H", count), 3225: ("H", 5)} | (binary or {}))
    with path.open("wb") as file:
        file.write(b"" if su else leading + between)
        for i, samples in enumerate(data):
            header = bytearray(240 * n_headers)
            own = {
                byte: (code, v[i] if isinstance(v, list) else v) for byte, (code, v) in (trace or {}).items()
            }
            _pack(header, order, {9: ("i", 100 + i), 115: ("H", count), 117: ("H", 4000)} | own)
            file.write(header + samples.astype(order + "f4").tobytes())
    return path


def _pack(buffer, order, fields):
    for byte, (code, value) in fields.items():
        struct.pack_into(order + code, buffer, byte - 1, value)
