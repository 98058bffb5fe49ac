"""A processed copy of a survey, matched to it trace by trace."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.files import ABSENT, open_files
from seisblend.formats.sets.patterns import Pattern
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.gather import on_grid
from seisblend.survey.gathers.listing import Listing
from seisblend.survey.index.headers import Headers, scan_headers
from seisblend.survey.index.lines import find_shots
from seisblend.survey.index.numbering import number_shots
from seisblend.survey.index.receivers import Receivers, find_receivers
from seisblend.survey.options import ReadOptions


class Counterpart:
    """Files with traces of the shots and receivers of `survey`, in any order. Missing ones are zeros.

    Args:
        path: A file, a folder, a wildcard or the pattern of a split output.
        own: The files that `survey` has just written there, whose headers need not be read.
    """

    def __init__(self, survey: Gathers, path: Path, own: Sequence[Path] = ()) -> None:
        given = survey.options
        self._survey, self.path = survey, path
        options = ReadOptions(
            delivery="unblended",
            shot_bytes=given.shot_bytes,
            line_bytes=given.line_bytes,
            receiver_bytes=given.receiver_bytes,
            source_bytes=given.source_bytes if survey.delivery != "continuous" else None,
        )
        self._files = replace(open_files(own or Pattern(path).existing(), options), own_units=bool(own))
        self._version = self._stamp()
        self.n_samples, dt = self._files.first.n_samples, self._files.first.dt
        if not math.isnan(dt) and not math.isclose(dt, survey.dt, rel_tol=1e-6):
            raise InputError(
                f"{path} is sampled at {dt * 1e3:g} ms and the input at {survey.dt * 1e3:g} ms. Give "
                "its output."
            )
        # Arrays have no headers, so their traces can only be where seisblend would write them.
        self._by_place = bool(own or self._files.axes or survey.acquisition.files.axes)
        if not self._by_place:
            self._match(options)
        elif self._files.n_traces != survey.n_output:
            raise InputError(
                f"{path} holds {self._files.n_traces} traces, and the input's output has "
                f"{survey.n_output}. Give that output."
            )

    def is_stale(self) -> bool:
        """Whether the file changed after it was scanned."""
        return self._stamp() != self._version

    def gather(self, gather: int, shots: Array | None = None) -> Array:
        """One gather, or its `survey.piece` of these shots, shaped like the deblended shots."""
        survey = self._survey
        plan = survey.piece(gather, shots).plans[0]
        frame = survey.acquisition.frames([plan])[0]
        pairs = zip(plan.receivers, plan.listings, strict=True)
        cube = on_grid(
            frame,
            [(one.shots, self._files.read_or_zero(self._traces(receiver, one))) for receiver, one in pairs],
        )
        return cube.reshape((len(cube),) * (len(cube) > 1) + frame.blending.model_shape)

    def shot(self, shot: int) -> tuple[Array, Array]:
        """The receivers that have a trace of one of the survey's shots, and those traces."""
        listings = map(self._survey.listing, range(len(self._survey.receivers)))
        traces = [self._traces(listing.receiver, listing.only(np.array([shot]))) for listing in listings]
        return np.flatnonzero([len(one) for one in traces]), self._files.read_or_zero(np.concatenate(traces))

    def _stamp(self) -> list[tuple[int, int]]:
        return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, self._files.paths)]

    def _match(self, options: ReadOptions) -> None:
        survey, headers = self._survey, scan_headers(self._files, options)
        numbers = headers.columns["shot"][number_shots(headers)[1]]
        # Record numbers need no line. One that was looked for might be each node's file.
        by_record = np.isin(numbers, survey.facts.column("record")).all()
        lines = None if by_record and not np.isin(numbers, survey.shots.number).all() else survey.shots.line
        named = bool(options.shot_bytes)
        headers, of_trace, witness = find_shots(headers, survey.shots.number, lines, named=named)
        layout = survey.receivers.layout
        found = find_receivers(headers, of_trace, None if layout == "channels" else layout)
        self._receiver, self._shot = _receivers(survey, found.receivers), _shots(survey, headers, witness)
        for kind, matched in (("receivers", self._receiver), ("shots", self._shot)):
            if (matched == ABSENT).all():
                raise InputError(
                    f"{self.path} has none of the {kind} of {survey.acquisition.files.name}. Give an "
                    "output that was made from that input, with its headers."
                )
        self._sorting = found.sorting

    def _traces(self, receiver: int, listing: Listing) -> Array:
        if self._by_place:
            return listing.slots
        shots, match = self._shot[listing.shots], self._receiver[receiver]
        if match == ABSENT:
            return np.full(len(shots), ABSENT)
        own = self._sorting.of(match)
        listed = self._sorting.shots[own]
        found = np.searchsorted(listed, shots).clip(0, len(listed) - 1)
        return np.where(listed[found] == shots, self._sorting.traces[own][found].astype(np.int64), ABSENT)


def _receivers(survey: Gathers, found: Receivers) -> Array:
    """For each of the survey's, its place among those `found`, or ABSENT."""
    place = {name: k for k, name in enumerate(found.identities.tolist())}
    places = np.array([place.get(name, ABSENT) for name in survey.receivers.identities.tolist()])
    chosen = survey.index.counts() > 0 if survey.selection is None else survey.selection.receivers
    part = survey.options.receivers or survey.options.select
    if part and len(found) == chosen.sum() and (places[chosen] == ABSENT).any():
        places[chosen] = np.arange(len(found))  # fewer keys tell a few receivers apart than told all
    return places


def _shots(survey: Gathers, headers: Headers, witness: Array) -> Array:
    """For each of the survey's, its place among the file's, or ABSENT."""
    numbers, own, records = (
        headers.columns["shot"][witness],
        survey.shots.number,
        survey.facts.column("record"),
    )
    lines = headers.columns["line"][witness] if "line" in headers.columns else None
    shared = len(np.unique(numbers)) < len(numbers)
    if not shared and np.isin(numbers, records).all():  # other programs, and versions before 0.3, keep `own`
        own, lines = records, lines if (records == own).all() else None
    shots = np.searchsorted(numbers, own).clip(0, len(numbers) - 1)
    if shared:  # by sources or lines, and both files list them alike
        chosen = np.arange(len(own))
        if survey.selection is not None and len(numbers) < len(own):
            chosen = np.flatnonzero(survey.selection.shots)
        shots[chosen[: len(numbers)]] = np.arange(len(numbers))[: len(chosen)]
    if lines is not None and np.isin(lines, survey.shots.line).all() and survey.delivery == "continuous":
        names = {name: k for k, name in enumerate(zip(numbers.tolist(), lines.tolist(), strict=True))}
        shots[:] = [names.get(name, 0) for name in zip(own.tolist(), survey.shots.line.tolist(), strict=True)]
        shots[lines[shots] != survey.shots.line] = ABSENT
    shots[numbers[shots] != own] = ABSENT
    return shots
