"""Which receiver recorded each trace, and which receivers are neighbours."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS, SEISMIC
from seisblend.survey.index.headers import Headers
from seisblend.survey.keys import factorize, turns
from seisblend.survey.lattice import fit_grid, principal_axis

_COMPONENTS = {
    11: "pressure", 12: "vertical", 13: "crossline", 14: "inline",
    15: "rotated vertical", 16: "transverse", 17: "radial",
}  # fmt: skip
_SHOTS_COMPARED = 32


@dataclass(frozen=True, repr=False, eq=False)
class Receivers:
    """One entry for each receiver, by component and then in order along the spread.

    Attributes:
        layout: "fixed", "streamer", or "channels" where the headers hold no receiver positions.
        x, y: Metres. A streamer's channels are given where they were at their first shot.
        channel: Trace number within that shot's record.
        component: Trace identification code.
        names: What messages call each. They tell receivers apart.
    """

    layout: str
    x: Array
    y: Array
    channel: Array
    component: Array
    names: Array

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"Receivers({len(self)}, {self.layout})"

    def name(self, receiver: int) -> str:
        return str(self.names[receiver])

    def take(self, chosen: Array | slice) -> "Receivers":
        """Only the chosen receivers."""
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)[1:]})

    def lines(self) -> list[range]:
        """Runs of neighbours: one component on one cable or receiver line."""
        steps = np.abs(np.diff(self.x + 1j * self.y))
        usual = np.median(steps) if len(steps) else 0
        breaks = (steps > 3.5 * usual) | (np.diff(self.component) != 0)
        return [range(a, b) for a, b in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(self)])]


class Assignment(NamedTuple):
    """The receiver of each trace."""

    receivers: Receivers
    traces: Array  # by receiver, then by shot
    receiver: Array
    could_be_fixed: bool  # a land spread that rolls along has the headers of a streamer

    def starts(self) -> Array:
        """Where each receiver's `traces` begin; at the end, how many there are."""
        return np.searchsorted(self.receiver, np.arange(self.receiver[-1] + 2))


class _Sorting(NamedTuple):
    """The live traces, split among receivers in one way."""

    codes: Array
    n_receivers: int
    order: Array  # by receiver, then by shot
    clash: tuple[int, int] | None  # two traces that have the same shot and receiver


def component_name(code: int) -> str:
    """What a trace identification code says that a sensor measures."""
    return _COMPONENTS.get(code, f"trace code {code}")


def find_receivers(headers: Headers, shot: Array, layout: str | None) -> Assignment:
    """Sort the seismic traces by receiver. `shot` numbers each trace's shot or time slice from 0."""
    live = np.flatnonzero(~(headers.auxiliary | headers.dead))
    channel, shots = headers.columns["channel"][live], shot[live]
    component = np.maximum(headers.columns["kind"][live], SEISMIC)
    place, n_places = _places(headers, live)
    recurring = 2 * n_places <= len(live) or shots.max() == shots.min()
    if layout is not None:
        found = layout
    elif n_places > 1 and (not recurring or _moves_as_one(headers, live, shots, channel)):
        found = "streamer"
    else:
        found = "fixed" if n_places > 1 or headers.receiver_points(live[:1])[0] else "channels"

    for keys in _keys_to_try(found, place, channel, [values[live] for values in headers.receiver_keys()]):
        sorting = _sort(shots, component, *keys.values())
        if sorting.clash is None:
            break
    else:
        if (counted := _with_counted_channels(headers, shot)) is not None:
            return find_receivers(counted, shot, layout)
        raise _duplicate(headers, *live[list(sorting.clash or ())])
    first = sorting.order[np.searchsorted(sorting.codes[sorting.order], np.arange(sorting.n_receivers))]
    points = headers.receiver_points(live[first])
    names = _names({name: values[first] for name, values in keys.items()}, points, component[first])
    receivers = Receivers(found, points.real, points.imag, channel[first], component[first], names)
    along = _spread_order(receivers)
    traces, receiver = _with_dead(headers, shot, live, np.argsort(along)[sorting.codes], sorting.order)
    could_be_fixed = layout is None and found == "streamer" and recurring and not headers.receiver_keys()
    return Assignment(receivers.take(along), traces, receiver, could_be_fixed)


def _keys_to_try(layout: str, place: Array, channel: Array, named: list[Array]) -> list[dict[str, Array]]:
    """What may tell receivers apart, besides their component; the fewest keys first."""
    if named:
        return [{f"key {k}": values for k, values in enumerate(named)}]
    if layout == "fixed":
        return [{"place": place}, {"place": place, "channel": channel}]
    # In a file of one receiver, the channel field often just counts the traces.
    return [{}] * bool(channel.min() != channel.max()) + [{"channel": channel}]


def _with_counted_channels(headers: Headers, shot: Array) -> Headers | None:
    """Channels in the order of the file, if the headers number none and all shots have as many traces."""
    seismic = np.flatnonzero(~headers.auxiliary)
    counts = np.unique(shot[seismic], return_counts=True)[1]
    numbered = factorize(shot[seismic], headers.columns["channel"][seismic])[1] > len(counts)
    if numbered or np.ptp(counts) or headers.receiver_keys():
        return None
    warn(
        f"{str(FIELDS['channel']).capitalize()} of {headers.files.name} do not number the receivers, so the "
        f"{counts[0]} traces of each record are taken as channels, in the order of the file. If other bytes "
        "do, give --receiver-bytes."
    )
    channel = np.zeros(len(shot), np.int64)
    channel[seismic] = 1 + turns(shot[seismic])
    return headers.with_column("channel", channel)


def _places(headers: Headers, traces: Array) -> tuple[Array, int]:
    """Number the distinct receiver positions."""
    x, y, scalar = (
        headers.columns[name][traces] for name in ("receiver_x", "receiver_y", "coordinate_scalar")
    )
    if scalar.min() != scalar.max():
        points = np.round(100 * headers.receiver_points(traces))
        return factorize(points.real, points.imag)
    return factorize(x, y)


def _moves_as_one(headers: Headers, live: Array, shots: Array, channel: Array) -> bool:
    """Whether from shot to shot all channels move, and by the same step."""
    early = np.flatnonzero(shots < shots.min() + _SHOTS_COMPARED)
    # Receivers that share a channel number, or have none, are paired in order of position.
    early = early[np.argsort(headers.receiver_points(live[early]), kind="stable")]
    track = factorize(channel[early], turns(shots[early], channel[early]))[0]
    order = np.lexsort((shots[early], track))
    early = early[order]
    pairs = (np.diff(track[order]) == 0) & (np.diff(shots[early]) == 1)
    steps, shot = np.diff(headers.receiver_points(live[early]))[pairs], shots[early][1:][pairs]
    if not len(steps) or np.median(np.abs(steps)) == 0:
        return False
    total = np.bincount(shot, steps.real) + 1j * np.bincount(shot, steps.imag)
    common = total[shot] / np.bincount(shot)[shot]
    return bool(np.median(np.abs(steps - common)) < 0.3 * np.median(np.abs(steps)))


def _sort(shots: Array, *keys: Array) -> _Sorting:
    codes, count = factorize(*keys)
    pairs, n_pairs = factorize(codes * (shots.max() + 1) + shots)
    order = np.zeros(n_pairs, np.int64)
    order[pairs] = np.arange(len(pairs))
    if n_pairs == len(pairs):
        return _Sorting(codes, count, order, None)
    earlier = int(np.argmax(order[pairs] != np.arange(len(pairs))))
    return _Sorting(codes, count, order, (earlier, int(order[pairs[earlier]])))


def _duplicate(headers: Headers, one: int, other: int) -> InputError:
    files = headers.files
    return InputError(
        f"Shot {headers.columns['shot'][one]} is there twice for one receiver: {files.place(one)} and "
        f"{files.place(other)} have the same shot number, channel and receiver position. Remove the "
        "duplicate, or name the bytes that tell them apart with --shot-bytes, --source-bytes or "
        "--receiver-bytes."
    )


def _names(keys: dict[str, Array], points: Array, component: Array) -> Array:
    columns = [] if keys else [["the receiver"] * len(points)]
    if "place" in keys:
        columns.append([f"receiver at ({round(p.real, 2):.12g}, {round(p.imag, 2):.12g})" for p in points])
    if "channel" in keys:
        columns.append([f"channel {number}" for number in keys["channel"]])
    if "key 0" in keys:
        columns.append(["receiver " + "/".join(map(str, row)) for row in zip(*keys.values(), strict=True)])
    if component.max() > SEISMIC:
        columns.append([component_name(code) for code in component.tolist()])
    return np.array([", ".join(parts) for parts in zip(*columns, strict=True)])


def _spread_order(receivers: Receivers) -> Array:
    """By component; then fixed receivers line by line, and others as they are numbered."""
    order = np.lexsort((receivers.channel, receivers.component))
    if receivers.layout != "fixed":
        return np.argsort(receivers.component, kind="stable")
    points = (receivers.x + 1j * receivers.y)[order]
    grid = fit_grid(points)
    keys = [(points / principal_axis(points)).real] if grid is None else list(grid.cells[::-1])
    # Channels that share a position are components in all but name: each gets its own run.
    turn = turns(receivers.component[order], points.real, points.imag)
    return order[np.lexsort((*keys, turn, receivers.component[order]))]


def _with_dead(
    headers: Headers, shot: Array, live: Array, receiver: Array, order: Array
) -> tuple[Array, Array]:
    """Add the traces marked dead, which have lost their component, to the receivers that they match."""
    dead = np.flatnonzero(headers.dead)
    traces, codes = live[order], receiver[order]
    if len(dead):
        found = _match_dead(headers, live, receiver, dead)
        traces, codes = np.append(traces, dead[found >= 0]), np.append(codes, found[found >= 0])
    keys = codes * (shot.max() + 1) + shot[traces]
    order = np.argsort(keys, kind="stable")  # a live trace comes before a dead twin
    order = order[np.diff(keys[order], prepend=-1) > 0]
    return traces[order], codes[order]


def _match_dead(headers: Headers, live: Array, receiver: Array, dead: Array) -> Array:
    """The receiver of each dead trace, by the first key that only one receiver has; −1 if none does."""
    both = np.concatenate([live, dead])
    place, channel = _places(headers, both)[0], headers.columns["channel"][both]
    named = [values[both] for values in headers.receiver_keys()]
    found = np.full(len(dead), -1)
    for keys in ([named] if named else []) + [[place, channel], [channel], [place]]:
        codes, count = factorize(*keys)
        owner = np.full(count, -1)
        owner[codes[: len(live)]] = receiver
        owner[codes[: len(live)][owner[codes[: len(live)]] != receiver]] = -1
        found = np.where(found < 0, owner[codes[len(live) :]], found)
    return found
