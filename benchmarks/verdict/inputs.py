"""The surveys, cases and hard inputs on which the verdict is scored, each as SEG-Y beside its truth."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import seisblend
from benchmarks.cases import DATA
from benchmarks.default.floors import write_raw_case
from benchmarks.inputs.modelled import shared_script
from seisblend.formats.writer import write_segy

ANALYTIC = [
    "node_grid",
    "node_scatter",
    "node_obstructed",
    "node_two_vessels",
    "node_long_tail",
    "node_clock",
    "node_uneven_shots",
    "node_tides",
    "node_four_components",
    "line_regular",
    "line_compressive",
    "streamer_full",
    "streamer_cut",
    "streamer_short",
    "land_grid",
    "land_irregular",
    "land_uncorrelated",
    "node_spikes",
    "node_swell",
    "node_interference",
]
WAVES = ["wave_streamer", "wave_streamer_x3", "wave_node", "wave_two_vessels"]
SLIP = ["slip_clean", "slip_mild", "slip_strong", "slip_correlated"]
RAW = ["soda-x2", "land-x2", "obs-x3", "eubabrunn-x2", "danube-x2"]
CASES = ["viking-x2", "viking-x4", "viking-gaps", "gulf-x2", "split-x3", "crossline-x7", "cube-x3"]
# The constants were set on the other cases, and on seed 0 of all that is modelled.
HELD_OUT = ["gulf-x2", "split-x3", "crossline-x7", "cube-x3", "eubabrunn-x2", "danube-x2"]
SEED, WAVE_SEED = 7, 1
_AMBIENT = -30  # dB, against the late half of the modelled traces


class Input(NamedTuple):
    """`noise` is the power of the ambient noise that was added, given the truth; None for field data."""

    name: str
    write: Callable[[Path], Any]
    held_out: bool
    noise: Callable[[np.ndarray], float] | None = None
    hard: bool = False

    def reading(self, folder: Path) -> dict[str, Any]:
        options: dict[str, Any] = {"times": folder / "times.csv"}
        if self.name.startswith(("land_", "slip_", "streamer_cut", "streamer_short")):
            options["record_length"] = 6.0 if self.name.startswith("streamer") else 4.0
        if self.name.startswith(("land_uncorrelated", "slip_clean", "slip_mild", "slip_strong")):
            options["sweep"] = folder / "sweep.npy"
        return options


def inputs() -> Iterator[Input]:
    for name in [*CASES, *RAW]:
        yield Input(name, partial(write_raw_case if name in RAW else write_case, name=name), name in HELD_OUT)
    rng = np.random.default_rng(SEED)
    for name in ANALYTIC:
        other = {
            "WATER_DEPTH": float(rng.choice([40, 80, 150, 300, 600])),
            "NODE": rng.uniform(-1, 1, 2) * [700, 300],
        }
        yield from _both(name, _modelled("surveys", name), other)
    for name in WAVES:
        yield from _both(name, _modelled("waves", name), {}, seed=WAVE_SEED)
    for name in SLIP:
        yield from _both(name, _modelled("harmonics", name), {})
    yield from _hard_inputs()


def _hard_inputs() -> Iterator[Input]:
    deeper, shots = {"WATER_DEPTH": 200.0}, np.arange(300)
    dithers = {
        "alternating": 0.3 * (-1) ** shots,
        "alternating100": 0.1 * (-1) ** shots,
        "period3": np.array([0, 0.35, -0.2])[shots % 3],
        "sine": 0.5 * np.sin(shots / 3),
    }
    for name, dither in dithers.items():
        yield from _both(name, partial(_line, dither=lambda seed, given=dither: given), deeper, hard=True)
    for k, most in enumerate((25, 60, 150)):

        def drawn(seed: int, k: int = k, most: int = most) -> np.ndarray:
            return np.random.default_rng(seed).uniform(-1, 1, (3, 300))[k] * most / 1e3

        yield from _both(f"dither{most}", partial(_line, dither=drawn), deeper, hard=True)
    noisy = {
        "line_noisy": (_line, 3),
        "line_loud": (_line, 15),
        "node_noisy": (_modelled("surveys", "node_grid"), 3),
    }
    for name, (write, ambient) in noisy.items():
        yield from _both(name, write, deeper, ambient=ambient, hard=True)
    for name in ("joint_collapse", "dc_bias", "crooked"):
        for seed in (0, SEED):
            write = partial(_stressed, name=name, seed=seed)
            yield Input(f"{name}-{seed}" if seed else name, write, bool(seed), lambda truth: 1e-8, hard=True)


def _both(
    name: str,
    write: Callable,
    other: dict[str, Any],
    seed: int = SEED,
    ambient: float = _AMBIENT,
    hard: bool = False,
) -> Iterator[Input]:
    """With seed 0, and held out: with another seed, and `other` constants of the generator."""

    def written(folder: Path, seed: int, **constants: Any) -> None:
        with mock.patch.multiple(shared_script("surveys"), AMBIENT_DB=ambient, **constants):
            write(folder, seed)

    def noise(truth: np.ndarray) -> float:
        return float(np.mean(truth[:, truth.shape[1] // 2 :].astype(float) ** 2)) * 10 ** (ambient / 10)

    yield Input(name, partial(written, seed=0), False, noise, hard)
    yield Input(f"{name}-{seed}", partial(written, seed=seed, **other), True, noise, hard)


def _modelled(script: str, name: str) -> Callable[[Path, int], Any]:
    return lambda folder, seed: shared_script(script).SURVEYS[name](folder, seed)


def _line(folder: Path, seed: int, dither: Callable[[int], np.ndarray] | None = None) -> None:
    """One node of line_regular, with another dither."""
    surveys, shots = shared_script("surveys"), np.arange(300)
    shifts = surveys.stream(seed, "line").uniform(-0.5, 0.5, 300) if dither is None else dither(seed)
    places, cells = np.column_stack([25.0 * (shots - 149.5), 0 * shots]), np.column_stack([0 * shots, shots])
    fired = surveys.Shots(np.round(5 + 3.0 * shots + shifts, 6), places, cells)
    surveys.marine(folder, seed, fired, [np.array([-400.0, 20.0])])


def _stressed(folder: Path, name: str, seed: int) -> None:
    """Clean hyperbolas: on close nodes, with a DC bias, or from a winding line."""
    stress = shared_script("from_stress")
    sources, nodes = stress._line(60), stress._nodes(12 if name == "joint_collapse" else 1)
    if name == "crooked":
        sources, nodes = stress._line(120), np.array([[-200.0, 20]])
        sources[:, 1] = 150 * np.sin(sources[:, 0] / 300)
    truth = stress._shots(sources, nodes)
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        seed += 3 * (name == "joint_collapse")
        stress._write(truth, sources, nodes, seed, lambda record: record + 0.05 * (name == "dc_bias"))
        Path("t.csv").rename("times.csv")
        np.save("truth.npy", truth.reshape(-1, truth.shape[-1]).astype(np.float32))
        np.save("keys.npy", [(1001 + shot, 1 + node) for node, shot in np.ndindex(truth.shape[:2])])


def write_case(folder: Path, name: str) -> None:
    """Pseudo-deblended SEG-Y with positions, and the truth as the surveys' script keeps it."""
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        case = dict(file)
    times, dt, n = case["times"], float(case["dt"]), case["shots"].shape[-1]
    blending, fired = seisblend.Blending(times, n, dt), np.flatnonzero(~np.isnan(times))
    truth, combed = (
        cube.reshape(-1, times.size, n)[:, fired].swapaxes(0, 1)
        for cube in (case["shots"], blending.pseudo_deblend(blending.blend(case["shots"])))
    )
    steps = np.broadcast_to(np.ravel(case["spacing"])[-times.ndim :], times.ndim)
    x, y = [*(np.indices(times.shape).reshape(times.ndim, -1) * steps[:, None])[::-1], np.zeros(times.size)][
        :2
    ]
    shot, receiver = np.indices(truth.shape[:2]).reshape(2, -1)
    places = np.broadcast_to(case.get("receiver_x", steps[-1] * np.arange(truth.shape[1])), truth.shape[1])
    metres = {
        "source_x": case.get("shot_x", x)[fired][shot],
        "source_y": y[fired][shot],
        "receiver_x": places[receiver],
    }
    fields = {"shot": fired[shot] + 1, "channel": receiver + 1, "coordinate_scalar": -100}
    fields |= {key: np.round(100 * values).astype(int) + 10_000 for key, values in metres.items()}
    fields |= {"receiver_y": 10_000, "kind": 1 if np.ptp(places) or len(places) == 1 else 12 + receiver}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "times.csv").write_text(
        "shot,time\n" + "".join(f"{k + 1},{times.flat[k]:.6f}\n" for k in fired)
    )
    np.save(folder / "truth.npy", truth.reshape(-1, n))
    np.save(folder / "keys.npy", np.stack([fields["shot"], fields["channel"]], 1))
    write_segy(folder / "in.sgy", combed.reshape(-1, n), dt, fields=fields)
