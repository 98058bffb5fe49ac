"""Survey design: the papers' findings, both optimisers against random schedules, and the cost at scale.

python -m benchmarks.design [PART ...] [-o DIR] [--threads N]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cases import load_case
from seisblend import design
from seisblend.design.continuous import DISTRIBUTIONS
from seisblend.design.measures import FORMS
from seisblend.design.plots import study_figure
from seisblend.methods import SSA, Mahdad
from seisblend.parallel import limit_threads, parallel_map

DRAWS = 20
OPTIMISED_DRAWS = 5
DELAYS = (0.04, 0.1, 0.2, 0.4)
CROSSLINE_BAND = (24.0, 80.0)


def pilot_of(name: str, part: object = ..., **options) -> design.Pilot:
    case = load_case(name)
    return design.Pilot(case.shots[part], case.dt, spacing=case.spacing, **options)


def show(title: str, study: design.Study, path: Path) -> None:
    print(f"\n{title}\n{study.table()}", flush=True)
    study_figure(study).savefig(path, dpi=100)


def reinicke(folder: Path) -> None:
    """His gather, method and set-up: 7 sources an experiment."""
    method = Mahdad(velocity=1500, band=CROSSLINE_BAND, iterations=60, decay=0.9)
    studies = design.Studies(pilot_of("crossline-x7", method=method), draws=3)
    show("Crossline patterns, Mahdad", studies.delay(delays=DELAYS), folder / "design-delay-mahdad.png")
    show("3D cone against 2D", studies.cone(delays=(0.1, 0.4)), folder / "design-cone.png")


def crossline(folder: Path) -> None:
    """The same patterns on the same gather, with the default method."""
    study = design.Studies(pilot_of("crossline-x7"), draws=3).delay(delays=DELAYS)
    show("Crossline patterns, default method", study, folder / "design-delay.png")


def cheng(folder: Path) -> None:
    """His method, on 80 traces of a Gulf of Mexico gather below the direct wave."""
    studies = design.Studies(pilot_of("gulf-x2", np.s_[:80, 450:1050], method=SSA()), draws=DRAWS)
    study = studies.ratio(ratios=(1, 2, 4, 8), patterns=DISTRIBUTIONS)
    show("Distributions of the interval", study, folder / "design-distributions.png")


def annealing(folder: Path) -> None:
    """Anneal the first of the random schedules on one gather, then try it on another of the same size."""
    pairs = {
        "viking, gulf": (pilot_of("viking-x4"), pilot_of("gulf-x2", np.s_[:60, 200:1200])),
        "cube receivers 20, 44": (pilot_of("cube-x3", 20), pilot_of("cube-x3", 44)),
    }
    print("\nAnnealing at ratio 3, SNR in dB: random mean, random best, annealed")
    for name, (pilot, unseen) in pairs.items():
        make = partial(design.dithered, pilot.shape, pilot.record_length, ratio=3, dt=pilot.dt)
        random = [make(seed=seed) for seed in range(DRAWS)]
        annealed = design.anneal(random[0], pilot).schedule
        for role, gather in (("pilot", pilot), ("unseen", unseen)):
            found = parallel_map(gather.quality, random)
            print(f"{name:24}{role:8}{np.mean(found):7.2f}{max(found):7.2f}{gather.quality(annealed):7.2f}")


def gain(name: str, limits: str, pattern: Callable[..., design.Schedule], **band) -> float:
    """Print and return how much better the optimised schedules are than the random ones, in dB."""
    pilot = pilot_of(name)
    random = [pattern(pilot.shape, pilot.record_length, dt=pilot.dt, seed=seed) for seed in range(DRAWS)]
    optimised = parallel_map(lambda k: design.optimise(random[k], seed=k, **band), range(OPTIMISED_DRAWS))
    before, after = (parallel_map(pilot.quality, schedules) for schedules in (random, optimised))
    ratio, difference = design.survey_time_ratio(random[0]), np.mean(after) - np.mean(before)
    print(
        f"{name:14}{ratio:4.1f}  {limits:22}{np.mean(before):7.2f}{max(before):7.2f}{np.mean(after):7.2f}"
        f"{difference:+7.2f}",
        flush=True,
    )
    return float(difference)


def optimiser(folder: Path) -> None:
    """The cost's constants were chosen on other seeds, and without the gulf gather."""
    print("\nData-free optimiser, SNR in dB: ratio, random mean, random best, optimised mean, gain")
    mixed = partial(design.crossline, sources=7, delay=0.4)
    crossline = gain("crossline-x7", "mixed, delays to 0.4 s", mixed, band=CROSSLINE_BAND)
    for limits, pattern, ratios in (
        ("uniform intervals", design.random_intervals, (4, 3, 3)),
        ("default dither", design.dithered, (4, 3, 3)),
        ("dither ±0.04 s", partial(design.dithered, dither=0.04), (4, 3, 3)),
        ("uniform intervals", design.random_intervals, (6, 6, 6)),
        ("default dither", design.dithered, (6, 6, 6)),
    ):
        viking, split, _ = (
            gain(name, limits, partial(pattern, ratio=ratio))
            for name, ratio in zip(("viking-x4", "split-x3", "gulf-x2"), ratios, strict=True)
        )
        print(f"  mean gain on viking, split and crossline: {(viking + split + crossline) / 3:+.2f}")


def measured(label: str, work: Callable[[], object], *, memory: bool = True) -> None:
    if memory:
        tracemalloc.start()
    began = time.process_time()
    work()
    seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{label:52}{seconds:6.1f} s" + f"{peak / 1e6:6.0f} MB" * memory, flush=True)


def scale(folder: Path) -> None:
    """CPU time once the kernels are compiled, and the peak of allocated memory."""
    print("\nShots of 8 s at 4 ms")
    design.incoherency(design.optimise(design.dithered(9, 8, ratio=4)), "autocorrelation")
    survey = design.dithered(100_000, 8, ratio=4).blending()
    for form in FORMS:
        measured(f"incoherency of 100,000 shots, {form}", partial(design.incoherency, survey, form))
    for label, schedule in {
        "a line at ratio 4": design.dithered(10_000, 8, ratio=4),
        "a line at ratio 12": design.dithered(10_000, 8, ratio=12),
        "crossline experiments": design.crossline((500, 20), 8, sources=7, delay=1),
    }.items():
        measured(f"optimise 10,000 shots, {label}", partial(design.optimise, schedule), memory=False)


PARTS = {part.__name__: part for part in (reinicke, crossline, cheng, annealing, optimiser, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.design", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Default: all of {', '.join(PARTS)}.")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"), metavar="DIR")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    with limit_threads(arguments.threads):
        for name in arguments.parts or PARTS:
            try:
                PARTS[name](arguments.output)
            except FileNotFoundError as error:
                print(f"{name}: skipped, as {error.filename} is missing. Set SEISBLEND_DATA to its folder.")


if __name__ == "__main__":
    main()
