"""Pin the installed release, in a folder named for it: its `interface.json`, and files in `stored/`.

python -m tests.release.record
"""

import contextlib
import io
import itertools
import json
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import seisblend
from seisblend.cli.app import main
from seisblend.formats.writer import write_segy
from seisblend.methods import Fourier
from seisblend.synthetic import marine_survey
from tests.release import interface

HERE = Path(__file__).parent.absolute()
RELEASES = {"0.1": "2068559", "0.2": "3f15169"}  # and their commits
LATEST = list(RELEASES)[-1]

JOB = """\
inputs = ["combed.sgy"]
output = "from-job.sgy"
report = "from-job.html"
noise = "from-job-noise.sgy"
removed = "from-job-removed.sgy"
method = "fourier"
spacing = 12.5
memory = "8GB"
threads = 1

[parameters]
effort = "fast"
window = [2, 8, 16]
denoise = true

[reading]
times = "times.csv"
joint_receivers = true
receivers = "0:2"
"""
STUDY = (
    "design --study ratio --shots 24 --record-length 0.4 --pattern dither --ratios 2,3 --draws 2 -o study.csv"
)
# The command of each unfinished run, and the gathers or pieces that it solves before it is stopped.
UNFINISHED = {
    "single.sgy": ("deblend combed.sgy --times times.csv --memory 100kB", 2),
    "joint.sgy": ("deblend combed.sgy --times times.csv --joint-receivers --effort fast --memory 200kB", 1),
    "cut.sgy": ("deblend record.sgy --times times.csv --record-length 0.256 --memory 100kB", 2),
    "pieces.npz": ("deblend long.npz --memory 300kB", 3),
    "quiet.sgy": (
        "deblend combed.sgy --times times.csv --denoise --noise noise.sgy --removed less.sgy --memory 100kB",
        2,
    ),
}


def run(command):
    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.suppress(SystemExit):
        main(command.split())
    return said.getvalue()


def write_inputs():
    """Two nodes of two components under a short line, and two receivers under a long one."""
    short = marine_survey(n_receivers=4, n_shots=24, n_samples=64, spacing=5)
    receiver, shot = np.indices((4, 24)).reshape(2, -1)
    fields = {"shot": 101 + shot, "channel": 1 + receiver, "kind": 11 + receiver // 2, "source_x": 5 * shot}
    write_segy(
        "true.sgy", short.shots.reshape(96, -1), short.dt, fields | {"receiver_x": 50 + 5 * (receiver % 2)}
    )
    run("design --shots 24 --record-length 0.256 --ratio 1.5 --first-shot 101 -o designed.csv")
    run("blend true.sgy --times designed.csv -o combed.sgy")
    seisblend.open_survey("combed.sgy", times="designed.csv").save_times("times.csv")
    run("blend true.sgy --times times.csv --continuous --receivers 0:3 -o record.sgy")
    long = marine_survey(n_receivers=2, n_shots=128, n_samples=48, spacing=5)
    np.savez("long-true.npz", shots=long.shots, times=long.firing_times(1.5), dt=long.dt, spacing=5.0)
    run("blend long-true.npz -o long.npz")


def write_unfinished(output, command, n_solved):
    solve, calls = Fourier.solve, itertools.count()

    def stopping(method, problem):
        if next(calls) >= n_solved:
            time.sleep(1)  # for what is solved to reach the checkpoint
            raise MemoryError
        return solve(method, problem)

    with patch.object(Fourier, "solve", stopping):
        run(f"{command} --threads 1 -o {output}")


def write_stored():
    write_inputs()
    Path("job.toml").write_text(JOB)
    run("deblend combed.sgy --times times.csv --iterations 20 --spacing 5 --receivers 1:3 -o clean.sgy")
    run("deblend long.npz --receivers 0:1 -o clean.npz")
    Path("clean.npz.run.toml").unlink()
    run(STUDY)
    facts = run("info combed.sgy --times times.csv --json")
    Path("info.json").write_text(facts.replace(f"{Path.cwd()}/", ""))
    verdict = run("qc combed.sgy clean.sgy --times times.csv --receivers 1:3 --json")
    Path("qc.json").write_text(verdict.replace(f"{Path.cwd()}/", ""))
    for output, (command, n_solved) in UNFINISHED.items():
        write_unfinished(output, command, n_solved)


def write_interface(folder):
    values = interface.returned_values(seisblend.open_survey("combed.sgy", times="times.csv"), "true.sgy")
    homes = {}
    for path in sorted(set(interface.public_names()), key=lambda path: (path.count("."), path)):
        homes.setdefault(id(interface.resolve_name(path)), []).append(path)
    tables = {
        "names": {" ".join(paths): interface.describe_name(paths[0]) for paths in homes.values()},
        "returned": {name: interface.describe_value(value) for name, value in values.items()},
        "commands": interface.commands(),
    }
    text = json.dumps(tables, indent=1, sort_keys=True)
    # A line for each signature.
    (folder / "interface.json").write_text(text.replace("\n    ", " ").replace("\n   ]", " ]") + "\n")


if __name__ == "__main__":
    pinned = HERE / seisblend.__version__.rpartition(".")[0]
    (pinned / "stored").mkdir(parents=True)  # fails if this release is pinned already
    with contextlib.chdir(pinned / "stored"):
        write_stored()
        write_interface(pinned)
