"""The trace header fields that bear on samples or times, and are named instead of being applied."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import FIELDS, MOST_WEIGHT, Field
from seisblend.formats.files import Files

_ONE_SCALE = "It is not applied, so bring each receiver's traces to one scale first."
_ONE_FILTER = "Overlapping traces are taken as copies, so give them all the same filter."
_UNMOVED = "It is not applied: the traces are taken to begin at the firing time plus the delay."

# What must not change from trace to trace of a receiver.
_STEADY = {
    Field(31, "i2"): ("number of summed traces", _ONE_SCALE),
    Field(121, "i2"): ("instrument gain", _ONE_SCALE),
    Field(123, "i2"): ("initial gain", _ONE_SCALE),
    Field(125, "i2"): ("code for correlation", "Give traces that are all correlated, or all not."),
    **dict.fromkeys((Field(byte, "i2") for byte in (141, 145, 149, 151)), ("filter frequency", _ONE_FILTER)),
    Field(203, "i2"): ("unit of the samples", _ONE_SCALE),
    Field(205): ("transduction constant", _ONE_SCALE),
    Field(209, "i2"): ("transduction exponent", _ONE_SCALE),
}
# What must not change either, and in a continuous record must be zero.
_SHIFTS = {Field(103, "i2"): "static applied", Field(105, "i2"): "lag time A", Field(107, "i2"): "lag time B"}
# The most that these may hold.
_BOUNDED = {
    Field(33, "i2"): (1, "number of stacked traces", "Stacked traces cannot be deblended."),
    Field(113, "i2"): (0, "end of a mute", "Muted samples are taken as recorded zeros: give unmuted traces."),
    FIELDS["weight"]: (MOST_WEIGHT, "weighting factor", "That cannot be one, so it is not applied."),
}


class Doubt(NamedTuple):
    field: Field
    words: str
    fatal: bool = False


def doubts_of(files: Files, traces: Array, continuous: bool) -> Iterator[Doubt]:
    """From these traces of one receiver."""
    places = [*_STEADY, *_SHIFTS, *_BOUNDED, FIELDS["interval"]]
    found = files.fields(traces, {str(place): place for place in places})

    def told(place: Field, name: str, odd: Array, cure: str) -> str:
        values = found[str(place)]
        other = f", and {files.place(int(traces[0]))} has {values[0]}" if not odd[0] else ""
        trace = files.place(int(traces[odd.argmax()]))
        return f"T{trace[1:]} has {values[odd][0]} as its {name} ({place}){other}. {cure}"

    for place, (name, cure) in _STEADY.items():
        values = np.maximum(found[str(place)], 1) if place.byte == 31 else found[str(place)]
        standard = place.byte <= 180 or files.first.facts()["revision"]  # SU and revision 0 end there
        if standard and (odd := values != values[0]).any():
            yield Doubt(place, told(place, name, odd, cure))
    for place, name in _SHIFTS.items():
        if (odd := found[str(place)] != (0 if continuous else found[str(place)][0])).any():
            yield Doubt(place, told(place, name, odd, _UNMOVED))
    for place, (most, name, cure) in _BOUNDED.items():
        if (odd := np.abs(found[str(place)].astype(int)) > most).any():
            yield Doubt(place, told(place, name, odd, cure))
    intervals = found[str(FIELDS["interval"])].astype(int)
    stated = intervals[(intervals > 0) & (intervals < 2**15)]
    if len(stated) and np.ptp(stated) > 1:
        odd = (np.abs(intervals - np.median(stated)) > 1) & (intervals > 0)
        cure = "Resample the traces to one interval, or give --dt if the header is wrong."
        yield Doubt(FIELDS["interval"], told(FIELDS["interval"], "sample interval", odd, cure), fatal=True)
