"""`--clock-drift`: give each node's record the error of its clock, so that it is read at the true times."""

import logging
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.errors import InputError, SeisblendWarning, warn
from seisblend.formats.receivers.clock_table import ClockReading, read_clock_table
from seisblend.formats.sets.tables import plain_label
from seisblend.parallel import parallel_map
from seisblend.survey.clocks import ClockError
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.receivers import Receivers, component_name
from seisblend.survey.options import AUTO
from seisblend.survey.picking import spread_out
from seisblend.survey.timing.drift import Drift, measure_drift
from seisblend.survey.timing.record_clock import on_table_clock

# Standard errors that a drift must exceed. Tides mimic one: in 30 trials they never reached four.
_TO_MEND, _TO_REPORT = 3.0, 4.0
_LEAST_MENDED = 0.02  # samples; a smaller drift costs less than resampling does
_FASTEST = 0.01  # seconds a second, a hundred times a poor crystal's
_NAMED = 5  # nodes in a message

Node = list[int]  # the receivers that share a clock

_log = logging.getLogger("seisblend")


def with_clock_errors(indexed: ShotTraces | Records) -> ShotTraces | Records:
    """As `--clock-drift` asks: measured, or from a table."""
    if (given := indexed.options.clock_drift) is None:
        return indexed
    if not isinstance(indexed, Records):
        raise InputError(
            f"--clock-drift mends continuous records, and {indexed.files.name} is already cut into shots. "
            "Give the nodes' own records, or leave it out."
        )
    nodes = _nodes(indexed.assignment.receivers)
    found = _measured(indexed, nodes) if given == AUTO else _listed(indexed, nodes, Path(given))
    errors = {receiver: error for node, error in zip(nodes, found, strict=True) if error for receiver in node}
    return replace(indexed, running=indexed.running._replace(errors=errors))


def report_drift(records: Records, receivers: Iterable[int], most: int | None = None) -> None:
    """Warn of each of these receivers' nodes whose clock drifts by over a sample, after any mending."""
    if records.options.clock_drift == AUTO or not records.options.check_times:
        return
    wanted = set(receivers)
    nodes = [node for node in _nodes(records.assignment.receivers) if wanted.intersection(node)]
    nodes = spread_out(nodes, most or len(nodes))
    drifts = zip(nodes, parallel_map(lambda node: _drift(records, node), nodes), strict=True)
    if drifting := [
        _spoken(records, node, drift)
        for node, drift in drifts
        if drift and abs(drift.rate) > max(_TO_REPORT * drift.error, records.dt / _last_shot(records, node))
    ]:
        cure = (
            "Check the signs and units of its table."
            if records.running.errors
            else "Give --clock-drift auto."
        )
        warn(f"Clock drift stays in the output. By the last shot: {_some(drifting)}. {cure}")


def _nodes(receivers: Receivers) -> list[Node]:
    """The components at one station or place, pressure first. Receivers with neither are each alone."""
    nodes: dict[tuple, Node] = {}
    for k, (line, station, x, y) in enumerate(
        zip(receivers.line, receivers.station, receivers.x, receivers.y, strict=True)
    ):
        placed = receivers.layout == "fixed" and (x or y)
        nodes.setdefault((line, station, x, y) if station or placed else (k,), []).append(k)
    return list(nodes.values())


def _drift(records: Records, node: Node) -> Drift | None:
    return next(filter(None, (measure_drift(records, receiver) for receiver in node[:2])), None)


def _extent(records: Records, node: Node) -> tuple[float, float]:
    """When its record begins and ends, on the headers' clock."""
    return records.running.extents[node].min(), records.running.extents[node].max()


def _last_shot(records: Records, node: Node) -> float:
    """Seconds after its record begins."""
    begin, end = np.add(_extent(records, node), records.running.shift)
    return float(
        np.max(records.shots.time, initial=begin + records.dt, where=records.shots.time < end) - begin
    )


def _measured(records: Records, nodes: list[Node]) -> list[ClockError | None]:
    with warnings.catch_warnings(action="ignore", category=SeisblendWarning):  # the timing step gives them
        unchecked = on_table_clock(replace(records, options=replace(records.options, check_times=False)))[0]
    errors: list[ClockError | None] = []
    mended, unsure, unmeasured = [], [], []
    for node, drift in zip(nodes, parallel_map(lambda node: _drift(unchecked, node), nodes), strict=True):
        samples = abs(drift.rate) * _last_shot(unchecked, node) / records.dt if drift else 0.0
        errors.append(None)
        if drift is None:
            unmeasured.append(_name(records, node))
        elif abs(drift.rate) > _TO_MEND * drift.error and samples > _LEAST_MENDED:
            times = np.array(_extent(records, node))
            errors[-1] = ClockError(times, drift.rate * (times - times[0]))
            mended.append((samples, _spoken(unchecked, node, drift)))
        elif samples > 1:
            unsure.append(_spoken(unchecked, node, drift))
    worst = f". By the last shot: {_some([words for _, words in sorted(mended, reverse=True)])}" * bool(
        mended
    )
    _log.info(f"Clock drift is mended on {len(mended)} of {len(nodes)} nodes{worst}.")
    cure = "To mend it, give --clock-drift a table of clock errors."
    if unsure:
        warn(f"A drift that tides could explain as well is not mended: {_some(unsure)}. {cure}")
    if unmeasured:
        warn(
            f"The clock drift of {_some(unmeasured)} cannot be measured, which takes the direct waves "
            f"through water of some dozens of near shots, and their positions. {cure}"
        )
    return errors


def _listed(records: Records, nodes: list[Node], path: Path) -> list[ClockError | None]:
    receivers, readings = records.assignment.receivers, read_clock_table(path)
    known = {"station": receivers.station, "line": receivers.line, "channel": receivers.channel.astype(str)}
    roles = ["station" if "station" in readings[0].names and receivers.station.any() else "channel"]
    if roles[0] not in readings[0].names:
        raise InputError(
            f"{path} lists stations, and the data name none. Give --receiver-table or --receiver-bytes, or "
            "list the nodes in a column named channel."
        )
    roles += ["line"] * ("line" in readings[0].names and bool(receivers.line.any()))
    rows: dict[tuple, list[ClockReading]] = {}
    for reading in readings:
        rows.setdefault(tuple(reading.names[role] for role in roles), []).append(reading)
    errors: list[ClockError | None] = []
    owners: dict[tuple, str] = {}
    for node in nodes:
        names = (tuple(plain_label(known[role][receiver]) for role in roles) for receiver in node)
        name = next((name for name in names if name in rows), None)
        if name and owners.setdefault(name, _name(records, node)) != _name(records, node):
            raise InputError(
                f"{rows[name][0].place} fits both {owners[name]} and {_name(records, node)}. Tell them apart "
                "by columns named line and station."
            )
        errors.append(_from_readings(records, node, rows[name]) if name else None)
    unlisted = [_name(records, node) for node, error in zip(nodes, errors, strict=True) if error is None]
    if not owners:
        raise InputError(
            f"{path} lists none of the nodes, which are {_some(unlisted)}. Check its {roles[0]}s."
        )
    if unlisted:
        warn(f"{path} has no row for {_some(unlisted)}, whose clock is taken as right.")
    return [error if error and error.ahead.any() else None for error in errors]


def _from_readings(records: Records, node: Node, readings: list[ClockReading]) -> ClockError:
    """With one reading alone, the clock was right when the record began."""
    (begin, end), clock = _extent(records, node), records.clock
    points: dict[float, float] = {}
    for reading in readings:
        if reading.dated and (clock is None or clock.clock != "date"):
            raise InputError(
                f"{reading.place} has a date, and the records have none. Give seconds from their start."
            )
        zero = -clock.epoch if reading.dated and clock else begin
        time = end if reading.time is None else zero + reading.time
        if points.setdefault(time, reading.ahead) != reading.ahead:
            raise InputError(
                f"{reading.place} gives {_name(records, node)} a second clock error for one time. Remove a "
                "row, or add a column named time."
            )
    if len(points) == 1:
        points = {begin: 0.0, **points} if begin not in points else {**points, end: points[begin]}
    times, ahead = np.array(sorted(points.items())).T
    if not (np.abs(np.diff(ahead)) <= _FASTEST * np.diff(times)).all():
        raise InputError(
            f"{readings[-1].place}: the clock of {_name(records, node)} would be off by over {_FASTEST:.0%} "
            "of the time that passes. If the errors are in milliseconds, head their column error (ms)."
        )
    return ClockError(times, ahead)


def _name(records: Records, node: Node) -> str:
    receivers = records.assignment.receivers
    return receivers.name(node[0]).removesuffix(f", {component_name(int(receivers.component[node[0]]))}")


def _spoken(records: Records, node: Node, drift: Drift) -> str:
    gained, error = (1e3 * rate * _last_shot(records, node) for rate in drift)
    return (
        f"{_name(records, node)} has {'gained' if gained > 0 else 'lost'} {abs(gained):.1f} ± {error:.1f} ms"
    )


def _some(words: list[str]) -> str:
    return "; ".join(words[:_NAMED]) + f"; and {len(words) - _NAMED} more" * (len(words) > _NAMED)
