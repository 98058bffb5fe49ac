"""What the crew calls each receiver: its line and station."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import FIELDS, SEISMIC, STATION_FIELDS, FieldSpec, field
from seisblend.formats.files import Files
from seisblend.survey.index.receivers import Assignment, Receivers, component_name
from seisblend.survey.keys import factorize
from seisblend.survey.picking import end_to_end

_TRIED_FIRST = 8  # receivers; most surveys hold something else in those bytes

Names = tuple[Array, Array]  # each receiver's line and station, as text; empty where unknown


def with_stations(assignment: Assignment, files: Files, receiver_bytes: str | None) -> Assignment:
    """By the receiver table, else by the node files, else by the headers. Towed receivers have none."""
    receivers = assignment.receivers
    if receivers.layout == "streamer" or files.axes:
        return assignment
    names = _stated(files, assignment.first_live()) or _in_headers(assignment, files, receiver_bytes)
    if names is None:
        return assignment
    named = replace(receivers, line=names[0], station=names[1], names=_spoken(receivers, *names))
    return assignment._replace(receivers=named)


def _stated(files: Files, traces: Array) -> Names | None:
    if files.overlay is None and files.first.station(0) is None:
        return None
    names = [("", "")] * len(traces)
    for member, rows, own in files.split(traces):
        listed = files.overlay.stations(member.read_headers(own), member) if files.overlay else None
        for k, row in enumerate(rows.tolist()):
            found = [one for one in (listed and listed[k], member.station(int(own[k]))) if one]
            if found:
                names[row] = found[0].line or found[-1].line, found[0].point or found[0].serial
    lines, stations = np.array(names).T
    return (lines, stations) if (stations != "").any() else None


def _in_headers(assignment: Assignment, files: Files, receiver_bytes: str | None) -> Names | None:
    receivers, first = assignment.receivers, assignment.first_live()
    keys: list[FieldSpec] = [*receiver_bytes.split(",")] if receiver_bytes else []
    if not 0 < len(keys) <= 2 or FIELDS["channel"] in map(field, keys):
        keys, everyone = [*STATION_FIELDS], np.arange(len(receivers))
        if not all(_steady(assignment, files, r) for r in (end_to_end(len(first), _TRIED_FIRST), everyone)):
            return None
    *line, station = files.fields(first, {str(key): key for key in keys}).values()
    places = receivers.x, receivers.y
    if not receiver_bytes and factorize(*line, station, *places)[1] > factorize(*line, station)[1]:
        return None  # one name at several places
    lines = line[0].astype(str) if line and line[0].any() else np.full(len(first), "")
    return lines, station.astype(str)


def _steady(assignment: Assignment, files: Files, receivers: Array) -> bool:
    """Whether these receivers' traces keep one station. Where the bytes hold a CDP bin, it changes."""
    own = [assignment.sorting.live(receiver)[0] for receiver in receivers.tolist()]
    traces = np.array([one[[0, len(one) // 3, -1]] for one in own])
    found = files.fields(traces.ravel(), {name: name for name in STATION_FIELDS})
    line, station = (values.reshape(traces.shape) for values in found.values())
    return bool(station.any() and not np.ptp(line, axis=1).any() and not np.ptp(station, axis=1).any())


def _spoken(receivers: Receivers, lines: Array, stations: Array) -> Array:
    """As in "line 1101, station 301, pressure"; with the channel or position if that is not enough."""
    several = receivers.component.max() > SEISMIC
    names = np.array(
        [
            f"line {line}, " * bool(line) + f"station {station}" + f", {component_name(code)}" * bool(several)
            for line, station, code in zip(lines, stations, receivers.component.tolist(), strict=True)
        ]
    )
    _, which, counts = np.unique(names, return_inverse=True, return_counts=True)
    names = np.where(counts[which] > 1, names + " (" + receivers.identities + ")", names)
    return np.where(stations == "", receivers.identities, names)
