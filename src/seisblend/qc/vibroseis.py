"""The strength of each harmonic by shot and by fleet, so that a bad vibrator stands out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.times_table import name_shots
from seisblend.operators.harmonics.shapes import ORDERS
from seisblend.operators.sweeps import Sweeps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STANDS_OUT = 2.0  # times the distortion of the typical fleet, or of the typical shot of the same fleet
_NEGLIGIBLE = 0.002  # of the fundamental
_MOST_FLEETS, _MOST_POINTS = 10, 20_000  # to colour; to draw


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Of the shots whose harmonics are known.

    Attributes:
        strengths: For each order, each shot's RMS over the fundamental's, while it lies in the pilot's band.
        numbers: The shots'.
        fleets: The name of each one's fleet; "all" if the table names none.
        origin: What they were found from.
    """

    strengths: dict[int, Array]
    numbers: Array
    fleets: Array
    origin: str

    @classmethod
    def of(cls, sweeps: Sweeps | None, numbers: Array, fired: Array) -> Self | None:
        """From a survey's sweeps and shots; None if it shows no harmonics."""
        if sweeps is None or not (known := sweeps.distortion.known & fired).any():
            return None
        found = zip(ORDERS, sweeps.strengths()[known].T, strict=True)
        strengths = {order: np.nan_to_num(own) for order, own in found if (own > _NEGLIGIBLE).mean() > 0.1}
        fleets = np.full(known.sum(), "all") if sweeps.fleets is None else sweeps.fleets[known]
        origin = "the data" if sweeps.force_name is None else f"{sweeps.force_name} and the data"
        return cls(strengths, numbers[known], fleets, origin) if strengths else None

    def by_fleet(self) -> Iterator[tuple[str, int, list[float], bool]]:
        """Each fleet's name, shots and median strength of each order, and whether it stands out."""
        names, medians = self._medians()
        for k, name in enumerate(names):
            own, others = self.fleets == name, np.delete(medians, k)
            worse = bool(len(others) and medians[k] > _STANDS_OUT * max(np.median(others), _NEGLIGIBLE))
            yield name, int(own.sum()), [float(np.median(one[own])) for one in self.strengths.values()], worse

    def typical(self) -> str:
        return ", ".join(f"order {order} at {np.median(own):.1%}" for order, own in self.strengths.items())

    def outliers(self) -> str:
        """Sentences on the fleets and the shots that distort far more than the others; empty if none do."""
        names, medians = self._medians()
        usual = np.array([medians[names.index(name)] for name in self.fleets.tolist()])
        shots = np.unique(self.numbers[self._total() > _STANDS_OUT * np.maximum(usual, _NEGLIGIBLE)])
        said = [
            f"Fleet {name} distorts over twice as much as the others."
            for name, *_, bad in self.by_fleet()
            if bad
        ]
        if len(shots):
            said.append(f"The distortion is over twice the usual at {name_shots(shots)}.")
        return " ".join(said)

    def plot(self, order: int, *, ax: "Axes") -> None:
        """One order by shot, in a colour for each fleet."""
        from matplotlib.ticker import MaxNLocator, PercentFormatter

        from seisblend.qc import style

        style.chart(ax, "Shot", "RMS, of the fundamental's")
        names, strengths = self._medians()[0], self.strengths[order]
        drawn = np.arange(len(strengths)) % (len(strengths) // _MOST_POINTS + 1) == 0
        drawn |= strengths > _STANDS_OUT * np.median(strengths)
        for name in names:
            own, colour = (
                drawn & (self.fleets == name),
                None if 1 < len(names) <= _MOST_FLEETS else style.OUTPUT,
            )
            ax.plot(self.numbers[own], strengths[own], ".", markersize=3, color=colour)
        ax.set_ylim(0, 1.25 * strengths.max())
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        if 1 < len(names) <= _MOST_FLEETS:
            look = {"frameon": False, "markerscale": 3, "handletextpad": 0, "columnspacing": 0.8}
            legend = ax.legend(ax.lines, [" "] * len(names), ncols=5, loc="upper center", borderpad=0, **look)
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=name[:10], parse_math=False)

    def _total(self) -> Array:
        return np.linalg.norm(list(self.strengths.values()), axis=0)

    def _medians(self) -> tuple[list[str], Array]:
        """The fleets in order of name, and the median distortion of each."""
        names, total = sorted(set(self.fleets.tolist()), key=lambda name: (len(name), name)), self._total()
        return names, np.array([np.median(total[self.fleets == name]) for name in names])
