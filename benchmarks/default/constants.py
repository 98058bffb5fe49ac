"""What each constant and switch of the default is worth: the change in SNR when it is taken out or moved.

python -m benchmarks.default.constants [WORD ...] [--folder FOLDER]

Each row gives the worst and the best change over the first gather of every survey and case that it can touch.
A survey counts by the worst and best of its three scores; a raw land line by its median trace and late half.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import seisblend
from benchmarks.cases import FLOORS, at_hand, load_case
from benchmarks.default.floors import trials
from benchmarks.default.release import SURVEYS
from benchmarks.inputs.hyperbolas import hyperbolas, line
from benchmarks.inputs.modelled import written
from seisblend.jobs.choices import choose
from seisblend.methods import Fourier
from seisblend.methods.fourier import tuning

_CLEAN = "clean hyperbolas"
_LEFT_OUT = ("eubabrunn-x2", "danube-x2")  # no constant is set on these
_TWINS = ("node_four_components", "streamer_cut", "land_uncorrelated", "wave_streamer_x3")  # of others


def _paces(**changes: float) -> dict[str, Any]:
    scaled = {
        kind: pace._replace(**{name: getattr(pace, name) * by for name, by in changes.items()})
        for kind, pace in tuning.PACES.items()
    }
    return {"fourier.tuning.PACES": scaled}


def _tuned(**values: Any) -> dict[str, Any]:
    return {f"fourier.tuning.{name}": value for name, value in values.items()}


# What is changed, the kind of gather that it can touch, and the names under `seisblend.methods` to set.
CHANGES: list[tuple[str, str, dict[str, Any]]] = [
    ("no carry", "any", _tuned(CARRY=0.0)),
    ("all of the carry", "any", _tuned(CARRY=1.0)),
    ("no momentum", "any", _tuned(MOMENTUM=0.0, MOMENTUM_A_FOLD=0.0)),
    ("one momentum for any fold", "any", _tuned(MOMENTUM=0.46, MOMENTUM_A_FOLD=0.0)),
    ("two thirds of the steps", "any", _paces(steps=2 / 3)),
    ("half the first level", "any", _paces(first=0.5)),
    ("equal shares in the loop", "any", _paces(error_left=1e-3)),
    ("no closing steps", "any", _tuned(CLOSING=0.0)),
    ("closing steps that do not fall", "any", _tuned(CLOSING_FALL=1.0)),
    ("no further descent", "any", _tuned(NEAR=0.0)),
    ("loud samples withheld too", "any", _tuned(QUIETEST=1.0)),
    ("any fold", "any", _tuned(FOLDS=(1, 100))),
    ("windows of 6 periods", "any", _tuned(PERIODS={1: 6, 2: 6})),
    ("windows of any shortness", "any", _tuned(SHORTEST=16)),
    ("one band", "any", _tuned(LEAST_SAVING=np.inf)),
    ("no headroom in a line's low band", "any", _tuned(LINE_HEADROOM=1.0)),
    ("a high band that is never iterated", "any", _tuned(HARMLESS=1e9)),
    ("one shape of window", "line", _tuned(OTHER_SHAPES=[])),
    ("no gain or delay of a shot", "any", _tuned(VARY_BELOW=0.0)),
    ("gain and delay from the start", "any", _tuned(VARY_BELOW=np.inf)),
    ("any gain or delay counts", "any", _tuned(SIGNIFICANT=0.0)),
    ("gain and delay from loud stretches too", "any", _tuned(LOUD=1e20)),
    ("a white threshold", "any", {"fourier.filters.concentration": lambda *_: 1.0}),
    ("no free traces", "any", {"..filters.fourier._FREE_TRACES": 0}),
    ("no moveout", "placed", {"fourier.geometry.find_moveout": lambda *_: None}),
    ("any pick of the scan counts", "placed", _tuned(SCAN_GAIN=0.0)),
    ("a scan of half the frequencies", "placed", _tuned(SCAN_BAND=4)),
    ("a scan of four velocities", "placed", _tuned(VELOCITIES=(2900, 1900, 1000, 350))),
    ("no stagger", "placed", _tuned(LEAST_STAGGER=np.inf)),
    ("any stagger", "placed", _tuned(LEAST_STAGGER=0.0)),
    ("no scatter", "placed", _tuned(LEAST_SCATTER=np.inf)),
    ("any scatter", "placed", _tuned(LEAST_SCATTER=0.0)),
    ("no shot is too far from its cell", "placed", _tuned(FARTHEST=np.inf)),
    ("a grid that cannot bend", "placed", _tuned(SMOOTH=100.0)),
    ("no constant offset", "joined", _tuned(SHORTEST_LINE=np.inf)),
    ("constant offset on any line", "joined", _tuned(SHORTEST_LINE=0)),
    ("receivers at their own levels", "joined", {"fourier.joining._levels": lambda p: np.ones(len(p), "f")}),
    ("no receiver set aside", "joined", _tuned(NOISIER=np.inf)),
    ("no balancing", "any", {"weights._MOST_BALANCING": 0.0}),
    ("balancing always", "any", {"weights._PROMINENCE": (-2, -1)}),
    ("any range of crosstalk", "any", {"weights._RANGE": np.inf}),
    ("half the rounds for loudness", "any", {"weights.loudness._ROUNDS": 4}),
    ("loudness not smoothed in time", "any", {"weights.loudness._ALONG_TIME": 0}),
    ("loudness from the median shot", "any", {"weights.loudness._QUIET": 0.5}),
    ("no loudness across gaps", "any", {"weights.loudness._across_gaps": lambda _, power, *__: power}),
    ("denoising at the usual pace", "noisy", _tuned(DENOISING_PACE=1.0)),
]


class Gather(NamedTuple):
    name: str
    record: np.ndarray
    blending: seisblend.Blending
    options: dict[str, Any]
    truth: np.ndarray  # (receivers, shots, samples)
    cells: np.ndarray | slice = slice(None)

    def is_of(self, kind: str) -> bool:
        joined, noisy = self.options.get("joint_receivers"), self.options.get("denoise", False)
        on_a_line = len(self.blending.grid_shape) == 1 and not joined
        kinds = {"any": True, "line": on_a_line, "placed": "source_xy" in self.options, "joined": joined}
        return noisy if kind == "noisy" else bool(kinds[kind]) and not noisy

    def scores(self) -> np.ndarray:
        shots = seisblend.deblend(self.record, self.blending, threads=1, **self.options).shots
        traces = shots.reshape(len(self.truth), -1, shots.shape[-1])[:, self.cells, : self.truth.shape[-1]]
        found = np.array(seisblend.scores(self.truth, traces * self.truth.any(axis=-1, keepdims=True)))
        return found[1:] if self.name in ("soda-x2", "land-x2") else found


def gathers(root: Path) -> Iterator[Gather]:
    for trial in trials(root, [], held_out=False):
        if trial.folder.name not in _LEFT_OUT + _TWINS:
            yield _first_gather(trial.folder, trial.options)
    for name in ("wave_two_vessels-2ms", "node_grid-2ms-broad", "line_compressive-2ms"):
        yield _first_gather(written(root / name, SURVEYS[name]), ())
    for case in map(load_case, at_hand(FLOORS)):
        truth, options = case.shots.reshape(-1, case.times.size, case.shots.shape[-1]), {}
        options["joint_receivers"] = case.joint
        yield Gather(case.name, case.blending().blend(case.shots), case.blending(), options, truth)
    for seed in range(24):
        shots, record, blending, positions = hyperbolas(seed, line(12 if seed < 4 else 1, 12.5, 20))
        if seed == 0:
            record[5] += 0.1 * np.random.default_rng(0).standard_normal(record.shape[1])
            shots[5] = 0
        yield Gather(_CLEAN, record, blending, positions | {"joint_receivers": seed < 4}, shots)


def _first_gather(folder: Path, flags: tuple[str, ...]) -> Gather:
    length = float(flags[1]) if "--record-length" in flags else None
    survey = seisblend.open_survey(folder / "in.sgy", times=folder / "times.csv", record_length=length)
    survey, method = choose(survey, Fourier(), 2**33, SimpleNamespace(budget=None))
    gather, keys = survey[0], np.load(folder / "keys.npy")
    rows = {tuple(key): row for row, key in enumerate(keys.tolist())}
    own = [
        [rows[shot, 1 + k] for shot in survey.shots.number[gather.shots].tolist()] for k in gather.receivers
    ]
    options = gather.positions() | {"live": gather.live, "joint_receivers": gather.joint, "method": method}
    options |= {"lead_in": survey.options.lead_in or 0, "denoise": "--denoise" in flags}
    truth = np.load(folder / "truth.npy")[own]
    return Gather(folder.name, gather.record, gather.blending, options, truth, gather.cells)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.default.constants", description=__doc__)
    parser.add_argument("words", nargs="*", help="only the changes that hold one of these")
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the inputs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    everything = [(gather, gather.scores()) for gather in gathers(options.folder.absolute())]
    print("| change | worst | best | worst on clean hyperbolas |\n| --- | --- | --- | --- |")
    for label, kind, values in CHANGES:
        if options.words and not any(word in label for word in options.words):
            continue
        with ExitStack() as patches:
            for name, value in values.items():
                path = f"seisblend.{name[2:]}" if name.startswith("..") else f"seisblend.methods.{name}"
                patches.enter_context(mock.patch(path, value))
            moves = [
                (change, gather.name)
                for gather, before in everything
                if gather.is_of(kind)
                for change in gather.scores() - before
            ]
        clean = min((change for change, name in moves if name == _CLEAN), default=0)
        moves = [move for move in moves if move[1] != _CLEAN]
        worst, best = ("{:+.1f} {}".format(*pick(moves)) for pick in (min, max))
        print(f"| {label} | {worst} | {best} | {clean:+.0f} |", flush=True)


if __name__ == "__main__":
    main()
