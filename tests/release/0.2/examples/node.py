"""What this release added in Python: positions, denoising, the three scores, the estimate and the verdict."""

import seisblend
from seisblend import qc, synthetic

survey = seisblend.open_survey("combed.sgy", times="times.csv", receivers="0:1", lead_in=0)
outcome = survey.deblend("clean.sgy", denoise=True, noise="noise.sgy", removed="less.sgy", overwrite=True)
print(outcome.failures, outcome.noise, outcome.removed, outcome.verdict.headline, outcome.verdict.to_dict())

node = synthetic.node_survey(shape=(24, 4), spacing=25)
blending = seisblend.Blending(node.times, node.shots.shape[-1], node.dt)
record = blending.blend(node.shots)
result = seisblend.deblend(record, blending, source_xy=node.source_xy, receiver_xy=node.receiver_xy[0])
print(result.lead_in, qc.estimate_snr(record, blending, result.shots).scores)
scores = seisblend.scores(node.shots, result.shots)
print(f"{scores.late:.1f} dB late, {scores.median:.1f} dB median, {scores.overall:.1f} dB")
