"""Node surveys at size, by CPU time on one thread and by peak resident memory. Linux only.

python -m benchmarks.large.scale [PART ...] [--carpet 400 250] [--folder DIR]
"""

import argparse
import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import seisblend
from benchmarks.inputs.modelled import written_survey
from seisblend.formats.header_times import clock_fields
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import TraceWriter
from seisblend.measures import Scores, half_energies, scores_from_energies
from seisblend.synthetic import node_survey

_AT_ONCE = 2**12  # traces
_NEW_YEAR = 1_704_067_200  # seconds from 1970


class Cost(NamedTuple):
    seconds: float
    in_solver: float
    n_solved: int  # gathers, or their pieces
    peak: int  # bytes


def core_hours(seconds_a_sample: float) -> float:
    """For 10 TB."""
    return seconds_a_sample * 10e12 / 4 / 3600


def call(module: str, *words: object) -> str:
    done = subprocess.run([sys.executable, "-m", module, *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def metered(*commands: list[object]) -> Cost:
    """Of the last command. If it is the only one, that includes the start of Python."""
    words = json.dumps([list(map(str, command)) for command in commands])
    return Cost(*json.loads(call("benchmarks.large.metered", words).splitlines()[-1]))


def reading(folder: Path) -> list[object]:
    return [folder / "in.sgy", "--times", folder / "times.csv"]


def deblending(folder: Path, *options: object) -> list[object]:
    return ["deblend", *reading(folder), "-o", folder / "out.sgy", "--overwrite", "--threads", 1, *options]


def shared_survey(folder: Path, name: str = "node_grid") -> Path:
    return written_survey(folder / name, name)


def n_samples(folder: Path) -> int:
    file = open_traces(folder / "in.sgy")
    return file.n_traces * file.n_samples


def carpet(folder: Path, shape: tuple[int, int], length: int) -> Path:
    """One node at 2 ms, under a triple-source carpet at a fold of two: in.sgy, times.csv and truth.npy."""
    folder = folder / f"carpet-2ms-{shape[0]}-{shape[1]}-{length}"
    if (folder / "times.csv").exists():
        return folder
    folder.mkdir()
    model = node_survey(shape=shape, n_samples=length, dt=0.002, frequency=35)
    order = np.argsort(model.times, axis=None)
    times, points = model.times.ravel()[order].round(6), model.source_xy.reshape(-1, 2)[order]
    node, dt, shots = model.receiver_xy[0], model.dt, model.shots.reshape(-1, length)[order]
    del model
    np.save(folder / "truth.npy", shots)
    blending = seisblend.Blending(times, length, dt)
    shots = blending.pseudo_deblend(blending.blend(shots))
    writer = TraceWriter.new(folder / "in.sgy", len(shots), length, dt)
    writer.create()
    fields = {"shot": np.arange(len(shots)) + 1, "coordinate_scalar": -10}
    for name, xy in (("source", points), ("receiver", node)):
        fields[f"{name}_x"], fields[f"{name}_y"] = np.round(10 * (xy + 5e5).T)
    writer.write(0, shots, fields=fields)
    write_times(folder / "times.csv", TimesTable(fields["shot"], times))
    return folder


def scored(folder: Path) -> Scores:
    truth, output = np.load(folder / "truth.npy", mmap_mode="r"), open_traces(folder / "out.sgy")
    blocks = [slice(first, first + _AT_ONCE) for first in range(0, len(truth), _AT_ONCE)]
    energies = [(half_energies(truth[at]), half_energies(truth[at] - output.read(at))) for at in blocks]
    return scores_from_energies(*map(np.concatenate, zip(*energies, strict=True)))


def gather(folder: Path, options: argparse.Namespace) -> None:
    """A real node's gather on five times its size: within 1.3 times node_grid's time for each sample."""
    small, large = shared_survey(folder), carpet(folder, options.carpet, options.samples)
    size = 4 * n_samples(large)
    usual = metered(deblending(small), deblending(small)).seconds / n_samples(small)
    print(f"  node_grid: {1e6 * usual:.2f} µs a sample", flush=True)
    for budget in [5 * size] + [20 * size] * options.whole:
        cost = metered(deblending(small), deblending(large, "--memory", budget))
        each, snr = cost.seconds / n_samples(large), scored(large)
        print(
            f"  {size / 1e9:.2f} GB on {budget / 1e9:.1f} GB: {cost.n_solved} pieces, "
            f"peak {cost.peak / 1e9:.2f} GB, SNR {snr} dB\n"
            f"    {1e6 * each:.2f} µs a sample, {each / usual:.2f}× node_grid's; "
            f"10 TB at this pace: {core_hours(each):.0f} core-hours",
            flush=True,
        )


def receivers(folder: Path, options: argparse.Namespace) -> None:
    """Ten times the nodes in at most 11 times the time, and the command within 1.15 times its solver."""
    grid, costs = shared_survey(folder), []
    (home := folder / "nodes").mkdir(exist_ok=True)
    source = open_traces(grid / "in.sgy")
    samples, headers = source.read_both()
    (home / "times.csv").write_bytes((grid / "times.csv").read_bytes())
    metered(deblending(grid, "--iterations", 20))  # compiles
    for n in (options.nodes // 10, options.nodes):
        writer = TraceWriter.like(source, home / "in.sgy", n_traces=n * source.n_traces)
        writer.create()
        for node in range(n):  # the same record, told apart by its channel
            writer.write(np.arange(len(samples)) * n + node, samples, headers, fields={"channel": node + 1})
        costs.append(cost := metered(deblending(home, "--no-joint-receivers")))
        print(
            f"  {n} nodes: {cost.seconds:.1f} s, {cost.seconds / cost.in_solver:.2f}× the solver", flush=True
        )
    print(f"  10× the nodes: {costs[1].seconds / costs[0].seconds:.1f}× the time")
    print(f"  10 TB at this pace: {core_hours(costs[1].seconds / n_samples(home)):.0f} core-hours")


def headers_only(folder: Path, n_shots: int, n_receivers: int, form: str = "nodes") -> dict[str, object]:
    """Shot-sorted traces of four samples, of which one in a hundred is dead. Returns how to read them.

    Args:
        form: "nodes"; "streamers"; "lines", on each of which the shot numbers start again; "table", with the
            nodes' positions in one; or "records", which are continuous and have a trace for each "shot".
    """
    dt, towed = 0.25 if form == "records" else 0.004, form == "streamers"
    writer = TraceWriter.new(folder / "in.sgy", n_shots * n_receivers, 4, dt)
    writer.create()
    rng, (line, point) = np.random.default_rng(0), np.divmod(np.arange(n_shots), min(n_shots // 2, 100))
    sources, numbers = 500 * np.stack([line, point]) + 10**6, point if form == "lines" else np.arange(n_shots)
    nodes = 3000 * np.stack(np.divmod(np.arange(n_receivers), 50))
    for first in range(0, writer.n_traces, 16 * _AT_ONCE):
        shot, k = np.divmod(np.arange(first, min(first + 16 * _AT_ONCE, writer.n_traces)), n_receivers)
        x, y = nodes[:, k] + (sources[:, shot] + rng.integers(-40, 40, (2, len(k))) if towed else 10**6)
        fields = {"shot": numbers[shot] + 1, "channel": k + 1, "kind": 1 + (rng.random(len(k)) < 0.01)}
        fields |= {"receiver_x": x, "receiver_y": y, "coordinate_scalar": -10}
        if form == "records":
            fields |= clock_fields(_NEW_YEAR, shot)
            del fields["nanosecond"]
        else:
            fields |= {"source_x": sources[0, shot], "source_y": sources[1, shot], "inline": line[shot] + 1}
        writer.write(first, np.ones((len(k), 4)), fields=fields)
    times = 2 * dt * np.arange(n_shots) + rng.uniform(0, dt, n_shots)
    lines = (line + 1).astype(str) if form == "lines" else None
    write_times(folder / "times.csv", TimesTable(numbers + 1, times.round(6), line=lines))
    rows = (f"{k + 1},{x},{y}\n" for k, (x, y) in enumerate((nodes.T + 10**6) / 10))
    (folder / "nodes.csv").write_text("channel,x,y\n" + "".join(rows))
    more = {
        "table": {"receiver_table": folder / "nodes.csv"},
        "records": {"delivery": "continuous", "record_length": 4 * dt, "record_start": 0},
    }
    return {"times": folder / "times.csv"} | more.get(form, {})


def index(folder: Path, options: argparse.Namespace) -> None:
    """At most 20 bytes at the peak for each further trace of a shot, between 0.5 and 5 million."""
    (home := folder / "headers").mkdir(exist_ok=True)
    more_nodes, more_shots = [(2000, 250), (2000, 2500)], [(1000, 500), (10000, 500)]
    for form, sizes in [
        *((form, more_nodes) for form in ("nodes", "lines", "table", "records")),
        *((form, more_shots) for form in ("nodes", "streamers")),
    ]:
        costs = []
        for size in sizes:
            given = headers_only(home, *size, form)
            words = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
            costs.append(metered(["info", home / "in.sgy", *words, "--no-check-times"]))
        few, many = costs
        print(
            f"  {form}, more {'nodes' if sizes is more_nodes else 'shots'}: "
            f"{(many.peak - few.peak) / 4.5e6:.1f} bytes and "
            f"{(many.seconds - few.seconds) / 4.5:.2f} µs a trace",
            flush=True,
        )


def command_seconds(*words: object) -> float:
    """CPU time from the start of Python to its exit."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    call("seisblend", *words)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def demo(folder: Path, options: argparse.Namespace) -> None:
    """`seisblend demo`: with the kernels to compile, and then again."""

    def twice() -> list[float]:
        with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=scratch):
            return [command_seconds("demo", "-o", Path(scratch) / "demo") for _ in range(2)]

    first, again = np.median([twice() for _ in range(3)], axis=0)
    print(f"  {first:.1f} s at first, then {again:.1f} s", flush=True)


def start(folder: Path, options: argparse.Namespace) -> None:
    """`seisblend info`, with its check of the times."""
    compileall.compile_dir(Path(seisblend.__file__).parent, quiet=1)  # as installing does
    for name, more in (("node_grid", []), ("land_grid", ["--record-length", 4])):
        words = [*reading(shared_survey(folder, name)), *more]
        print(f"  {name}: {np.median([command_seconds('info', *words) for _ in range(5)]):.2f} s", flush=True)


PARTS = {part.__name__: part for part in (start, demo, index, receivers, gather)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--nodes", type=int, default=100, help="in the larger survey of `receivers`: 0.9 GB")
    parser.add_argument("--carpet", type=int, nargs=2, default=(400, 250), help="shots of the large gather")
    parser.add_argument("--samples", type=int, default=3000, help="in each of its traces")
    parser.add_argument("--whole", action="store_true", help="also solve it with ample memory")
    parser.add_argument("--folder", type=Path, help="keeps the surveys for the next run: 5 GB")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or PARTS:
            print(f"{name}: {PARTS[name].__doc__}", flush=True)
            PARTS[name](options.folder or Path(scratch), options)


if __name__ == "__main__":
    main()
