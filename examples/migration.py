"""Image two reflectors from a blended record, by plain and by least-squares migration."""

import matplotlib.pyplot as plt
import numpy as np

import seisblend
from seisblend import imaging

velocity, reflectivity = np.full((61, 36), 2000.0), np.zeros((61, 36), np.float32)  # (x, z), 10 m cells
reflectivity[:, 14], reflectivity[:30, 24], reflectivity[30:, 28] = 0.1, -0.1, -0.1
sources, receivers = np.arange(10, 600, 30), np.arange(0, 601, 10)
scene = imaging.Scene(velocity, 10, sources=sources, receivers=receivers, wavelet=imaging.ricker(20))
shots = imaging.Born(scene, 125, 0.004).model(reflectivity)

times = 0.7 * (np.arange(20) % 5) + np.random.default_rng(0).uniform(0, 0.2, 20)  # five groups of four
blending = seisblend.Blending(times, 125, 0.004)
record, operator = blending.blend(shots), imaging.BlendedBorn(scene, blending)
image = imaging.least_squares(record, operator, iterations=15)
print(f"SNR of the modelled shots: {seisblend.quality(shots, image.shots):.1f} dB")

panels = {
    "Reflectivity": reflectivity,
    "Plain": operator.migrate(record).sum(0),
    "Least squares": image.stack,
}
axes = plt.subplots(1, 3, figsize=(12, 3), sharey=True, layout="constrained")[1]
for ax, (title, panel) in zip(axes, panels.items(), strict=True):
    ax.imshow(panel.T / abs(panel).max(), cmap="gray", vmin=-1, vmax=1, extent=(-5, 605, 355, -5))
    ax.set(title=title, xlabel="x (m)")
axes[0].set_ylabel("Depth (m)")
plt.show()
