"""The Python lines of the release's manual that work on files."""

import seisblend
from seisblend import qc

survey = seisblend.open_survey("combed.sgy", times="times.csv")
print(survey.summary())
gather = survey[0]  # .record, .live, .blending, .faults, .combed()
result = gather.deblend()  # result.shots is on the shot grid
traces = gather.traces(result.shots)  # one for each of survey.shots.number[gather.shots]
survey.deblend("clean.sgy")  # all gathers, as the command does
print(qc.estimate_quality(gather.record, gather.blending, result.shots))

axes = qc.plot_comparison(gather.combed(), result.shots, survey.dt, spacing=12.5)
axes[0].figure.savefig("gather.png")

survey = seisblend.open_survey(["combed.sgy"], times="times.csv", joint_receivers=True)
outcome = survey.deblend("best.sgy", method=seisblend.methods.Fourier(effort="best"), memory="8GB")
print(outcome.failures, outcome.residual)
print(f"{seisblend.survey.compare_files('true.sgy', 'clean.sgy'):.1f} dB")
