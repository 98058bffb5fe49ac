"""Each setting's output on the same receivers, and its true scores."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.measures import Scores, half_energies, scores_from_energies
from seisblend.qc.findings import Examination
from seisblend.qc.levels import Levels
from seisblend.qc.verdict import Verdict
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.gathers.grouping import group_receivers
from seisblend.survey.picking import middles
from seisblend.survey.report_pairs import Pair
from seisblend.survey.writing.form import Form
from seisblend.tasks.trial.settings import Setting

MOST_SHOWN = 3  # receivers
_LARGEST_EXCERPT = 2**22  # samples in the part of a gather that is shown


@dataclass(frozen=True, eq=False)
class Tried:
    """What became of one setting.

    Attributes:
        seconds, whole_seconds: What the part took, and what the whole survey would take on this machine.
        looks: By the index of the receiver in the part.
        true, true_levels: Against the truth, if there is one.
    """

    number: int
    setting: Setting
    job_file: Path
    failure: str | None = None
    verdict: Verdict | None = None
    seconds: float = math.nan
    whole_seconds: float = math.nan
    looks: dict[int, Examination] = field(default_factory=dict)
    true: Scores | None = None
    true_levels: Levels | None = None

    def brief(self) -> dict[str, Any]:
        """For the job file."""
        assert self.verdict is not None
        figures = {"usable_until": self.verdict.usable_until, "whole_seconds": self.whole_seconds}
        for prefix, scores in (("", self.verdict.scores), ("true_", self.true or ())):
            names = (f"{prefix}snr", f"{prefix}median_snr", f"{prefix}late_snr")
            figures |= dict(zip(names, scores, strict=False))
        rounded = {name: round(float(value), 2) for name, value in figures.items() if not math.isnan(value)}
        return {"setting": self.setting.label, "verdict": self.verdict.text, **rounded}


class _Truth(Counterpart):
    """The true shots of the whole survey, read for the traces of a part."""

    def __init__(self, part: Gathers, path: Path) -> None:
        options = replace(part.options, receivers=None, select=None)
        whole = replace(part, options=options, selection=None, arrangement=None, trimmed=False)
        super().__init__(whole, path)
        self._part = part

    def gather(self, gather: int, shots: Array | None = None) -> Array:
        by_shot = shots is None and len(self._part.gather_shots(gather)) < len(
            self._survey.gather_shots(gather)
        )
        return super().gather(gather, self._part.gather_shots(gather) if by_shot else shots)


class Part:
    """The chosen receivers, each a gather of its own.

    Attributes:
        true_looks: As `Tried.looks`, with the truth in place of an output.
    """

    def __init__(self, survey: Gathers, truth: Path | None) -> None:
        self.whole = whole = survey if survey.whole is None else survey.whole
        whole.require_times()
        singly = replace(whole, groups=group_receivers(whole, False))
        self.survey = singly.arranged(Form()).chosen(trimmed=True)
        self._shown = list(middles(range(len(self.survey)), MOST_SHOWN))
        self.truth = None if truth is None else self._open_truth(truth.absolute())
        self.true_looks = {} if self.truth is None else self._looks(self.truth)

    def examine(self, tried: Tried, path: Path) -> Tried:
        """With the looks and the true scores of its output."""
        output = Counterpart(self.survey, path)
        tried = replace(tried, looks=self._looks(output))
        if self.truth is None or tried.verdict is None:
            return tried
        scores, levels = self._scored(self.truth, output, tried.verdict)
        return replace(tried, true=scores, true_levels=levels)

    def _looks(self, output: Counterpart) -> dict[int, Examination]:
        pairs = ((index, Pair(self.survey, output, index, _LARGEST_EXCERPT)) for index in self._shown)
        return {index: look for index, pair in pairs if (look := pair.examine(typical=True))}

    def _open_truth(self, path: Path) -> Counterpart:
        """It may hold the whole survey, or only the part."""
        try:
            truth: Counterpart = _Truth(self.survey, path)
        except InputError as error:
            try:
                truth = Counterpart(self.survey, path)
            except InputError:
                raise InputError(f"--truth does not fit the input. {error}") from None
        held = []
        for index in range(len(self.survey)):
            if not np.isfinite(gather := truth.gather(index)).all():
                raise InputError(f"--truth {path} has NaN or infinite samples. Repair them or zero them.")
            held.append(bool(gather.any()))
        if not any(held):
            raise InputError(f"--truth {path} holds nothing for the chosen receivers. Choose others.")
        if not all(held):
            warn(f"--truth holds nothing for {held.count(False)} of the receivers, so those are not scored.")
        return truth

    def _scored(self, truth: Counterpart, output: Counterpart, verdict: Verdict) -> tuple[Scores, Levels]:
        """Over the traces that the truth holds; by time, in the frames of the estimate."""
        survey, n = self.survey, min(self.survey.n_samples, truth.n_samples, output.n_samples)
        halves, by_sample = [], np.zeros((2, n))
        for index in range(len(survey)):
            true, found = (_traces(one.gather(index))[:, :n] for one in (truth, output))
            held = true.any(axis=1)
            pair = np.stack([true[held], (true - found)[held]])
            halves.append([half_energies(one) for one in pair])
            by_sample += np.einsum("kij,kij->kj", pair, pair, dtype=float)
        times = survey.delay + survey.dt * np.arange(n + 1)
        frames = verdict.levels.times if verdict.levels else times[[0, -1]]
        levels = Levels(times, by_sample[0], by_sample[1], np.zeros(n))
        signal, error = map(np.concatenate, zip(*halves, strict=True))
        return scores_from_energies(signal, error), levels.reframed(np.unique(frames.clip(max=times[-1])))


def _traces(gather: Array) -> Array:
    return gather.reshape(-1, gather.shape[-1])
