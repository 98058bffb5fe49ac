"""The demo: a synthetic survey through the same files and code as a real one."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError, Progress, SeisblendError
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.traces import open_traces
from seisblend.jobs import Outcome
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.jobfile import Job
from seisblend.measures import Scores
from seisblend.parallel import limit_threads
from seisblend.qc.poster import poster
from seisblend.synthetic import NodeSurvey
from seisblend.tasks.blend import blend_files
from seisblend.tasks.compare import score_files
from seisblend.tasks.deblend import run_job
from seisblend.tasks.samples import TUTORIALS, write_nodes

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
    scores: Scores
    blended_scores: Scores


def run_demo(
    folder: Path,
    *,
    overwrite: bool,
    threads: int | None,
    announce: Callable[[str], None],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> Demo:
    """Write the demo's files into `folder`. Without `overwrite`, only an earlier demo's are replaced."""
    files = DemoFiles.inside(folder)
    with limit_threads(threads), _claimed(folder, files, overwrite):
        nodes, log = write_nodes(files.truth)
        write_times(files.times, TimesTable(log.shot, log.time))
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
        _write_picture(nodes[0], files)
    return Demo(files, outcome, *(score_files(files.truth, path) for path in (files.clean, files.combed)))


def write_tutorial(name: str, folder: Path, *, overwrite: bool, threads: int | None) -> list[Path]:
    """Write the files that a tutorial starts from."""
    if name not in TUTORIALS:
        raise InputError(f"There is no tutorial {name!r}. Choose one of: {', '.join(TUTORIALS)}.")
    names, write = TUTORIALS[name]
    files = [folder / name for name in names]
    with limit_threads(threads), _claimed(folder, files, overwrite):
        write(*files)
    return files


def _write_picture(node: NodeSurvey, files: DemoFiles) -> None:
    """The source line that passes nearest to the first node."""
    line = np.abs(node.source_xy[..., 1].mean(axis=0) - node.receiver_xy[0, 1]).argmin()
    shots = np.searchsorted(np.sort(node.times, axis=None), node.times[:, line])
    combed, clean = (
        open_traces(path).read(slice(None)).reshape(node.times.size, -1, node.shots.shape[-1])[shots, 0]
        for path in (files.combed, files.clean)
    )
    with whole_file(files.picture) as scratch:
        scratch.write_bytes(poster(node.shots[:, line], combed, clean, node.dt, node.spacing))


@contextmanager
def _claimed(folder: Path, files: Sequence[Path], overwrite: bool) -> Iterator[None]:
    """Go on only if none of `files` holds a user's work. A receipt of checksums tells that from ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the demo.")
    folder.mkdir(parents=True, exist_ok=True)
    receipt = folder / _RECEIPT
    own = receipt.read_text(errors="replace").splitlines() if receipt.is_file() else []
    check_output(receipt, overwrite=overwrite or _RECEIPT_HEADING in own)
    for path in files:
        check_output(path, overwrite=overwrite or (path.is_file() and _receipt_line(path) in own))
    unfinished = Checkpoint(DemoFiles.inside(folder).clean).folder
    if unfinished.exists() and not (own or overwrite):
        raise InputError(f"{unfinished} holds an unfinished run. Choose another folder, or pass --overwrite.")
    try:
        yield
    finally:
        others = [line for line in own[1:] if line.partition("  ")[2] not in {path.name for path in files}]
        lines = [_RECEIPT_HEADING, *others, *(_receipt_line(path) for path in files if path.is_file())]
        with whole_file(receipt) as scratch:
            scratch.write_text("\n".join(lines) + "\n")


def _receipt_line(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
