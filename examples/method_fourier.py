"""Bring out the late arrivals of an ocean-bottom node, some 50 dB below its direct wave."""

import matplotlib.pyplot as plt
import numpy as np

import seisblend
from seisblend import qc, synthetic

node = synthetic.node_survey(shape=(48, 6), spacing=25)
blending = seisblend.Blending(node.times, node.shots.shape[-1], node.dt)
record = blending.blend(node.shots)

result = seisblend.deblend(record, blending, source_xy=node.source_xy, receiver_xy=node.receiver_xy[0])
print(f"SNR of the late half: {seisblend.scores(node.shots, result.shots).late:.1f} dB")
gain = (node.dt * np.arange(blending.n_samples)) ** 2
qc.plot_comparison(gain * blending.pseudo_deblend(record)[:, 2], gain * result.shots[:, 2], node.dt)
plt.show()
