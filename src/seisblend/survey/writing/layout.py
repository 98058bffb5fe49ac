"""`--headers`: which fact goes at which bytes of the trace header, and a template for the text header."""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, HEADER_BYTES, Field, field, put_values
from seisblend.formats.segy.samples import to_ibm
from seisblend.survey.writing.facts import FACTS, Facts
from seisblend.toml_files import read_toml

FORMAT = 1
_EXAMPLE = 'station = { byte = 193, type = "i4" }'
_RESERVED = {
    "kind": "the mark of dead traces",
    "n_samples": "the number of samples",
    "interval": "the sample interval",
    "weight": "the samples' weight",
    "elevation_scalar": "a scalar, which follows the scale of the fields under it",
    "coordinate_scalar": "a scalar, which follows the scale of the fields under it",
}
_SCALED = {"elevation_scalar": (41, 45, 49, 53, 57, 61, 65), "coordinate_scalar": (73, 77, 81, 85, 181, 185)}


class Entry(NamedTuple):
    """One field of a layout."""

    name: str  # a fact, or what the user calls a constant
    place: Field  # of type "a" and a width, for text
    scale: float | None = None
    constant: float | str | None = None

    @property
    def is_text(self) -> bool:
        return self.place.type.startswith("a")

    @property
    def scalar(self) -> str | None:
        """The standard scalar that applies to it: it is a length, in bytes that are kept for one."""
        length = self.constant is None and FACTS[self.name].measured and self.name not in ("time", "azimuth")
        if not length or self.place.type != "i4":
            return None
        return next((scalar for scalar, first in _SCALED.items() if self.place.byte in first), None)

    def overlaps(self, place: Field) -> bool:
        return self.place.span.start < place.span.stop and place.span.start < self.place.span.stop

    def stored(self, values: Array, facts: Facts, origin: str) -> Array:
        """Values of its fact as they go into the header, or else an error. An unknown one is blank."""
        if self.is_text:
            return self._texts(values, facts, origin)
        values = values if self.constant is None else np.array([self.constant], float)
        with np.errstate(over="ignore"):
            scaled = np.nan_to_num(values) * (self.scale or 1)
        if self.place.dtype.kind == "f":
            if len(large := scaled[np.abs(scaled) > np.finfo("f8" if self.place.width == 8 else "f4").max]):
                raise self._unfit(origin, f"{large[0]:g}", "no number so large")
            return scaled
        whole, limits = np.round(scaled), np.iinfo(self.place.dtype)
        unfit = (whole < limits.min) | (whole >= limits.max + 1)
        if self.constant is not None or not FACTS[self.name].measured:
            unfit |= np.abs(whole - scaled) > 1e-6
        if unfit.any():
            held = f"whole numbers from {limits.min} to {limits.max}"
            raise self._unfit(origin, f"{scaled[unfit][np.abs(scaled[unfit]).argmax()]:.12g}", held)
        return whole

    def put(self, headers: Array, byte_order: str, stored: Array) -> None:
        if self.is_text:
            headers[:, self.place.span] = stored.view(np.uint8).reshape(len(stored), -1)
        elif self.place.type == "ibm":
            put_values(headers, Field(self.place.byte, "u4"), byte_order, to_ibm(stored))
        else:
            put_values(headers, self.place, byte_order, stored)

    def _texts(self, values: Array, facts: Facts, origin: str) -> Array:
        distinct, which = np.unique(values, return_inverse=True)
        if self.constant is not None:
            texts = [str(self.constant)] * len(distinct)
        else:
            texts = ["" if np.isnan(value) else facts.spoken(self.name, value) for value in distinct.tolist()]
        for text in texts:
            if len(text) > self.place.width or not (text.isascii() and text.isprintable()):
                raise self._unfit(origin, repr(text), f"up to {self.place.width} ASCII characters")
        return np.array([text.ljust(self.place.width) for text in texts], f"S{self.place.width}")[which]

    def _unfit(self, origin: str, value: str, held: str) -> InputError:
        scaled = f" when scaled by {self.scale:g}" if self.scale else ""
        return InputError(
            f"{origin}: {self.name} is {value}{scaled}, which does not fit {self.place}: they hold {held}. "
            "Give it a wider type, or another scale."
        )


class Layout(NamedTuple):
    origin: str = "The trace headers"
    entries: tuple[Entry, ...] = ()
    text: str | None = None  # the template

    def scales(self) -> dict[str, float]:
        """The scale that it sets for each standard scalar."""
        return {e.scalar: e.scale for e in self.entries if e.scalar and e.scale}


def read_layout(path: Path, facts: Facts) -> Layout:
    """Refuses all that is wrong whatever the values are."""
    listed, text = read_parts(path)
    entries = [entry for name, given in listed.items() for entry in _entries(name, given, f"{path}", facts)]
    layout = Layout(str(path), tuple(entries), text)
    _refuse_clashes(layout)
    return layout


def read_parts(path: Path) -> tuple[dict[str, Any], str | None]:
    """A layout's fields as they are written, and its text. This much needs no survey."""
    table = read_toml(path, "a header layout", _EXAMPLE)
    if (number := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{path} has format {number!r}, and this version reads {FORMAT}. Upgrade seisblend.")
    text, listed = table.pop("text", None), table.pop("fields", {})
    if table or not isinstance(listed, dict) or not isinstance(text, str | None) or not (listed or text):
        wrong = f"{next(iter(table))!r} is not a part of a layout" if table else "this is no layout"
        raise InputError(
            f'{path}: {wrong}. Write text = """...""", then [fields] and lines such as {_EXAMPLE}.'
        )
    if isinstance(listed.get("text"), str) and "\n" in listed["text"]:
        raise InputError(f"{path}: text stands under [fields]. Move it above that line.")
    return listed, text


def _entries(word: str, given: Any, origin: str, facts: Facts) -> Iterator[Entry]:
    """A fact may have a list of places, and each is a table, a first byte or text such as "233:i2"."""
    for one in given if isinstance(given, list) else [given]:
        place, keys = f"{origin}, {word}", one if isinstance(one, dict) else {"byte": one}
        if unknown := keys.keys() - {"byte", "type", "scale", "value"}:
            raise InputError(
                f"{place}: {unknown.pop()!r} is unknown. A field has byte, type, scale or value."
            )
        scale, constant = keys.get("scale"), keys.get("value")
        if scale is not None and not (type(scale) in (int, float) and 0 < abs(scale) < 1e18):
            raise InputError(f"{place}: scale is {scale!r}. Give the factor on the value, such as 100.")
        entry = Entry(
            word if "value" in keys else facts.name_of(word, origin), _place(keys, place), scale, constant
        )
        number = type(constant) in (int, float) and abs(constant or 0) < 2**53
        if constant is not None and not (type(constant) is str if entry.is_text else number):
            raise InputError(
                f'{place}: value is {constant!r}. Give a number, or text with a type such as "a8".'
            )
        yield entry


def _place(keys: dict[str, Any], place: str) -> Field:
    if type(byte := keys.get("byte")) not in (int, str):
        raise InputError(f"{place}: give its first byte, counted from 1, as in {_EXAMPLE}.")
    spec = f"{byte}:{keys['type']}" if "type" in keys else str(byte)
    try:
        text = re.fullmatch(r"([1-9]\d{0,5}):a([1-9]\d?)", spec.lower().replace(" ", ""), re.ASCII)
        found = Field(int(text[1]), f"a{text[2]}") if text else field(spec)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if found.span.stop > HEADER_BYTES:
        raise InputError(f"{place}: {found} lie beyond the {HEADER_BYTES} of a trace header. Choose others.")
    return found


def _refuse_clashes(layout: Layout) -> None:
    for one, other in combinations(layout.entries, 2):
        if one.overlaps(other.place):
            raise InputError(
                f"{layout.origin}: {one.name} ({one.place}) and {other.name} ({other.place}) overlap. "
                "Move one."
            )
        if (
            one.scalar
            and one.scalar == other.scalar
            and (one.scale or other.scale) != (other.scale or one.scale)
        ):
            raise InputError(
                f"{layout.origin}: {one.name} and {other.name} share the scalar in {FIELDS[one.scalar]}, but "
                f"have the scales {one.scale:g} and {other.scale:g}. Give both the same."
            )
    for entry in layout.entries:
        for name, meaning in _RESERVED.items():
            if entry.overlaps(FIELDS[name]):
                raise InputError(
                    f"{layout.origin}: {entry.name} ({entry.place}) overlaps {FIELDS[name]}, which hold "
                    f"{meaning}. seisblend writes those itself: leave them out."
                )
        if entry.scalar and entry.scale not in (None, 0.0001, 0.001, 0.01, 0.1, 1, 10, 100, 1000, 10000):
            raise InputError(
                f"{layout.origin}: {entry.name} has the scale {entry.scale:g}, but {FIELDS[entry.scalar]} "
                "can only state a power of ten, up to 10000. Give one, or choose other bytes."
            )


def check_values(layout: Layout, facts: Facts, listed: Iterable[tuple[int, Array]]) -> None:
    """Refuse a value that does not fit its bytes. `listed` gives each receiver, and the shots it writes."""
    entries = [entry for entry in layout.entries if entry.constant is None]
    if scale := layout.scales().get("coordinate_scalar"):  # it is that of all positions
        names = ("source_x", "source_y", "receiver_x", "receiver_y")
        entries += [Entry(name, FIELDS[name], scale) for name in names]
    for entry in layout.entries:
        if entry.constant is not None:
            entry.stored(np.zeros(1), facts, layout.origin)
    heard = np.zeros(len(facts.source_points), bool)
    for receiver, shots in listed if entries else ():
        heard[shots], traces = True, facts.traces(shots, receiver)
        for entry in (entry for entry in entries if FACTS[entry.name].of != "shot"):
            entry.stored(facts.values(entry.name, traces), facts, layout.origin)
    for entry in (entry for entry in entries if FACTS[entry.name].of == "shot"):
        entry.stored(facts.column(entry.name)[heard], facts, layout.origin)
