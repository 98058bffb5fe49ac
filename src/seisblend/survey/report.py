"""The report on a survey and its deblended output. Its cost is that of a bounded sample of gathers."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import Progress, recorded_warnings
from seisblend.formats.inputs import PathLike
from seisblend.formats.output import check_output, whole_file
from seisblend.methods import Method
from seisblend.parallel import limit_threads, parallel_map, thread_count
from seisblend.qc.findings import Examination, Findings, GatherNotes, worst_first
from seisblend.qc.views import View
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.report_pairs import Pair, shot_view
from seisblend.survey.summary import summarize

# Examining a gather costs two deblends, so one in 40 adds about 5% to a run.
_EXAMINED_SHARE, _FEWEST_TYPICAL, _MOST_TYPICAL, _N_WORST = 1 / 40, 3, 9, 2
# Samples in the part of a gather that is read.
_SMALLEST_EXCERPT, _LARGEST_EXCERPT, _LARGEST_SCORED = 2**20, 2**22, 2**24
_MOST_FOR_RMS, _SAMPLES_FOR_RMS = 48, 2**24
_N_SHOT_VIEWS = 3


@dataclass(frozen=True)
class RunNotes:
    """What the run that made an output knows of it."""

    method: Method
    gathers: Sequence[GatherNotes]
    seconds: float
    warnings: Sequence[str] = ()
    spacing: Sequence[float] | None = None  # metres, where the user gave it


def write_report(
    path: PathLike,
    survey: Gathers,
    output: PathLike,
    *,
    run: RunNotes | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    messages: Sequence[str] = (),
) -> Findings:
    """Write to `path` the report on `output`, which any program deblended from `survey`.

    Args:
        run: Without it, every gather of both files is read to be ranked.
        progress: Called with (gathers read, gathers in all) meanwhile.
        messages: Warnings for the report to show, such as those of opening the survey.
    """
    from seisblend.qc.page import render  # Matplotlib is slow to import

    path, output = Path(path), Path(output)
    check_output(path, inputs=[*survey.inputs, output], overwrite=overwrite)
    with limit_threads(threads):
        findings = collect_findings(survey, output, run, progress, messages)
    with whole_file(path) as scratch:
        scratch.write_text(render(findings), encoding="utf-8", errors="replace")  # names need not be UTF-8
    return findings


def collect_findings(
    survey: Gathers,
    output: Path,
    run: RunNotes | None = None,
    progress: Progress | None = None,
    messages: Sequence[str] = (),
) -> Findings:
    """All the reading and measuring that a report needs."""
    survey.require_times()
    with recorded_warnings() as doubts:
        deblended = Counterpart(survey, output.absolute())
        gathers = _score_all(survey, deblended, progress) if run is None else run.gathers
        logging.getLogger("seisblend").info("Examining a sample of gathers for the report.")
        examined = _examine(survey, deblended, gathers, run.method if run else None)
        shot_rms, shot_views = _shot_rms(survey, deblended, gathers), _shot_views(survey, deblended, gathers)
    shots = survey.shots
    return Findings(
        title=output.name,
        facts=_facts(survey, output, run),
        description=summarize(survey).long(),
        header_text=survey.acquisition.files.first.text(),
        messages=[*messages, *(run.warnings if run else ()), *doubts],
        gathers=gathers,
        gather_name=survey.gather_name,
        examined=examined,
        shot_views=shot_views,
        blending=survey.blending,
        shot_numbers=shots.number,
        shot_times=shots.time,
        shot_rms=shot_rms,
        source_xy=np.stack([shots.x, shots.y], 1),
        receiver_xy=np.stack([survey.receivers.x, survey.receivers.y], 1),
    )


def _score_all(survey: Gathers, output: Counterpart, progress: Progress | None) -> list[GatherNotes]:
    notes: list[GatherNotes] = []
    while waiting := range(len(notes), len(survey))[: 8 * thread_count()]:
        notes += parallel_map(lambda index: Pair(survey, output, index, _LARGEST_SCORED).notes(), waiting)
        if progress:
            progress(len(notes), len(survey))
    return notes


def _examine(
    survey: Gathers, output: Counterpart, gathers: Sequence[GatherNotes], made_by: Method | None
) -> list[Examination]:
    """Gathers at even steps through the survey, and the worst by their scores."""
    n_typical = int(np.clip(_EXAMINED_SHARE * len(gathers) - _N_WORST, _FEWEST_TYPICAL, _MOST_TYPICAL))
    typical = _spread(_with_data(gathers), n_typical)
    places = dict.fromkeys(_with_data(worst_first(gathers))[:_N_WORST], 0.5) | typical
    share = _EXAMINED_SHARE * len(survey) * survey.gather_bytes / 4 / max(len(places), 1)
    most_samples = int(np.clip(share, _SMALLEST_EXCERPT, _LARGEST_EXCERPT))

    def examine(index: int) -> Examination | None:
        pair = Pair(survey, output, index, most_samples, places[index])
        return pair.examine(made_by, typical=index in typical)

    return [look for look in parallel_map(examine, sorted(places)) if look]


def _shot_rms(survey: Gathers, output: Counterpart, gathers: Sequence[GatherNotes]) -> Array:
    """(2, shots): of the input and the output, over a sample of receivers; NaN for a shot outside it."""
    n_gathers = np.clip(4 * _SAMPLES_FOR_RMS // survey.gather_bytes, _FEWEST_TYPICAL, _MOST_FOR_RMS)
    totals = np.zeros((3, len(survey.shots)))
    for shots, sums in parallel_map(
        lambda chosen: Pair(survey, output, chosen[0], _LARGEST_EXCERPT, chosen[1]).shot_sums(),
        _spread(_with_data(gathers), n_gathers).items(),
    ):
        totals[:, shots] += sums
    return np.sqrt(totals[:2] / np.where(totals[2], totals[2], np.nan))


def _shot_views(survey: Gathers, output: Counterpart, gathers: Sequence[GatherNotes]) -> list[View]:
    heard = [survey.gather_shots(index) for index in _spread(_with_data(gathers), _N_SHOT_VIEWS)]
    shots = np.unique(np.concatenate([np.zeros(0, int), *heard]))
    chosen = _spread(shots[survey.shots.fired[shots]].tolist(), _N_SHOT_VIEWS)
    return [view for shot in chosen if (view := shot_view(survey, output, shot))]


def _with_data(gathers: Sequence[GatherNotes]) -> list[int]:
    return [gather.index for gather in gathers if gather.has_data]


def _spread(items: Sequence[int], most: int) -> dict[int, float]:
    """Up to `most` of `items` at even steps, each with its place among them from 0 to 1."""
    n = min(most, len(items))
    return {items[int((k + 0.5) / n * len(items))]: (k + 0.5) / n for k in range(n)}


def _facts(survey: Gathers, output: Path, run: RunNotes | None) -> dict[str, str]:
    facts = {"Input": survey.acquisition.files.name, "Output": output.name}
    if run is not None:
        facts |= {
            "Method": repr(run.method),
            "Time": f"{run.seconds:,.1f} s since the run was started or last resumed",
        }
        if run.spacing:
            facts["Spacing given"] = " × ".join(f"{metres:g}" for metres in run.spacing) + " m"
    return facts
