"""What a study found: Q for each series, value and random draw."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATIO = "Survey time ratio"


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
        quality: Q in dB; (series, values, draws).
        target: The Q in dB that counts as success, for a map of success.
    """

    variable: str
    values: Array
    series: tuple[str, ...]
    quality: Array
    target: float | None = None

    def success(self, target: float) -> Array:
        """The share of the draws that reach `target` dB; (series, values)."""
        return np.mean(self.quality >= target, axis=-1)

    def fastest_ratio(self, target: float) -> Fastest | None:
        """The ratio up to which every draw of some series gives `target` dB; None if the slowest fails.

        Between the ratios that were tried, Q is taken to be linear in the logarithm of the ratio.
        """
        if self.variable != RATIO:
            raise InputError(f"This study varies the {self.variable.lower()}. Run a study of the ratio.")
        if not math.isfinite(target):
            raise InputError(f"target is {target}. Give a quality in dB.")
        answers = []
        for name, worst in zip(self.series, self.quality.min(axis=-1), strict=True):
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
        """`fastest_ratio` as a sentence."""
        fastest = self.fastest_ratio(target)
        if fastest is None:
            return (
                f"No ratio tried gives {target:g} dB: the slowest, {self.values[0]:g}, gives "
                f"{self.quality[:, 0].min(axis=-1).max():.1f} dB. Try slower ones, or ask for less."
            )
        ratio = math.floor(100 * fastest.ratio + 1e-6) / 100
        more = " It is the fastest that was tried." * fastest.at_end
        return (
            f"The fastest ratio that gives {target:g} dB in every draw is {ratio:g} ({fastest.series}).{more}"
        )

    def table(self) -> str:
        """Text: the mean Q in dB and its standard deviation, or with a `target` the share of successes."""
        draws = f"{self.quality.shape[-1]} draw{'s' * (self.quality.shape[-1] > 1)}"
        if self.target is None:
            title = f"Q in dB, mean ± standard deviation of {draws}"
            cells = [[f"{q.mean():.1f} ± {q.std():.1f}" for q in curve] for curve in self.quality]
        else:
            title = f"Share of {draws} above {self.target:g} dB"
            cells = [[f"{share:.0%}" for share in curve] for curve in self.success(self.target)]
        columns = [[self.variable, *(f"{value:.3g}" for value in self.values)]]
        columns += [[name, *column] for name, column in zip(self.series, cells, strict=True)]
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        return "\n".join([title, *("   ".join(row) for row in zip(*padded, strict=True))])

    def rows(self) -> list[tuple[object, ...]]:
        """A heading, then the series, value, draw and Q of every run."""
        runs = [
            (self.series[s], round(float(self.values[v]), 6), draw, round(float(q), 3))
            for (s, v, draw), q in np.ndenumerate(self.quality)
        ]
        return [("series", self.variable.lower(), "draw", "Q (dB)"), *runs]

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Curves of the mean Q over the range of the draws, or with a `target` the map of success."""
        from seisblend.design.plots import plot_study

        return plot_study(self, ax)

    def __repr__(self) -> str:
        return self.table()
