"""The demo: a synthetic survey through the same files and code as a real one."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError, Progress, SeisblendError
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.writer import write_segy
from seisblend.jobs import Outcome
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.jobfile import Job
from seisblend.parallel import limit_threads
from seisblend.qc.poster import poster
from seisblend.survey.opening import open_survey
from seisblend.synthetic import SyntheticSurvey, marine_survey
from seisblend.tasks.blend import blend_files
from seisblend.tasks.compare import compare_files
from seisblend.tasks.deblend import run_job

_SIZE = {"n_receivers": 24, "n_shots": 160, "n_samples": 600}
_RATIO, _FIRST_SHOT = 2.0, 1001
_RECEIPT, _RECEIPT_HEADING = ".seisblend-demo", "seisblend demo receipt 1"


class DemoFiles(NamedTuple):
    truth: Path
    times: Path
    combed: Path
    clean: Path
    record: Path
    picture: Path
    report: Path

    @classmethod
    def inside(cls, folder: Path) -> "DemoFiles":
        names = (
            "true.sgy",
            "times.csv",
            "combed.sgy",
            "clean.sgy",
            "clean.sgy.run.toml",
            "demo.png",
            "report.html",
        )
        return cls(*(folder / name for name in names))


class Demo(NamedTuple):
    files: DemoFiles
    outcome: Outcome
    quality: float
    blended_quality: float


def run_demo(
    folder: Path,
    *,
    overwrite: bool,
    threads: int | None,
    announce: Callable[[str], None],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> Demo:
    """Write the demo's files into `folder`. Without `overwrite`, only an earlier demo's are replaced."""
    with limit_threads(threads), _claimed(folder, overwrite) as files:
        synthetic = marine_survey(**_SIZE, noise=0.02)
        _write_survey(synthetic, files)
        blend_files(files.truth, files.combed, times=files.times, overwrite=True)
        reading = {"times": str(files.times)}
        job = Job(
            inputs=[files.combed], output=files.clean, report=files.report, threads=threads, reading=reading
        )
        outcome = run_job(job, overwrite=True, restart=True, announce=announce, progress=progress)
        if outcome.failures:
            raise SeisblendError(
                f"The demo failed on {outcome.failures[0].name}: {outcome.failures[0].failure}"
            )
        _write_picture(synthetic, files)
    return Demo(files, outcome, *(compare_files(files.truth, path) for path in (files.clean, files.combed)))


def _write_survey(synthetic: SyntheticSurvey, files: DemoFiles) -> None:
    """The unblended shots, in shot order as a recorder writes them, and their firing times."""
    n_receivers, n_shots, n_samples = synthetic.shots.shape
    shot, receiver = np.indices((n_shots, n_receivers)).reshape(2, -1)
    sources, receivers = synthetic.source_xy[shot], synthetic.receiver_xy[receiver]
    decimetres = np.round(10 * np.hstack([sources, receivers])).astype(int).T
    fields = dict(zip(("source_x", "source_y", "receiver_x", "receiver_y"), decimetres, strict=True))
    fields |= {
        "coordinate_scalar": -10,
        "shot": _FIRST_SHOT + shot,
        "channel": 1 + receiver,
        "offset": np.round(receivers[:, 0] - sources[:, 0]).astype(int),
    }
    traces = synthetic.shots.swapaxes(0, 1).reshape(-1, n_samples)
    write_segy(
        files.truth, traces, synthetic.dt, fields, text="Synthetic marine survey, made by seisblend demo"
    )
    times = synthetic.firing_times(_RATIO).round(6)
    write_times(files.times, TimesTable(_FIRST_SHOT + np.arange(n_shots), times))


def _write_picture(synthetic: SyntheticSurvey, files: DemoFiles) -> None:
    survey = open_survey(files.combed, times=files.times, check_times=False)
    middle = len(survey) // 2
    combed, clean = survey.cube(middle), survey.read_output(files.clean, middle)
    with whole_file(files.picture) as scratch:
        scratch.write_bytes(poster(synthetic.shots[middle], combed, clean, survey.dt, synthetic.spacing))


@contextmanager
def _claimed(folder: Path, overwrite: bool) -> Iterator[DemoFiles]:
    """The demo's paths, once none holds a user's work. A receipt of checksums tells the two apart."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the demo.")
    folder.mkdir(parents=True, exist_ok=True)
    files, receipt = DemoFiles.inside(folder), folder / _RECEIPT
    own = receipt.read_text(errors="replace").splitlines() if receipt.is_file() else []
    check_output(receipt, overwrite=overwrite or _RECEIPT_HEADING in own)
    for path in files:
        check_output(path, overwrite=overwrite or (path.is_file() and _receipt_line(path) in own))
    unfinished = Checkpoint(files.clean).folder
    if unfinished.exists() and not (own or overwrite):
        raise InputError(f"{unfinished} holds an unfinished run. Choose another folder, or pass --overwrite.")
    try:
        yield files
    finally:
        lines = [_RECEIPT_HEADING, *(_receipt_line(path) for path in files if path.is_file())]
        with whole_file(receipt) as scratch:
            scratch.write_text("\n".join(lines) + "\n")


def _receipt_line(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
