"""The demo's picture."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from seisblend.arrays import Array
from seisblend.measures import scores
from seisblend.qc import style
from seisblend.qc.attributes import clip_level
from seisblend.qc.sections import plot_gather

_N_COLOURS, _N_GREYS = 41, 8


def poster(truth: Array, combed: Array, deblended: Array, dt: float, spacing: float) -> bytes:
    """A PNG of one line of a common-receiver gather: pseudo-deblended, deblended and true, at one gain."""
    panels = {"Pseudo-deblended": combed, "Deblended": deblended, "Truth": truth}
    notes = [f"late SNR {scores(truth, one).late:z.0f} dB".replace("-", "−") for one in (combed, deblended)]
    gain = (dt * np.arange(truth.shape[-1])) ** 2
    clip = 1.5 * clip_level((gain * truth)[:, len(gain) // 2 :])
    with style.own_look():
        figure = Figure(figsize=(11, 5), dpi=128)
        margins = {"left": 0.05, "right": 0.992, "top": 0.915, "bottom": 0.095, "wspace": 0.04}
        axes = figure.subplots(1, 3, sharey=True, gridspec_kw=margins)
        for ax, name, note in zip(axes, panels, [*notes, "all with a gain of t²"], strict=True):
            plot_gather(gain * panels[name], dt, spacing=spacing, clip=clip, ax=ax)
            title = ax.text(0, 1.025, name, transform=ax.transAxes, size=13, weight="bold")
            title.set_color(style.INK)
            ax.annotate(f"  {note}", (1, 0), xycoords=title, va="bottom", size=10.5, color=style.INPUT)
            ax.set(xlabel="Shot position (m)", ylabel=ax.get_ylabel() * (ax is axes[0]))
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
