"""Ibrahim: removing blending noise with the Stolt operator."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import seisblend
from benchmarks.cases import Case, load_case
from benchmarks.papers.rows import Row, save_gathers
from seisblend.filters.stolt import stolt_filter
from seisblend.operators.radon import RadonTransform
from seisblend.operators.stolt import StoltTransform
from seisblend.parallel import limit_threads
from seisblend.synthetic import ricker

# apex time (s), apex position (m), velocity (m/s), amplitude
EVENTS = [
    (0.4, 800, 1500, 1.0),
    (0.8, 650, 1700, -0.7),
    (1.2, 950, 2000, 0.6),
    (1.6, 800, 2300, -0.5),
    (2.0, 500, 2600, 0.5),
    (2.4, 1000, 3000, 0.4),
]
RECIPE = "the filter alone, p = q = 1"
PENALTIES = (0.7, 1.3, 2.0, 3.0)


def synthetic_case(seed: int = 0) -> Case:
    """Six hyperbolas on 128 traces, shot by one source at half the record length, with random delays."""
    dt, spacing, n_shots, n_samples = 0.004, 12.5, 128, 750
    x, t = np.arange(n_shots)[:, None] * spacing, np.arange(n_samples) * dt
    shots = sum(size * ricker(t - np.hypot(tau, (x - apex) / v), 20) for tau, apex, v, size in EVENTS)
    onsets = (np.arange(n_shots) + np.random.default_rng(seed).uniform(-0.5, 0.5, n_shots)) * n_samples / 2
    return Case("synthetic", shots.astype(np.float32), onsets.round() * dt, dt, (spacing,))


def combed_gather(case: Case) -> np.ndarray:
    blending = case.blending()
    return blending.pseudo_deblend(blending.blend(case.shots))


def deblended(case: Case) -> np.ndarray:
    blending = case.blending()
    return seisblend.deblend(blending.blend(case.shots), blending, method="stolt", spacing=case.spacing).shots


def draw(path: Path, case: Case, name: str, estimate: np.ndarray) -> None:
    panels = {"truth": case.shots, "pseudo-deblended": combed_gather(case), name: estimate}
    save_gathers(path, panels | {"error": case.shots - estimate}, case.dt)


def synthetic(folder: Path) -> Iterator[Row]:
    cases = [synthetic_case(seed) for seed in range(3)]

    def mean_quality(estimates: list[np.ndarray]) -> float:
        return float(np.mean([seisblend.quality(cases[0].shots, estimate) for estimate in estimates]))

    combed = [combed_gather(case) for case in cases]
    denoised = [stolt_filter(gather, cases[0].dt, cases[0].spacing) for gather in combed]
    draw(folder / "stolt-synthetic.png", cases[0], "stolt_filter", denoised[0])
    scores = mean_quality(denoised), mean_quality([deblended(case) for case in cases])
    yield Row("`stolt`, six hyperbolas", 25.33, *scores, RECIPE, combed=mean_quality(combed))


def gulf(folder: Path) -> Iterator[Row]:
    whole = load_case("gulf-x2")
    muted = whole._replace(shots=whole.shots * (np.arange(whole.shots.shape[-1]) * whole.dt > 1.6))
    for result, case, paper in (
        ("`stolt`, Gulf of Mexico", whole, 11.55),
        ("the same, muted above 1.6 s", muted, None),
    ):
        combed, shots = combed_gather(case), deblended(case)
        if case is whole:
            draw(folder / "stolt-gulf.png", case, "method stolt", shots)
        estimates = stolt_filter(combed, case.dt, case.spacing, iterations=10), shots, combed
        filtered, defaults, before = (seisblend.quality(case.shots, estimate) for estimate in estimates)
        yield Row(result, paper, filtered, defaults, f"{RECIPE}, 10 iterations", combed=before)


def norms(folder: Path) -> Iterator[Row]:
    """Each pair of norms at its own best penalty, so that neither is handicapped."""
    case = synthetic_case()
    combed, best = combed_gather(case), {}
    before = seisblend.quality(case.shots, combed)
    for p, q in ((1, 1), (2, 1), (1, 2), (2, 2)):
        options = {"velocities": (1500, 2000, 2700), "p": p, "q": q, "iterations": 1 if p == q == 2 else 10}
        fits = [stolt_filter(combed, case.dt, case.spacing, penalty=mu, **options) for mu in PENALTIES]
        best[f"p = {p}, q = {q}"] = fit = max(fits, key=lambda fit: seisblend.quality(case.shots, fit))
        score, picked = (
            seisblend.quality(case.shots, fit),
            f"the penalty, of {len(PENALTIES)}; three velocities",
        )
        yield Row("`stolt_filter`, six hyperbolas", None, score, None, f"p = {p}, q = {q}", picked, before)
    save_gathers(folder / "stolt-norms.png", {"pseudo-deblended": combed} | best, case.dt)


def speed(folder: Path) -> Iterator[Row]:
    shape, dt, spacing, velocities = (256, 1000), 0.004, 12.5, (1500, 2000, 2500, 3000)
    gather = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)

    def seconds(operator: RadonTransform | StoltTransform) -> float:
        laps = []
        for _ in range(4):
            started = time.process_time()
            with limit_threads(1):
                operator.forward(operator.adjoint(gather))
            laps.append(time.process_time() - started)
        return min(laps)

    radon = seconds(RadonTransform(np.arange(shape[0]) * spacing, shape[1], dt, velocities))
    bare, padded = (
        radon / seconds(StoltTransform(shape, dt, [spacing], velocities, padding=padding))
        for padding in (False, True)
    )
    yield Row(
        "speed of Stolt against Radon, 256 × 1000", None, bare, padded, "4 velocities, no padding", unit="×"
    )


PARTS = {"stolt-synthetic": synthetic, "stolt-gulf": gulf, "stolt-norms": norms, "stolt-speed": speed}
