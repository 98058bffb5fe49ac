"""Collect a survey's facts from its table of times, its headers and its index."""

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import SEISMIC, scaled
from seisblend.formats.times_table import DAY
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.index.receivers import component_name
from seisblend.survey.keys import factorize
from seisblend.survey.shots import Shots, first_firings
from seisblend.survey.timing.given import Timing
from seisblend.survey.writing.facts import Facts, numbered

_NOWHERE = complex(np.nan, np.nan)


def collect_facts(indexed: ShotTraces | Records, shots: Shots, timing: Timing) -> Facts:
    """Of the placed `shots`, and of all receivers."""
    receivers, headers = indexed.assignment.receivers, indexed.headers
    columns, names = _of_shots(indexed, shots), {}
    labels = _shot_labels(indexed, shots) | {"receiver_line": receivers.line, "station": receivers.station}
    for name, text in labels.items():
        columns[name], names[name] = numbered(text)
    if isinstance(indexed, Records):
        _name_holes(columns, shots)
    names["component"] = {float(code): component_name(code) for code in set(receivers.component.tolist())}
    names["component"][SEISMIC] = "seismic"
    columns |= {
        "cable": np.where(receivers.cable, receivers.cable, np.nan),
        "channel": receivers.channel,
        "component": receivers.component,
        "receiver_elevation": _depths(indexed, indexed.assignment.first_live(), "receiver_elevation"),
    }
    columns["receiver"] = _places_in_turn(indexed, columns)
    sources = shots.points if headers.one_map else shots.points * np.nan
    points = receivers.x + 1j * receivers.y
    points = np.where(points.any() and receivers.layout != "channels", points, _NOWHERE)
    towed = indexed.towed and isinstance(indexed, ShotTraces)
    if towed:
        sorting = indexed.assignment.sorting
        points = points - sources[sorting.shots[sorting.starts[:-1]]]
    columns["time"], epoch, dated = _firing_times(indexed, shots, timing)
    basis = timing.basis if columns["time"] is shots.time else 0
    columns = {name: values.astype(np.float64) for name, values in columns.items()}
    projection = indexed.options.crs or (
        indexed.table.projection if indexed.table and headers.one_map else None
    )
    return Facts(columns, names, headers.units, sources, points, towed, epoch, dated, basis, projection)


def listed(indexed: Indexed, shots: Shots, column: str) -> Array | None:
    """A column of the table, for each shot; blank for one that it does not list."""
    values = getattr(indexed.table, column, None)
    if values is None:
        return None
    return np.where(shots.row < 0, "" if values.dtype.kind == "U" else np.nan, values[shots.row])


def _of_shots(indexed: ShotTraces | Records, shots: Shots) -> dict[str, Array]:
    """The table outranks the headers."""
    points, depths = shots.number.astype(np.float64), np.full(len(shots), np.nan)
    if isinstance(indexed, ShotTraces):
        own = slice(len(indexed.witness))
        points[own] = next((stated for stated in indexed.shot_points.values() if stated.any()), points[own])
        depths[own] = _depths(indexed, indexed.witness, "source_depth")
    for values, column, unit in ((points, "point", 1), (depths, "depth", indexed.headers.units.length)):
        if (given := listed(indexed, shots, column)) is not None:
            np.copyto(values, given / unit, where=np.isfinite(given))
    records = _record_numbers(indexed, shots) if isinstance(indexed, Records) else shots.number
    return {"record": records, "shot": shots.number, "source_point": points, "source_depth": depths}


def _shot_labels(indexed: Indexed, shots: Shots) -> dict[str, Array]:
    """As text from the table, or else as numbers."""

    def named(column: str) -> Array | None:
        labels = listed(indexed, shots, column)
        return labels if labels is not None and (labels != "").any() else None

    stated = None
    if "source" in indexed.headers.columns and isinstance(indexed, ShotTraces):
        stated = np.full(len(shots), np.nan)
        stated[: len(indexed.witness)] = indexed.headers.columns["source"][indexed.witness]
    choices = {
        "source_line": (named("line"), np.where(shots.line.any(), shots.line, np.nan)),
        "source": (named("source"), stated, named("code"), np.maximum(shots.source, shots.fleet) + 1),
    }
    return {name: next(labels for labels in given if labels is not None) for name, given in choices.items()}


def _name_holes(columns: dict[str, Array], shots: Shots) -> None:
    """Shots that are only rebuilt take their line, source and point from those beside them in the grid."""
    holes, others = np.flatnonzero(shots.row < 0), np.flatnonzero(shots.row >= 0)
    others = others[np.argsort(shots.cell[others])]
    for name in ("source_line", "source", "source_point"):
        between = np.interp(shots.cell[holes], shots.cell[others], columns[name][others])
        columns[name][holes] = np.where(between % 1 == 0, between, columns[name][holes])


def _record_numbers(records: Records, shots: Shots) -> Array:
    """A shot keeps a number that is its own. Those that share one count on from the highest, as they fired.

    They are counted through the whole table, so that nodes which are run apart agree.
    """
    table, first = records.table, first_firings(records.table)
    later = (shots.row >= 0) & (first[shots.row] != shots.row)
    if len(np.unique(shots.number[~later])) == np.count_nonzero(~later):
        return shots.number
    rows = np.unique(first)
    rows = rows[np.argsort(table.time[rows], kind="stable")]
    numbers = np.append(table.shot[rows], shots.number[shots.row < 0])
    _, which, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    shared = counts[which] > 1
    numbers[shared] = numbers[~shared].max(initial=0) + 1 + np.arange(np.count_nonzero(shared))
    of_row = np.zeros(len(table), np.int64)
    of_row[rows] = numbers[: len(rows)]
    found = of_row[first[shots.row]]
    found[shots.row < 0] = numbers[len(rows) :]
    return found


def _depths(indexed: Indexed, traces: Array, name: str) -> Array:
    found = indexed.files.fields(traces, {name: name, "scalar": "elevation_scalar"})
    return scaled(found[name], found["scalar"]) if found[name].any() else np.full(len(traces), np.nan)


def _places_in_turn(indexed: Indexed, columns: dict[str, Array]) -> Array:
    """From 1, by line and station or else along the spread. The components at one place share a number."""
    receivers = indexed.assignment.receivers
    if np.isfinite(columns["station"]).all():
        return 1 + factorize(np.nan_to_num(columns["receiver_line"]), columns["station"])[0]
    keys = (receivers.x, receivers.y) if receivers.layout == "fixed" else (receivers.cable, receivers.channel)
    if receivers.layout != "fixed" and indexed.headers.receiver_keys():
        return 1 + np.arange(len(receivers))
    _, first, which = np.unique(factorize(*keys)[0], return_index=True, return_inverse=True)
    return 1 + np.argsort(np.argsort(first))[which]


def _firing_times(indexed: Indexed, shots: Shots, timing: Timing) -> tuple[Array, int, bool]:
    """The times, their epoch and whether they are dates. The records' clock dates a table that has none."""
    times, epoch, dated = shots.time, shots.epoch, timing.dated
    if timing.origin == "none":
        return times * np.nan, 0, False
    if isinstance(indexed, Records) and indexed.clock is not None and not dated:
        dated = indexed.clock.clock == "date"
        if dated or indexed.table.clock == "seconds":
            times, epoch = times - indexed.running.shift, indexed.clock.epoch
    first = epoch + int(np.floor(np.nanmin(times)))
    if not dated and not 0 <= first < 366 * DAY:
        epoch -= first // DAY * DAY
    return times, epoch, dated
