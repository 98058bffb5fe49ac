"""The report on a survey and its deblended output. Its cost is that of a bounded sample of gathers."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisblend.errors import warn
from seisblend.formats.output import whole_file
from seisblend.parallel import parallel_map
from seisblend.qc.findings import Examination, Findings
from seisblend.qc.scores import GatherNotes, worst_first
from seisblend.qc.verdict import Verdict
from seisblend.qc.vibroseis import Harmonics
from seisblend.qc.views import View
from seisblend.stacks.choosing import Shown
from seisblend.stacks.results import Results
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.picking import middles
from seisblend.survey.report_pairs import Pair, shot_view
from seisblend.survey.summary import summarize

_N_TYPICAL, _N_WORST = 7, 2
_LARGEST_EXCERPT = 2**22  # samples in the part of a gather that is read
_N_SHOT_VIEWS = 3


def write_report(path: Path, findings: Findings) -> None:
    """Write the page, whole or not at all."""
    from seisblend.qc.page import render  # Matplotlib is slow to import

    with whole_file(path) as scratch:
        scratch.write_text(render(findings), encoding="utf-8", errors="replace")  # names need not be UTF-8


def collect_findings(
    survey: Gathers,
    output: Counterpart,
    verdict: Verdict,
    facts: dict[str, str] | None = None,
    results: Results | None = None,
    shown: Shown | None = None,
) -> Findings:
    """All the reading and measuring that a report needs. `facts` are what the run has to add."""
    logging.getLogger("seisblend").info("Examining a sample of gathers.")
    shots, files, gathers = survey.shots, survey.acquisition.files, verdict.gathers
    receivers, chosen_shots = shown or Shown()
    views = [view for shot in chosen_shots if (view := _chosen_shot(survey, output, shot))]
    return Findings(
        verdict=verdict,
        title=output.path.name,
        facts={"Input": files.name, "Output": output.path.name} | (facts or {}),
        description=summarize(survey).long(),
        header_text=files.first.text(),
        examined=_examine(survey, output, gathers),
        shot_views=views or _shot_views(survey, output, gathers),
        blending=survey.blending,
        shot_numbers=shots.number,
        shot_times=shots.time,
        source_xy=np.stack([shots.x, shots.y], 1),
        receiver_xy=np.stack([survey.receivers.x, survey.receivers.y], 1),
        harmonics=Harmonics.of(survey.acquisition.sweeps, shots.number, shots.fired),
        results=results,
        chosen=[look for one in receivers if (look := _examine_receiver(survey, output, one))],
    )


def _examine(survey: Gathers, output: Counterpart, gathers: Sequence[GatherNotes]) -> list[Examination]:
    """Gathers at even steps through the survey, and the worst by their scores."""
    typical = middles(_with_data(gathers), _N_TYPICAL)
    places = dict.fromkeys(_with_data(worst_first(gathers))[:_N_WORST], 0.5) | typical

    def examine(index: int) -> Examination | None:
        return Pair(survey, output, index, _LARGEST_EXCERPT, places[index]).examine(typical=index in typical)

    return [look for look in parallel_map(examine, sorted(places)) if look]


def _examine_receiver(survey: Gathers, output: Counterpart, receiver: int) -> Examination | None:
    index = next(k for k, group in enumerate(survey.groups) if receiver in group)
    look = Pair(survey, output, index, _LARGEST_EXCERPT).examine(typical=False, receiver=receiver)
    if look is None:
        warn(f"The report cannot show {survey.receivers.name(receiver)}, which holds no data.")
    return look


def _chosen_shot(survey: Gathers, output: Counterpart, shot: int) -> View | None:
    if (view := shot_view(survey, output, shot)) is None:
        warn(
            f"The report cannot show shot {survey.shots.names[shot]}, which needs two receivers on one line."
        )
    return view


def _shot_views(survey: Gathers, output: Counterpart, gathers: Sequence[GatherNotes]) -> list[View]:
    heard = [survey.gather_shots(index) for index in middles(_with_data(gathers), _N_SHOT_VIEWS)]
    shots = np.unique(np.concatenate([np.zeros(0, int), *heard]))
    chosen = middles(shots[survey.shots.fired[shots]].tolist(), _N_SHOT_VIEWS)
    return [view for shot in chosen if (view := shot_view(survey, output, shot))]


def _with_data(gathers: Sequence[GatherNotes]) -> list[int]:
    return [gather.index for gather in gathers if gather.has_data]
