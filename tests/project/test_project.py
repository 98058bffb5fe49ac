import csv
import json
import shutil
import tomllib
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from filelock import FileLock
from hypothesis import given
from hypothesis import strategies as st

from seisblend.jobs import run as jobs_run
from seisblend.tasks.faults import Faults
from seisblend.tasks.project import attempt
from seisblend.tasks.project.file import read_project
from seisblend.tasks.project.status import Row, Status

RECIPE = """
format = 2
output = "clean/{run}.sgy"
threads = 1
parameters.iterations = 2
reading = {times = "logs/{run}.csv", check_times = false, lead_in = 0}
"""
EACH = '[[runs]]\neach = "raw/*.sgy"\n'
PROJECT = ("deblend", "--job", "p.toml")
NOTHING_TYPED = {"parameters": {}, "reading": {}}
MARKUP = "=1+1<img src=x onerror=document.title=7>#%41"


def write(text=RECIPE + EACH):
    Path("p.toml").write_text(text)
    return Path("p.toml")


def table():
    with Path("p.status.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["run"]: row for row in csv.DictReader(file)}


def states():
    return [row["state"] for row in table().values()]


def written():
    return {path.name: path.stat().st_mtime_ns for path in Path("clean").glob("*.sgy")}


def jobs(text, **typed):
    faults = Faults()
    project = read_project(write(text), NOTHING_TYPED | typed, faults)
    faults.refuse("p.toml")
    return project.runs


def test_each_run_equals_its_own_command_and_is_done_once(folder, run, refused):
    write(RECIPE + EACH + '[[runs]]\nname = "L2"\nparameters.iterations = 3\n')
    status, said, _ = run(*PROJECT)
    assert status == 0 and "Runs: 3 done." in said
    alone = "raw/L2.sgy --times logs/L2.csv --iterations 3 --lead-in 0 --no-check-times -o alone.sgy"
    run("deblend", *alone.split())
    assert (
        Path("alone.sgy").read_bytes()
        == Path("clean/L2.sgy").read_bytes()
        != Path("clean/L1.sgy").read_bytes()
    )
    assert list(table()) == ["L1", "L2", "L10"]
    row, result = table()["L2"], tomllib.loads(Path("alone.sgy.run.toml").read_text())["result"]
    assert float(row["clean_to_s"]) == pytest.approx(result["usable_until"], abs=0.01)
    assert result["verdict"].lower().startswith(row["verdict"]) and row["verdict"] in ("good", "bad")
    assert row["warnings"] == " | ".join(result["warnings"])

    before, rows = written(), table()
    assert "3 finished already" in run(*PROJECT, "--overwrite", "--threads", 2)[1]
    assert (written(), table()) == (before, rows)
    shutil.copytree(folder, folder.with_name(f"{folder.name}-moved"))
    assert "3 finished already" in run("deblend", "--job", f"{folder}-moved/p.toml")[1]

    write()
    Path("logs/L10.csv").write_text(Path("logs/L10.csv").read_text() + "\n")
    errors = refused(*PROJECT)
    assert "run L2: It is finished, but since then this has changed: parameter iterations" in errors
    assert "run L10: It is finished, but since then this has changed: inputs" in errors
    assert run(*PROJECT, "--overwrite")[0] == 0
    assert {name for name, time in written().items() if time != before[name]} == {"L2.sgy", "L10.sgy"}
    Path("clean/L1.sgy").unlink()
    assert "2 finished already" in run(*PROJECT)[1] and len(written()) == 3


def test_it_goes_on_past_a_failure_and_tries_that_run_again(folder, run):
    write()
    Path("raw/L1.sgy").write_bytes(b"not SEG-Y")
    status, _, errors = run(*PROJECT)
    assert status == 3 and "1 of 3 runs failed, whole or in part: L1." in errors
    assert states() == ["failed", "done", "done"] and "L1.sgy" in table()["L1"]["summary"]
    shutil.copy("raw/L2.sgy", "raw/L1.sgy")
    status, said, _ = run(*PROJECT, "--strict")
    assert "2 finished already" in said and states() == ["done"] * 3
    assert status == (4 if table()["L1"]["verdict"] == "bad" else 0)


@pytest.mark.parametrize(("module", "step"), [(jobs_run, "_refuse_spoilt"), (attempt, "_rounded")])
def test_it_resumes_wherever_it_was_stopped(folder, run, monkeypatch, module, step):
    """Before the output has its name, and after the checkpoint is gone."""
    write(RECIPE + '[[runs]]\neach = "raw/L?.sgy"')

    def stop(*_):
        raise SystemExit(143)

    with monkeypatch.context() as patch:
        patch.setattr(module, step, stop)
        assert run(*PROJECT)[0] == 143
    assert states() == ["stopped", "waiting"]
    with Path("p.status.jsonl").open("a") as log:
        log.write('{"name": "L1", "sta')
    status, _, errors = run(*PROJECT)
    assert status == 0 and states() == ["done", "done"]
    assert ("Resuming from" in errors) == (module is jobs_run)
    assert not list(folder.rglob("*.partial"))


def test_a_split_output_is_finished_only_with_all_its_files(folder, run, refused):
    write(RECIPE.replace("clean/{run}", "clean/{run}/{channel}") + '[[runs]]\neach = "raw/L1.sgy"')
    assert run(*PROJECT)[0] == 0
    assert "1 finished already" in run(*PROJECT)[1]
    Path("clean/L1/2.sgy").unlink()
    assert "some of its files are gone" in refused(*PROJECT)


def test_all_faults_are_listed_at_once(folder, refused):
    Path("logs/L2.csv").unlink()
    Path("old.sgy").touch()
    entries = {
        'name = "L10"\noutput = "clean/l1.sgy"': "run L10: clean/l1.sgy is written by run L1 too",
        'name = "A"\ninputs = "gone.sgy"\noutput = "old.sgy"': "run A: gone.sgy does not exist",
        'name = "A"\nparameters.efort = "fast"': "no parameter 'efort'",
        'name = "A"\nmemory = "lots"': "memory is 'lots'",
        'name = "L1"\nreport = "raw/L2.sgy"': "raw/L2.sgy is an input of run L2",
        'name = "L1"\nouptut = "x"': "'ouptut' is not a setting. Did you mean output?",
        'name = "L1"\nscheduler = "x"': "scheduler is the whole project's",
        'name = "B"': "run B: No input is named",
        'name = "../C"': "'../C' cannot name a run",
        'name = "X*"': "fits no run above it",
        'each = "none/*.sgy"': "no file or folder matches none/*.sgy",
        'each = "logs/L1.csv"': "would be a second run named L1",
        "threads = 2": "give either a name",
    }
    write(RECIPE + EACH + "".join(f"[[runs]]\n{entry}\n" for entry in entries))
    errors = refused(*PROJECT)
    for words in [*entries.values(), "run L2: logs/L2.csv does not exist", "old.sgy exists"]:
        assert words in errors


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RECIPE.replace("= 2\n", "= 3\n", 1) + EACH, "format 3, and a project has format 2. Upgrade"),
        (RECIPE.replace("= 2\n", "= 1\n", 1) + EACH, "Write format = 2"),
        (RECIPE, "no [[runs]]"),
        (RECIPE + "runs = [1]", "give each run as a line [[runs]]"),
        (
            RECIPE.replace("{run}.sgy", "all.sgy") + EACH,
            "run L2; run L10: clean/all.sgy is written by run L1",
        ),
        (RECIPE + 'recipe = "p.toml"\n' + EACH, "is a project of many runs"),
        (RECIPE + f"[[runs]]\nname = {list(range(10_001))}", "over 10000 runs"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused(folder, refused, text, words):
    write(text)
    assert words in refused(*PROJECT)


@pytest.mark.parametrize("where", ["{}\n" + EACH, EACH + "{}", 'recipe = "r.toml"\n' + EACH])
def test_it_runs_no_code_that_it_names(folder, refused, where):
    Path("planted.py").write_text("open('ran', 'w')\ndef f(gather, progress): return gather")
    Path("r.toml").write_text('method = "planted:f"')
    write(RECIPE + where.replace("{}", 'method = "planted:f"'))
    assert "may name only an installed method" in refused(*PROJECT)


def test_the_size_limit_the_lock_and_the_log(folder, refused, monkeypatch):
    write()
    with FileLock("p.status.lock"):
        assert "is being run already" in refused(*PROJECT)
    Path("p.status.lock").unlink(missing_ok=True)
    for entries, words in [([{"format": 2}], "Upgrade"), ([{"format": 1}, {"name": 1}], "is damaged")]:
        Path("p.status.jsonl").write_text("".join(f"{json.dumps(entry)}\n" for entry in entries))
        assert words in refused(*PROJECT)
    monkeypatch.setattr("seisblend.toml_files._LARGEST_FILE", 50)
    assert "over 50 bytes" in refused(*PROJECT)


@pytest.mark.parametrize(
    ("each", "names"),
    [
        ("raw/*.sgy", ["L1", "L2", "L10"]),
        ("raw/L{run}.sgy", ["1", "2", "10"]),
        ("nodes/*", ["n.1", "n.2"]),
        ("nodes/*/data.sgy", ["n.1", "n.2"]),
        ("nodes/*.{run}/*.sgy", ["1", "2"]),
    ],
)
def test_a_wildcard_names_its_runs(folder, each, names):
    for path in map(
        Path, ["nodes/n.1/data.sgy", "nodes/n.2/data.sgy", "raw/Lout.sgy", "raw/Lout.sgy.run.toml"]
    ):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert list(jobs(f'[[runs]]\neach = "{each}"')) == names


def test_which_setting_wins(folder):
    Path("tests").mkdir()
    Path("tests/r.toml").write_text('inputs = "x.sgy"\nmemory = "1GB"\nheaders = "h.toml"\nthreads = 1')
    top = 'recipe = "tests/r.toml"\nthreads = 2\nrevision = 1\n'
    runs = jobs(top + EACH + '[[runs]]\nname = "L1*"\nthreads = 3\nrevision = 1', revision=2)
    assert [job.threads for job in runs.values()] == [3, 2, 3]
    one = runs["L2"]
    assert (one.inputs, one.headers) == ([Path("raw/L2.sgy")], Path("tests/h.toml"))
    assert (one.memory, runs["L1"].revision) == ("1GB", 2)
    swaths = jobs('inputs = "all.sgy"\nreading.select = "line={run}"\n[[runs]]\nname = [11, 12]')
    assert [job.reading["select"] for job in swaths.values()] == ["line=11", "line=12"]


@given(st.text(max_size=6) | st.sampled_from(["..", "a/../..", "{channel}", "a\\b"]))
def test_a_name_never_leads_out_of_the_folder(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "names.toml"
    path.write_text(
        f'output = "out/{{run}}/a.sgy"\n[[runs]]\nname = {json.dumps(name, ensure_ascii=False)}', "utf-8"
    )
    if "\x7f" not in name:
        for job in read_project(path, NOTHING_TYPED, Faults()).runs.values():
            assert job.output.resolve().parents[1] == path.parent.resolve() / "out"


def test_the_page_of_2000_runs_in_a_browser(folder, tab):
    names = [MARKUP, *map(str, range(1999))]
    path = write(f'report = "qc/{{run}}.html"\n[[runs]]\nname = {json.dumps(names)}')
    status = Status(read_project(path, NOTHING_TYPED, Faults()))
    for name in names:
        status.show(Row(name, "done", True, 5.25, 12.0, 1.0, "Good. Clean to 5.2 s of 6 s."))
    status.show(Row(MARKUP, "done", False, 1.0, -2.0, 1.0, MARKUP, [MARKUP]))
    status.show(Row("7", "failed", summary="It broke."))
    status.write()
    assert table()[f"'{MARKUP}"]["warnings"] == f"'{MARKUP}"
    assert Path("p.status.html").stat().st_size < 1_000_000

    tab.open(folder / "p.status.html")
    assert not tab.heard("Runtime.exceptionThrown") and not tab.heard("Log.entryAdded")
    assert len(tab.heard("Network.requestWillBeSent")) == 1
    shown = "tbody tr:not([hidden]) td:first-child"
    assert tab.each(shown, "e.textContent") == names and not tab.each("img", "1")
    tab.click("[type=checkbox]")
    assert tab.each(shown, "e.textContent") == [MARKUP, "7"]
    (link,) = tab.each(f"{shown} a", "e.href")
    assert url2pathname(urlparse(link).path) == str(folder / f"qc/{MARKUP}.html")
