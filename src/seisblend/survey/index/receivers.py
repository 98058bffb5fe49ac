"""Which receiver recorded each trace, and which receivers are neighbours."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS, SEISMIC
from seisblend.survey.index.cables import cables_by_position, cables_in_turn
from seisblend.survey.index.columns import Column, Distinct, about_distinct, chosen, derived
from seisblend.survey.index.headers import Headers
from seisblend.survey.index.sorting import Sorting, count_traces, sort_traces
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
        identities: The same by position or channel alone, as any file's headers give them.
        line, station: The crew's names, as text; empty where unknown.
        cable: Of a towed receiver, from 1; else 0.
    """

    layout: str
    x: Array
    y: Array
    channel: Array
    component: Array
    names: Array
    identities: Array
    line: Array
    station: Array
    cable: Array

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
        breaks = (steps > 3.5 * usual) | (np.diff(self.component) != 0) | (np.diff(self.cable) != 0)
        return [range(a, b) for a, b in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(self)])]


class Assignment(NamedTuple):
    """The receiver of each trace."""

    receivers: Receivers
    sorting: Sorting
    could_be_fixed: bool  # a land spread that rolls along has the headers of a streamer

    def first_live(self) -> Array:
        """A live trace of each receiver."""
        starts, traces, _, dead, _ = self.sorting
        return np.array([traces[a + dead[a:b].argmin()] for a, b in pairwise(starts.tolist())], np.int64)


def component_name(code: int) -> str:
    """What a trace identification code says that a sensor measures."""
    return _COMPONENTS.get(code, f"trace code {code}")


def find_receivers(headers: Headers, shot: Column, layout: str | None) -> Assignment:
    """Sort the seismic traces by receiver. `shot` numbers each trace's shot or time slice from 0."""
    live, channel = headers.live, headers.columns["channel"]
    component = derived(lambda kind: np.maximum(kind, SEISMIC), headers.columns["kind"])
    place, (first_shot, last_shot) = headers.places(live), shot.range(live)
    n_places = about_distinct(live, *place)
    recurring = 2 * n_places <= live.count() or first_shot == last_shot
    if layout is not None:
        found = layout
    elif n_places > 1 and (not recurring or _moves_as_one(headers, shot, first_shot)):
        found = "streamer"
    else:
        found = (
            "fixed" if n_places > 1 or headers.receiver_points(live.where(np.arange(1)))[0] else "channels"
        )

    *tentative, last = _keys_to_try(headers, found, place)
    for keys in (*tentative, last):
        distinct = Distinct(live, component, *chain(*keys.values()))
        codes = derived(lambda live, codes: np.where(live, codes, -1), live, distinct.numbers())
        counts = count_traces(codes, len(distinct))
        if keys is last or counts.max() <= last_shot - first_shot + 1:  # else some shot is there twice
            first, clash = _first_traces(sort_traces(codes, counts, shot, headers.dead))
            if clash is None:
                break
    else:
        if (counted := _with_counted_channels(headers, shot)) is not None:
            return find_receivers(counted, shot, layout)
        if found == "streamer" and not headers.receiver_keys() and "cable" not in headers.columns:
            with suppress(InputError):  # a spread that is not towed in rows
                if (cables := cables_by_position(headers, shot)) is not None:
                    return find_receivers(headers.with_column("cable", cables), shot, layout)
        raise _duplicate(headers, *clash or ())
    points = headers.receiver_points(first)
    names = _names({name: columns[0][first] for name, columns in keys.items()}, points, component[first])
    cable, unnamed = np.zeros(len(first), np.int64), np.full(len(first), "")
    if found == "streamer":
        cable += keys["cable"][0][first] if "cable" in keys else cables_in_turn(points, component[first])
    heard = points.real, points.imag, channel[first], component[first]
    receivers = Receivers(found, *heard, names, names, unnamed, unnamed, cable)
    along = _spread_order(receivers)
    rank = np.append(np.argsort(along), -1).astype(codes.dtype)
    receiver = _with_dead(headers, derived(lambda codes: rank[codes], codes))
    sorting = sort_traces(receiver, count_traces(receiver, len(along)), shot, headers.dead)
    could_be_fixed = layout is None and found == "streamer" and recurring and not headers.receiver_keys()
    return Assignment(receivers.take(along), sorting, could_be_fixed)


def _first_traces(sorting: Sorting) -> tuple[Array, tuple[int, int] | None]:
    return sorting.traces[sorting.starts[:-1]], sorting.clash


def _keys_to_try(headers: Headers, layout: str, place: list[Column]) -> list[dict[str, list[Column]]]:
    """What may tell receivers apart, besides their component; the fewest keys first."""
    channel = headers.columns["channel"]
    if named := headers.receiver_keys():
        return [{f"key {k}": [column] for k, column in enumerate(named)}]
    if layout == "fixed":
        return [{"place": place}, {"place": place, "channel": [channel]}]
    if "cable" in headers.columns:
        return [{"cable": [headers.columns["cable"]], "channel": [channel]}]
    # In a file of one receiver, the channel field often just counts the traces.
    return [{}] * channel.varies(headers.live) + [{"channel": [channel]}]


def _with_counted_channels(headers: Headers, shot: Column) -> Headers | None:
    """Channels in the order of the file, if the headers number none and all shots have as many traces."""
    seismic = headers.seismic.where()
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


def _moves_as_one(headers: Headers, shot: Column, first_shot: int) -> bool:
    """Whether from shot to shot all channels move, and by the same step."""
    traces = derived(
        lambda live, shot: live & (shot < first_shot + _SHOTS_COMPARED), headers.live, shot
    ).where()
    shots, channel, points = shot[traces], headers.columns["channel"][traces], headers.receiver_points(traces)
    # Receivers that share a channel number, or have none, are paired in order of position.
    early = np.argsort(points, kind="stable")
    track = factorize(channel[early], turns(shots[early], channel[early]))[0]
    order = np.lexsort((shots[early], track))
    early = early[order]
    pairs = (np.diff(track[order]) == 0) & (np.diff(shots[early]) == 1)
    steps, later = np.diff(points[early])[pairs], shots[early][1:][pairs]
    if not len(steps) or np.median(np.abs(steps)) == 0:
        return False
    total = np.bincount(later, steps.real) + 1j * np.bincount(later, steps.imag)
    common = total[later] / np.bincount(later)[later]
    return bool(np.median(np.abs(steps - common)) < 0.3 * np.median(np.abs(steps)))


def _duplicate(headers: Headers, one: int, other: int) -> InputError:
    files, (a, b) = headers.files, headers.receiver_points(np.array([one, other]))
    alike = f" and channel, and lie {abs(a - b):.4g} m apart" if a != b else ", channel and receiver position"
    return InputError(
        f"Shot {headers.columns['shot'][one]} is there twice for one receiver: {files.place(one)} and "
        f"{files.place(other)} have the same shot number{alike}. Remove the duplicate, or name the bytes "
        "that tell them apart with --shot-bytes, --line-bytes, --source-bytes or --receiver-bytes."
    )


def _names(keys: dict[str, Array], points: Array, component: Array) -> Array:
    columns = [] if keys else [["the receiver"] * len(points)]
    if "place" in keys:
        columns.append([f"receiver at ({round(p.real, 2):.12g}, {round(p.imag, 2):.12g})" for p in points])
    if "cable" in keys:
        columns.append([f"cable {number}" for number in keys["cable"]])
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


def _with_dead(headers: Headers, receiver: Column) -> Column:
    """Dead traces have lost their component. Each goes by the first key that only one receiver has."""
    named, place, channel = (
        headers.receiver_keys(),
        headers.places(headers.seismic),
        headers.columns["channel"],
    )
    named = [headers.columns["cable"], channel] if "cable" in headers.columns else named
    for keys in ([named] if named else []) + [[*place, channel], [channel], place]:
        lost = derived(lambda dead, receiver: dead & (receiver < 0), headers.dead, receiver)
        if not lost.count():
            break
        distinct = Distinct(lost, *keys)
        codes, n = distinct.numbers(), len(distinct) + 1  # the last is for keys that no dead trace has
        least, most = np.full(n, np.iinfo(receiver.dtype).max, receiver.dtype), np.full(n, -1, receiver.dtype)
        for _, code, own in chosen(headers.live, codes, receiver):
            np.minimum.at(least, code, own)
            np.maximum.at(most, code, own)
        owner = np.where(least == most, most, -1)
        receiver = derived(
            lambda lost, code, own, of=owner: np.where(lost, of[code], own), lost, codes, receiver
        )
    return receiver
