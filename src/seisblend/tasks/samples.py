"""Synthetic surveys as the files that a crew delivers, for the demo and the tutorials."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.header_times import clock_fields
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.writer import write_segy
from seisblend.synthetic import NodeSurvey, node_survey, vibroseis_survey
from seisblend.synthetic.streamer import streamer_line
from seisblend.tasks import node_project
from seisblend.tasks.blend import blend_files

_FIRST_SHOT, _TEXT = 1001, "Synthetic survey, made by seisblend demo"
_ORIGIN = np.array([450_000.0, 6_700_000.0])  # metres east and north
_CARPET, _NODES = (64, 9), ((-140.0, -10.0), (160.0, 15.0))
_MORNING, _GPS_AHEAD = np.datetime64("2024-03-01T06:00:00", "us"), np.timedelta64(18, "s")
_EPOCH = int(_MORNING.astype("M8[s]").astype(int))


def write_nodes(truth: Path) -> tuple[list[NodeSurvey], TimesTable]:
    """Write the unblended shots of a few nodes. Returns the nodes, and the shots' log in order of firing."""
    # One seed gives every node the same earth and the same shots.
    nodes = [node_survey(shape=_CARPET, spacing=25.0, water_depth=200.0, node=place) for place in _NODES]
    first = nodes[0]
    order = np.argsort(first.times, axis=None)
    sources = _ORIGIN + first.source_xy.reshape(-1, 2)[order]
    shots = np.stack([node.shots.reshape(len(order), -1)[order] for node in nodes])
    _write_shots(truth, shots, first.dt, sources, _ORIGIN + np.array(_NODES)[:, None])
    x, y = sources.round(1).T
    return nodes, replace(_log(first.times.ravel()[order]), x=x, y=y)


def _node_tutorial(data: Path, times: Path, truth: Path) -> None:
    """Continuous records dated in UTC, and a shot log in GPS time."""
    log = write_nodes(truth)[1]
    write_times(times, replace(log, epoch=_EPOCH))
    blend_files(truth, data, times=times, continuous=True, overwrite=True)
    clock = _MORNING + _GPS_AHEAD + np.round(log.time * 1e6).astype("m8[us]")
    assert log.x is not None and log.y is not None
    rows = (",".join(map(str, row)) for row in zip(log.shot, clock, log.x, log.y, strict=True))
    times.write_text("\n".join(["shot,time,x,y", *rows, ""]))


def _streamer_tutorial(data: Path, times: Path, truth: Path) -> None:
    """Pseudo-deblended traces of three sources that fire every 2 s, with 4 s records."""
    dt = 0.004
    shots, sources, receivers = streamer_line(n_channels=2, n_shots=240, n_samples=1000, dt=dt)
    _write_shots(truth, shots, dt, _ORIGIN + sources, _ORIGIN + receivers)
    dither = np.random.default_rng(0).uniform(0, 0.6, len(sources))
    write_times(times, _log(2.0 * np.arange(len(sources)) + dither))
    blend_files(truth, data, times=times, overwrite=True)


def _vibroseis_tutorial(data: Path, times: Path, pilot: Path, forces: Path, truth: Path) -> None:
    """One geophone's uncorrelated continuous record, in traces of 30 s, with the pilot and the forces."""
    land = vibroseis_survey(harmonics=[0.06, 0.06, 0.18, 0.06])
    order = np.argsort(land.times, axis=None)
    sources, receiver = _ORIGIN + land.source_xy.reshape(-1, 2)[order], _ORIGIN + land.receiver_xy
    _write_shots(truth, land.shots.reshape(1, len(order), -1)[:, order], land.dt, sources, receiver[:, None])
    (x, y), fleets = sources.T, np.char.add("V", land.fleet.ravel()[order].astype(str))
    write_times(times, replace(_log(land.times.ravel()[order]), x=x, y=y, source=fleets))
    write_segy(pilot, land.sweeps[:1], land.dt, text=_TEXT)
    measured = land.forces.reshape(len(order), -1)[order]
    measured += 1e-3 * np.random.default_rng(0).standard_normal(measured.shape)
    write_segy(forces, measured, land.dt, {"shot": _FIRST_SHOT + np.arange(len(order))}, text=_TEXT)
    length = round(30 / land.dt)
    traces = np.pad(land.record, (0, -len(land.record) % length)).reshape(-1, length)
    place = dict(zip(("receiver_x", "receiver_y"), np.round(10 * receiver[0]).astype(int), strict=True))
    fields = (
        place | {"coordinate_scalar": -10, "channel": 1} | clock_fields(_EPOCH, 30 * np.arange(len(traces)))
    )
    del fields["nanosecond"]  # it needs a header extension, and the traces start on whole seconds
    write_segy(data, traces, land.dt, fields, text=_TEXT)


# Each tutorial's files, and the function that takes their paths and writes them.
TUTORIALS: dict[str, tuple[tuple[str, ...], Callable[..., None]]] = {
    "nodes": (("nodes.sgy", "shots.csv", "true.sgy"), _node_tutorial),
    "project": (node_project.FILES, node_project.write),
    "streamer": (("line.sgy", "times.csv", "true.sgy"), _streamer_tutorial),
    "vibroseis": (("raw.sgy", "vps.csv", "pilot.sgy", "forces.sgy", "true.sgy"), _vibroseis_tutorial),
}


def _log(times: Array) -> TimesTable:
    return TimesTable(_FIRST_SHOT + np.arange(len(times)), times.round(6))


def _write_shots(path: Path, shots: Array, dt: float, source_xy: Array, receiver_xy: Array) -> None:
    """(receivers, shots, samples) in shot order. `receiver_xy` is (receivers, shots or 1, 2)."""
    n_receivers, n_shots, n_samples = shots.shape
    shot, receiver = np.indices((n_shots, n_receivers)).reshape(2, -1)
    sources = source_xy[shot]
    receivers = np.broadcast_to(receiver_xy, (n_receivers, n_shots, 2))[receiver, shot]
    decimetres = np.round(10 * np.hstack([sources, receivers])).astype(int).T
    fields = dict(zip(("source_x", "source_y", "receiver_x", "receiver_y"), decimetres, strict=True))
    fields |= {
        "coordinate_scalar": -10,
        "shot": _FIRST_SHOT + shot,
        "channel": 1 + receiver,
        "offset": np.linalg.norm(receivers - sources, axis=1).round().astype(int),
    }
    traces = shots.swapaxes(0, 1).reshape(-1, n_samples)
    write_segy(path, traces, dt, fields, text=_TEXT)
