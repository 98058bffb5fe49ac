"""Other people's methods: from the command, in job files, in checkpoints and in run records."""

import json
import sys
import tomllib
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
import segyio

from seisblend import InputError
from seisblend.jobs import deblend_survey
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.methods import FK, Custom, Fourier, by_name
from seisblend.methods.names import by_name_or_path

MODULE = """
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar
from seisblend.methods import Custom, Method

Path("imported").touch()

def shrink(gather, progress, by=0.5):
    return gather * by

def clip(gather, level):
    return gather - gather.clip(-level, level)

@dataclass(frozen=True)
class Shrink(Method):
    name: ClassVar[str] = "shrink"
    iterations: int = 3

    def solve(self, problem):
        return problem.iterate(shrink, self.iterations)

class Nameless(Method):
    solve = None

ready = Custom(shrink, iterations=3)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, which holds the module `theirs`."""
    (tmp_path / "theirs.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    sys.modules.pop("theirs", None)


@pytest.fixture
def deblend(run, line, folder):
    return partial(run, "deblend", line.path, "--times", line.table, "--receivers", "0:2", "-o", "a.sgy")


def install(folder, package, entry):
    (info := folder / f"{package}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[seisblend.methods]\n{entry}\n")
    sys.path.append(str(folder))


def traces(path):
    return Path(path).read_bytes()[3600:]


def interrupted(survey, output, method, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Checkpoint, "publish", lambda *given: 1 / 0)
        deblend_survey(survey, output, method=method)


@pytest.mark.parametrize("target", ["shrink", "clip", "Shrink", "ready"])
@pytest.mark.parametrize("installed", [False, True])
def test_a_function_a_class_or_an_object_runs_and_repeats(deblend, run, folder, target, installed):
    name = "plugged" if installed else f"theirs:{target}"
    if installed:
        install(folder, "theirs", f"plugged = theirs:{target}")
    status, said, errors = deblend("--method", name, "--iterations", 2)
    assert (status, f"method {name}, 2 iterations" in said) == (0, True), errors
    heading = Path("a.sgy.run.toml").read_text().splitlines()[0]
    assert ("--method" in heading) != installed
    command = heading.partition("with: seisblend ")[2].replace("THIS_FILE", "a.sgy.run.toml")
    assert run(*command.replace("OUTPUT", "b.sgy").split())[0] == 0
    assert traces("a.sgy") == traces("b.sgy")


@pytest.mark.parametrize(
    "job", ['method = "theirs:shrink"', 'method = "theirs"', '[parameters]\ndenoiser = "theirs:shrink"']
)
def test_a_job_file_cannot_choose_code(deblend, folder, job):
    sys.path.append(str(folder))
    Path("job.toml").write_text(job)
    assert deblend("--job", "job.toml")[0] == 1
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent:f", "No module named 'absent'"),
        ("theirs:absent", "no attribute 'absent'"),
        ("broken:f", "ZeroDivisionError"),
        ("theirs.py:shrink", "give mine:median"),
        ("theirs:", "give mine:median"),
        ("theirs:Path", "neither a function nor"),
        ("theirs:Nameless", "has no name"),
        ("theirs:Shrink --set rank=2", "no parameter 'rank'. It has: iterations"),
        ("plugged", "installed twice: theirs:Shrink and theirs:shrink"),
        ("plug", "radon, plugged"),
    ],
)
def test_a_method_that_cannot_be_had_is_explained(deblend, folder, words, message):
    Path("broken.py").write_text("1 / 0")
    install(folder, "one", "plugged = theirs:shrink")
    install(folder, "other", "plugged = theirs:Shrink")
    status, _, errors = deblend("--method", *words.split())
    assert (status, message in " ".join(errors.split())) == (1, True), errors


def test_a_function_of_the_level_runs_in_the_default_loop(survey, run, folder):
    method = by_name_or_path("theirs:clip", iterations=2)
    assert method == Fourier(denoiser=import_module("theirs").clip, iterations=2)
    record = deblend_survey(survey, "a.sgy", method=method).record  # "fourier" alone would not repeat it
    assert "cannot repeat" in run("deblend", "--job", record, "-o", "b.sgy")[2]


def test_an_installed_method_cannot_replace_ours(folder):
    install(folder, "theirs", "fk = theirs:Shrink")
    assert type(by_name("fk")) is FK


def scale(gather, progress, by=0.5):
    return gather * by


@dataclass(frozen=True)
class Altered(FK):
    def solve(self, problem):
        return problem.iterate(scale, 2)


@pytest.mark.parametrize("method", [Custom(partial(scale, by=0.2), 2), Altered()], ids=["filter", "subclass"])
def test_the_record_of_a_method_made_in_python_says_that_it_cannot_repeat(survey, run, folder, method):
    text = deblend_survey(survey, "a.sgy", method=method).record.read_text()
    assert "cannot repeat" in text.splitlines()[0]
    (label,) = tomllib.loads(text)["result"]["code"].values()
    assert label.partition("#")[0] in ("scale", "Altered")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        assert b" at 0x" not in file.text[0]
    status, _, errors = run("deblend", "--job", "a.sgy.run.toml", "-o", "b.sgy")
    assert (status, "cannot repeat" in errors) == (1, True)


def test_a_run_resumes_only_with_the_same_filter(survey, folder, monkeypatch):
    interrupted(survey, "a.sgy", Custom(partial(scale, by=0.2), 2), monkeypatch)
    with pytest.raises(InputError, match=r"filter was scale#\w+ and is now scale#"):
        deblend_survey(survey, "a.sgy", method=Custom(partial(scale, by=0.3), 2))
    assert deblend_survey(survey, "a.sgy", method=Custom(partial(scale, by=0.2), 2)).resumed == 8


def test_a_run_does_not_resume_with_an_edited_class(survey, folder, monkeypatch):
    sys.path.append(str(folder))
    theirs = import_module("theirs")
    interrupted(survey, "a.sgy", theirs.Shrink(), monkeypatch)
    monkeypatch.setattr(theirs.shrink, "__defaults__", (0.6,))
    with pytest.raises(InputError, match="the code of the method was Shrink#"):
        deblend_survey(survey, "a.sgy", method=theirs.Shrink())


def test_a_filter_resumes_under_the_label_that_releases_gave_it(survey, folder, monkeypatch):
    interrupted(survey, "a.sgy", Custom(scale, 2), monkeypatch)
    log = Path("a.sgy.partial/checkpoint.jsonl")
    first, *rest = log.read_text().splitlines(keepends=True)
    entry = json.loads(first)
    del entry["job"]["first labels"], entry["job"]["settings"]["the code of the method"]
    entry["job"]["settings"]["filter"] = "scale#efb0c210"  # from version 0.2
    log.write_text("".join([json.dumps(entry), "\n", *rest]))
    with pytest.raises(InputError, match="filter was"):
        deblend_survey(survey, "a.sgy", method=Custom(partial(scale, by=1), 2))
    assert deblend_survey(survey, "a.sgy", method=Custom(scale, 2)).resumed == 8
