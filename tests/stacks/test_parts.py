"""NMO, the scan, the sums and the CSV files, each alone."""

import base64
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import InputError
from seisblend.stacks.sums import Rows, Sums, Terms
from seisblend.stacks.tables import Table
from seisblend.stacks.velocity import Traces, checked_velocity, scan, stack, velocity_text
from seisblend.synthetic import ricker

DT, TIMES, OFFSETS = 0.004, 0.004 * np.arange(750), np.linspace(100, 2500, 40)
EVENTS = {0.6: 1600.0, 1.1: 1900.0, 1.7: 2300.0, 2.4: 2700.0}


def hyperbolas(start=0.0):
    waves = (ricker(start + TIMES - np.hypot(t, OFFSETS / v)[:, None], 20) for t, v in EVENTS.items())
    return Traces(sum(waves).astype(np.float32), OFFSETS, np.full(len(OFFSETS), start))


@pytest.mark.parametrize("start", [0.0, 0.2, -0.1])
def test_nmo_flattens_hyperbolas_and_mutes_the_stretch(start):
    gather = hyperbolas(start)
    sums, _, fold = stack([gather] * 2, np.zeros(40, int), tuple(EVENTS.items()), start, DT)[0]
    for time, speed in EVENTS.items():
        k = round((time - start) / DT)
        assert sums[k] / fold[k] == pytest.approx(1, abs=0.05)
        assert fold[k] == np.sum(np.hypot(1, OFFSETS / speed / time) <= 1.5)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_the_scan_finds_the_velocities(noise):
    gather = hyperbolas()
    noisy = gather.samples + noise * np.random.default_rng(0).standard_normal((40, 750))
    found = scan([gather._replace(samples=noisy)], 0.0, DT)
    assert np.interp(list(EVENTS), *np.transpose(found)) == pytest.approx(list(EVENTS.values()), rel=0.05)
    assert checked_velocity(velocity_text(found)) == found


@pytest.mark.parametrize("given", [1500, "1500", " 0:1500 ", [[0, 1500]], np.float32(1500)])
def test_ways_to_give_one_velocity(given):
    assert checked_velocity(given) == ((0, 1500),)


@pytest.mark.parametrize(
    "given",
    [
        "",
        "fast",
        "1.5",
        "nan",
        "1500,2000",
        "1500:0",
        "0:1500,2500:2000",
        "1:1500,1:1600",
        "0:1500,2",
        [0, 1500],
        [],
        {},
    ],
)
def test_a_velocity_in_doubt_is_refused(given):
    with pytest.raises(InputError, match=r"--velocity is .* Give"):
        checked_velocity(given)


def terms(seed, n=12):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n, 3, 8)) * 10 ** rng.uniform(-3, 3, (n, 1, 1))
    rows = [Rows.rounded(rng.choice(4, 3, replace=False), one) for one in values]
    assert all(np.abs(a.values - b).max() < 1e-6 * np.abs(b).max() for a, b in zip(rows, values, strict=True))
    return [Terms([(k, 0)], {"table": one}) for k, one in enumerate(rows)]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.permutations(range(12)), st.integers(1, 11))
def test_sums_are_the_same_in_any_order_and_batches_and_count_nothing_twice(seed, order, batch):
    plain, mixed, parts = Sums({"table": (4, 8)}), Sums({"table": (4, 8)}), terms(seed)
    plain.add(parts)
    mixed.add([Terms.joined([parts[k] for k in order[:batch]]), *(parts[k] for k in order)])
    assert np.array_equal(plain.tables["table"], mixed.tables["table"])


def test_only_a_whole_file_of_the_same_sums_is_taken_over(tmp_path):
    shapes, file = {"table": (4, 8)}, tmp_path / "sums.npz"
    sums = Sums(shapes, "a", file)
    sums.add(terms(0))
    sums.save()
    assert Sums(shapes, "a", file).pieces == sums.pieces
    assert not Sums(shapes, "b", file).pieces
    whole = file.read_bytes()
    for k in range(0, len(whole), 7):
        for damaged in (whole[:k], whole[:k] + bytes([whole[k] ^ 0x55]) + whole[k + 1 :]):
            file.write_bytes(damaged)
            found = Sums(shapes, "a", file)
            assert found.pieces in (set(), sums.pieces)
            assert np.array_equal(found.tables["table"], sums.tables["table"] * bool(found.pieces))


def saved(table):
    source, count = table.download()
    text = base64.b64decode(source.partition(",")[2]).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline=""), quoting=csv.QUOTE_NONNUMERIC)), count


def test_text_stays_text_and_numbers_stay_numbers():
    plain, formulas = ["007", 'a,"b"\nc', "Ångström"], ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1"]
    rows, _ = saved(Table("t", ["h"], [plain, formulas, [-1.5, 7, np.float64(2), None, np.nan]]))
    assert rows[1:] == [plain, [f"'{cell}" for cell in formulas], [-1.5, 7, 2, "", ""]]


def test_a_long_table_says_where_it_was_cut():
    rows, count = saved(Table("t", ["h"], [["x" * 100]] * 5000))
    assert 1000 < count == len(rows) - 1 < 5000
