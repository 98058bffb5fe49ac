"""Blend the shots of a file, as a survey with those firing times would have recorded them."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, Progress
from seisblend.formats.files import Paths, as_paths
from seisblend.formats.header_edits import put_field
from seisblend.formats.header_times import clock_fields
from seisblend.formats.inputs import PathLike
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.protocol import Contents
from seisblend.formats.registry import output_format
from seisblend.operators.blending import Blending
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.combed import CombedListing
from seisblend.survey.gathers.gather import Gather
from seisblend.survey.gathers.listing import Part
from seisblend.survey.opening import open_survey
from seisblend.survey.options import ReadOptions
from seisblend.survey.survey import Survey
from seisblend.version import __version__

_NOTE = f"Blended by seisblend {__version__}"
_SLICE_SAMPLES = 2**15 - 1  # what every reader of SEG-Y takes
_SHOT_FIELDS = ("source_point", "source_x", "source_y", "offset", "cdp", "cdp_x", "cdp_y", "delay")


def blend_files(
    inputs: Paths,
    output: PathLike,
    *,
    times: Paths | None = None,
    continuous: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Survey:
    """Blend a file of unblended shots into pseudo-deblended traces, with the input's order and headers.

    Args:
        inputs: One file or many: SEG-Y, SU, .npy or .npz.
        output: The file to write. Its suffix chooses the format.
        times: The firing times. Only an .npz file that holds its own needs none.
        continuous: Write each receiver's running record instead.
        overwrite: Replace the output if it exists.
        progress: Called with (gathers done, gathers in all).
        **options: Those of `open_survey`. `record_length` sets the length of a pseudo-deblended trace.

    Returns:
        The survey that was read.

    Raises:
        InputError: A file cannot be read, the times are missing, or the output exists.
    """
    path, paths = Path(output), as_paths(inputs)
    tables = ReadOptions.from_dict({"times": times}).expanded().files()
    check_output(path, inputs=[*paths, *map(Path, tables)], overwrite=overwrite)
    survey = open_survey(
        paths, times=times, **(options | {"delivery": "unblended", "joint_receivers": False})
    )
    survey.check_output(path, overwrite=overwrite)
    with whole_file(path) as scratch:
        for done in (_write_continuous if continuous else _write_combed)(survey, path, scratch):
            if progress:
                progress(done, len(survey))
    return survey


def _write_combed(survey: Gathers, path: Path, scratch: Path) -> Iterator[int]:
    """Yields the number of gathers written so far."""
    output = survey.output(path, _NOTE, scratch, key="combed")
    output.start()
    for batch in survey.batches():
        parts = []
        for gather in batch.read():
            recording, frame = gather.recordings[0], gather.frame
            traces, dead = _shot_traces(survey, gather)
            positions = frame.positions + frame.leads + survey.shots.late[gather.shots] / survey.dt
            n_record = frame.blending.n_record
            fire = Blending(
                positions, traces.shape[1], 1.0, amplitudes=frame.amplitudes, start=0, n_record=n_record
            )
            own = positions[frame.rows(recording.listing.shots)]
            cut = Blending(np.nan_to_num(own), survey.n_samples, 1.0, start=0, n_record=n_record)
            parts.append(Part(recording, cut.adjoint(fire.forward(traces)), dead | np.isnan(own)))
        output.write(parts)
        yield batch.gathers[-1] + 1
    output.finish()


def _shot_traces(survey: Gathers, gather: Gather) -> tuple[Array, Array]:
    """A trace for each firing that the gather hears, and which of its own are marked dead."""
    listing, own = gather.recordings[0].listing, gather.recordings[0].traces(gather.frame)
    assert isinstance(listing, CombedListing)
    own[listing.dead] = 0
    bad = ~np.isfinite(own).all(axis=1)
    if bad.any():
        place = survey.acquisition.files.place(int(listing.traces[bad][0]))
        raise InputError(f"{place} has NaN or infinite samples. Repair it, zero it or mark it as dead.")
    # A later firing of a shot has that shot's number and source.
    keys = survey.shots.serial * survey.grid.n_sources + survey.shots.source
    order = np.argsort(keys[listing.shots])
    found = order[np.searchsorted(keys[listing.shots][order], keys[gather.shots]).clip(0, len(order) - 1)]
    return own[found] * (keys[listing.shots][found] == keys[gather.shots])[:, None], listing.dead


def _write_continuous(survey: Gathers, path: Path, scratch: Path) -> Iterator[int]:
    """One trace for each receiver, or where headers can date them, slices that start on whole seconds."""
    first, dt, form = survey.acquisition.files.first, survey.dt, output_format(path)
    times = survey.shots.cuts(dt) + survey.delay
    if form.keeps_headers:
        begins, n = _slices(times[survey.shots.fired], first.n_samples * dt, dt)
    else:
        begins = np.nanmin(times, keepdims=True)
        n = math.ceil((np.nanmax(times) - begins[0]) / dt - 1e-6) + first.n_samples
    note, named = f"{_NOTE}: continuous records", survey.options.named_fields()
    contents = Contents(first, len(survey) * len(begins), n, "record", note, named, len(begins))
    writer = form.writer(path, contents).at(scratch)
    writer.create()
    fields = dict.fromkeys(_SHOT_FIELDS, 0) | clock_fields(survey.shots.epoch, begins)
    runs = np.split(begins, np.flatnonzero(np.diff(begins) > 1.5 * n * dt) + 1)
    for gather in survey:
        traces, dead = _shot_traces(survey, gather)
        fire = partial(Blending, times[gather.shots], traces.shape[1], dt, amplitudes=gather.frame.amplitudes)
        samples = [fire(start=run[0], n_record=len(run) * n).forward(traces).reshape(-1, n) for run in runs]
        headers = np.repeat(gather.recordings[0].headers()[0][dead.argmin(), None], len(begins), axis=0)
        slots = gather.index * len(begins) + np.arange(len(begins))
        numbers = {"shot": np.arange(len(begins)) + 1, "sequence": slots + 1, "file_sequence": slots + 1}
        for name, values in (fields | numbers).items():
            put_field(headers, first, name, values)
        writer.write(slots, np.concatenate(samples), headers)
        yield gather.index + 1
    writer.finish()


def _slices(times: Array, length: float, dt: float) -> tuple[Array, int]:
    """The start of each slice that a shot reaches into, and the samples in a slice."""
    microseconds = round(dt * 1e6)
    least = 10**6 // math.gcd(microseconds, 10**6)  # samples that fill whole seconds
    n = least * int(np.clip(_SLICE_SAMPLES // least, 1, max(30 / (least * dt), 1)))
    start, seconds = math.floor(times.min()), round(n * dt)
    reached = [(times + shift - start) // seconds for shift in (*np.arange(0, length, seconds), length)]
    return start + seconds * np.unique(reached), n
