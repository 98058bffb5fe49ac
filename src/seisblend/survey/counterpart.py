"""A processed copy of a survey, matched to it trace by trace."""

import math
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.files import ABSENT, open_files
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.gather import on_grid
from seisblend.survey.gathers.listing import Listing
from seisblend.survey.index.headers import scan_headers
from seisblend.survey.index.lines import find_shots
from seisblend.survey.index.receivers import find_receivers
from seisblend.survey.options import ReadOptions


class Counterpart:
    """A file with traces of the shots and receivers of `survey`, in any order. Missing ones are zeros."""

    def __init__(self, survey: Gathers, path: Path) -> None:
        given = survey.options
        self._survey, self.path = survey, path
        options = ReadOptions(
            delivery="unblended",
            shot_bytes=given.shot_bytes,
            line_bytes=given.line_bytes,
            receiver_bytes=given.receiver_bytes,
            source_bytes=given.source_bytes if survey.delivery != "continuous" else None,
        )
        self._files, self._version = open_files(path, options), self._stamp()
        self.n_samples, dt = self._files.first.n_samples, self._files.first.dt
        if not math.isnan(dt) and not math.isclose(dt, survey.dt, rel_tol=1e-6):
            raise InputError(
                f"{path} is sampled at {dt * 1e3:g} ms and the input at {survey.dt * 1e3:g} ms. Give "
                "its output."
            )
        # Arrays have no headers, so their traces can only be where seisblend would write them.
        self._by_place = bool(self._files.axes or survey.acquisition.files.axes)
        if not self._by_place:
            self._match(options)
        elif self._files.n_traces != survey.index.n_output:
            raise InputError(
                f"{path} holds {self._files.n_traces} traces, and the input's output has "
                f"{survey.index.n_output}. Give that output."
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
        index, receivers = self._survey.index, range(len(self._survey.receivers))
        traces = [self._traces(r, index.listing(r).only(np.array([shot]))) for r in receivers]
        return np.flatnonzero([len(one) for one in traces]), self._files.read_or_zero(np.concatenate(traces))

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def _match(self, options: ReadOptions) -> None:
        survey, headers = self._survey, scan_headers(self._files, options)
        known = survey.shots.number, survey.shots.line
        headers, of_trace, witness = find_shots(headers, *known, named=bool(options.shot_bytes))
        layout = survey.receivers.layout
        found = find_receivers(headers, of_trace, None if layout == "channels" else layout)
        place = {name: k for k, name in enumerate(found.receivers.identities.tolist())}
        self._receiver = np.array([place.get(name, ABSENT) for name in survey.receivers.identities.tolist()])
        if (
            len(place) == len(self._receiver)
            and (self._receiver == ABSENT).all()
            and survey.options.receivers
        ):
            self._receiver = np.arange(len(place))  # fewer keys tell a few receivers apart than told all
        numbers, own = headers.columns["shot"][witness], survey.shots.number
        self._shot = np.searchsorted(numbers, own).clip(0, len(numbers) - 1)
        if len(np.unique(numbers)) < len(numbers):  # sources share numbers, and both files list them alike
            self._shot[: len(numbers)] = np.arange(len(numbers))[: len(own)]
        lines = headers.columns["line"][witness] if "line" in headers.columns else None
        if lines is not None and np.isin(lines, survey.shots.line).all() and survey.delivery == "continuous":
            names = {name: k for k, name in enumerate(zip(numbers.tolist(), lines.tolist(), strict=True))}
            self._shot[:] = [
                names.get(name, 0) for name in zip(own.tolist(), survey.shots.line.tolist(), strict=True)
            ]
            self._shot[lines[self._shot] != survey.shots.line] = ABSENT
        self._shot[numbers[self._shot] != own] = ABSENT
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
