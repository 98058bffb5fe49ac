"""Understand a survey that has a trace for each shot and receiver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import SCALARS, scaled
from seisblend.formats.files import Files
from seisblend.formats.times_table import TimesTable
from seisblend.survey import shots as shot_lists
from seisblend.survey.gathers.batch import Acquisition
from seisblend.survey.gathers.combed import CombedIndex, CombedReader
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.index.headers import Headers, source_points
from seisblend.survey.index.numbering import SHOT_POINTS, SOURCE_LABELS, number_shots, with_shot_numbers
from seisblend.survey.index.receivers import Assignment, find_receivers
from seisblend.survey.keys import factorize
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import UNKNOWN, Shots, are_sources
from seisblend.survey.survey import Survey
from seisblend.survey.timing.firing import (
    COPIES,
    Probe,
    Timing,
    check_alone,
    match_rows,
    times_in_headers,
    verified_on_most,
)

_MOST_DELAY_CHANGE = 4
_MOST_GUESSED_SOURCES, _FEWEST_SHOTS = 6, 8


class _Recorded(NamedTuple):
    """The shots in the headers."""

    shots: Shots
    of_trace: Array  # each trace's shot
    witness: Array  # a trace of each shot, live if it has one
    shot_points: dict[str, Array]  # by field
    delay: float


def open_combed(headers: Headers, table: TimesTable | None, options: ReadOptions) -> Survey:
    """Find the shots and receivers, settle the firing times, and place the shots."""
    files = headers.files
    dt, n_input = files.common_dt(), files.common_length()
    if not options.shot_bytes:
        headers = with_shot_numbers(headers, None if table is None else table.shot)
    recorded = _recorded_shots(headers, options, dt)
    if table is not None and not table.numbered:
        table = table.for_shots(recorded.shots.number)
    n_samples = options.output_samples(dt) or n_input
    n_solved = max(n_input, n_samples) + int(recorded.shots.lead.max())
    assignment = find_receivers(headers, recorded.of_trace, options.layout)
    _check_receivers(headers, assignment, len(recorded.shots))
    shots, timing = _given_times(headers, recorded, table, options, n_solved * dt)
    if options.delivery != "unblended" and (options.check_times or not shots.fired.any()):
        assignment, shots, timing = _verified(headers, recorded, assignment, shots, timing, options)
    if timing.origin != "none" and not timing.recovered:
        check_alone(shots, n_solved * dt, timing.origin, blended=options.delivery != "unblended")
    towed = assignment.receivers.layout == "streamer"
    if not (towed or options.source_bytes or (table and table.source is not None)) and _are_lines(shots):
        shots = replace(shots, source=np.full(len(shots), UNKNOWN))
    # Where the table's times had to be replaced, they are too coarse for its other shots too.
    shots, grid = _placed(shots, headers, table, options, towed, 0 if timing.recovered else 2 * n_solved * dt)
    if options.position_bytes:  # of unknown unit, so they serve only to order the shots
        shots = _at_standard_positions(shots, headers, recorded)
        grid = replace(grid, spacing=None, azimuth=None)
    chosen = options.receiver_range(len(assignment.receivers))
    index = _index(headers, recorded, assignment)
    if options.check_times and options.delivery != "unblended":
        _warn_of_hidden_sources(files, index, shots.take(np.arange(len(recorded.shots))), grid)
    if len(chosen) < len(assignment.receivers):
        index = index.select(chosen)
    if options.rebuild_missing:
        shots = shot_lists.with_holes(shots, grid)
        index = index.with_missing(shots, grid)
    acquisition = Acquisition(
        files, CombedReader(files, shots.cuts(dt)), shots, grid, dt, n_samples, n_solved
    )
    receivers = assignment.receivers.take(slice(chosen.start, chosen.stop))
    return Survey(acquisition, index, receivers, timing, options, headers.census(), recorded.delay)


def _recorded_shots(headers: Headers, options: ReadOptions, dt: float) -> _Recorded:
    of_trace, witness = number_shots(headers)
    names = (*SHOT_POINTS, *SOURCE_LABELS, "delay", "time_scalar")
    found = headers.files.fields(witness, {name: name for name in names})
    dead = headers.dead[witness]
    points = source_points(headers, witness, options.position_bytes)
    points[(points == 0) & (dead | (not points.any()))] = complex(np.nan, np.nan)
    scalable = np.isin(found["time_scalar"], SCALARS) & (headers.files.first.kind == "SEG-Y")
    delays = scaled(found["delay"], np.where(scalable, found["time_scalar"], 1)) / 1e3
    delay = float(delays[~dead].min())
    if delays[~dead].max() - delay > _MOST_DELAY_CHANGE * headers.files.first.n_samples * dt:
        raise InputError(
            f"The recording delay (bytes 109–110) runs from {delay:g} to {delays[~dead].max():g} s, the "
            f"latter on {headers.files.place(int(witness[~dead][delays[~dead].argmax()]))}. It may change by "
            f"up to {_MOST_DELAY_CHANGE} trace lengths: correct it, or split the survey."
        )
    lead = np.round((delays - delay) / dt).astype(np.int64) * ~dead
    shots = Shots.new(headers.columns["shot"][witness], x=points.real, y=points.imag, lead=lead)
    if "source" in headers.columns:
        source, n_sources = factorize(headers.columns["source"][witness])
        if not are_sources(n_sources, len(shots)):
            raise InputError(
                f"--source-bytes {options.source_bytes} takes {n_sources} values on {len(shots)} shots. Name "
                "bytes that hold the same value on all shots of a source."
            )
        shots = replace(shots, source=source)
    elif (guess := _source_ids(*(found[name] for name in SOURCE_LABELS))) is not None:
        shots = replace(shots, source=guess)
    return _Recorded(shots, of_trace, witness, {name: found[name] for name in SHOT_POINTS}, delay)


def _source_ids(*candidates: Array) -> Array | None:
    """The first field that takes only a few values, each on many shots."""
    for values in candidates:
        codes, count = factorize(values)
        if 1 < count <= _MOST_GUESSED_SOURCES and np.bincount(codes).min() >= _FEWEST_SHOTS:
            return codes
    return None


def _are_lines(shots: Shots) -> bool:
    """Whether what look like sources' labels only follow one another, and positions can say more."""
    fired = shots.take(shots.fired)
    changes = int(np.count_nonzero(np.diff(fired.source[np.argsort(fired.time)])))
    return 0 < changes < len(np.unique(fired.source)) and 2 * len(np.unique(fired.points)) > len(fired)


def _check_receivers(headers: Headers, assignment: Assignment, n_shots: int) -> None:
    if n_shots > 1 and len(assignment.receivers) == len(assignment.traces):
        raise InputError(
            f"By their headers, no two of the {len(assignment.traces)} traces of {headers.files.name} have "
            "the same receiver. Name the bytes that number the receivers with --receiver-bytes."
        )


def _given_times(
    headers: Headers, recorded: _Recorded, table: TimesTable | None, options: ReadOptions, length: float
) -> tuple[Shots, Timing]:
    """Times from the table, else from the headers, else none."""
    shots, timing = recorded.shots, Timing("none")
    if table is not None:
        shots, timing = _from_table(headers, recorded, table), Timing(table.origin, dated=table.dated)
    elif options.delivery == "unblended" and not options.time_bytes:
        return replace(shots, time=np.arange(len(shots)) * length), timing
    elif found := times_in_headers(headers.files, recorded.witness, options.time_bytes):
        if not options.time_bytes and len(np.unique(found.time)) <= len(shots) / 20 + 1:
            return shots, timing  # the date of the file, not of the shots
        shots = replace(shots, time=found.time, epoch=found.epoch)
        timing = Timing("the trace headers", dated=found.clock == "date")
    if table is not None and not shots.fired.any():
        raise InputError(f"{table.origin} has no time for any shot of {headers.files.name}. Fill them in.")
    return shots, timing


def _from_table(headers: Headers, recorded: _Recorded, table: TimesTable) -> Shots:
    shots, witness = recorded.shots, recorded.witness
    labels = headers.columns["source"][witness] if "source" in headers.columns else None
    rows = match_rows(table, shots, labels, recorded.shot_points, headers.dead[witness])
    listed = shot_lists.from_table(table, rows)
    shots = replace(
        shots,
        time=np.where(rows < 0, np.nan, listed.time),
        amplitude=listed.amplitude,
        row=rows,
        epoch=table.epoch,
    )
    if np.isnan(shots.x).all() or not np.nanmax(np.abs(shots.points - shots.points[0])):
        shots = replace(shots, x=np.where(rows < 0, np.nan, listed.x), y=np.where(rows < 0, np.nan, listed.y))
    return replace(shots, source=listed.source) if labels is None and listed.source.max() > 0 else shots


def _index(headers: Headers, recorded: _Recorded, assignment: Assignment) -> CombedIndex:
    traces = assignment.traces
    shots, dead = recorded.of_trace[traces], headers.dead[traces]
    return CombedIndex.of(assignment.receiver, shots, traces, dead, headers.files.n_traces)


def _verified(
    headers: Headers,
    recorded: _Recorded,
    assignment: Assignment,
    shots: Shots,
    timing: Timing,
    options: ReadOptions,
) -> tuple[Assignment, Shots, Timing]:
    """Times that agree with the data, and the layout in which the traces are the better copies."""
    dt, trusted = headers.files.first.dt, bool(shots.row.max() >= 0 or options.time_bytes)
    outcomes: dict[float, tuple[Assignment, Shots, Timing]] = {}
    errors = []
    for layout in (None, "fixed") if assignment.could_be_fixed else (None,):
        tried = assignment if layout is None else find_receivers(headers, recorded.of_trace, layout)
        probe = Probe.of(headers.files, _index(headers, recorded, tried), len(shots))
        try:
            timed, said = verified_on_most(shots, timing, probe, dt, trusted)
        except InputError as error:
            errors.append(error)
            continue
        # A streamer is the likelier, so its traces may be ten times as far from copies.
        mismatch = (
            probe.mismatch(timed.cuts(dt), dt) * (10 if layout else 1) if assignment.could_be_fixed else 0
        )
        if mismatch < COPIES:
            return tried, timed, said
        if layout is None or mismatch < np.inf:
            outcomes.setdefault(mismatch, (tried, timed, said))
    if not outcomes:
        raise errors[0]
    return outcomes[min(outcomes)]


def _warn_of_hidden_sources(files: Files, index: CombedIndex, shots: Shots, grid: Grid) -> None:
    """Sources that fire in turn, with nothing in the headers to tell them apart, still show in the data."""
    if grid.n_sources > 1 or len(grid.shape) > 1 or np.ptp(shots.amplitude):
        return
    n_sources = Probe.of(files, index, len(shots)).sources_in_turn(np.argsort(shots.cell))
    if n_sources > 1:
        warn(
            f"The shots are taken as one source's, but traces {n_sources} shots apart are far more alike "
            "than neighbours. If several sources fire in turn, give the table a source column, or give "
            "--source-bytes: they then separate much better."
        )


def _at_standard_positions(shots: Shots, headers: Headers, recorded: _Recorded) -> Shots:
    points = np.full(len(shots), complex(np.nan, np.nan))
    points[: len(recorded.witness)] = source_points(headers, recorded.witness, None)
    return replace(shots, x=points.real, y=points.imag)


def _placed(
    shots: Shots, headers: Headers, table: TimesTable | None, options: ReadOptions, towed: bool, reach: float
) -> tuple[Shots, Grid]:
    """The shots in their cells, with those of the table that the data lack."""
    array = headers.files.array
    if array is not None and (table is None or table.source is None):
        shots, grid = shot_lists.place_as_array(shots, array.numbers, array.shot_shape)
    elif table is None or options.delivery == "unblended":
        shots, grid = shot_lists.place(shots, table, towed=towed, geometry=options.geometry)
    else:
        guests = shot_lists.unrecorded(shots, table, reach)
        if headers.units.geographic or options.position_bytes:  # the table's positions are on another map
            guests = replace(guests, x=guests.x * np.nan, y=guests.y * np.nan)
        by_table = table.source is not None and "source" not in headers.columns and len(set(table.source)) > 1
        if by_table:
            shots = replace(shots, source=shot_lists.from_table(table, shots.row).source).joined(guests)
        elif len(guests):
            shots = shot_lists.place(shots, table, towed=towed, geometry=options.geometry)[0]
            shots = shot_lists.with_guests(shots, guests)
        shots, grid = shot_lists.place(shots, table, towed=towed, geometry=options.geometry)
    if table is not None:
        shots = shot_lists.with_repeats(shots, table)
    return shots, grid
