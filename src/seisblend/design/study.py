"""What a study found: the SNR for each series, value and random draw."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.design.summary import as_columns
from seisblend.errors import InputError, SeisblendWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATIO = "Survey time ratio"
SCORES = {"overall": "Overall SNR", "median": "Median-trace SNR", "late": "Late SNR"}


class Fastest(NamedTuple):
    """The fastest ratio that still gives a quality, and the series that gives it."""

    ratio: float
    series: str
    at_end: bool  # the fastest ratio tried still gives it, so that a faster one may too


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """Deblending quality against one variable.

    Attributes:
        variable: What `values` are.
        values: Rising.
        series: The name of each curve.
        quality: The overall SNR in dB; (series, values, draws).
        target: The SNR in dB that counts as success, for a map of success.
        median: The SNR of the median trace, shaped like `quality`.
        late: The SNR of the late half, likewise.
        score: Which of the three a target applies to and a plot shows: "overall", "median" or "late".
        pilot: The gather that the study rests on, in words.

    Raises:
        InputError: `score` names an SNR that is not given.
    """

    variable: str
    values: Array
    series: tuple[str, ...]
    quality: Array
    target: float | None = None
    _: KW_ONLY
    median: Array | None = None
    late: Array | None = None
    score: str = "overall"
    pilot: str = ""

    def __post_init__(self) -> None:
        if check_score(self.score) not in self._scores():
            raise InputError(
                f"score is {self.score!r}, which this study does not hold. Give {self.score}= too."
            )

    @property
    def judged(self) -> Array:
        """The SNR that `score` names."""
        return self._scores()[self.score]

    def success(self, target: float) -> Array:
        """The share of the draws that reach `target` dB; (series, values)."""
        return np.mean(self.judged >= target, axis=-1)

    def fastest_ratio(self, target: float) -> Fastest | None:
        """The ratio up to which every draw of some series gives `target` dB; None if the slowest fails.

        Between the ratios that were tried, the SNR is taken to be linear in the logarithm of the ratio.
        """
        if self.variable != RATIO:
            raise InputError(f"This study varies the {self.variable.lower()}. Run a study of the ratio.")
        if not math.isfinite(target):
            raise InputError(f"target is {target}. Give a quality in dB.")
        answers = []
        for name, worst in zip(self.series, self.judged.min(axis=-1), strict=True):
            n_good = int(np.cumprod(worst >= target).sum())
            if n_good:
                last_two = slice(n_good - 1, n_good + 1)
                logarithm = np.interp(-target, -worst[last_two], np.log(self.values[last_two]))
                answers.append((math.exp(logarithm), worst[n_good - 1], name, n_good == len(worst)))
        if not answers:
            return None
        ratio, _, name, at_end = max(answers)
        return Fastest(ratio, name, at_end)

    def answer(self, target: float) -> str:
        """`fastest_ratio` as a sentence, with the pilot that it rests on."""
        fastest = self.fastest_ratio(target)
        wanted = (
            f"{target:g} dB"
            + {"overall": "", "median": " in the median trace", "late": " in the late half"}[self.score]
        )
        basis = f"\nThis rests on {self.pilot}." * bool(self.pilot)
        if fastest is None:
            return (
                f"No ratio tried gives {wanted}: the slowest, {self.values[0]:g}, gives "
                f"{self.judged[:, 0].min(axis=-1).max():.1f} dB. Try slower ones, or ask for less.{basis}"
            )
        ratio = math.floor(100 * fastest.ratio + 1e-6) / 100
        more = " It is the fastest that was tried." * fastest.at_end
        found = f"The fastest ratio that gives {wanted} in every draw is {ratio:g} ({fastest.series})."
        return found + more + basis

    def table(self) -> str:
        """Text: each score's mean and standard deviation, and with a `target` the share of successes."""
        draws = f"{self.quality.shape[-1]} draw{'s' * (self.quality.shape[-1] > 1)}"
        blocks = {}
        if self.target is not None:
            title = f"Share of {draws} above {self.target:g} dB ({self.score} SNR)"
            blocks[title] = [[f"{share:.0%}" for share in curve] for curve in self.success(self.target)]
        for score, values in self._scores().items():
            title = f"{SCORES[score]} in dB, mean ± standard deviation of {draws}"
            blocks[title] = [[f"{q.mean():.1f} ± {q.std():.1f}" for q in curve] for curve in values]
        return "\n\n".join(f"{title}\n{self._columns(cells)}" for title, cells in blocks.items())

    def rows(self) -> list[tuple[object, ...]]:
        """A heading, then the series, value, draw and scores of every run. "Q (dB)" is the overall SNR."""
        scores = self._scores()
        runs = [
            (
                self.series[s],
                round(float(self.values[v]), 6),
                draw,
                *(round(float(q[s, v, draw]), 3) for q in scores.values()),
            )
            for s, v, draw in np.ndindex(self.quality.shape)
        ]
        titles = ["Q (dB)" if score == "overall" else f"{score} SNR (dB)" for score in scores]
        return [("series", self.variable.lower(), "draw", *titles), *runs]

    @property
    def label(self) -> str:
        """What `judged` is."""
        return SCORES[self.score]

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Curves of the mean SNR over the range of the draws, or with a `target` the map of success."""
        from seisblend.design.plots import plot_study

        return plot_study(self, ax)

    def _scores(self) -> dict[str, Array]:
        held = zip(SCORES, (self.quality, self.median, self.late), strict=True)
        return {score: values for score, values in held if values is not None}

    def _columns(self, cells: list[list[str]]) -> str:
        values = [f"{value:.3g}" for value in self.values]
        return as_columns({self.variable: values, **dict(zip(self.series, cells, strict=True))})

    def __repr__(self) -> str:
        return self.table()


def check_score(score: str) -> str:
    """`score`, if it names one of the three."""
    if score not in SCORES:
        raise InputError(f"score is {score!r}. Choose one of: {', '.join(SCORES)}.")
    return score


@contextmanager
def regular_times_allowed() -> Iterator[None]:
    """A study tries poor schedules on purpose, and its table shows what they cost."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The firing times are too regular", SeisblendWarning)
        yield
