"""What it costs to cut a gather into pieces: python -m benchmarks.large.pieces"""

import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisblend
from benchmarks.cases import DATA, FLOORS, load_case
from seisblend.formats.writer import write_segy
from seisblend.survey import Survey
from seisblend.synthetic import marine_survey, receiver_gather_3d


class Sample(NamedTuple):
    """One receiver's true shots, and where and when they were fired."""

    shots: np.ndarray
    blending: seisblend.Blending
    points: np.ndarray


def single_line(n_shots: int = 640, ratio: float = 2.0) -> Sample:
    model = marine_survey(n_receivers=1, n_shots=n_shots, n_samples=256)
    return Sample(
        model.shots[0], seisblend.Blending(model.firing_times(ratio), 256, model.dt), model.source_xy
    )


def grid(shape: tuple[int, int] = (80, 64)) -> Sample:
    model = receiver_gather_3d(shape=shape, n_samples=96)
    return Sample(model.shots, seisblend.Blending(model.firing_times(), 96, model.dt), model.source_xy)


def vessels_that_pass(n_shots: int = 640) -> Sample:
    one, other = (marine_survey(n_receivers=1, n_shots=n_shots, n_samples=128, seed=seed) for seed in (0, 1))
    times = np.stack([one.firing_times(ratio=1.0), other.firing_times(ratio=1.0, seed=1)[::-1] + 0.1])
    points = np.stack([one.source_xy, other.source_xy + np.array([0, 900])])
    blending = seisblend.Blending(times, 128, one.dt, source_axis=True)
    return Sample(np.concatenate([one.shots, other.shots]), blending, points)


def public_cases() -> dict[str, Sample]:
    cases = [load_case(name) for name in FLOORS] if (DATA / "cases").is_dir() else []
    return {
        case.name: Sample(case.shots, case.blending(), _points(case.times.shape, case.spacing))
        for case in cases
        if not case.joint and case.times.size > 100  # a shorter line is all margin
    }


def _points(shape: tuple[int, ...], spacing: tuple[float, ...]) -> np.ndarray:
    metres = np.moveaxis(np.indices(shape), 0, -1) * spacing
    return metres[..., ::-1] if len(shape) == 2 else metres * [1, 0]


def as_survey(sample: Sample, folder: Path) -> Survey:
    blending, numbers = sample.blending, np.arange(sample.blending.times.size) + 1
    combed = blending.pseudo_deblend(blending.blend(sample.shots)).reshape(len(numbers), -1)
    x, y = np.round(10 * sample.points.reshape(-1, 2).T)
    fields = {"shot": numbers, "source_x": x, "source_y": y, "coordinate_scalar": -10, "receiver_x": 5}
    write_segy(folder / "in.sgy", combed, blending.dt, fields)
    rows = (f"{k},{time!r}\n" for k, time in zip(numbers, blending.times.ravel().tolist(), strict=True))
    (folder / "times.csv").write_text("shot,time\n" + "".join(rows))
    return seisblend.open_survey(folder / "in.sgy", times=folder / "times.csv")


def quality(sample: Sample, survey: Survey, budget: float) -> tuple[float, int]:
    """The SNR, and the number of pieces, on a budget of so many times the gather's size."""
    output = survey.paths[0].with_name("out.npy")
    outcome = survey.deblend(output, memory=round(budget * survey.gather_bytes), overwrite=True)
    shots = np.load(output).reshape(sample.shots.shape)
    return seisblend.quality(sample.shots, shots), outcome.gathers[0].n_pieces


def main() -> None:
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)  # the last budget is too small on purpose
    samples = {
        "line": single_line(),
        "line, fold 4": single_line(ratio=4.0),
        "grid": grid(),
        "vessels": vessels_that_pass(),
    }
    print(f"{'':14}{'whole':>9}   change in SNR at a budget of 8, 4 and 0.5 times the gather")
    for name, sample in (samples | public_cases()).items():
        with tempfile.TemporaryDirectory() as folder:
            survey = as_survey(sample, Path(folder))
            (whole, _), *cut = (quality(sample, survey, budget) for budget in (100, 8, 4, 0.5))
        print(
            f"{name:14}{whole:6.2f} dB", *(f"{q - whole:+8.2f} dB ({n:2} pieces)" for q, n in cut), flush=True
        )


if __name__ == "__main__":
    main()
