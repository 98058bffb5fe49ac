import tomllib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, SeisblendWarning
from seisblend.jobs.jobfile import Job, parse_parameter, read_job, write_job

TEXT = 'inputs = "a.sgy"\nspacing = 12.5\n[parameters]\nwindow = [16, 32]\n[reading]\ntimes = "t.csv"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_paths_count_from_the_file_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "job.toml").write_text(TEXT, encoding=encoding, newline=newline)
    assert read_job(tmp_path / "job.toml") == Job(
        inputs=[tmp_path / "a.sgy"],
        spacing=[12.5],
        parameters={"window": [16, 32]},
        reading={"times": str(tmp_path / "t.csv")},
    )


@given(st.text(st.characters(exclude_categories=["Cs"])), st.floats(allow_nan=False))
def test_a_record_reads_back_and_text_stays_text(tmp_path_factory, text, number):
    folder = tmp_path_factory.mktemp("record")
    job = Job(
        inputs=[folder / 'a "b".sgy', folder.parent / "c.su"], memory="1GB", reading={"shot_column": text}
    )
    write_job(folder / "r.toml", replace(job, parameters={"x": number, "y": None}), {"failed": [text]})
    assert read_job(folder / "r.toml") == replace(job, parameters={"x": number})
    assert tomllib.loads((folder / "r.toml").read_text(encoding="utf-8"))["result"] == {"failed": [text]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("memory = 4GB", "not valid TOML.*line 1"),
        ('metod = "ssa"', "Did you mean method"),
        ('times = "t.csv"', r"under \[reading\]"),
        ('effort = "fast"', r"under \[parameters\]"),
        ("threads = true", "threads is True"),
        ("inputs = [1]", "inputs is"),
        ("format = 2\nnovelty = 1", "format 2"),
        ("[reading]\ntimes = 1.5", "times is 1.5"),
        ("[reading]\ntimez = 1", "no reading option 'timez'"),
    ],
)
def test_a_bad_job_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=f"job.toml.*{message}"):
        read_job(tmp_path / "job.toml")


def test_another_version_gets_a_warning(tmp_path):
    (tmp_path / "job.toml").write_text('version = "0.0.1"')
    with pytest.warns(SeisblendWarning, match="0.0.1"):
        read_job(tmp_path / "job.toml")


def test_options_override_the_file_and_a_new_method_drops_its_parameters():
    job = Job(threads=2, parameters={"effort": "fast", "iterations": 5})
    changed = job.updated(threads=None, memory="1GB", parameters={"iterations": 9}, reading={})
    assert changed == Job(threads=2, memory="1GB", parameters={"effort": "fast", "iterations": 9})
    assert job.updated(method="ssa", parameters={}, reading={}).parameters == {}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("1e-3", 1e-3),
        ("True", True),
        ("none", None),
        ("qr", "qr"),
        ("32,64", [32, 64]),
        ("[1.5]", [1.5]),
    ],
)
def test_parameters_as_they_are_typed(text, value):
    assert parse_parameter(f"max-rank = {text}") == ("max_rank", value)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "a = {{{} = 1}}", 'b = "#"\n{} = 1'])
@pytest.mark.parametrize("part", [".a", ' . "a"', ".'\"'"])
def test_a_key_of_very_many_parts_is_refused_unparsed(tmp_path, form, part):
    (tmp_path / "job.toml").write_text(form.format("a" + part * 2000))
    with pytest.raises(InputError, match="over 16 dotted parts"):
        read_job(tmp_path / "job.toml")


def test_dots_in_names_and_comments_are_no_key(tmp_path):
    (tmp_path / "job.toml").write_text(f"# {'.' * 70}\ninputs = ['{'a.' * 20}sgy']\n")
    assert read_job(tmp_path / "job.toml").inputs == [tmp_path / f"{'a.' * 20}sgy"]
