"""The deblending and denoising results of Cheng (2017)."""

from functools import partial

import numpy as np

from benchmarks.cases import load_case
from benchmarks.papers import cheng_setups as setups
from benchmarks.papers.cheng_speed import fast_ssa, randomised_qr
from benchmarks.papers.rows import Row, save_gathers
from seisblend import deblend, quality
from seisblend.filters import eigenimage_filter, fk_filter, fx_filter, rpca_filter, ssa_filter
from seisblend.solvers import projected_gradient

ITERATIONS = 30  # as he gives for chapter 4; also taken where he gives none
PLANE, WHOLE = (None, None, None), (None, None)


def his_loop(filter, record, blending, *, iterations=ITERATIONS):
    """No momentum and no closing step. He tunes his step; ours is the projection on the record.

    `filter(gather, k)` is told the iteration, from 0.
    """

    def counted(gather, progress):
        return filter(gather, round(progress * (iterations - 1)))

    return projected_gradient(
        blending, record, counted, iterations=iterations, weights=blending.weights(), step=1.0
    ).estimate


def reproduce(result, paper, shots, blending, method, recipes, settings, *, choice=None, picture=None):
    """Run each `recipe(record, blending)` and the method's defaults.

    Where he leaves a setting open, `recipes` has one for each value of that `choice`, and the best counts.
    """
    record = blending.blend(shots)
    scores = {value: quality(shots, recipe(record, blending)) for value, recipe in recipes.items()}
    best = max(scores, key=scores.get)
    combed = blending.pseudo_deblend(record)
    estimate = deblend(record, blending, method=method, joint_receivers=record.ndim > 1).shots
    if picture:
        panels = {"truth": shots, "pseudo-deblended": combed, method: estimate, "error": shots - estimate}
        middle = len(shots) // 2 if shots.ndim == 3 else ...
        save_gathers(
            picture, {name: cube[middle] for name, cube in panels.items()}, blending.dt, title=result
        )
    picked = f"{choice} {best}, of {', '.join(map(str, scores))}" if choice else "no"
    return Row(
        result, paper, scores[best], quality(shots, estimate), settings, picked, quality(shots, combed)
    )


def looped(filter, **options):
    return partial(his_loop, filter, **options)


def rqrd(gather, k, rank=24, spread=None):
    return eigenimage_filter(gather, rank, window=PLANE, power_steps=0, spread=spread, seed=k)


def rising_ssa(gather, k):
    return ssa_filter(gather, 3 + (k + 1) // 5, window=(40, 100), seed=k)


def vsp(folder):
    shots, dt = setups.vsp_gather(), 0.008
    middle = np.ascontiguousarray(shots[78:126, 78:126])  # the defaults' windows see no more in a larger grid
    for ratio, paper, iterations in ((2, 36.5, 25), (10, 28.4, 50), (20, 20.2, 50)):
        whole, part = (
            setups.one_vessel(each.shape[:-1], each.shape[-1], dt, ratio) for each in (shots, middle)
        )
        record = whole.blend(shots)
        yield Row(
            f"`eigenimage`, VSP, ratio {ratio}",
            paper,
            quality(shots, his_loop(rqrd, record, whole, iterations=iterations)),
            quality(middle, deblend(part.blend(middle), part, method="eigenimage").shots),
            f"randomised QR of whole slices, P = 24, {iterations} iterations",
            combed=quality(shots, whole.adjoint(record)),
        )


def line(folder):
    case = load_case("cube-x3")
    schedule = partial(setups.one_vessel, case.times.shape, case.shots.shape[-1], case.dt)
    yield reproduce(
        "`eigenimage`, field line, ratio 2",
        14.2,
        case.shots,
        schedule(2),
        "eigenimage",
        {rank: looped(partial(rqrd, rank=rank, spread="fixed")) for rank in (6, 12, 24)},
        "randomised QR of whole slices by midpoint and offset",
        choice="P",
        picture=folder / "cheng-line-eigenimage.png",
    )
    yield reproduce(
        "`rpca`, field line, 40% of the time saved",
        10.8,
        case.shots,
        schedule(1 / 0.6),
        "rpca",
        {None: lambda record, blending: rpca_filter(blending.adjoint(record), window=PLANE, spread="fixed")},
        "whole slices by midpoint and offset, no closing step",
        picture=folder / "cheng-line-rpca.png",
    )


def three_events(folder):
    dt = 0.004
    shots = setups.linear_events((50,), 200, dt, [(1, 0.3, 0.004), (-0.8, 0.4, -0.003), (0.7, 0.5, 0.001)])
    _, blending = setups.as_noisy_as(shots, dt, -2.3)

    def threshold(gather, k, last):
        return fk_filter(gather, last ** (k / (ITERATIONS - 1)), window=WHOLE)  # the events peak at 1

    rank_3 = {None: looped(lambda gather, k: ssa_filter(gather, 3, window=WHOLE, exact=True))}
    falling = {last: looped(partial(threshold, last=last)) for last in (0.03, 0.01, 0.003)}
    predicting = {None: looped(lambda gather, k: fx_filter(gather, 15, window=WHOLE))}
    for method, paper, recipes, settings, choice in (
        ("ssa", 20.2, rank_3, "rank 3, no windows", None),
        ("fk", 12.0, falling, "an exponential threshold, no windows", "last noise level"),
        ("fx", 10.1, predicting, "15 taps, no windows", None),
    ):
        result, picture = f"`{method}`, three linear events", folder / f"cheng-events-{method}.png"
        yield reproduce(
            result, paper, shots, blending, method, recipes, settings, choice=choice, picture=picture
        )


def ocean_bottom(folder):
    shots = setups.ocean_bottom_gather()
    yield reproduce(
        "`ssa`, ocean-bottom line, groups of 5",
        15.1,
        shots,
        setups.five_vessels(*shots.shape, 0.004),
        "ssa",
        {None: looped(rising_ssa)},
        "40 traces × 100 samples, rank 3 rising to 9",
        picture=folder / "cheng-ocean-bottom.png",
    )


def missing_shots(folder):
    case = load_case("gulf-x2")
    fired = np.ones(80, bool)
    fired[1 + np.random.default_rng(0).choice(78, 25, replace=False)] = False  # the two ends are fired
    for offsets, shots in (("nearest", case.shots[:80]), ("farthest", case.shots[-80:])):
        ratio, blending = setups.as_noisy_as(shots, case.dt, -1.5, fired=fired)
        yield reproduce(
            f"`ssa`, 25 of 80 shots missing, {offsets} offsets, ratio {ratio:.1f}",
            10.8,
            shots,
            blending,
            "ssa",
            {None: looped(rising_ssa)},
            "as for the ocean-bottom line",
            picture=folder / f"cheng-missing-{offsets}.png",
        )


def erratic_noise(folder):
    clean, noisy = setups.erratic_cube(-6.7)
    robust, plain = rpca_filter(noisy), eigenimage_filter(noisy, 3, window=PLANE, exact=True)
    panels = {"truth": clean, "noisy": noisy, "eigenimage, rank 3": plain, "RPCA": robust}
    save_gathers(folder / "cheng-erratic.png", {name: cube[15] for name, cube in panels.items()}, 0.004)
    score = partial(quality, clean)
    whole = score(rpca_filter(noisy, window=PLANE))
    yield Row("`rpca_filter`, erratic noise", 14.9, whole, score(robust), "whole slices", combed=score(noisy))
    defaults = score(eigenimage_filter(noisy))
    yield Row(
        "`eigenimage_filter`, the same", None, score(plain), defaults, "SVD, rank 3", combed=score(noisy)
    )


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
