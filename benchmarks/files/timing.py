"""Deblending with recovered firing times against the true ones, and what the checks of the times cost.

python -m benchmarks.files.timing
"""

import time

import numpy as np

import seisblend
from benchmarks.cases import load_case
from seisblend.survey.timing import check_times, recover_times
from seisblend.survey.timing.clock_check import ReceiverRecord, check_clock


def quality_with(case, times: np.ndarray, combed: np.ndarray) -> float:
    blending = seisblend.Blending(times, combed.shape[-1], case.dt)
    record = blending.blend(combed) * blending.weights()  # the mean of the copies
    return seisblend.quality(case.shots, seisblend.deblend(record, blending, threads=1).shots)


def recovery() -> None:
    case, rng = load_case("viking-x2"), np.random.default_rng(0)
    print("viking-x2                         groups    true    recovered   (SNR)")
    between = case.times + rng.uniform(0, case.dt, case.times.shape)
    for name, times, noise in (
        ("on whole samples", case.times, 0),
        ("between samples", between, 0),
        ("between, noise 30 dB down", between, 0.0316),
        ("between, noise 20 dB down", between, 0.1),
    ):
        blending = seisblend.Blending(times, case.shots.shape[-1], case.dt)
        combed = blending.pseudo_deblend(blending.blend(case.shots))
        combed += noise * combed.std() * rng.standard_normal(combed.shape, np.float32)
        found = recover_times(combed, case.dt)
        true, recovered = (quality_with(case, t, combed) for t in (times, found.times))
        print(f"{name:32} {found.n_groups:7} {true:7.2f} {recovered:12.2f}")


def cost() -> None:
    rng, dt, n_samples = np.random.default_rng(0), 0.004, 1000
    print("shots  check ms/shot  recover ms/shot   (CPU; one receiver, 1000 samples)")
    for n_shots in (300, 3000):
        times = 2.0 * np.arange(n_shots) + rng.uniform(-0.9, 0.9, n_shots)
        blending = seisblend.Blending(times, n_samples, dt)
        record = np.convolve(rng.standard_normal(blending.n_record), np.hanning(7), "same")
        combed = blending.pseudo_deblend(record.astype(np.float32))
        start = time.process_time()
        check_times(combed, times, dt).require()
        middle = time.process_time()
        recover_times(combed, dt)
        checking, recovering = 1e3 * np.diff([start, middle, time.process_time()]) / n_shots
        print(f"{n_shots:5} {checking:14.2f} {recovering:16.2f}")


def clock() -> None:
    print(
        "case        right times  listed 18 s early  check ÷ deblending   (CPU; one receiver, no positions)"
    )
    for name in ("viking-x2", "viking-x4", "gulf-x2", "split-x3"):
        case = load_case(name)
        blending = seisblend.Blending(case.times, case.shots.shape[-1], case.dt, start=0)
        record, length = blending.blend(case.shots), case.shots.shape[-1] * case.dt
        seisblend.deblend(record, blending, threads=1)  # loads the kernels
        start = time.process_time()
        right = check_clock([ReceiverRecord(record)], case.times, case.dt, length)[0]
        middle = time.process_time()
        seisblend.deblend(record, blending, threads=1)
        ratio = (middle - start) / (time.process_time() - middle)
        wrong = check_clock([ReceiverRecord(record)], case.times - 18, case.dt, length)[0]
        print(f"{name:11} {right.kind:12} {wrong.kind} {wrong.shift:<+12g} {ratio:.1%}")


if __name__ == "__main__":
    recovery()
    cost()
    clock()
