"""Keep what the neighbouring traces predict."""

import matplotlib.pyplot as plt

import seisblend
from seisblend import methods, qc, synthetic

survey = synthetic.marine_survey(n_receivers=1, n_shots=48, n_samples=250)
blending = seisblend.Blending(survey.firing_times(ratio=2), survey.shots.shape[-1], survey.dt)
record = blending.blend(survey.shots)

result = seisblend.deblend(record, blending, method=methods.FX(length=2))
print(f"SNR: {seisblend.quality(survey.shots, result.shots):.1f} dB")
qc.plot_comparison(blending.pseudo_deblend(record)[0], result.shots[0], survey.dt, spacing=survey.spacing)
plt.show()
