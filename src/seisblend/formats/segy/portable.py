"""File headers in the form that other programs read: big-endian, with counted text and no trailer."""

from pathlib import Path

from seisblend.errors import warn
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.text_header import TEXT_BYTES, ends_text, is_text


def portable_headers(leading: bytes, trailing: bytes, byte_order: str, origin: Path) -> bytes:
    """All that comes before the traces. A trailer of text joins the extended text headers."""
    binary = BinaryHeader(leading[:FILE_HEADER_BYTES], byte_order).big_endian()
    texts, trailers = _blocks(leading[FILE_HEADER_BYTES:]), _blocks(trailing)
    if not all(map(is_text, trailers)):
        warn(f"{origin}: its trailer is not text, so the output leaves it out.")
    last = texts[-1:] if texts and ends_text(texts[-1]) else []
    texts = [*texts[: len(texts) - len(last)], *filter(is_text, trailers), *last][: 2**15 - 1]
    binary["n_texts"] = len(texts)
    for count in ("ensemble", "auxiliary"):
        if binary[count] >= 2**15:  # others read two signed bytes; zero says that it is not stated there
            if binary.revision == 2 and not binary[f"extended_{count}"]:
                binary[f"extended_{count}"] = binary[count]
            binary[count] = 0
    if binary.revision == 2:
        binary["n_trailers"] = 0
        binary["data_start"] = binary["data_start"] and FILE_HEADER_BYTES + len(texts) * TEXT_BYTES
    elif binary["extended_n_samples"] and binary["major"] >= 2:  # junk that looks like a later revision
        binary["major"] = 1
    return bytes(binary.raw) + b"".join(texts)


def _blocks(raw: bytes) -> list[bytes]:
    return [
        raw[start : start + TEXT_BYTES].ljust(TEXT_BYTES, b"\0") for start in range(0, len(raw), TEXT_BYTES)
    ]
