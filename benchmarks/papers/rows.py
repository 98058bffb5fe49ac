"""What each reproduction hands back: rows for the table, and pictures."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure


class Row(NamedTuple):
    """One figure of a paper, beside ours by the paper's recipe and by our defaults."""

    result: str
    paper: float | None  # None where the paper gives no figure
    recipe: float
    defaults: float | None
    settings: str  # of the recipe
    picked: str = "no"  # which of them were chosen with the truth in hand
    combed: float | None = None  # the SNR of the pseudo-deblended or noisy input, in dB
    unit: str = "dB"
    slack: float = 0.0  # how far below the paper's figure still counts as met

    @property
    def verdict(self) -> str:
        if self.paper is None:
            return ""
        recipe, defaults = (
            value is not None and value >= self.paper - self.slack for value in (self.recipe, self.defaults)
        )
        if recipe:
            return "met" if defaults else "**not met** by the defaults"
        return "**not met** by the recipe" if defaults else "**not met**"


def save_gathers(path: Path, gathers: Mapping[str, np.ndarray], dt: float, *, title: str = "") -> None:
    """Draw (traces, samples) gathers side by side, all on the colour scale of the first."""
    clip = np.percentile(np.abs(next(iter(gathers.values()))), 99.5)
    figure = Figure(figsize=(2.6 * len(gathers), 4.2), layout="constrained")
    panels = figure.subplots(1, len(gathers), sharey=True, squeeze=False)[0]
    for axes, (name, gather) in zip(panels, gathers.items(), strict=True):
        extent = (0, gather.shape[0], gather.shape[1] * dt, 0)
        axes.imshow(gather.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
        axes.set_title(name, fontsize="medium")
        axes.set_xlabel("trace")
    panels[0].set_ylabel("time (s)")
    figure.suptitle(title.replace("`", ""))
    figure.savefig(path, dpi=90)
