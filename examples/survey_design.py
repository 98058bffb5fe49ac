"""Find how fast a line can be shot, and make its firing times."""

import matplotlib.pyplot as plt

from seisblend import design, qc, synthetic

survey = synthetic.marine_survey(n_receivers=1, n_shots=48, n_samples=250)
pilot = design.Pilot(survey.shots[0], survey.dt)
study = design.Studies(pilot, draws=2).ratio(ratios=[2, 3, 5, 8], patterns=["dither"])
print(study.answer(20))

schedule = design.optimise(design.dithered(pilot.shape, pilot.record_length, ratio=3, recharge=0.1))
print(f"SNR at a ratio of 3: {pilot.quality(schedule):.1f} dB")
left, right = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")[1]
study.plot(ax=left)
qc.plot_dither(schedule.blending(), ax=right)
plt.show()
