"""The formats of traces. The first that fits is taken, and the last takes whatever is left."""

from pathlib import Path

from seisblend.formats.array_file import array_reader, array_writer
from seisblend.formats.npy import is_array_file
from seisblend.formats.protocol import Format
from seisblend.formats.traces import trace_reader
from seisblend.formats.writer import trace_writer

FORMATS = [
    Format((".npy", ".npz"), is_array_file, array_reader, array_writer, keeps_headers=False),
    Format((".sgy", ".segy", ".su"), Path.exists, trace_reader, trace_writer),
]


def input_format(path: Path) -> Format:
    return next((known for known in FORMATS if known.recognises(path)), FORMATS[-1])


def output_format(path: Path) -> Format:
    return next((known for known in FORMATS if path.suffix.lower() in known.suffixes), FORMATS[-1])
