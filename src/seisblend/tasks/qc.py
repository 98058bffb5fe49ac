"""The report on an input and an output that exist already."""

from pathlib import Path
from typing import Any

from seisblend.errors import Progress, recorded_warnings
from seisblend.formats.files import Paths, as_paths
from seisblend.formats.inputs import PathLike, open_input
from seisblend.formats.output import check_output
from seisblend.parallel import limit_threads
from seisblend.qc.findings import Findings
from seisblend.survey.opening import open_survey
from seisblend.survey.report import write_report


def report_on_files(
    path: PathLike,
    inputs: Paths,
    output: PathLike,
    *,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Findings:
    """`write_report` on the survey that `open_survey(inputs, **options)` opens."""
    paths = as_paths(inputs)
    with open_input(Path(output)):  # a mistyped name should not cost a scan of the input
        check_output(Path(path), inputs=[*paths, Path(output)], overwrite=overwrite)
    with limit_threads(threads), recorded_warnings() as messages:
        survey = open_survey(paths, **options)
    return write_report(
        path, survey, output, overwrite=overwrite, threads=threads, progress=progress, messages=messages
    )
