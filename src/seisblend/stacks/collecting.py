"""From the sums to stacks, maps and summaries."""

import math
from collections.abc import Iterator

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import SEISMIC
from seisblend.qc.scores import pooled_snr
from seisblend.qc.verdict import Verdict
from seisblend.qc.views import View
from seisblend.stacks.binning import ByMidpoint
from seisblend.stacks.results import Results, RmsMap
from seisblend.stacks.scanning import scan_output
from seisblend.stacks.summing import Summing, written_receivers
from seisblend.stacks.sums import Sums
from seisblend.stacks.tables import Cell, Table
from seisblend.stacks.velocity import Velocity
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.index.receivers import component_name
from seisblend.survey.report_pairs import receiver_axis

_LEVELS = ("Traces", "Input RMS", "Output RMS", "Removed RMS", "Output / input (dB)")
_ESTIMATES = ("Clean to (s)", "Late SNR (dB)")


def results_of_files(
    survey: Gathers, output: Counterpart, verdict: Verdict, velocity: Velocity | None
) -> Results:
    """Without sums from a run: every gather of both is read."""
    summing = Summing.of(survey, verdict.target, output.n_samples)
    summing = summing.with_velocity(velocity or scan_output(survey, summing, output))
    solved = {(gather.index, 0): None for gather in verdict.gathers if not gather.failure}
    summing.read_back(survey, output, solved, sums := summing.sums())
    return results(survey, summing, sums, verdict, scanned=velocity is None)


def results(survey: Gathers, summing: Summing, sums: Sums, verdict: Verdict, *, scanned: bool) -> Results:
    by_receiver, written = sums.tables["receivers"][..., 0], written_receivers(survey)
    by_shot = sums.tables["shots"].reshape(len(summing.components), summing.n_shots, -1)
    xy, maps = np.stack([survey.receivers.x, survey.receivers.y], 1), []
    for place, code in enumerate(summing.components):
        own = written[summing.component[written] == place]
        maps.append(RmsMap(_name(code), _rms(by_shot[place]), xy[own], _rms(by_receiver[own])))
    summaries = _receiver_summaries(survey, by_receiver, verdict) | _source_summary(survey, summing, by_shot)
    stacks = list(_stacks(survey, summing, sums.tables["stacks"])) if "stacks" in sums.tables else []
    return Results(
        stacks, summing.velocity, scanned, summing.window, maps, summaries, _rms(by_shot.sum(axis=0))[:2]
    )


def _name(component: int) -> str:
    return "seismic" if component == SEISMIC else component_name(component)


def _rms(sums: Array) -> Array:
    return np.sqrt(sums[..., :3].T / np.where(sums[..., 3], sums[..., 3], np.nan))


def _stacks(survey: Gathers, summing: Summing, table: Array) -> Iterator[View]:
    bins, sections = summing.bins, np.split(table, len(summing.components))
    assert bins is not None
    for place, (code, sums) in enumerate(zip(summing.components, sections, strict=True)):
        if not len(filled := np.flatnonzero(sums[:, 2].any(axis=1))):
            continue
        columns = np.arange(filled[0], filled[-1] + 1)
        before, after, fold = sums[columns].swapaxes(0, 1)
        notes = [f"fold up to {fold.max():,.0f}"]
        if isinstance(bins, ByMidpoint):
            label, numbers = "Midpoint bin", columns * bins.step + 1
            metres = (columns - columns[0]) * bins.step * bins.width
            notes += [f"bins of {bins.width:.3g} m" + f", one in {bins.step}" * (bins.step > 1)]
            notes += [f"within {bins.corridor:g} m of the middle line"] * math.isfinite(bins.corridor)
        else:
            own = np.flatnonzero((summing.component == place) & (bins.column >= 0))[columns]
            (label, numbers), metres = receiver_axis(survey.receivers, own), None
            n_all = int(np.sum(summing.component[written_receivers(survey)] == place))
            notes += [f"{len(own)} of {n_all:,} receivers"] * (len(own) < n_all)
        dt = summing.dt * summing.decimation
        notes += [f"frequencies below {0.5 / dt:.3g} Hz"] * (summing.decimation > 1)
        name = "Stack" if len(sections) == 1 else f"Stack, {_name(code)}"
        before, after = (
            (one * (fold > 0) / np.maximum(fold, 1)).astype(np.float32) for one in (before, after)
        )
        yield View(name, before, after, None, dt, summing.delay, label, numbers, metres, ", ".join(notes))


def _receiver_summaries(survey: Gathers, sums: Array, verdict: Verdict) -> dict[str, Table]:
    written, facts = written_receivers(survey), survey.facts
    codes, gather_of = survey.receivers.component[written], np.zeros(len(sums), int)
    for index, group in enumerate(survey.groups):
        gather_of[group] = index

    def figures(receivers: Array) -> list[Cell]:
        gathers = [verdict.gathers[index] for index in np.unique(gather_of[receivers])]
        levels = None if verdict.upper_bound else verdict.levels_of(gathers)
        estimates = (
            (round(levels.usable_until, 2), round(pooled_snr(gathers).late, 1)) if levels else [None] * 2
        )
        return [len(receivers), *_levels(sums[receivers]), *estimates]

    headings = ("Receivers", *_LEVELS, *_ESTIMATES)
    rows = [[_name(code), *figures(written[codes == code])] for code in np.unique(codes).tolist()]
    tables = {"By component": Table("components", ("Component", *headings), rows)}
    if fact := next(filter(facts.knows, ("receiver_line", "cable")), None):
        rows = [
            [_name(code), line, *figures(own)]
            for code in np.unique(codes).tolist()
            for line, own in _lines(survey, fact, written[codes == code])
        ]
        title = fact.replace("_", " ")
        tables[f"By {title}"] = Table(f"{fact}s", ("Component", title.capitalize(), *headings), rows)
    return tables


def _source_summary(survey: Gathers, summing: Summing, by_shot: Array) -> dict[str, Table]:
    if not survey.facts.knows("source_line"):
        return {}
    rows = [
        [_name(code), line, len(own), *_levels(sums[own])]
        for code, sums in zip(summing.components, by_shot, strict=True)
        for line, own in _lines(survey, "source_line", np.flatnonzero(sums[:, 4]))
    ]
    return {"By source line": Table("source_lines", ("Component", "Source line", "Shots", *_LEVELS), rows)}


def _lines(survey: Gathers, fact: str, members: Array) -> Iterator[tuple[str, Array]]:
    """Each line's name, and those of the shots or receivers `members` that are on it."""
    lines, which = np.unique(survey.facts.column(fact)[members], return_inverse=True)
    for k, line in enumerate(lines.tolist()):
        yield survey.facts.spoken(fact, line), members[which == k]


def _levels(sums: Array) -> list[Cell]:
    total = sums.sum(axis=0)
    share = round(10 * math.log10(total[1] / total[0]), 1) + 0 if total[0] and total[1] else None
    return [round(total[4]), *_rms(total).tolist(), share]
