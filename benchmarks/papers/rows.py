"""What each reproduction hands back: rows for the table, and pictures."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure


class Row(NamedTuple):
    """One figure of a paper beside ours."""

    result: str
    paper: float | None  # None where the paper gives no figure
    ours: float
    unit: str = "dB"
    combed: float | None = None  # Q of the pseudo-deblended or noisy input, in dB
    note: str = ""  # how our set-up differs, and the reason for a miss
    slack: float = 0.0  # how far below the paper's figure still counts as met

    @property
    def met(self) -> bool | None:
        return None if self.paper is None else bool(self.ours >= self.paper - self.slack)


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
    figure.suptitle(title)
    figure.savefig(path, dpi=90)
