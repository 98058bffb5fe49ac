"""The files that a run leaves, and the checks that they pass before any work."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seisblend.errors import InputError
from seisblend.formats.output import check_output
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.jobfile import HEADING, Job
from seisblend.methods import Method


@dataclass(frozen=True)
class Outputs:
    """The traces, the files that are wanted besides, and the two that are named after the traces."""

    traces: Path
    report: Path | None
    overwrite: bool
    noise: Path | None = None
    removed: Path | None = None

    @classmethod
    def of(cls, job: Job, overwrite: bool) -> "Outputs":
        if job.output is None:
            raise InputError("No output is named. Give it with -o, as in: -o clean.sgy")
        return cls(job.output, job.report, overwrite, job.noise, job.removed)

    @property
    def extras(self) -> dict[str, Path]:
        """The further files of traces, by kind."""
        return {kind: path for kind in ("noise", "removed") if (path := getattr(self, kind)) is not None}

    @property
    def record(self) -> Path:
        return self.traces.with_name(f"{self.traces.name}.run.toml")

    @property
    def times(self) -> Path:
        return self.traces.with_name(f"{self.traces.name}.times.csv")

    def require_denoising(self, method: Method) -> None:
        if self.noise is not None and not method.denoise:
            raise InputError(
                f"--noise {self.noise} would be empty, as this run leaves no noise out. Add --denoise, "
                "or use --removed for the input less the output."
            )

    def check(self, inputs: Sequence[Path], *, with_times: bool = False) -> None:
        """Refuse to replace an input, or without `overwrite` anything that this run did not write."""
        check_output(self.traces, inputs=inputs, overwrite=True)
        checkpoint = Checkpoint(self.traces)
        overwrite = self.overwrite or checkpoint.published()
        check_output(self.traces, inputs=inputs, overwrite=overwrite)
        check_output(self.record, inputs=inputs, overwrite=overwrite or _is_record(self.record))
        if with_times:
            check_output(self.times, inputs=inputs, overwrite=overwrite)
        taken = {path.resolve() for path in (self.traces, self.record, self.times, checkpoint.folder)}
        for kind, path in (self.extras | ({"report": self.report} if self.report else {})).items():
            if path.resolve() in taken:
                raise InputError(f"{path} is written by the run itself. Give --{kind} another name.")
            check_output(path, inputs=inputs, overwrite=overwrite)
            taken.add(path.resolve())


def _is_record(path: Path) -> bool:
    """Whether `path` is the record of an earlier run, which has no use once its output is gone."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADING)) == HEADING.encode()
