"""Your own filter: here, a garrote on the f-k spectra of small windows, in the default's loop."""

import matplotlib.pyplot as plt
import numpy as np

import seisblend
from seisblend.methods import Fourier
from seisblend.operators import Windows


def strong_dips(gather, level):
    """Keep the dips of each window that stand out of an error whose RMS is `level`."""
    windows = Windows(gather.shape, (16, 32))
    spectra = np.fft.rfft2(windows.forward(gather), norm="ortho")
    gain = 1 - level**2 / np.maximum(np.abs(spectra) ** 2, level**2)
    return windows.merge(np.fft.irfft2(spectra * gain, norm="ortho"))


survey = seisblend.synthetic.marine_survey(n_receivers=1, n_shots=48, n_samples=250)
blending = seisblend.Blending(survey.firing_times(ratio=2.0), survey.shots.shape[-1], survey.dt)
record = blending.blend(survey.shots)

result = seisblend.deblend(record, blending, method=Fourier(denoiser=strong_dips))
print(f"SNR: {seisblend.quality(survey.shots, result.shots):.1f} dB")
seisblend.qc.plot_comparison(blending.pseudo_deblend(record)[0], result.shots[0], survey.dt)
plt.show()
