"""The files that a run leaves, and the checks that they pass before any work."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seisblend.errors import InputError
from seisblend.formats.output import check_output
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.jobfile import HEADING


@dataclass(frozen=True)
class Outputs:
    """The traces, the report if one is wanted, and the two small files that are named after the traces."""

    traces: Path
    report: Path | None
    overwrite: bool

    @property
    def record(self) -> Path:
        return self.traces.with_name(f"{self.traces.name}.run.toml")

    @property
    def times(self) -> Path:
        return self.traces.with_name(f"{self.traces.name}.times.csv")

    def check(self, inputs: Sequence[Path], *, with_times: bool = False) -> None:
        """Refuse to replace an input, or without `overwrite` anything that this run did not write."""
        check_output(self.traces, inputs=inputs, overwrite=True)
        checkpoint = Checkpoint(self.traces)
        overwrite = self.overwrite or checkpoint.published()
        check_output(self.traces, inputs=inputs, overwrite=overwrite)
        check_output(self.record, inputs=inputs, overwrite=overwrite or _is_record(self.record))
        if with_times:
            check_output(self.times, inputs=inputs, overwrite=overwrite)
        if self.report is not None:
            taken = (self.traces, self.record, self.times, checkpoint.folder)
            if self.report.resolve() in {path.resolve() for path in taken}:
                raise InputError(f"{self.report} is written by the run itself. Give the report another name.")
            check_output(self.report, inputs=inputs, overwrite=overwrite)


def _is_record(path: Path) -> bool:
    """Whether `path` is the record of an earlier run, which has no use once its output is gone."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADING)) == HEADING.encode()
