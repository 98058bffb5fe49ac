"""Lower the rank of each frequency slice of a grid of shots."""

import matplotlib.pyplot as plt

import seisblend
from seisblend import methods, qc, synthetic

survey = synthetic.receiver_gather_3d(shape=(32, 12), n_samples=150)
blending = seisblend.Blending(survey.firing_times(ratio=2), survey.shots.shape[-1], survey.dt)
record = blending.blend(survey.shots)

result = seisblend.deblend(record, blending, method=methods.Eigenimage())
print(f"SNR: {seisblend.quality(survey.shots, result.shots):.1f} dB")
qc.plot_comparison(
    blending.pseudo_deblend(record)[:, 6], result.shots[:, 6], survey.dt, spacing=survey.spacing
)
plt.show()
