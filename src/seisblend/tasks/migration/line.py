"""A whole 2D survey in memory: the records of all its receivers on one clock."""

from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.output import whole_file
from seisblend.operators.blending import Blending
from seisblend.survey.gathers.frame import Frame
from seisblend.survey.gathers.listing import Part
from seisblend.survey.index.receivers import component_name
from seisblend.survey.survey import Survey


class Line:
    """Reads every sample of a survey.

    Attributes:
        blending: With one trace for each of `survey.shots`.
        record: (receivers, n_record).
        live: Which of its samples are known.
    """

    def __init__(self, survey: Survey) -> None:
        _check_components(survey)
        listings = [survey.index.listing(receiver) for receiver in range(len(survey.receivers))]
        listings = [listing for listing in listings if len(listing.shots)]
        self.survey = survey
        self._frame = survey.acquisition.whole_frame(max(listings, key=lambda listing: len(listing.shots)))
        self.recordings = survey.acquisition.reader.read(listings, [self._frame] * len(listings))
        records = [recording.record(self._frame) for recording in self.recordings]
        self.blending = _shot_by_shot(self._frame)
        self.record = np.stack([record.samples for record in records])
        self.live = np.stack([record.live for record in records])
        self._blank = [record.blank for record in records]

    def write_shots(self, path: Path, shots: Array, note: str) -> None:
        """Write (receivers, shots, samples) with the input's trace order and headers."""
        with whole_file(path) as scratch:
            output = self.survey.output(path, note, scratch)
            output.start()
            for recording, traces, blank in zip(self.recordings, shots, self._blank, strict=True):
                listed = recording.listing.shots
                window = self._frame.leads[listed, None] + np.arange(self.survey.n_samples)
                output.write([Part(recording, traces[listed[:, None], window], blank)])
            output.finish()


def _shot_by_shot(frame: Frame) -> Blending:
    """The frame's blending with no grid: migration takes each shot at its own position."""
    on_grid = frame.blending
    times, amplitudes = frame.positions * on_grid.dt, frame.amplitudes
    return Blending(
        times, on_grid.n_samples, on_grid.dt, amplitudes=amplitudes, start=0, n_record=on_grid.n_record
    )


def _check_components(survey: Survey) -> None:
    codes = survey.receivers.component
    if codes.min() != codes.max():
        first = np.count_nonzero(codes == codes[0])
        raise InputError(
            f"{survey.acquisition.files.name} holds several components, and migration takes one. "
            f"Choose it with --receivers, as in 0:{first} for {component_name(int(codes[0]))}."
        )
