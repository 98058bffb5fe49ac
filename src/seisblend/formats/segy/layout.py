"""Work out what a SEG-Y or SU file holds from its headers, and say where they are wrong."""

import math
from collections import Counter
from io import FileIO
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError, warn
from seisblend.formats.fields import (
    EXTENDED_INTERVAL,
    EXTENDED_N_SAMPLES,
    EXTENSION_NAME,
    FIELDS,
    HEADER_BYTES,
    SCALARS,
    Field,
    get_values,
    scaled,
)
from seisblend.formats.inputs import read_at
from seisblend.formats.segy import framing
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.framing import Framing
from seisblend.formats.segy.samples import (
    FORMATS,
    IBM,
    IEEE,
    ORDER_MARKS,
    SampleFormat,
    are_integers,
    likely_float_format,
)
from seisblend.formats.segy.text_header import TEXT_BYTES, ends_text, is_text

_MOST_TEXTS, _MOST_EXTENSIONS = 32767, 255
_OTHER_FILES = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}


class Overrides(NamedTuple):
    n_samples: int | None = None
    sample_format: SampleFormat | None = None
    byte_order: str | None = None

    @property
    def orders(self) -> list[str]:
        return [self.byte_order] if self.byte_order else list(ORDER_MARKS)


class Layout(NamedTuple):
    frame: Framing
    byte_order: str
    sample_format: SampleFormat
    binary: BinaryHeader | None  # None in an SU file


def find_layout(file: FileIO, given: Overrides) -> Layout:
    """Read the file as SEG-Y or as SU, whichever it is. Its name only decides which is tried first."""
    leading = read_at(file, 0, FILE_HEADER_BYTES)
    if not leading:
        raise InputError(f"{file.name} is empty. Copy it again.")
    if _is_plain_text(leading):
        raise InputError(
            f"{file.name} is a text file, not SEG-Y or SU: it begins {leading[:40].decode('latin-1')!r}. "
            "Give the seismic data."
        )
    errors = []
    for attempt in (_as_su, _as_segy) if _is_named_su(file) else (_as_segy, _as_su):
        try:
            if layout := attempt(file, leading, given):
                if padding := layout.frame.padding:
                    warn(
                        f"{file.name}: the {padding} bytes after its last trace are padding, and are skipped."
                    )
                return layout if given.sample_format else _with_true_floats(file, layout)
        except InputError as error:
            errors.append(error)
    raise errors[0] if errors else _not_seismic(file, leading)


def find_interval(file: FileIO, layout: Layout) -> float:
    """The sample interval in seconds; NaN if the file states none."""
    in_traces = _usual(file, layout, FIELDS["interval"])
    if layout.binary is None:
        return in_traces / 1e6 or math.nan
    in_binary = layout.binary["interval"]
    for exact in (layout.binary["extended_interval"], _usual(file, layout, EXTENDED_INTERVAL)):
        if 1e-3 <= exact <= 1e9 and (layout.binary.revision == 2 or abs(exact - in_binary) < 1):
            return exact / 1e6
    if in_traces in (0, in_binary):
        return in_binary / 1e6 or math.nan
    # From 32768 on, the bytes are more likely a negative number than a real interval.
    chosen = in_binary if 0 < in_binary < 2**15 <= in_traces else in_traces
    warn(
        f"{file.name}: the binary header gives a sample interval of {in_binary} µs and the trace headers "
        f"{in_traces} µs. Using {chosen} µs; if that is wrong, give --dt in seconds."
    )
    return chosen / 1e6


def find_delay(file: FileIO, layout: Layout) -> float:
    """The time of the first trace's first sample after its shot, in seconds."""
    delay, scalar = (
        _value(file, layout.frame.start, FIELDS[name], layout.byte_order) for name in ("delay", "time_scalar")
    )
    return float(scaled(delay, scalar if layout.binary and scalar in SCALARS else 1)) / 1e3


def has_extension_1(file: FileIO, layout: Layout) -> bool:
    """Whether the second header of a trace is the standard's, and not a contractor's own."""
    if layout.frame.header_bytes == HEADER_BYTES:
        return False
    name = read_at(file, layout.frame.start + EXTENSION_NAME.start, 8)
    if name.strip(b"\0 @") in (b"", b"SEG00001", "SEG00001".encode("cp037")):
        return True
    return not is_text(name)  # junk is no name


def _as_segy(file: FileIO, leading: bytes, given: Overrides) -> Layout | None:
    if len(leading) < FILE_HEADER_BYTES:
        return None
    headers = [BinaryHeader(leading, order) for order in given.orders]
    coded = [binary for binary in headers if binary["format"] in FORMATS]
    if not coded and not given.sample_format:
        if not is_text(leading[:TEXT_BYTES]) or not any(leading):
            return None
        raise InputError(
            f"{file.name}: the sample format code (bytes 3225–3226) is {headers[0]['format']}, which is not "
            "one that can be read. Name the format with --sample-format, such as ibm or ieee."
        )
    errors = []
    for binary in coded or headers:
        form = given.sample_format or FORMATS[binary["format"]]
        try:
            return Layout(_segy_frame(file, binary, form, given.n_samples), binary.byte_order, form, binary)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _segy_frame(file: FileIO, binary: BinaryHeader, form: SampleFormat, n_samples: int | None) -> Framing:
    frames = [
        Framing(start, _data_end(file, binary, start, size + count * form.width), size, count, form.width)
        for start in _data_starts(file, binary)
        for size in _header_sizes(binary)
        for count in ([n_samples] if n_samples else _stated_counts(file, binary, start, size))
    ]
    first = next((frame for frame in frames if frame.n_samples), frames[0])
    if first.end == first.start:
        raise InputError(f"{file.name} has file headers but no traces. Check how it was written or copied.")
    frame = framing.choose(file, frames)
    padded = (framing.without_padding(file, one) for one in ([frame] if frame else frames))
    frame = next(filter(None, padded), frame)
    if width := framing.other_width(file, frame or first, narrower=frame is not None):
        raise _wrong_width(file, frame or first, width, form)
    if frame is None and not n_samples:
        framing.refuse_varying_lengths(file, first, binary.byte_order)
        frame = framing.choose(file, list(framing.overflowed(first))) or framing.search(file, first)
    if frame is None and not first.fits:
        raise framing.misfit(file, frames)
    frame = frame or first
    _report_corrections(file, binary, frame, n_samples is None)
    return frame


def _data_starts(file: FileIO, binary: BinaryHeader) -> list[int]:
    """Where the first trace may begin, the likeliest first."""
    size, n_texts = framing.file_size(file), binary["n_texts"]
    if binary.revision == 2 and FILE_HEADER_BYTES < binary["data_start"] <= min(size, _after(_MOST_TEXTS)):
        return [binary["data_start"], _after(0)]
    found = 0
    while found < _MOST_TEXTS:
        block = read_at(file, _after(found), TEXT_BYTES)
        if len(block) < TEXT_BYTES or not any(block) or not is_text(block):
            break
        found += 1
        if n_texts < 0 and ends_text(block):
            break
    stated = [_after(n_texts)] if n_texts > 0 and _after(n_texts) <= size else []
    text_follows = is_text(read_at(file, FILE_HEADER_BYTES, TEXT_BYTES))
    return [*stated, _after(found)] if text_follows else [_after(0), *stated]


def _after(n_texts: int) -> int:
    return FILE_HEADER_BYTES + n_texts * TEXT_BYTES


def _data_end(file: FileIO, binary: BinaryHeader, start: int, trace_bytes: int) -> int:
    """Where the traces end: before revision 2's trailer, if there is one."""
    size, n_trailers = framing.file_size(file), binary["n_trailers"]
    if binary.revision < 2 or not n_trailers:
        return size
    end = size - n_trailers * TEXT_BYTES if n_trailers > 0 else start + binary["n_traces"] * trace_bytes
    return end if start < end <= size and size - end <= _MOST_TEXTS * TEXT_BYTES else size


def _header_sizes(binary: BinaryHeader) -> list[int]:
    counts = (binary["n_extensions"], binary["n_extensions_wide"])
    extended = [HEADER_BYTES * (1 + n) for n in counts if 0 < n <= _MOST_EXTENSIONS][:1]
    return [*extended, HEADER_BYTES] if binary.revision == 2 else [HEADER_BYTES, *extended]


def _stated_counts(file: FileIO, binary: BinaryHeader, start: int, header_bytes: int) -> list[int]:
    short, extended = binary["n_samples"], binary["extended_n_samples"]
    places = [place for place in (EXTENDED_N_SAMPLES, FIELDS["n_samples"]) if place.span.stop <= header_bytes]
    in_trace = [int(_value(file, start, place, binary.byte_order)) for place in places]
    return [extended, short, *in_trace] if binary.revision == 2 else [short, *in_trace, extended]


def _wrong_width(file: FileIO, frame: Framing, width: int, form: SampleFormat) -> InputError:
    names = " or ".join(other.name for other in FORMATS.values() if other.width == width)
    return InputError(
        f"{file.name}: the samples are taken as {form.name}, of {form.width} bytes (bytes 3225–3226), but "
        f"the trace headers lie {frame.n_samples} samples of {width} apart. Give the true format with "
        f"--sample-format: {names}."
        + (
            f" If the count is what is wrong, give --samples {count}."
            if (count := _recount(frame, width))
            else ""
        )
    )


def _recount(frame: Framing, width: int) -> int:
    """The samples of the stated width in a trace of another; zero if they do not fill it."""
    count, rest = divmod(frame.n_samples * width, frame.width)
    return 0 if rest else count


def _report_corrections(file: FileIO, binary: BinaryHeader, frame: Framing, check_count: bool) -> None:
    if check_count and frame.n_samples not in (binary["n_samples"], binary["extended_n_samples"]):
        warn(
            f"{file.name}: the binary header gives {binary['n_samples']} samples a trace, but the file's "
            f"size and trace headers show {frame.n_samples}. Using that; if it is wrong, give --samples."
        )
    if binary["n_texts"] != -1 and frame.start not in (_after(binary["n_texts"]), binary["data_start"]):
        warn(
            f"{file.name}: the binary header counts {binary['n_texts']} extended text headers, but the "
            f"traces begin after {(frame.start - FILE_HEADER_BYTES) // TEXT_BYTES}. Reading from there."
        )
    if binary.revision == 2 and binary["n_traces"] not in (0, frame.n_traces):
        warn(
            f"{file.name}: the binary header counts {binary['n_traces']} traces, but the file holds "
            f"{frame.n_traces}. Check that it was copied whole."
        )


def _as_su(file: FileIO, leading: bytes, given: Overrides) -> Layout | None:
    header = leading[:HEADER_BYTES]
    if len(header) < HEADER_BYTES or (any(header) and is_text(header)):
        return None
    form, size = given.sample_format or IEEE, framing.file_size(file)
    layouts = []
    for order in given.orders:
        count = given.n_samples or int(_value(file, 0, FIELDS["n_samples"], order))
        layouts.append(Layout(Framing(0, size, HEADER_BYTES, count, form.width), order, form, None))
    layouts.sort(key=lambda layout: _header_magnitude(header, layout.byte_order))
    layouts = [one._replace(frame=framing.without_padding(file, one.frame) or one.frame) for one in layouts]
    stated = [layout for layout in layouts if layout.frame.n_samples and framing.repeats(file, layout.frame)]
    named_su = _is_named_su(file)
    # With one trace, nothing repeats, and only the name vouches for the file.
    likely = [layout for layout in stated if layout.frame.n_traces > 1] or (stated if named_su else [])
    if fitting := [layout for layout in likely if layout.frame.fits]:
        return fitting[0]
    if not likely and not named_su:
        return None
    best = (likely or layouts)[0]
    framing.refuse_varying_lengths(file, layouts[0].frame, layouts[0].byte_order)
    raise framing.misfit(file, [best.frame])


def _is_named_su(file: FileIO) -> bool:
    return str(file.name).lower().endswith(".su")


def _header_magnitude(header: bytes, byte_order: str) -> float:
    """Header values are mostly small numbers, which become large ones in the wrong byte order."""
    raw = np.frombuffer(header, np.uint8)[None]
    places = [place for place in FIELDS.values() if place.byte < 181]
    return sum(math.log1p(abs(int(get_values(raw, place, byte_order)[0]))) for place in places)


def _with_true_floats(file: FileIO, layout: Layout) -> Layout:
    if layout.sample_format not in (IBM, IEEE):
        return layout
    frame = layout.frame
    length = 4 * min(frame.n_samples, 4096)
    raw = b"".join(read_at(file, offset + frame.header_bytes, length) for offset in frame.probes())
    words = np.frombuffer(raw, ORDER_MARKS[layout.byte_order] + "u4")
    if are_integers(words):
        raise InputError(
            f"{file.name}: the samples are labelled {layout.sample_format.name} floats, but their bits are "
            "those of integers. Say which they are with --sample-format, such as int32."
        )
    likely = likely_float_format(words)
    if likely == IEEE != layout.sample_format:
        warn(
            f"{file.name}: the samples are labelled IBM floats, but their bits are those of IEEE floats. "
            "Reading them as IEEE; if that is wrong, give --sample-format ibm."
        )
        return layout._replace(sample_format=IEEE)
    if likely == IBM != layout.sample_format:
        warn(
            f"{file.name}: the samples are labelled IEEE floats and are read so, but their bits look like "
            "IBM floats. Say which with --sample-format ibm or --sample-format ieee."
        )
    return layout


def _not_seismic(file: FileIO, leading: bytes) -> InputError:
    for magic, name in _OTHER_FILES.items():
        if leading.startswith(magic):
            return InputError(f"{file.name} is a {name} archive, not SEG-Y or SU. Unpack it first.")
    if len(leading) < FILE_HEADER_BYTES:
        return InputError(
            f"{file.name} is cut short, or not SEG-Y or SU: it ends at byte {len(leading)}, and SEG-Y's file "
            f"headers alone take {FILE_HEADER_BYTES}. Copy it again."
        )
    return InputError(
        f"{file.name} is not SEG-Y or SU: neither layout fits its headers in either byte order. If it is "
        "SEG-Y with a damaged header, give --sample-format and --samples."
    )


def _is_plain_text(leading: bytes) -> bool:
    """Every binary header holds zero bytes; a text file holds none, unless it is UTF-16."""
    if leading.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "\0" not in leading.decode("utf-16", "ignore")
    cards = len(leading) <= TEXT_BYTES and leading[:1] in (b"C", b"\xc3") and b"\n" not in leading
    return b"\0" not in leading and not cards


def _value(file: FileIO, offset: int, place: Field, byte_order: str) -> float:
    raw = read_at(file, offset, place.span.stop).ljust(place.span.stop, b"\0")
    return get_values(np.frombuffer(raw, np.uint8)[None], place, byte_order)[0].item()


def _usual(file: FileIO, layout: Layout, place: Field) -> float:
    """The value of a field in most of a few traces; zero if they do not agree."""
    if place.span.stop > layout.frame.header_bytes:
        return 0
    values = [_value(file, offset, place, layout.byte_order) for offset in layout.frame.probes()]
    value, times = Counter(values).most_common(1)[0]
    return value if 2 * times > len(values) else 0
