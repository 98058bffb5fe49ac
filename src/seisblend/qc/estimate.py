"""The released path of `estimate_quality`."""

from seisblend.qc.snr import estimate_quality

__all__ = ["estimate_quality"]
