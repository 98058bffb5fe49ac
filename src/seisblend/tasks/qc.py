"""The verdict and the report on an input and an output that exist already."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisblend.errors import Progress, recorded_warnings
from seisblend.formats.files import Paths, as_paths
from seisblend.formats.inputs import PathLike, open_input
from seisblend.formats.output import check_output
from seisblend.formats.sets.patterns import Pattern
from seisblend.jobs.vibroseis import with_harmonics
from seisblend.parallel import limit_threads
from seisblend.qc.findings import Findings
from seisblend.stacks.choosing import choose_shown
from seisblend.stacks.collecting import results_of_files
from seisblend.stacks.velocity import checked_velocity
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.judging import judge_output
from seisblend.survey.opening import open_survey
from seisblend.survey.report import collect_findings, write_report


def report_on_files(
    path: PathLike | None,
    inputs: Paths,
    output: PathLike,
    *,
    target: Sequence[float] | None = None,
    velocity: Any = None,
    show: Sequence[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Findings:
    """Judge `output` against `open_survey(inputs, **options)`, and write the report if there is a `path`."""
    paths, output = as_paths(inputs), Path(output)
    velocity = None if velocity is None else checked_velocity(velocity)
    outputs = as_paths(Pattern(output).existing())

    def check(used: list[Path]) -> None:
        if path is not None:
            check_output(Path(path), inputs=[*used, *outputs], overwrite=overwrite)

    with open_input(outputs[0]):  # a mistyped name should not cost a scan of the input
        check(list(paths))
    with limit_threads(threads):
        with recorded_warnings() as messages:
            survey = open_survey(paths, **options)
            check(list(survey.inputs))
            survey.require_times()
            shown = choose_shown(survey, show)
            survey.report_drift()
            survey = with_harmonics(survey)
            deblended = Counterpart(survey, output.absolute())
        verdict = judge_output(survey, deblended, progress, messages, target)
        results = None if path is None else results_of_files(survey, deblended, verdict, velocity)
        findings = collect_findings(survey, deblended, verdict, None, results, shown)
    if path is not None:
        write_report(Path(path), findings)
    return findings


def as_json(findings: Findings) -> dict[str, Any]:
    """The verdict's plain values, with the map of the SNR."""
    found, by = findings.map, "offset" if findings.has_offsets else "shot"
    return findings.verdict.to_dict() | {"map": found and {"by": by, **found.to_dict()}}
