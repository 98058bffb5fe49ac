"""The formats of traces. The first that fits is taken, and the last takes whatever is left."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from seisblend.errors import InputError, warn
from seisblend.formats.array_file import array_reader, array_writer
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes import miniseed, seg2, segd
from seisblend.formats.npy import is_array_file
from seisblend.formats.protocol import Contents, FileWriter, Format
from seisblend.formats.traces import trace_reader
from seisblend.formats.writer import trace_writer

_TRACE_SUFFIXES = (".sgy", ".segy", ".su")
_LEAST_SEGY = 3840  # bytes


def _node_format(suffixes: tuple[str, ...], begins_one: Callable[[bytes], bool], reader: Any) -> Format:
    """Known by its first bytes or, if it is cut too short for that, by its name. It is never written."""

    def recognises(path: Path) -> bool:
        if path.suffix.lower() in _TRACE_SUFFIXES:
            return False
        try:
            with open_input(path) as file:
                head = read_at(file, 0, _LEAST_SEGY)
        except InputError:
            return False
        return begins_one(head) or (path.suffix.lower() in suffixes and len(head) < _LEAST_SEGY)

    def writer(path: Path, contents: Contents) -> FileWriter:
        warn(f"{path.name} is written as SEG-Y, whatever its name says. Name it .sgy.")
        return trace_writer(path, contents)

    return Format(suffixes, recognises, reader, writer)


NODE_FORMATS = [
    _node_format(miniseed.SUFFIXES, miniseed.is_miniseed, miniseed.miniseed_reader),
    _node_format(segd.SUFFIXES, segd.is_segd, segd.segd_reader),
    _node_format(seg2.SUFFIXES, seg2.is_seg2, seg2.seg2_reader),
]
FORMATS = [
    Format((".npy", ".npz"), is_array_file, array_reader, array_writer, keeps_headers=False),
    *NODE_FORMATS,
    Format(_TRACE_SUFFIXES, Path.exists, trace_reader, trace_writer),
]


def input_format(path: Path) -> Format:
    return next((known for known in FORMATS if known.recognises(path)), FORMATS[-1])


def output_format(path: Path) -> Format:
    return next((known for known in FORMATS if path.suffix.lower() in known.suffixes), FORMATS[-1])
