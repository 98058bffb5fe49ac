"""Measures and plots that show whether to trust a result."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seisblend.qc.attributes import local_similarity
    from seisblend.qc.charts import (
        plot_convergence,
        plot_dither,
        plot_fold,
        plot_residual,
        plot_rms,
        plot_shot_map,
    )
    from seisblend.qc.estimate import estimate_quality
    from seisblend.qc.sections import plot_comparison, plot_fk, plot_gather, plot_similarity, plot_spectra

__all__ = [
    "estimate_quality",
    "local_similarity",
    "plot_comparison",
    "plot_convergence",
    "plot_dither",
    "plot_fk",
    "plot_fold",
    "plot_gather",
    "plot_residual",
    "plot_rms",
    "plot_shot_map",
    "plot_similarity",
    "plot_spectra",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a run that only scores its gathers does not wait for Matplotlib.
    if name in __all__:
        for home in ("attributes", "estimate", "sections", "charts"):
            if hasattr(module := import_module(f"seisblend.qc.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'seisblend.qc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
