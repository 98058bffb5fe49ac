"""What the text header says of an output: the processing, the inputs, the map and the header bytes."""

import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.fields import FIELDS
from seisblend.formats.files import Files
from seisblend.formats.maps import named_projection
from seisblend.formats.positions import ARC_SECONDS, DEGREES, SEXAGESIMAL
from seisblend.survey.options import ReadOptions
from seisblend.survey.writing.facts import FACTS, Facts
from seisblend.survey.writing.layout import Entry

_CARDS, _WIDTH = 40, 76  # after each card's number
_LISTED, _NAMES_LISTED = 6, 12
_ANGLES = {ARC_SECONDS: "seconds of arc", DEGREES: "degrees", SEXAGESIMAL: "DDDMMSS"}
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
_CARD_NUMBER = re.compile(r"C ?\d{1,2}(?: |$)")


def describe(
    note: str, files: Files, options: ReadOptions, facts: Facts, entries: Sequence[Entry]
) -> dict[str, str]:
    """What the placeholders of a template stand for. `entries` are the fields that seisblend wrote."""
    unit = _ANGLES.get(facts.units.code) or ("metres" if facts.units.x == 1 else "feet")
    with warnings.catch_warnings(action="ignore", category=SeisblendWarning):  # given where the map matters
        projection = named_projection(files.first.text(), files.name) or facts.projection
    return {
        "processing": note,
        "inputs": _some([path.name for path in files.paths]),
        "tables": _some([Path(name).name for name in options.files()]),
        "map": f"{projection or 'not named by the inputs'}; coordinates in {unit}",
        "bytes": "\n".join(_bytes(facts, entries)),
    }


def usual_text(said: Mapping[str, str]) -> str:
    """The most needed lines first, as an input's text header may leave little room."""
    lines = [
        said["processing"],
        f"Input: {said['inputs']}",
        f"Tables: {said['tables']}" * bool(said["tables"]),
    ]
    if said["bytes"]:
        lines += [f"Map: {said['map']}", "Trace header bytes written by seisblend:", said["bytes"]]
    return "\n".join(filter(None, lines))


def filled(template: str, said: Mapping[str, str], origin: str) -> list[str]:
    """The cards of a user's template. A line that its values make too long goes on in the next."""

    def value(match: re.Match[str]) -> str:
        if match[1] is not None and match[1] not in said:
            known = ", ".join(f"{{{name}}}" for name in said)
            raise InputError(f"{origin}: the text has {match[0]}, which is not known. Choose from: {known}.")
        return match[0][0] if match[1] is None else said[match[1]]

    cards = []
    for number, line in enumerate(template.rstrip().expandtabs().splitlines(), 1):
        line = line[match.end() :].rstrip() if (match := _CARD_NUMBER.match(line)) else line.rstrip()
        if len(_PLACEHOLDER.sub("", line)) > _WIDTH or not (line.isascii() and line.isprintable()):
            raise InputError(
                f"{origin}: line {number} of the text does not fit a card, which holds {_WIDTH} ASCII "
                "characters after its number. Shorten or respell it."
            )
        for part in _PLACEHOLDER.sub(value, line).split("\n"):
            cards += textwrap.wrap(part, _WIDTH) or [""]
    if len(cards) > _CARDS:
        raise InputError(
            f"{origin}: the text comes to {len(cards)} lines, and has room for {_CARDS}. Cut it."
        )
    return cards


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)


def _bytes(facts: Facts, entries: Sequence[Entry]) -> list[str]:
    """Two fields to a line; then what the numbers of named things stand for."""
    cells = []
    for entry in sorted(entries, key=lambda entry: entry.place.byte):
        kind = "" if entry.place.type[0] == "i" else "text" if entry.is_text else entry.place.type
        scale = f"x {entry.scale:g}" if entry.scale else ""
        scale = f"scalar at {FIELDS[entry.scalar].byte}" if entry.scalar else scale
        remarks = ", ".join(filter(None, (kind, scale)))
        meaning = entry.name if entry.constant is not None else FACTS[entry.name].meaning
        cells.append(
            f"{entry.place.byte}-{entry.place.span.stop} {meaning}" + f" ({remarks})" * bool(remarks)
        )
    lines = ["  ".join(cell.ljust(36) for cell in cells[k : k + 2]).rstrip() for k in range(0, len(cells), 2)]
    lines = [
        cell for line in lines for cell in ([line] if len(line) <= _WIDTH - 2 else re.split("  +", line))
    ]
    for name in dict.fromkeys(e.name for e in entries if e.constant is None and not e.is_text):
        if names := facts.names.get(name):
            pairs = [f"{number:g}={label}" for number, label in sorted(names.items())]
            more = " ..." * (len(pairs) > _NAMES_LISTED)
            lines.append(f"{FACTS[name].meaning.capitalize()}: {' '.join(pairs[:_NAMES_LISTED])}{more}")
    if not facts.dated and any(entry.name == "day" for entry in entries):
        lines.append("The inputs give no year, so firing times count from day 1 of their clock.")
    return lines
