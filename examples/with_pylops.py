"""Use the blending operator in an inversion of PyLops: FISTA over the f-k spectra of patches."""

import matplotlib.pyplot as plt
import numpy as np
from pylops.optimization.sparsity import fista
from pylops.signalprocessing import FFT2D, Patch2D, patch2d_design

import seisblend
from seisblend import qc, synthetic

survey = synthetic.marine_survey(n_receivers=1, n_shots=48, n_samples=256)
truth = survey.shots[0]
blending = seisblend.Blending(survey.firing_times(ratio=2), truth.shape[-1], survey.dt)
record = blending.blend(truth)

transform = FFT2D((16, 64), real=True)
layout = truth.shape, (16, 64), (8, 32), transform.dimsd
patches = Patch2D(transform.H, patch2d_design(*layout)[1], *layout, tapertype="hanning")
options = {"niter": 40, "eps": 0.5, "alpha": 1 / blending.fold().max(), "decay": np.geomspace(1, 0.02, 40)}
spectra = fista(blending.to_pylops() @ patches, record, **options)[0]
shots = (patches @ spectra.ravel()).real.reshape(truth.shape)
print(f"SNR: {seisblend.quality(truth, shots):.1f} dB")
qc.plot_comparison(blending.pseudo_deblend(record), shots, survey.dt, spacing=survey.spacing)
plt.show()
