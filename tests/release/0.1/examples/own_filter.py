"""Deblend with a filter of your own: here, a soft threshold on the f-k spectra of small windows."""

import numpy as np

import seisblend
from seisblend.methods import Custom
from seisblend.operators import Windows


def soft_dips(gather, progress):
    """Keep the strong dips of each window; more of them as `progress` goes from 0 to 1."""
    windows = Windows(gather.shape, (16, 32))
    spectra = np.fft.rfft2(windows.forward(gather))
    size = np.abs(spectra)
    threshold = 0.5 * size.max() * 0.002**progress
    return windows.merge(np.fft.irfft2(spectra * (1 - threshold / np.maximum(size, threshold))))


survey = seisblend.synthetic.marine_survey(n_receivers=1)
blending = seisblend.Blending(survey.firing_times(ratio=2.0), survey.shots.shape[-1], survey.dt)
record = blending.blend(survey.shots)

result = seisblend.deblend(record, blending, method=Custom(soft_dips, iterations=60, momentum=0.7))
print(f"own filter: {seisblend.quality(survey.shots, result.shots):.1f} dB, {result}")
