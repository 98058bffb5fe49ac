from .attributes import local_similarity
from .charts import plot_convergence, plot_dither, plot_fold, plot_residual, plot_rms, plot_shot_map
from .sections import plot_comparison, plot_fk, plot_gather, plot_similarity, plot_spectra
from .snr import SnrEstimate, estimate_quality, estimate_snr

__all__ = [
    "SnrEstimate",
    "estimate_quality",
    "estimate_snr",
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
