"""The files that a run leaves, and the checks that they pass before any work."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seisblend.errors import InputError
from seisblend.formats.output import check_output
from seisblend.formats.sets.patterns import Pattern
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.identity import stamp
from seisblend.jobs.jobfile import HEADING, Job
from seisblend.methods import Method
from seisblend.survey.batch import Gathers
from seisblend.survey.writing.form import Form


@dataclass(frozen=True)
class Outputs:
    """The traces, the files that are wanted besides, and the two that are named after the traces."""

    traces: Path
    report: Path | None
    overwrite: bool
    noise: Path | None = None
    removed: Path | None = None
    layout: Path | None = None
    sets: dict[str, list[Path]] = field(default_factory=dict)  # what the patterns stand for, once known

    @classmethod
    def of(cls, job: Job, overwrite: bool) -> "Outputs":
        if job.output is None:
            raise InputError("No output is named. Give it with -o, as in: -o clean.sgy")
        outputs = cls(job.output, job.report, overwrite, job.noise, job.removed, job.headers)
        for kind, path in outputs.kinds.items():
            job.form.check(path)
            if set(Pattern(path).keys) not in (set(), set(outputs.pattern.keys)):
                raise InputError(f"--{kind} {path} must be split like {job.output}, or be one file.")
        return outputs

    @property
    def pattern(self) -> Pattern:
        return Pattern(self.traces)

    @property
    def extras(self) -> dict[str, Path]:
        """The further outputs of traces, by kind."""
        return {kind: path for kind in ("noise", "removed") if (path := getattr(self, kind)) is not None}

    @property
    def kinds(self) -> dict[str, Path]:
        return {"shots": self.traces} | self.extras

    @property
    def record(self) -> Path:
        return self.pattern.record

    @property
    def times(self) -> Path:
        return self.pattern.stem.with_name(f"{self.pattern.stem.name}.times.csv")

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.pattern.stem)

    def files(self, kind: str) -> list[Path]:
        """None yet, for a pattern that has not met its survey."""
        return self.sets.get(kind, []) if Pattern(self.kinds[kind]).keys else [self.kinds[kind]]

    def for_survey(self, survey: Gathers) -> "Outputs":
        return replace(self, sets={kind: survey.output_files(path) for kind, path in self.kinds.items()})

    def settings(self, form: Form) -> dict[str, Any]:
        """For a run's identity: each output must be there from the first gather on, and keep its form."""
        settings = {f"--{kind}": f"a {path.suffix} file" for kind, path in self.extras.items()} | form.given()
        if form.headers is not None:
            settings["--headers"] = f"a layout with the hash {stamp(form.headers)['sha256'][:12]}"
        split = {kind: ", ".join(Pattern(path).keys) for kind, path in self.kinds.items()}
        return settings | {f"the split of the {kind}": keys for kind, keys in split.items() if keys}

    def require_denoising(self, method: Method) -> None:
        if self.noise is not None and not method.denoise:
            raise InputError(
                f"--noise {self.noise} would be empty, as this run leaves no noise out. Add --denoise, "
                "or use --removed for the input less the output."
            )

    def check(self, inputs: Sequence[Path], *, with_times: bool = False) -> None:
        """Refuse to replace an input, or without `overwrite` anything that this run did not write."""
        inputs = [*inputs, *filter(None, [self.layout])]
        for path in self.files("shots"):
            self._check(path, inputs, overwrite=True, split=bool(self.pattern.keys))
        checkpoint = self.checkpoint()
        overwrite = self.overwrite or checkpoint.published()
        named = {kind: self.files(kind) for kind in self.kinds} | {"report": [*filter(None, [self.report])]}
        taken = {path.resolve() for path in (self.record, self.times, checkpoint.folder)}
        for kind, paths in named.items():
            split = kind in self.kinds and bool(Pattern(self.kinds[kind]).keys)
            for path in paths:
                if path.resolve() in taken:
                    flag = "output" if kind == "shots" else kind
                    raise InputError(f"{path} is written by the run itself. Give --{flag} another name.")
                self._check(path, inputs, overwrite=overwrite, split=split)
                taken.add(path.resolve())
        self._check(self.record, inputs, overwrite=overwrite or _is_record(self.record))
        if with_times:
            self._check(self.times, inputs, overwrite=overwrite)

    def _check(self, path: Path, inputs: Sequence[Path], *, overwrite: bool, split: bool = False) -> None:
        """A split output's folders are made as needed, and other files may go into its first."""
        made = split or (
            self.pattern.keys and self.pattern.root.resolve().is_relative_to(path.parent.resolve())
        )
        if not made or path.parent.is_dir():
            check_output(path, inputs=inputs, overwrite=overwrite)
            return
        nearest = next(folder for folder in path.parents if os.path.lexists(folder))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{path}: no folder can be made in {nearest}. Choose another output.")


def _is_record(path: Path) -> bool:
    """Whether `path` is the record of an earlier run, which has no use once its output is gone."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADING)) == HEADING.encode()
