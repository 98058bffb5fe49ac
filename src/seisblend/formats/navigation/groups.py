"""Where towed receivers were at each shot: the R records of P1/90, and the R1 records of P1/11."""

import math
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

# The shot's line and point, the cable's label, the group, x + iy and the depth.
Group = tuple[str, float, str, int, complex, float]


class Groups(NamedTuple):
    """One entry for each receiver group at each shot."""

    line: Array  # labels, as in `TimesTable.line`; objects, so that a label is stored once
    point: Array
    cable: Array  # from 1
    group: Array
    points: Array  # x + iy in metres, on the map of the file's sources
    depth: Array  # metres; NaN where it is not known


def collected(groups: Iterable[Group]) -> Groups | None:
    """Those that have a position. Cables are numbered in the order of their labels."""
    lines: dict[str, int] = {}
    cables: dict[str, int] = {}
    counts, lengths = array("i"), array("d")
    for line, point, cable, group, place, depth in groups:
        if place and not math.isnan(abs(place)):
            counts.extend((lines.setdefault(line, len(lines)), cables.setdefault(cable, len(cables)), group))
            lengths.extend((place.real, place.imag, point, depth))
    if not counts:
        return None
    numbers = np.argsort(sorted(range(len(cables)), key=[(len(c), c) for c in cables].__getitem__)) + 1
    of_line, of_cable, of_group = np.frombuffer(counts, np.intc).reshape(-1, 3).T
    values = np.frombuffer(lengths).reshape(-1, 4)
    return Groups(
        line=np.array(list(lines), object)[of_line],
        point=values[:, 2],
        cable=numbers[of_cable],
        group=of_group.copy(),
        points=values.view(complex)[:, 0],
        depth=values[:, 3],
    )
