"""The fields of SEG-Y's binary file header that bear on the file's layout or on what its traces mean."""

import struct

from seisblend.formats.segy.samples import ORDER_MARKS

FILE_HEADER_BYTES = 3600
ORDER_CONSTANT = 0x01020304

# name: (first byte in the file, counted from 1; struct code)
_PLACES = {
    "line": (3205, "i"),
    "ensemble": (3213, "H"),
    "auxiliary": (3215, "H"),
    "interval": (3217, "H"),
    "n_samples": (3221, "H"),
    "format": (3225, "H"),
    "sorting": (3229, "h"),
    "sweep_length": (3237, "H"),
    "correlated": (3249, "H"),
    "amplitude_recovery": (3253, "H"),
    "measurement_system": (3255, "H"),
    "polarity": (3257, "H"),
    "vibrator_polarity": (3259, "H"),
    "extended_ensemble": (3261, "I"),
    "extended_auxiliary": (3265, "I"),
    "extended_n_samples": (3269, "I"),
    "extended_interval": (3273, "d"),
    "order_constant": (3297, "I"),
    "major": (3501, "B"),
    "minor": (3502, "B"),
    "fixed_length": (3503, "H"),
    "n_texts": (3505, "h"),
    "n_extensions": (3507, "H"),  # revision 2.1 narrowed this field to two bytes
    "n_extensions_wide": (3507, "I"),
    "time_basis": (3511, "H"),
    "n_traces": (3513, "Q"),
    "data_start": (3521, "Q"),
    "n_trailers": (3529, "i"),
}
_NEW_IN_REVISION_2 = (slice(3260, 3300), slice(3506, 3532))

# (first byte, width, how many) of the numbers of every revision, then of revision 2.
_WORDS = ((3201, 4, 3), (3213, 2, 24), (3503, 2, 2))
_WORDS_OF_2 = ((3261, 4, 3), (3273, 8, 2), (3289, 4, 3), (3507, 2, 3), (3513, 8, 2), (3529, 4, 1))


class BinaryHeader:
    """Named fields of a copy of a file's leading bytes."""

    def __init__(self, leading: bytes, byte_order: str) -> None:
        self.raw = bytearray(leading)
        self.byte_order = byte_order

    def __getitem__(self, name: str) -> int:
        byte, code = _PLACES[name]
        return struct.unpack_from(ORDER_MARKS[self.byte_order] + code, self.raw, byte - 1)[0]

    def __setitem__(self, name: str, value: float) -> None:
        byte, code = _PLACES[name]
        struct.pack_into(ORDER_MARKS[self.byte_order] + code, self.raw, byte - 1, value)

    @property
    def revision(self) -> int:
        """0, 1 or 2. Writers store revision 1 as 0x0100, as 1 and as 100; junk counts as 0."""
        major, minor = self["major"], self["minor"]
        number = major or minor
        return {1: 1, 2: 2, 10: 1, 20: 2, 100: 1, 200: 2}.get(number, 0)

    def big_endian(self) -> "BinaryHeader":
        """The same header in the standard's own byte order."""
        if self.byte_order == "big":
            return self
        swapped = BinaryHeader(bytes(self.raw), "big")
        for byte, width, number in _WORDS + _WORDS_OF_2 * (self.revision == 2):
            for start in range(byte - 1, byte - 1 + width * number, width):
                swapped.raw[start : start + width] = self.raw[start : start + width][::-1]
        if not self["major"]:  # it was written as one number of two bytes
            swapped["major"], swapped["minor"] = self.revision, 0
        return swapped

    def lower_to_revision_1(self) -> None:
        """With no extended text headers, which ObsPy does not read."""
        for span in _NEW_IN_REVISION_2:
            self.raw[span] = bytes(span.stop - span.start)
        self["major"], self["minor"], self["fixed_length"], self["n_texts"] = 1, 0, 1, 0
        del self.raw[FILE_HEADER_BYTES:]

    def raise_to_revision_2(self) -> None:
        """Earlier revisions leave these bytes free, so what they hold must not be read as fields."""
        if self.revision < 2:
            for span in _NEW_IN_REVISION_2:
                self.raw[span] = bytes(span.stop - span.start)
            self["major"], self["minor"], self["order_constant"] = 2, 0, ORDER_CONSTANT
