"""Keep the names and coordinates of the axes from the shots to the result."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import seisblend

survey = seisblend.synthetic.marine_survey(n_receivers=3, n_shots=48, n_samples=250)
axes = {"receiver": [101, 102, 103], "x": survey.source_xy[:, 0], "time": survey.dt * np.arange(250)}
shots = xr.DataArray(survey.shots, coords=axes, name="pressure")
blending = seisblend.Blending(survey.firing_times(ratio=2), 250, survey.dt)

clean = seisblend.deblend(blending.blend(shots), blending).shots  # a DataArray like `shots`
print(f"SNR: {seisblend.quality(shots, clean):.1f} dB")
clean.plot.imshow(x="x", y="time", col="receiver", yincrease=False, robust=True, figsize=(12, 4))
plt.show()
