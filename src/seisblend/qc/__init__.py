"""Measures and plots that show whether to trust a result."""

from typing import TYPE_CHECKING

from seisblend.lazy import lazy_exports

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


__getattr__ = lazy_exports(
    __name__,
    {
        "estimate_quality": "estimate",
        "local_similarity": "attributes",
        "plot_comparison": "sections",
        "plot_convergence": "charts",
        "plot_dither": "charts",
        "plot_fk": "sections",
        "plot_fold": "charts",
        "plot_gather": "sections",
        "plot_residual": "charts",
        "plot_rms": "charts",
        "plot_shot_map": "charts",
        "plot_similarity": "sections",
        "plot_spectra": "sections",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
