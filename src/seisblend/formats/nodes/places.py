"""One place for each receiver, from all that its files state."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.nodes.node_file import NOWHERE, Channel, NodeFile, natural_order
from seisblend.formats.positions import DEGREES, Units
from seisblend.formats.protocol import FileReader, Station

_MOVED = 20.0  # metres: farther than a node's own fix wanders
_RARE = 10  # times fewer files state a stray position than the usual one

Stated = list[tuple[Channel, int]]  # with the number of traces that state it


def by_deployment(members: Sequence[FileReader]) -> list[FileReader]:
    """Where the point index only counts a node's files, those from one place get the first one's index."""
    counting = [m for m in members if isinstance(m, NodeFile) and m.index_counts_files]
    stays: dict[Station, list[tuple[Channel, list[tuple[NodeFile, Station]]]]] = defaultdict(list)
    for file in sorted(counting, key=lambda file: file.begins.min()):
        for station, stated in _by_station([file]).items():
            place, known = _middle(stated), stays[station._replace(turn="")]
            same = next(
                (files for other, files in reversed(known) if not _apart(place, other) > _MOVED), None
            )
            if same is None:
                known.append((place, [(file, station)]))
            else:
                same.append((file, station))
                if np.isnan(known[0][0].point):
                    known[0] = (place, same)
    renamed: dict[tuple[NodeFile, Station], Station] = {}
    for node, known in stays.items():
        turns = [min((station.turn for _, station in files), key=natural_order) for _, files in known]
        for k, (_, files) in enumerate(known):
            turn = f"{turns[k]}-{k + 1}" if turns[k] in turns[:k] else turns[k]
            renamed |= dict.fromkeys(files, node._replace(turn=turn))
    return [
        replace(m, channels=tuple(c._replace(station=renamed[m, c.station]) for c in m.channels))
        if isinstance(m, NodeFile) and m.index_counts_files
        else m
        for m in members
    ]


def at_one_place(members: Sequence[FileReader]) -> tuple[FileReader, ...]:
    """The same files, with a node at the median of its fixes, and a spread without stray positions."""
    files = [member for member in members if isinstance(member, NodeFile)]
    nodes, spreads = (
        [f for f in files if ("layout" in f.implied_options()) == fixed] for fixed in (True, False)
    )
    places = {station: _middle(stated) for station, stated in _by_station(nodes).items()}
    moved = _strays(spreads) | {file: [places[c.station] for c in file.channels] for file in nodes}
    return tuple(_placed(m, moved[m]) if isinstance(m, NodeFile) and m in moved else m for m in members)


def _placed(file: NodeFile, places: list[Channel]) -> NodeFile:
    channels = (
        own._replace(point=new.point, geographic=new.geographic, elevation=new.elevation)
        for own, new in zip(file.channels, places, strict=True)
    )
    return replace(file, channels=tuple(channels))


def _by_station(files: Sequence[NodeFile]) -> dict[Station, Stated]:
    found = defaultdict(list)
    for file in files:
        for channel, count in zip(file.channels, np.bincount(file.channel).tolist(), strict=True):
            found[channel.station].append((channel, count))
    return found


def _middle(stated: Stated) -> Channel:
    """A channel at the median position. One that was surveyed outranks the node's own fixes."""
    placed = [pair for pair in stated if not np.isnan(pair[0].point)]
    channels, counts = zip(
        *([pair for pair in placed if not pair[0].geographic] or placed or stated), strict=True
    )
    if len(channels) == 1:
        return channels[0]
    points, heights, weights = map(
        np.array, ([c.point for c in channels], [c.elevation for c in channels], counts)
    )
    return channels[0]._replace(
        point=complex(_median(points.real, weights), _median(points.imag, weights)) if placed else NOWHERE,
        elevation=_median(heights[heights != 0], weights[heights != 0]) if heights.any() else 0.0,
    )


def _median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _apart(one: Channel, other: Channel) -> float:
    """Metres; NaN if that cannot be told."""
    if one.geographic != other.geographic or np.isnan(one.point - other.point):
        return np.nan
    step = np.array(one.point - other.point)
    return float(abs(Units.of_angles(DEGREES, one.point.imag).from_degrees(step) if one.geographic else step))


def _strays(files: list[NodeFile]) -> dict[NodeFile, list[Channel]]:
    """A spread that rolls along moves many receivers at once, or for good. A slip moves few, for a shot."""
    seen: dict[tuple, Counter[complex]] = defaultdict(Counter)
    examples: dict[tuple, Channel] = {}
    for channel in (c for file in files for c in file.channels if not np.isnan(c.point)):
        seen[channel.station, channel.sensor][channel.point] += 1
        examples.setdefault((channel.station, channel.sensor, channel.point), channel)

    def usual(channel: Channel) -> Channel:
        counts = seen[channel.station, channel.sensor]
        point, often = counts.most_common(1)[0] if counts else (NOWHERE, 0)
        rare = often > 1 and counts[channel.point] <= max(1, often / _RARE)
        return (
            examples[channel.station, channel.sensor, point]
            if rare and 2 * often > counts.total()
            else channel
        )

    mended, slips = {}, []
    for file in files:
        places = [usual(channel) for channel in file.channels]
        own = [
            (file, a, b)
            for a, b in zip(file.channels, places, strict=True)
            if a is not b and a.point != b.point
        ]
        if own and len(own) <= max(1, len(places) / 2):
            mended[file] = places
            slips += own
    if slips:
        file, stray, place = slips[0]
        stated = "no position" if np.isnan(stray.point) else f"({stray.point.real:g}, {stray.point.imag:g})"
        warn(
            f"{file.path} has {stated} for {stray.station}, which the other files put at "
            f"({place.point.real:g}, {place.point.imag:g}). Theirs is used"
            + f", as for {len(slips) - 1} more stray positions" * (len(slips) > 1)
            + ". If it did move, give it another station number."
        )
    return mended
