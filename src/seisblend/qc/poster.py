"""The demo's picture."""

from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.measures import quality
from seisblend.qc import style
from seisblend.qc.attributes import clip_level
from seisblend.qc.sections import plot_comparison


def poster(truth: Array, combed: Array, deblended: Array, dt: float, spacing: float) -> Figure:
    """A receiver gather blended, deblended and removed, with its Q against the truth."""
    with style.own_look():
        figure = Figure(figsize=(12, 5.6), dpi=130)
        margins = {"left": 0.048, "right": 0.99, "top": 0.915, "bottom": 0.085, "wspace": 0.035}
        axes = figure.subplots(1, 3, sharey=True, gridspec_kw=margins)
        plot_comparison(combed, deblended, dt, spacing=spacing, clip=0.6 * clip_level(truth), axes=axes)
        notes = [f"Q = {quality(truth, gather):z.1f} dB" for gather in (combed, deblended)] + [
            "at the same gain"
        ]
        for ax, note in zip(axes, notes, strict=True):
            ax.set_title(ax.get_title(), loc="left", fontsize=15, fontweight="bold", color=style.INK, pad=9)
            ax.set_title("")
            ax.set_title(note, loc="right", fontsize=12, color=style.INPUT, pad=9)
            ax.set_xlabel("Shot position (m)")
            ax.tick_params(left=ax is axes[0], color=style.MUTED)
    return figure
