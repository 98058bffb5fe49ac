"""Index a survey that has a trace for each shot and receiver."""

from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.columns import Column
from seisblend.survey.index.headers import Headers, recording_delays, scan_headers, source_points
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.index.lines import find_shots, lines_in_turn
from seisblend.survey.index.numbering import SHOT_POINTS, SOURCE_LABELS, source_field
from seisblend.survey.index.receivers import find_receivers
from seisblend.survey.keys import factorize
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import UNKNOWN, Shots, are_sources, listed_lines

_MOST_DELAY_CHANGE = 4
_MOST_GUESSED_SOURCES, _FEWEST_SHOTS = 6, 8


@dataclass(frozen=True, kw_only=True, eq=False)
class ShotTraces(Indexed):
    """Its `shots` are those in the headers, and have no times yet."""

    of_trace: Column  # each seismic trace's shot
    witness: Array  # a trace of each shot, live if it has one
    shot_points: dict[str, Array]  # by field
    cut: bool = False  # the times have shown that its traces end at the next shot, or before it


def index_shot_traces(headers: Headers, table: TimesTable | None, options: ReadOptions) -> ShotTraces:
    """Find the shots and the receivers in the headers."""
    files = headers.files
    if table is not None and not options.source_bytes and (name := source_field(headers, table)):
        options = replace(options, source_bytes=name)
        headers = scan_headers(files, options, headers.scanner)
    dt, n_input = files.common_dt(), files.common_length()
    numbers, lines = (None, None) if table is None else (table.shot, listed_lines(table))
    headers, of_trace, witness = find_shots(headers, numbers, lines, named=bool(options.shot_bytes))
    found = files.fields(witness, {name: name for name in (*SHOT_POINTS, *SOURCE_LABELS)})
    points = source_points(headers, witness, options.position_bytes)
    points[(points == 0) & (headers.dead[witness] | (not points.any()))] = complex(np.nan, np.nan)
    if options.override_positions and table is not None and table.x is not None:
        points[:] = complex(np.nan, np.nan)  # the table's take their place
    delay, lead, late = _delays(headers, witness, recording_delays(files, witness))
    source = _sources(headers, witness, [found[name] for name in SOURCE_LABELS], options)
    shots = Shots.new(
        headers.columns["shot"][witness], x=points.real, y=points.imag, lead=lead, late=late, source=source
    )
    if "line" in headers.columns:
        named = headers.columns["line"][witness].astype(np.int64)
        shots = replace(shots, line=named if options.line_bytes else lines_in_turn(shots, witness))
    if table is not None and not table.numbered:
        table = table.for_shots(shots.number)
    n_samples = options.output_samples(dt) or n_input
    assignment = find_receivers(headers, of_trace, options.layout)
    if len(shots) > 1 and len(assignment.receivers) == (n := len(assignment.sorting.traces)):
        raise InputError(
            f"By their headers, no two of the {n} traces of {files.name} have "
            "the same receiver. Name the bytes that number the receivers with --receiver-bytes."
        )
    return ShotTraces(
        headers=headers,
        options=options,
        table=table,
        assignment=assignment,
        shots=shots,
        dt=dt,
        n_samples=n_samples,
        n_solved=max(n_input, n_samples) + int((lead + (late > 0)).max()),
        delay=delay,
        of_trace=of_trace,
        witness=witness,
        shot_points={name: found[name] for name in SHOT_POINTS},
    )


def _delays(headers: Headers, witness: Array, delays: Array) -> tuple[float, Array, Array]:
    """The least recording delay; and by how many samples, and then seconds, each shot's exceeds it."""
    first, live = headers.files.first, ~headers.dead[witness]
    least, most = float(delays[live].min()), delays[live].max()
    if most - least > _MOST_DELAY_CHANGE * first.n_samples * first.dt:
        raise InputError(
            f"The recording delay ({FIELDS['delay']}) runs from {least:g} to {most:g} s, the "
            f"latter on {headers.files.place(int(witness[live][delays[live].argmax()]))}. It may change by "
            f"up to {_MOST_DELAY_CHANGE} trace lengths: correct it, or split the survey."
        )
    samples = np.round((delays - least) / first.dt, 4) * live
    return least, np.round(samples).astype(np.int64), (samples - np.round(samples)) * first.dt


def _sources(headers: Headers, witness: Array, labels: list[Array], options: ReadOptions) -> Array:
    """By the user's bytes, or else by the first of `labels` that takes a few values, each on many shots."""
    if "source" in headers.columns:
        source, count = factorize(headers.columns["source"][witness])
        if not are_sources(count, len(witness)):
            raise InputError(
                f"--source-bytes {options.source_bytes} takes {count} values on {len(witness)} shots. Name "
                "bytes that hold the same value on all shots of a source."
            )
        return source
    for source, count in map(factorize, labels):
        if 1 < count <= _MOST_GUESSED_SOURCES and np.bincount(source).min() >= _FEWEST_SHOTS:
            return source
    return np.full(len(witness), UNKNOWN)
