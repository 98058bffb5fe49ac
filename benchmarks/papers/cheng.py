"""The deblending and denoising results of Cheng (2017)."""

import numpy as np

from benchmarks.cases import load_case
from benchmarks.papers import cheng_setups as setups
from benchmarks.papers.cheng_speed import fast_ssa, randomised_qr
from benchmarks.papers.rows import Row, save_gathers
from seisblend import deblend, quality
from seisblend.filters.eigenimage import eigenimage_filter
from seisblend.filters.rpca import rpca_filter
from seisblend.methods import FK, FX, RPCA, SSA, Eigenimage

LINE_NOTE = "the fixed-spread field line of cube-x3 stands in for Viking Graben, of which we have one channel"


def reproduce(result, paper, shots, blending, method, *, note="", picture=None):
    """Blend, deblend and score. `picture` is a path; a cube is drawn by its middle gather."""
    record = blending.blend(shots)
    combed = blending.pseudo_deblend(record)
    estimate = deblend(record, blending, method=method, joint_receivers=record.ndim > 1).shots
    if picture:
        panels = {
            "truth": shots,
            "pseudo-deblended": combed,
            method.name: estimate,
            "error": shots - estimate,
        }
        middle = len(shots) // 2 if shots.ndim == 3 else ...
        save_gathers(
            picture, {name: cube[middle] for name, cube in panels.items()}, blending.dt, title=result
        )
    return Row(result, paper, quality(shots, estimate), combed=quality(shots, combed), note=note)


def vsp(folder):
    shots, dt = setups.vsp_gather(), 0.008
    for ratio, paper, iterations in ((2, 36.5, 25), (10, 28.4, 40), (20, 20.2, 50)):
        yield reproduce(
            f"eigenimage, VSP of 205 × 205 shots, ratio {ratio}",
            paper,
            shots,
            setups.one_vessel(shots.shape[:-1], shots.shape[-1], dt, ratio),
            Eigenimage(rank=24, window=(None, None, 32), iterations=iterations),
            note=f"our own earth model; P = 24 with shrinkage, time windows, {iterations} iterations",
            picture=folder / f"cheng-vsp-{ratio}.png",
        )


def line(folder):
    case = load_case("cube-x3")
    for result, paper, ratio, method in (
        ("eigenimage by midpoint and offset, ratio 2", 14.2, 2, Eigenimage()),
        ("RPCA, 40% of the time saved", 10.8, 1 / 0.6, RPCA()),
    ):
        blending = setups.one_vessel(case.times.shape, case.shots.shape[-1], case.dt, ratio)
        picture = folder / f"cheng-line-{method.name}.png"
        yield reproduce(result, paper, case.shots, blending, method, note=LINE_NOTE, picture=picture)
    combed = blending.pseudo_deblend(blending.blend(case.shots))
    alone = quality(case.shots, rpca_filter(combed, spread="fixed"))
    yield Row("the same without the closing data step", None, alone, combed=quality(case.shots, combed))


def three_events(folder):
    dt = 0.004
    shots = setups.linear_events((50,), 200, dt, [(1, 0.3, 0.004), (-0.8, 0.4, -0.003), (0.7, 0.5, 0.001)])
    ratio, blending = setups.as_noisy_as(shots, dt, -2.3)
    whole = (None, None)
    for result, paper, method, note in (
        ("SSA", 20.2, SSA(rank=3, window=whole, iterations=30, shrink=False), "plain rank 3"),
        ("f-k threshold", 12.0, FK(iterations=30), "tapered windows"),
        ("f-x deconvolution", 10.1, FX(length=15, window=whole, iterations=30), "15 taps"),
    ):
        yield reproduce(
            f"{result}, three linear events",
            paper,
            shots,
            blending,
            method,
            note=f"{note}; 50 traces at ratio {ratio:.1f}",
            picture=folder / f"cheng-events-{method.name}.png",
        )
    yield reproduce("f-k threshold without windows", None, shots, blending, FK(window=whole, iterations=30))


def ocean_bottom(folder):
    shots = setups.ocean_bottom_gather()
    blending = setups.five_vessels(*shots.shape, 0.004)
    recipe = {"rank": (3, 9), "window": (40, 100), "iterations": 30}
    yield reproduce(
        "SSA, ocean-bottom line, groups of 5",
        15.1,
        shots,
        blending,
        SSA(**recipe),
        note="our own earth model; his windows and ranks, with shrinkage; he starts from 0.5 dB",
        picture=folder / "cheng-ocean-bottom.png",
    )
    yield reproduce("the same without shrinkage", None, shots, blending, SSA(**recipe, shrink=False))
    yield reproduce("the same with our defaults", None, shots, blending, SSA())


def missing_shots(folder):
    case = load_case("gulf-x2")
    fired = np.ones(80, bool)
    fired[1 + np.random.default_rng(0).choice(78, 25, replace=False)] = False  # the two ends are fired
    for offsets, shots in (("nearest", case.shots[:80]), ("farthest", case.shots[-80:])):
        ratio, blending = setups.as_noisy_as(shots, case.dt, -1.5, fired=fired)
        yield reproduce(
            f"SSA, 25 of 80 shots missing, {offsets} offsets",
            10.8,
            shots,
            blending,
            SSA(),
            note=f"80 traces of gulf-x2; ratio {ratio:.1f} among the fired shots, to start from his −1.5 dB",
            picture=folder / f"cheng-missing-{offsets}.png",
        )


def erratic_noise(folder):
    clean, noisy = setups.erratic_cube(-6.7)
    robust, plain = rpca_filter(noisy), eigenimage_filter(noisy, 3, window=(None, None, None), exact=True)
    panels = {"truth": clean, "noisy": noisy, "eigenimage, rank 3": plain, "RPCA": robust}
    save_gathers(folder / "cheng-erratic.png", {name: cube[15] for name, cube in panels.items()}, 0.004)
    start = quality(clean, noisy)
    yield Row("RPCA, erratic noise", 14.9, quality(clean, robust), combed=start, note="three plane events")
    yield Row("the same by eigenimage filtering", None, quality(clean, plain), combed=start)


PARTS = {
    "vsp": vsp,
    "line": line,
    "three-events": three_events,
    "ocean-bottom": ocean_bottom,
    "missing-shots": missing_shots,
    "erratic-noise": erratic_noise,
    "randomised-qr": randomised_qr,
    "fast-ssa": fast_ssa,
}
