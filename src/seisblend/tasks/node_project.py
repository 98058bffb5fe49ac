"""A small node project as a contractor delivers it, for the tutorial."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.header_times import clock_fields
from seisblend.formats.source_records import write_source_records
from seisblend.formats.times_table import TimesTable
from seisblend.formats.writer import write_segy
from seisblend.operators.blending import Blending
from seisblend.synthetic import node_survey

_LINE, _STATIONS = 1101, {301: (-150.0, -10.0), 302: (0.0, 15.0), 303: (150.0, -10.0)}
_COMPONENTS = {"pressure": 11, "vertical": 12, "crossline": 13, "inline": 14}  # SEG-Y's codes
_ORIGIN = np.array([450_000.0, 6_700_000.0])  # metres east and north
_EPOCH, _GPS_AHEAD = int(np.datetime64("2024-03-01T06:00:00").astype(int)), 18
_LEAD, _TRACE = 2.0, 30  # seconds: of record before the first shot, and in each trace
_TEXT = "Synthetic survey, made by seisblend demo"
_LAYOUT = '''format = 1
text = """
CLIENT: ACME    AREA: NORTH BLOCK
{processing}
{bytes}
"""

[fields]
source_line = 221
station = 225
'''
_PROJECT = """format = 2
recipe = "trial-2.toml"
output = "clean/{run}.sgy"
report = "qc/{run}.html"
headers = "layout.toml"
sort = "shot"

[[runs]]
each = "node{run}.sgy"
"""

FILES = (
    *("day1.sps", "day2.sps", "nodes.rps", "layout.toml", "project.toml", "true.sgy"),
    *(f"node{station}.sgy" for station in _STATIONS),
)


def write(
    day1: Path, day2: Path, table: Path, layout: Path, project: Path, truth: Path, *nodes: Path
) -> None:
    """Continuous records dated in UTC, shot files in GPS time, and the first node's unblended shots."""
    for path, (station, place) in zip(nodes, _STATIONS.items(), strict=False):
        # One seed gives every node the same earth and the same shots.
        heard = [
            node_survey(shape=(32, 9), spacing=25.0, water_depth=200.0, node=place, component=name)
            for name in _COMPONENTS
        ]
        one, order = heard[0], np.argsort(heard[0].times, axis=None)
        shots = np.stack([survey.shots.reshape(len(order), -1)[order] for survey in heard])
        times = _LEAD + one.times.ravel()[order].round(6)
        records = Blending(times, shots.shape[-1], one.dt, start=0).blend(shots)
        length = round(_TRACE / one.dt)
        traces = np.pad(records, ((0, 0), (0, -records.shape[1] % length))).reshape(len(records), -1, length)
        dates = clock_fields(_EPOCH, _TRACE * np.arange(traces.shape[1]))
        del dates["nanosecond"]  # it needs a header extension, and the traces start on whole seconds
        _write_components(path, traces, one.dt, station, dates)
        if path == nodes[0]:
            _write_components(truth, shots, one.dt, station, {"shot": _record_numbers(len(order))})
    point, line = np.unravel_index(order, one.times.shape)
    x, y = (_ORIGIN + one.source_xy[point, line]).T
    for path, own in ((day1, line < 6), (day2, line >= 6)):
        lines, guns = (5001 + line[own]).astype(str), one.source[point, line][own].astype(str)
        log = TimesTable(2001 + point[own], times[own], x=x[own], y=y[own], line=lines, source=guns)
        write_source_records(path, replace(log, epoch=_EPOCH + _GPS_AHEAD, clock="date"))
    rows = ["H00 SPS format version num.     SPS 2.1;"]
    for station, place in _STATIONS.items():
        east, north = _ORIGIN + place
        rows.append(f"R{_LINE:10.2f}{station:10.2f}  1G1{'':20}{east:9.1f}{north:10.1f}{-200:6.1f}")
    table.write_text("".join(f"{row:<80}\n" for row in rows))
    layout.write_text(_LAYOUT)
    project.write_text(_PROJECT)


def _record_numbers(n_shots: int) -> Array:
    """Those that shots get, in order of firing, when every line has the same points."""
    return 1 + np.arange(n_shots)


def _write_components(path: Path, traces: Array, dt: float, station: int, own: dict[str, Array]) -> None:
    """(components, traces, samples), with the fields `own` to each trace of a component."""
    component = np.repeat(np.arange(len(traces)), traces.shape[1])
    x, y = np.round(10 * (_ORIGIN + _STATIONS[station])).astype(int)
    fields = {name: np.tile(np.broadcast_to(own[name], traces.shape[1]), len(traces)) for name in own}
    fields |= {"channel": 1 + component, "kind": np.array(list(_COMPONENTS.values()))[component]}
    place = {
        "receiver_x": x,
        "receiver_y": y,
        "coordinate_scalar": -10,
        "inline": _LINE,
        "crossline": station,
    }
    write_segy(path, traces.reshape(-1, traces.shape[-1]), dt, fields | place, text=_TEXT)
