"""One migration: everything is read and checked first, then computed, then written."""

import functools
import logging
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from seisblend import imaging
from seisblend.allocation import format_size
from seisblend.arrays import Array, count
from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.files import as_paths
from seisblend.formats.npy import write_array
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.sections import SECTION_SUFFIXES
from seisblend.imaging.born import DEFAULT_MEMORY
from seisblend.imaging.reflections import migrate_once
from seisblend.imaging.wavefields import Progress
from seisblend.imaging.wavelet import Band, dominant_frequency
from seisblend.jobs.budget import default_budget
from seisblend.parallel import limit_threads
from seisblend.survey.opening import open_survey
from seisblend.survey.options import ReadOptions
from seisblend.tasks.migration.line import Line
from seisblend.tasks.migration.positions import Placement, check_positions_known, model_positions
from seisblend.tasks.migration.sections import read_velocity, read_wavelet, write_image
from seisblend.version import __version__

_SUFFIXES = {"image": SECTION_SUFFIXES, "partial": (".npy",), "picture": (".png", ".pdf", ".svg")}
# The most copies that each route holds at once: of the partial images, the shots and the record.
_COPIES = {"muted": (5, 3, 2), "blended": (12, 1, 8), "plain": (2, 1, 3)}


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
    """How to migrate. `imaging.Scene` and `imaging.migrate` explain most of these.

    Attributes:
        wavelet: A file, or a Ricker wavelet's peak frequency. Default: from the direct wave, or
            where there is none a Ricker wavelet like the data.
        wavelet_delay: Seconds from the firing to the file's first sample, or to the Ricker wavelet's centre.
        plain: Migrate once, with no inversion.
        mute: "off" fits the blended record itself, by `imaging.least_squares`. Default: `imaging.Mute()`,
            and "off" if `plain`.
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
    mute: imaging.Mute | Literal["off"] | None = None


class Migration:
    """Reads and checks all input; `run` does the work. `reading` holds the options of `open_survey`."""

    def __init__(self, inputs: Sequence[Path], outputs: Outputs, settings: Settings, **reading: Any) -> None:
        self._outputs, self._settings = outputs, settings
        mute = settings.mute or ("off" if settings.plain else imaging.Mute())
        self._mute = None if mute == "off" else mute
        count(settings.iterations, "iterations")
        if settings.plain and outputs.deblended:
            raise InputError("Plain migration does not deblend. Leave out --plain or --deblended.")
        wavelet_file = settings.wavelet if isinstance(settings.wavelet, Path) else None
        tables = map(Path, ReadOptions.from_dict(reading).files())
        outputs.check([*as_paths(inputs), *tables, settings.velocity, wavelet_file])
        velocity = read_velocity(settings.velocity)
        self.survey = open_survey(inputs, **reading)
        check_positions_known(self.survey)
        if outputs.deblended:
            self.survey.check_output(outputs.deblended, overwrite=outputs.overwrite)
        self._stack_only = settings.plain and not (outputs.partial or outputs.picture)
        self._check_memory(velocity.size)
        self._line = Line(self.survey)
        sources, receivers = model_positions(self._line, settings.placement)
        scene_with = functools.partial(
            imaging.Scene,
            velocity,
            settings.spacing,
            sources=sources,
            receivers=receivers,
            band=settings.band,
            extrapolator=settings.extrapolator,
        )
        self.scene = scene_with(wavelet=self._wavelet(scene_with))
        if self._mute:
            self._mute.check(self.scene, self._line.blending.n_samples, self.survey.dt)
        self.fit = ""  # how the inversion went, for people

    def run(self, *, threads: int | None = None, progress: Progress | None = None) -> float | None:
        """Migrate and write the outputs. Returns the final misfit of least-squares migration."""
        with limit_threads(threads):
            if self._settings.plain:
                self._write_images(self._plain(progress or (lambda done, total: None)), "plain migration")
                return None
            image = self._inverted(progress)
        self.fit = f"Misfit after {len(image.misfit)} iterations: {image.misfit[-1]:.2f}."
        if image.agreement is not None:
            self.fit += f" Correlation between the images of two halves of the shots: {image.agreement:.2f}."
        self._write_images(image.partial, "least-squares migration")
        if self._outputs.deblended:
            how = (
                "separated for migration, not muted"
                if self._mute
                else "modelled from least-squares migration"
            )
            note = f"Deblended by seisblend {__version__}: {how}."
            self._line.write_shots(self._outputs.deblended, image.shots, note)
        return float(image.misfit[-1])

    def _plain(self, progress: Progress) -> Array:
        line = self._line
        if self._mute:
            return migrate_once(line.record, self.scene, line.blending, self._mute, line.live, progress)
        kind = imaging.SupershotBorn if self._stack_only else imaging.BlendedBorn
        images = kind(self.scene, line.blending, memory=0).migrate(line.record, progress=progress)
        return images.reshape(-1, *self.scene.velocity.shape)

    def _inverted(self, progress: Progress | None) -> imaging.Image:
        line, settings = self._line, self._settings
        options: dict[str, Any] = {"iterations": settings.iterations, "filter": settings.filter}
        options |= {"live": line.live, "progress": progress}
        if self._mute:
            return imaging.migrate(
                line.record, self.scene, line.blending, mute=self._mute, memory=settings.memory, **options
            )
        operator = imaging.BlendedBorn(self.scene, line.blending, memory=settings.memory)
        return imaging.least_squares(line.record, operator, **options)

    def _wavelet(self, scene_with: Callable[..., imaging.Scene]) -> imaging.Wavelet:
        """The user's, or else the direct wave's, which also checks the velocity."""
        # The record's clock starts with each shot's first sample, which may come after the firing.
        line, given = self._line, self._settings.wavelet
        delay = self._settings.wavelet_delay - self.survey.delay
        if isinstance(given, Path):
            wavelet = read_wavelet(given, self.survey.dt, delay)
        else:
            hertz = (
                float(f"{dominant_frequency(line.record, self.survey.dt):.3g}") if given is None else given
            )
            wavelet = imaging.ricker(hertz, delay=delay)
        with warnings.catch_warnings(action="ignore", category=SeisblendWarning):  # the final scene warns
            trial = scene_with(wavelet=wavelet)
        found = imaging.estimate_wavelet(line.record, trial, line.blending, live=line.live)
        if given is not None:
            return wavelet
        if found is None or self._settings.wavelet_delay:
            text = f"a zero-phase {hertz:g} Hz Ricker, from the data's spectrum"
        else:
            wavelet = found
            lag = round(1e3 * (found.peak_time() + self.survey.delay))
            text = f"from the direct wave, with its peak {lag} ms after the firing"
        logging.getLogger("seisblend").info(f"Wavelet: {text}. Set it with --ricker or --wavelet.")
        return wavelet

    def _check_memory(self, n_cells: int) -> None:
        survey, plain = self.survey, self._settings.plain
        n_shots, n_receivers = len(survey.shots), len(survey.receivers)
        images, shots, records = _COPIES["muted" if self._mute else "plain" if plain else "blended"]
        needed = 4 * n_shots * (images * n_cells + shots * n_receivers * survey.n_samples)
        needed += 4 * records * n_receivers * survey.blending.n_record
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
