"""The SNR of the default method: on the public cases, on harder ones, and on gathers kept out of tuning."""

import time
import tracemalloc
import warnings

import numpy as np
from scipy.signal import hilbert

import seisblend
from benchmarks.cases import DATA, FLOORS, Case, at_hand, load_case
from benchmarks.default.peer import pylops_deblend
from benchmarks.inputs.hard_cases import HARDSHIPS, Trial, late_quality, plain, rescheduled
from seisblend.formats.traces import open_traces
from seisblend.methods import Fourier
from seisblend.synthetic.vibroseis import linear_sweep

EFFORTS = ("fast", "default", "best")
_HEADINGS = "overall  last ⅓  median  late ½"


def ours(trial: Trial, positions: dict | None = None, **parameters) -> np.ndarray:
    case, length = trial.case, trial.record.shape[-1]
    blending = seisblend.Blending(case.times, case.shots.shape[-1], case.dt, n_record=length)
    options = {"method": Fourier(**parameters), "joint_receivers": case.joint, **(positions or {})}
    return seisblend.deblend(trial.record, blending, **options).shots


def theirs(trial: Trial, **options) -> np.ndarray:
    case = trial.case
    return pylops_deblend(
        trial.record, case.times, case.shots.shape[-1], case.dt, rms=case.shots.std(), **options
    )


def peak_memory(function) -> int:
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _scores(trial: Trial, shots: np.ndarray) -> str:
    overall, median, late = seisblend.scores(trial.case.shots, shots)
    return " ".join(
        f"{score:7.2f}" for score in (overall, late_quality(trial.case.shots, shots), median, late)
    )


def cases(pylops: bool) -> None:
    print(f"\n{'case':13} {'floor':>5} {'method':8} {_HEADINGS} {'seconds':>8} {'peak / gather':>14}")
    margins = {effort: [] for effort in EFFORTS}
    ours(plain(load_case("viking-x2")))
    for name, floor in at_hand(FLOORS).items():
        trial = plain(load_case(name))

        def show(method, shots, seconds, memory, trial=trial, floor=floor):
            scores, gathers = _scores(trial, shots), memory / trial.case.shots.nbytes
            print(
                f"{trial.case.name:13} {floor:5.1f} {method:8} {scores} {seconds:8.3f} {gathers:14.1f}",
                flush=True,
            )

        for effort in EFFORTS:
            memory = peak_memory(lambda trial=trial, effort=effort: ours(trial, effort=effort))
            began = time.perf_counter()
            shots = ours(trial, effort=effort)
            show(effort, shots, time.perf_counter() - began, memory)
            margins[effort].append(seisblend.quality(trial.case.shots, shots) - floor)
        if pylops and trial.case.shots.ndim == 2:
            clock = []
            shots = theirs(trial, callback=lambda seconds, shots, clock=clock: clock.append(seconds))
            show("PyLops", shots, clock[-1], peak_memory(lambda trial=trial: theirs(trial, iterations=2)))
    for effort, margin in margins.items():
        print(
            f"{effort}: {np.mean(margin):+.2f} dB from the floors on average, {min(margin):+.2f} at the least"
        )


def hard(pylops: bool) -> None:
    print(f"\n{'viking-x2 with':20} {_HEADINGS}" + "  PyLops: the same" * pylops)
    for hardship in HARDSHIPS:
        trial = hardship(load_case("viking-x2"), np.random.default_rng(7))
        row = f"{hardship.__name__.replace('_', ' '):20} {_scores(trial, ours(trial))}"
        print(row, _scores(trial, theirs(trial)) if pylops else "", flush=True)


def synthetic() -> None:
    """Surveys of our own modelling, which need no outside data and flatter the method."""
    line, fleets = seisblend.synthetic.marine_survey(n_receivers=1), seisblend.synthetic.vibroseis_survey()
    surveys = {
        "marine line": (line, line.firing_times(), {}),
        "vibroseis, uncorrelated": (fleets, fleets.times, {"sweep": fleets.sweeps[fleets.fleet - 1]}),
    }
    for depth in (60, 150, 600):
        node = seisblend.synthetic.node_survey(shape=(48, 24), water_depth=depth)
        surveys[f"node in {depth} m"] = node, node.times, {}
    print(f"\n{'own survey':24}", *(f"{effort:>20}" for effort in EFFORTS))
    for name, (survey, times, options) in surveys.items():
        shots = survey.shots.reshape(*times.shape, -1)
        blending = fleets.blending() if options else seisblend.Blending(times, shots.shape[-1], survey.dt)
        record = fleets.record if options else blending.blend(shots)
        options |= {"source_xy": survey.source_xy, "receiver_xy": survey.receiver_xy[0]}
        found = (seisblend.deblend(record, blending, method=Fourier(e), **options).shots for e in EFFORTS)
        print(f"{name:24}", *(f"{seisblend.scores(shots, own)!s:>20}" for own in found), flush=True)


def sweeps() -> None:
    """Our own vibroseis patch, uncorrelated, with a sweep for each of its four fleets."""
    up = seisblend.synthetic.vibroseis_survey().sweeps[0]
    others = [(4, 70, 4.0), (70, 4, 3.4), (4, 70, 2.8), (70, 4, 2.2)]
    others = [linear_sweep(*sweep, 0.004) for sweep in others]
    print(f"\n{'sweeps':32} {'SNR':>20}")
    for name, pilots, options in (
        ("one, with no lead-in", up, {"lead_in": 0}),
        ("one", up, {}),
        ("one, turned in phase", [(hilbert(up) * np.exp(0.8j * k)).real for k in range(4)], {}),
        ("up and down in turn", [up, up[::-1]] * 2, {}),
        ("of other lengths and directions", [np.pad(one, (0, len(up) - len(one))) for one in others], {}),
    ):
        land = seisblend.synthetic.vibroseis_survey(sweep=pilots)
        sweep = land.sweeps[land.fleet - 1] if np.ndim(pilots) > 1 else land.sweeps[0]
        shots = seisblend.deblend(land.record, land.blending(), sweep=sweep, **options).shots
        print(f"{name:32} {seisblend.scores(land.shots, shots)!s:>20}", flush=True)


def _unseen_gathers():
    if not (DATA / "formats/field").is_dir():
        return
    with warnings.catch_warnings(action="ignore"):
        bottom, land = (
            open_traces(DATA / "formats/field" / name)
            for name in ("ew0210_o30.segy", "poland2d_example_ffid_231.sgy")
        )
    yield "ocean-bottom gather", bottom.read()[350:550], bottom.dt
    yield "land shot", land.read()[2:], land.dt
    yield "cube, receiver 45", load_case("cube-x3").shots[45], 0.02


def unseen() -> None:
    """Against one fixed setting of the same shrinkage, to tell what the choices made from the data gain."""
    fixed = {
        "effort": "fast",
        "window": (32, 64),
        "iterations": 40,
        "first_threshold": 0.5,
        "last_threshold": 3e-4,
        "momentum": 0.7,
    }
    print(f"\n{'gather':20} ratio {'fixed':>20} {'default':>20} {'best':>20}")
    for name, shots, dt in _unseen_gathers():
        for ratio in (2, 4):
            case, interval = Case(name, shots, np.zeros(len(shots)), dt, ()), shots.shape[-1] * dt / ratio
            trial = rescheduled(case, np.random.default_rng(11), ratio, interval / 2)
            scores = (seisblend.scores(shots, ours(trial, **p)) for p in (fixed, {}, {"effort": "best"}))
            print(f"{name:20} {ratio:5}", *(f"{score!s:>20}" for score in scores), flush=True)
