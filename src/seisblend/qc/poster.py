"""The demo's picture."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from seisblend.arrays import Array
from seisblend.measures import quality
from seisblend.qc import style
from seisblend.qc.attributes import clip_level
from seisblend.qc.sections import plot_comparison

_N_COLOURS, _N_GREYS = 41, 8


def poster(truth: Array, combed: Array, deblended: Array, dt: float, spacing: float) -> bytes:
    """A PNG of a receiver gather blended, deblended and removed, with its Q against the truth."""
    notes = [f"Q = {quality(truth, gather):z.1f} dB".replace("-", "−") for gather in (combed, deblended)]
    with style.own_look():
        figure = Figure(figsize=(11, 5), dpi=128)
        margins = {"left": 0.05, "right": 0.992, "top": 0.915, "bottom": 0.095, "wspace": 0.04}
        axes = figure.subplots(1, 3, sharey=True, gridspec_kw=margins)
        plot_comparison(combed, deblended, dt, spacing=spacing, clip=0.75 * clip_level(truth), axes=axes)
        for ax, note in zip(axes, [*notes, "at the same gain"], strict=True):
            title = ax.text(0, 1.025, ax.get_title(), transform=ax.transAxes, size=14, weight="bold")
            title.set_color(style.INK)
            ax.annotate(f"   {note}", (1, 0), xycoords=title, va="bottom", size=12, color=style.INPUT)
            ax.set(title="", xlabel="Shot position (m)")
            ax.images[0].set_cmap(style.SEISMIC.resampled(_N_COLOURS))
            ax.locator_params(axis="x", nbins=4)
            ax.tick_params(left=ax is axes[0], color=style.MUTED)
        return _small_png(figure)


def _small_png(figure: Figure) -> bytes:
    """With a palette of the plots' own colours, which makes the file a fifth of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    colours = style.SEISMIC.resampled(_N_COLOURS)(np.arange(_N_COLOURS), bytes=True)[:, :3]
    greys = np.linspace((27, 36, 48), (255, 255, 255), _N_GREYS).astype(np.uint8)
    palette, file = Image.new("P", (1, 1)), io.BytesIO()
    palette.putpalette(colours.tobytes() + greys.tobytes())
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
    picture.quantize(palette=palette, dither=Image.Dither.NONE).save(file, "png", optimize=True)
    return file.getvalue()
