import csv

import numpy as np
import pytest

from seisblend import design
from seisblend.formats.times import read_times
from seisblend.formats.writer import write_segy
from seisblend.survey import compare_files
from seisblend.synthetic import marine_survey

REQUEST = ("design", "--shots", 32, "--record-length", 0.8)


@pytest.fixture
def unblended(tmp_path):
    """A file of one receiver's 32 shots."""
    survey, path = marine_survey(n_receivers=1, n_shots=32, n_samples=200), tmp_path / "shots.sgy"
    fields = {
        "shot": np.arange(1, 33),
        "channel": 1,
        "source_x": np.arange(32) * 125,
        "coordinate_scalar": -10,
    }
    write_segy(path, survey.shots[0], survey.dt, fields=fields | {"receiver_x": 1500})
    return path


def measures(text):
    return {line[:19].strip(): line[19:] for line in text.splitlines()}


def test_it_writes_a_table_and_scores_it_alike(run, tmp_path):
    path = tmp_path / "times.csv"
    status, made, _ = run(*REQUEST, "--ratio", 2, "--seed", 3, "-o", path)
    schedule = design.dithered(32, 0.8, ratio=2, seed=3)
    assert status == 0
    assert path.read_text().startswith("shot,time\n1,0")
    assert np.array_equal(read_times(path).time, schedule.times)
    assert measures(made)["Survey time ratio"] == "2.00"
    assert measures(made)["Incoherency"].startswith(f"{design.incoherency(schedule):.3f} amplitude")
    assert run("design", path, "--record-length", 0.8)[1].splitlines()[1:] == made.splitlines()[1:-1]


@pytest.mark.parametrize("options", [("--ratio", 2, "--optimise"), ("--pattern", "vessels", "--ratio", 2)])
def test_blend_and_deblend_read_its_table(run, tmp_path, unblended, options):
    times, blended, separated = (tmp_path / name for name in ("times.csv", "blended.sgy", "separated.sgy"))
    assert run(*REQUEST, *options, "-o", times)[0] == 0
    assert run("blend", unblended, "--times", times, "-o", blended)[0] == 0
    assert run("deblend", blended, "--times", times, "-o", separated)[0] == 0
    assert compare_files(unblended, separated) > compare_files(unblended, blended) + 8


def test_it_improves_a_table_within_the_dither(run, tmp_path):
    given, better, picture = tmp_path / "given.csv", tmp_path / "better.csv", tmp_path / "plan.png"
    given.write_text("FFID;Time (ms)\n" + "".join(f"{500 + k};{9000 + 400 * k}\n" for k in range(40)))
    options = ("--record-length", 1.2, "--optimize", "--dither", 0.1, "--band", "10,50")
    assert run("design", given, *options, "-o", better, "--plot", picture)[0] == 0
    table = read_times(better)
    assert table.shot.tolist() == list(range(500, 540))
    assert table.time == pytest.approx(9 + 0.4 * np.arange(40), abs=0.1001)
    assert design.incoherency(design.Schedule.from_table(table, 1.2)) > 0.6
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_annealing_takes_its_size_from_the_gather(run, tmp_path, unblended):
    status, out, _ = run(
        "design", "--gather", unblended, "--ratio", 3, "--anneal", 3, "-o", tmp_path / "t.csv"
    )
    assert (status, measures(out)["Shots"]) == (0, "32 of 0.8 s")
    assert measures(out)["Pattern"].endswith("annealed")


def test_a_study_of_a_gather_answers_the_question(run, tmp_path, unblended):
    options = ("--ratios", "1.5,12", "--draws", 2, "--pattern", "dither", "--target", 20)
    status, out, _ = run("design", "--gather", unblended, *options, "-o", tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert status == 0
    assert [float(row["Q (dB)"]) > 20 for row in rows] == [True, True, False, False]
    assert 1.5 < float(out.split("in every draw is ")[1].split()[0]) < 12
    assert f"This rests on {unblended}" in out and "Late SNR in dB" in out


def test_the_node_pilot_answers_for_a_late_half_far_below_its_first_arrivals(run, tmp_path):
    options = ("--ratios", 2, "--draws", 1, "--pattern", "dither", "--target", 3, "--score", "late")
    status, out, _ = run("design", "--pilot", "node", "--shots", "6x16", "--record-length", 2, *options)
    overall, _, late = (float(line.split()[1]) for line in out.splitlines() if line.split()[:1] == ["2"])
    assert status == 0 and overall > late + 15
    assert "in the late half" in out and "This rests on a synthetic node" in out and "not your area" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("design",), "--shots is missing"),
        (("design", "--shots", "many"), "--shots is 'many'"),
        ((*REQUEST, "--ratio", 4, "--recharge", 0.5), "recharge time of 0.5 s"),
        ((*REQUEST, "--ratio", 2, "--draws", 3), "no use for --draws"),
        ((*REQUEST, "--ratio", 2, "--incoherency", 0.5, "--optimise"), "no use for --incoherency"),
        ((*REQUEST, "--ratio", 2, "--anneal", 0), "Give a whole number of 1 or more"),
        ((*REQUEST, "--ratio", 2, "--band", "60"), "band is"),
        ((*REQUEST, "--ratio", 2, "--plot", "plan.doc"), ".png"),
        ((*REQUEST, "--target", 10, "--pilot", "land"), "Choose one of: simple, node"),
        ((*REQUEST, "--study", "speed"), "Choose one of: ratio"),
        ((*REQUEST, "--target", 10, "--score", "early"), "Choose one of: overall"),
        ((*REQUEST, "--study", "delay"), "need a grid"),
        ((*REQUEST, "--study", "ratio", "--ratio", 2), "no use for --ratio"),
        (("design", "absent.csv", "--record-length", 2), "absent.csv"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(run, tmp_path, arguments, words):
    status, _, error = run(*arguments, "-o", tmp_path / "out.csv")
    assert status == 1
    assert words in error
    assert not list(tmp_path.iterdir())


def test_it_never_replaces_its_input(run, tmp_path):
    path = tmp_path / "times.csv"
    run(*REQUEST, "--ratio", 2, "-o", path)
    assert "exists" in run(*REQUEST, "--ratio", 3, "-o", path)[2]
    assert "input" in run("design", path, "--record-length", 1, "-o", path, "--overwrite")[2]
