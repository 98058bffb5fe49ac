"""Blend a gather, separate it again, and compare the effort levels."""

import seisblend
from seisblend.methods import Fourier

survey = seisblend.synthetic.marine_survey(n_receivers=1)
blending = seisblend.Blending(survey.firing_times(ratio=2.0), survey.shots.shape[-1], survey.dt)
record = blending.blend(survey.shots)

print(blending)
print(f"pseudo-deblended: {seisblend.quality(survey.shots, blending.pseudo_deblend(record)):.1f} dB")
for effort in ("fast", "default", "best"):
    result = seisblend.deblend(record, blending, method=Fourier(effort=effort))
    print(f"{effort}: {seisblend.quality(survey.shots, result.shots):.1f} dB, {result}")
