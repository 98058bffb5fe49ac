"""Where the facts of a shot go in a trace that is cut from a continuous record."""

from collections.abc import Iterable

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.fields import FIELDS, HEADER_BYTES, Field, field
from seisblend.survey.options import ReadOptions
from seisblend.survey.writing.facts import FACTS, SHOT, Facts
from seisblend.survey.writing.layout import Entry, Layout
from seisblend.survey.writing.new_headers import CLOCK

# The standard has no place for these facts. It leaves 233-240 free, and 221-228 describe the source.
_SPARE = (233, 237, 225, 221, 193, 181, 185, 25)
_CHOICES = {"microsecond": _SPARE, "source_line": (189, *_SPARE), "source": _SPARE}
POSITIONS = ("offset", "source_depth", "source_x", "source_y", "receiver_x", "receiver_y")


def standard_entries(facts: Facts, layout: Layout, names: Iterable[str] = ()) -> list[Entry]:
    """The standard's own places for these facts, or for all of a shot's, but for what `layout` displaces."""
    places = {name: FIELDS[name] for name in names or ("source_point", *POSITIONS, *CLOCK)}
    places = places if names else {"record": FIELDS["shot"]} | places
    return [
        Entry(name, place)
        for name, place in places.items()
        if facts.knows(name) and not any(entry.overlaps(place) for entry in layout.entries)
    ]


def with_spare_entries(layout: Layout, facts: Facts, options: ReadOptions, records: Array) -> Layout:
    """`layout`, and for each fact that has no place yet, the first spare bytes that no receiver uses.

    Args:
        records: Raw headers of the receivers' continuous records.
    """
    used = np.array(records[:, :HEADER_BYTES].any(axis=0))
    rewritten = [entry.place for entry in standard_entries(facts, Layout())]
    for entry in layout.entries:
        free = any(entry.overlaps(place) for place in rewritten) or not used[entry.place.span].any()
        if not free and (entry.constant is not None or FACTS[entry.name].of == SHOT):
            warn(f"{layout.origin} puts {entry.name} in {entry.place}, over what the receivers have there.")
    entries = list(layout.entries)
    for place in (*options.named_fields(), *(entry.place for entry in entries)):
        used[place.span] = True
    if options.line_bytes and facts.knows("source_line"):
        named = Entry("source_line", field(options.line_bytes))
        entries += [named] * (not any(entry.overlaps(named.place) for entry in entries))
    for name, choices in _CHOICES.items():
        values = facts.column(name)[np.isfinite(facts.column(name))]
        needless = name == "source" and not facts.names[name] and (values == 1).all()
        if not len(values) or needless or any(e.name == name and e.constant is None for e in entries):
            continue
        byte = next((byte for byte in choices if not used[Field(byte).span].any()), None)
        if byte is None:
            warn(f"No header bytes are free for the {FACTS[name].meaning}. Give it a place with --headers.")
            continue
        whole = (values % 1 == 0).all() and np.abs(values).max() < 2**31
        entries.append(Entry(name, Field(byte, "i4" if whole else "f4")))
        used[entries[-1].place.span] = True
    return layout._replace(entries=tuple(entries))
