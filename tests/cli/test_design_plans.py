import csv
import re

import numpy as np
import pytest

from seisblend.formats.times import read_times
from seisblend.formats.writer import write_segy
from seisblend.survey import compare_files
from seisblend.synthetic.areas import shoot

EXAMPLE = "design --shots 300 --record-length 16 --speed 4.5 --pop-spacing 25 --sources 3"
SMALL = "design --shots 72 --record-length 1 --speed 24 --sources 2 --dither 0.1"
FLEETS = "design --shots 80 --record-length 1 --fleets 8 --sweep-length 2 --move-up 1"


@pytest.fixture
def design(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: run(*command.split())


@pytest.fixture
def pilot(design):
    """pilot.sgy: one streamer channel behind the two sources of plan.csv."""
    design(f"{SMALL} --pop-spacing 6.25 -o plan.csv")
    table = read_times("plan.csv")
    sources, receivers = table.x + 1j * table.y, table.x - 200 + 10_025j
    traces = shoot("streamer", sources - sources.mean(), receivers - sources.mean(), 250, 0.004, 100, 0)
    places = {
        "source_x": table.x,
        "source_y": table.y,
        "receiver_x": receivers.real,
        "receiver_y": receivers.imag,
    }
    fields = {name: np.round(100 * metres).astype(int) for name, metres in places.items()}
    write_segy(
        "pilot.sgy", traces, 0.004, fields | {"shot": table.shot, "channel": 1, "coordinate_scalar": -100}
    )


def test_the_three_formats_hold_the_same_plan(design):
    for name in ("plan.csv", "plan.sps", "plan.p190"):
        status, out, _ = design(f"{EXAMPLE} --first-shot 1001 -o {name}")
        table, plain = read_times(name), read_times("plan.csv")
        assert status == 0 and "every 25 m and 10.80 s" in out and "0.018 days" in out
        assert table.shot.tolist() == list(range(1001, 1301))
        assert np.diff(table.time).mean() == pytest.approx(25 / (4.5 * 1852 / 3600), abs=1e-4)
        assert table.time == pytest.approx(plain.time, abs=1e-6)
        assert table.x + 1j * table.y == pytest.approx(plain.x + 1j * plain.y, abs=0.08)


@pytest.mark.parametrize(("name", "delivery"), [("plan.sps", ""), ("plan.p190", "--continuous")])
def test_blend_and_deblend_read_its_source_records(design, pilot, name, delivery):
    design(f"{SMALL} --pop-spacing 6.25 -o {name}")
    assert design(f"blend pilot.sgy --times {name} {delivery} -o in.sgy")[0] == 0
    assert design(f"deblend in.sgy --times {name} --record-length 1 -o out.sgy")[0] == 0
    assert compare_files("pilot.sgy", "out.sgy") > 12


def test_a_table_is_predicted_on_all_sources_of_a_file(design, pilot, tmp_path):
    status, out, _ = design("design plan.csv --gather pilot.sgy --draws 2 --ambient -20 --plot shots.png")
    assert status == 0 and (tmp_path / "shots.png").exists()
    assert "2 sources. Its 72 shots fire at their own times" in out and "20 dB below" in out
    assert re.search(r"^Clean to +\S+ s of 1 s \(\S+ to \S+ s in 2 draws\); unblended", out, re.M)


@pytest.mark.parametrize("given", ["plan.csv", "--sources 2 --pattern dither,uniform"])
def test_the_ratio_study_takes_a_table_or_sources(design, pilot, tmp_path, given):
    status, out, _ = design(
        f"design {given} --gather pilot.sgy --target 30 --ratios 1.2,12 --draws 1 -o runs.csv"
    )
    runs = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    slow, fast = sorted(runs[:2], key=lambda row: float(row["survey time ratio"]))
    assert status == 0 and "2 sources" in out and "30 dB in every draw is" in out
    assert float(slow["Q (dB)"]) > 30 > float(fast["Q (dB)"])


@pytest.mark.parametrize("target", ["0.5", "0.5s", "0:0.5"])
def test_a_target_time_picks_the_pops_and_writes_their_plan(design, target):
    status, out, _ = design(f"{SMALL} --pop-spacing 12.5,14 --target {target} --draws 1 -o best.sps")
    assert status == 0 and "clean to 0.5 s in every draw is pops 12.5 m and 1.01 s apart" in out
    assert np.diff(read_times("best.sps").x).mean() == pytest.approx(12.5, abs=0.01)


def test_fleets_are_studied_by_their_slip_time(design, tmp_path):
    status, out, _ = design(f"{FLEETS} --slip-time 0.1,1 --draws 1 --plot slips.svg")
    fast, slow = (float(line.split()[-1]) for line in out.splitlines()[1:3])
    assert status == 0 and fast < slow - 3 and "land receiver" in out and "without harmonics" in out
    assert (tmp_path / "slips.svg").exists()


@pytest.mark.parametrize("terms", ["--speed 4.5 --ratio 1.4816", "--pop-spacing 25 --ratio 1.4816"])
def test_any_two_terms_fix_the_third(design, terms):
    out = design(f"design --shots 6x50 --sources 3 --record-length 16 {terms}")[1]
    assert re.search(r"at 4\.5\d* knots", out) and " and 10.80 s" in out and "2 of 3725 m" in out


def test_a_pattern_is_laid_out_for_its_source_records(design):
    assert "25 m apart" in design("design --shots 4x5 --record-length 4 --ratio 2 -o plan.sps")[2]
    table = read_times("plan.sps")
    assert (np.ptp(table.x), np.ptp(table.y)) == (100, 75)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{EXAMPLE} --ratio 2", "ratio of 1.48, and --ratio is 2.*18.52 m.*6.07 knots"),
        (f"{EXAMPLE} --recharge 40", "32.397 s.*40 s.*30.87 m.*3.64 knots.*4 sources"),
        (f"{EXAMPLE} --total-time 3000", r"3244.9 s.*3000 s.*4.87 knots"),
        (f"{EXAMPLE} --line-length 5000", "300 shots.*5000 m.*201 shots.*7475 m"),
        (f"{EXAMPLE} --vessels 3 --lines 2", "3 vessels cannot share 2 lines"),
        (f"{EXAMPLE} --lines 301", "300 shots cannot fill 301 lines"),
        (f"{EXAMPLE} --shots 10x30", "10 source lines.*12x30"),
        (f"{EXAMPLE} --fleets 4", "--fleets is for vibroseis and --speed for vessels"),
        (f"{EXAMPLE} --speed 0", "speed is 0"),
        (f"{EXAMPLE} --speed nan", "speed is nan"),
        (f"{EXAMPLE} --speed 450", "Give knots"),
        (f"{EXAMPLE} --pop-spacing 1e-9", "Check their units"),
        (f"{EXAMPLE} --turn-time -1", "turn_time is -1"),
        (f"{EXAMPLE} --recharge nan", "recharge is nan"),
        (f"{EXAMPLE} --line-spacing 1e300", "Give metres"),
        (f"{EXAMPLE} --predict --water-depth 20000", "13.33 s through 20000 m"),
        (f"{EXAMPLE} --origin 5", "x and y"),
        (f"{EXAMPLE} --target 20", "20 s lies beyond the record length of 16 s.*20dB"),
        (f"{EXAMPLE} --predict --ambient 500", "ambient is 500"),
        (f"{EXAMPLE} --ambient -20", "no use for --ambient"),
        (f"{EXAMPLE} --pop-spacing 20,25 -o plan.sps", "runs to write"),
        (f"{EXAMPLE} -o plan.txt", r"\.csv, \.sps or \.p190"),
        (f"{EXAMPLE} -o plan", r"\.csv, \.sps or \.p190"),
        (f"{FLEETS} --ratio 9", "--ratio is 9"),
        ("design --shots 30 --record-length 4 --pop-spacing 25", "--speed is missing"),
        ("design --shots 30 --record-length 4 --speed 4", "--pop-spacing is missing"),
        ("design --shots 30 --record-length 4 --fleets 4", "--sweep-length is missing"),
        ("design --record-length 4 --target 3s", "--speed is missing"),
    ],
)
def test_bad_terms_are_refused_with_their_values_and_the_nearest_plan(design, tmp_path, command, words):
    status, _, error = design(command + " -o out.csv" * (" -o " not in command))
    assert status == 1 and re.search(words, error)
    assert not list(tmp_path.iterdir())
