"""What became of each gather, and of the whole run."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from seisblend.qc.scores import Numbers, joined_scores
from seisblend.qc.verdict import Verdict
from seisblend.stacks.sums import Terms

_NOISY = 0.01  # bursts for each shot


@dataclass(frozen=True)
class GatherOutcome:
    """One gather, or one piece of it. These fields are stored in checkpoints, but for `terms`."""

    index: int
    name: str
    piece: int = 0
    n_pieces: int = 1
    failure: str | None = None
    energy: float = 0.0  # of the record
    residual: float = 0.0  # |record − blend(shots)| / |record|
    misfit: list[float] = field(default_factory=list)  # the same ratio after each iteration
    faults: dict[str, int] = field(default_factory=dict)  # traces left out of the fit, by kind
    scores: Numbers | None = None  # for the verdict
    seconds: float = 0.0  # in the solver
    terms: Terms | None = field(default=None, compare=False, repr=False)  # of its task's stacks and maps


@dataclass(frozen=True, repr=False)
class Outcome:
    """What `deblend_survey` did.

    Attributes:
        output: The deblended traces, or the pattern of their files.
        gathers: One entry for each gather, in order.
        resumed: How many of them an earlier run had finished.
        seconds: The time that this run took.
        record: The job file that repeats the run.
        times: The table of recovered firing times, if any were recovered.
        headline: The report's finding in one line, if a report was written.
        noise: The noise that denoising left out of the shots, if it was asked for.
        removed: The input less the output, if it was asked for.
        verdict: Whether to trust the result: `.good`, `.usable_until`, `.text`, `.advice`, `.to_dict()`.
        files: Those that `output` stands for.
    """

    output: Path
    gathers: list[GatherOutcome]
    resumed: int
    seconds: float
    record: Path
    times: Path | None = None
    headline: str | None = None
    noise: Path | None = None
    removed: Path | None = None
    verdict: Verdict | None = field(default=None, compare=False)
    files: list[Path] = field(default_factory=list, compare=False)

    @property
    def failures(self) -> list[GatherOutcome]:
        """The gathers that could not be deblended. Their traces are zero and marked dead."""
        return [gather for gather in self.gathers if gather.failure is not None]

    @property
    def residual(self) -> float:
        """|record − blend(shots)| / |record| over the survey. A small one does not prove separation."""
        return _pooled_residual(self.gathers)

    @property
    def noisy(self) -> bool:
        """Whether a run without denoising met noise that denoising would have left out."""
        rates = [g.scores["bursts"] for g in self.gathers if g.scores and "bursts" in g.scores]
        return sum(rates) > _NOISY * len(rates)

    @property
    def biased(self) -> int:
        """How many gathers had a bias or a slow drift, which was left out of the shots."""
        return sum("bias" in (gather.scores or {}) for gather in self.gathers)

    @property
    def faults(self) -> dict[str, int]:
        """How many input traces were left out of the fit, by kind."""
        return _pooled_faults(self.gathers)

    def __repr__(self) -> str:
        return (
            f"Outcome({self.output}, {len(self.gathers)} gathers, {len(self.failures)} failed, "
            f"re-blending residual {self.residual:.1e})"
        )


def whole_gathers(outcomes: Iterable[GatherOutcome]) -> list[GatherOutcome]:
    """One outcome for each gather, in order. A gather's middle piece stands for its history."""
    ordered = sorted(outcomes, key=lambda outcome: (outcome.index, outcome.piece))
    return [_joined(list(pieces)) for _, pieces in groupby(ordered, lambda outcome: outcome.index)]


def _joined(pieces: Sequence[GatherOutcome]) -> GatherOutcome:
    if len(pieces) == 1:
        return pieces[0]
    return replace(
        pieces[len(pieces) // 2],
        piece=0,
        failure=next((piece.failure for piece in pieces if piece.failure is not None), None),
        energy=sum(piece.energy for piece in pieces),
        residual=_pooled_residual(pieces),
        faults=_pooled_faults(pieces),
        scores=joined_scores([piece.scores for piece in pieces]),
        seconds=sum(piece.seconds for piece in pieces),
    )


def _pooled_residual(parts: Sequence[GatherOutcome]) -> float:
    total = sum(part.energy for part in parts) or 1.0
    return math.sqrt(sum(part.energy * part.residual**2 for part in parts) / total)


def _pooled_faults(parts: Sequence[GatherOutcome]) -> dict[str, int]:
    return dict(sum((Counter(part.faults) for part in parts), Counter[str]()))
