"""One migration: everything is read and checked first, then computed, then written."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seisblend import imaging
from seisblend.arrays import Array, count
from seisblend.errors import InputError
from seisblend.formats.npy import write_array
from seisblend.formats.output import check_output, whole_file
from seisblend.imaging.born import DEFAULT_MEMORY
from seisblend.imaging.wavefields import Progress
from seisblend.imaging.wavelet import Band, dominant_frequency
from seisblend.jobs.budget import default_budget, format_size
from seisblend.survey.opening import open_survey
from seisblend.tasks.migration.line import Line
from seisblend.tasks.migration.positions import Placement, check_positions_known, model_positions
from seisblend.tasks.migration.sections import IMAGE_SUFFIXES, read_velocity, read_wavelet, write_image
from seisblend.version import __version__

_SUFFIXES = {"image": IMAGE_SUFFIXES, "partial": (".npy",), "picture": (".png", ".pdf", ".svg")}
# The most copies that least-squares migration holds at once, and plain migration.
_IMAGE_COPIES, _DATA_COPIES = (12, 2), (8, 3)


@dataclass(frozen=True)
class Outputs:
    """The files to write: the stack, and if named the partial images, the deblended shots and a picture."""

    image: Path
    partial: Path | None = None
    deblended: Path | None = None
    picture: Path | None = None
    overwrite: bool = False

    def named(self) -> dict[str, Path]:
        return {name: path for name, path in vars(self).items() if isinstance(path, Path)}

    def check(self, inputs: Sequence[Path | None]) -> None:
        """Refuse, before any work, what cannot or must not be written."""
        for name, path in self.named().items():
            check_output(path, inputs=inputs, overwrite=self.overwrite)
            if name in _SUFFIXES and path.suffix.lower() not in _SUFFIXES[name]:
                raise InputError(f"{path}: end the name of this output in {' or '.join(_SUFFIXES[name])}.")
            if [other.resolve() for other in self.named().values()].count(path.resolve()) > 1:
                raise InputError(f"{path} is named for two outputs. Give each its own file.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to migrate. `imaging.Scene` and `imaging.least_squares` explain most of these.

    Attributes:
        wavelet: A file, or a Ricker wavelet's peak frequency. Default: a Ricker wavelet like the data.
        wavelet_delay: Seconds from the firing to the file's first sample, or to the Ricker wavelet's centre.
        plain: Migrate once, with no inversion.
    """

    velocity: Path
    spacing: tuple[float, float]
    placement: Placement = field(default_factory=Placement)
    wavelet: Path | float | None = None
    wavelet_delay: float = 0.0
    band: Band | None = None
    extrapolator: str = "split-step"
    plain: bool = False
    iterations: int = 30
    filter: imaging.GatherSSA = field(default_factory=imaging.GatherSSA)
    memory: float = DEFAULT_MEMORY


class Migration:
    """Reads and checks all input; `run` does the work. `reading` holds the options of `open_survey`."""

    def __init__(self, inputs: Sequence[Path], outputs: Outputs, settings: Settings, **reading: Any) -> None:
        self._outputs, self._settings = outputs, settings
        count(settings.iterations, "iterations")
        if settings.plain and outputs.deblended:
            raise InputError("Plain migration does not deblend. Leave out --plain or --deblended.")
        wavelet_file = settings.wavelet if isinstance(settings.wavelet, Path) else None
        times = Path(reading["times"]) if reading.get("times") else None
        outputs.check([*inputs, times, settings.velocity, wavelet_file])
        velocity = read_velocity(settings.velocity)
        self.survey = open_survey(inputs, **reading)
        check_positions_known(self.survey)
        if outputs.deblended:
            self.survey.check_output(outputs.deblended, overwrite=outputs.overwrite)
        self._stack_only = settings.plain and not (outputs.partial or outputs.picture)
        self._check_memory(velocity.size)
        self._line = Line(self.survey)
        sources, receivers = model_positions(self._line, settings.placement)
        self.scene = imaging.Scene(
            velocity,
            settings.spacing,
            sources=sources,
            receivers=receivers,
            wavelet=self._wavelet(),
            band=settings.band,
            extrapolator=settings.extrapolator,
        )

    def run(self, *, threads: int | None = None, progress: Progress | None = None) -> float | None:
        """Migrate and write the outputs. Returns the final misfit of least-squares migration."""
        line, settings = self._line, self._settings
        if settings.plain:
            kind = imaging.SupershotBorn if self._stack_only else imaging.BlendedBorn
            images = kind(self.scene, line.blending, memory=0).migrate(
                line.record, threads=threads, progress=progress
            )
            self._write_images(images.reshape(-1, *self.scene.velocity.shape), "plain migration")
            return None
        image = imaging.least_squares(
            line.record,
            imaging.BlendedBorn(self.scene, line.blending, memory=settings.memory),
            iterations=settings.iterations,
            filter=settings.filter,
            live=line.live,
            progress=progress,
            threads=threads,
        )
        self._write_images(image.partial, "least-squares migration")
        if self._outputs.deblended:
            note = f"Deblended by seisblend {__version__}: modelled from least-squares migration."
            line.write_shots(self._outputs.deblended, image.shots, note)
        return float(image.misfit[-1])

    def _wavelet(self) -> imaging.Wavelet:
        # The record's clock starts with each shot's first sample, which may come after the firing.
        given, delay = self._settings.wavelet, self._settings.wavelet_delay - self.survey.delay
        if isinstance(given, Path):
            return read_wavelet(given, self.survey.dt, delay)
        if given is None:
            given = float(f"{dominant_frequency(self._line.record, self.survey.dt):.3g}")
            logging.getLogger("seisblend").info(
                f"Wavelet: a zero-phase {given:g} Hz Ricker, from the data's spectrum. "
                "Set it with --ricker or --wavelet."
            )
        return imaging.ricker(given, delay=delay)

    def _check_memory(self, n_cells: int) -> None:
        survey, plain = self.survey, self._settings.plain
        n_shots, n_receivers = len(survey.shots), len(survey.receivers)
        needed = 4 * n_shots * n_cells * _IMAGE_COPIES[plain]
        needed += (
            4 * n_receivers * (n_shots * survey.n_samples + survey.blending.n_record * _DATA_COPIES[plain])
        )
        needed += 0 if plain else int(min(self._settings.memory, default_budget()))
        if needed > (machine := 2 * default_budget()):
            raise InputError(
                f"{n_shots} shots, {n_receivers} receivers and {n_cells} cells need about "
                f"{format_size(needed)}, and this machine has {format_size(machine)}. Migrate a part of the "
                "line, or use a smaller or coarser velocity model."
            )

    def _write_images(self, partial: Array, method: str) -> None:
        outputs, note = self._outputs, f"seisblend {__version__}, {method}."
        write_image(outputs.image, partial.sum(axis=0), self.scene.spacing, self._settings.placement, note)
        if outputs.partial:
            write_array(outputs.partial, partial[np.argsort(self.survey.shots.number, kind="stable")])
        if outputs.picture:
            from seisblend.imaging.picture import image_figure
            from seisblend.qc.style import own_look

            with own_look(), whole_file(outputs.picture) as scratch:
                image_figure(partial, self.scene, f"Stack: {method}").savefig(scratch, dpi=110)
