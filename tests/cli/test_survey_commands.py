"""info, blend and quality, and the bad input that every command must name."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisblend
from seisblend.methods import Custom
from tests.survey.surveys import DT, Truth, deblend_plainly, read_traces, write_table


@pytest.fixture(scope="module")
def truth():
    return Truth.line()


def test_info_says_what_it_understood(truth, tmp_path, run):
    given = (truth.write(tmp_path / "in.sgy"), "--times", truth.table(tmp_path / "t.csv"))
    status, text, _ = run("info", *given)
    assert status == 0
    for words in (
        "pseudo-deblended traces: 80 traces",
        "2, fixed",
        "line of 40 cells, 12.5 m apart",
        "dither",
        "Memory",
    ):
        assert words in text

    facts, fold = json.loads(run("info", *given, "--json")[1]), truth.blending.fold()
    assert (facts["version"], facts["problem"], facts["dt"]) == (1, None, DT)
    assert facts["blending"]["mean_fold"] == pytest.approx(fold[fold > 0].mean())
    assert facts["blending"]["max_fold"] == fold.max()


def test_info_describes_what_cannot_be_deblended_and_says_why(truth, tmp_path, run):
    status, text, _ = run("info", truth.write(tmp_path / "in.sgy", truth.shots), "--json")
    facts = json.loads(text)
    assert (status, facts["shots"]["count"], facts["times"]) == (0, 40, None)
    assert "not blended" in facts["problem"]


def test_info_reads_every_public_file_or_names_its_fault(shared, run):
    for path in sorted(
        path for path in (shared / "formats").glob("*/*") if path.suffix in (".sgy", ".segy", ".su")
    ):
        # A fruitless search for the firing times is slow, so the large files and the copies of F3 skip it.
        spared = path.stat().st_size > 1e6 or path.name.startswith(("Format", "f3-"))
        status, text, errors = run("info", path, "--json", *["--delivery", "unblended"] * spared)
        if path.name in ("text.sgy", "broken.sgy"):
            assert (status, path.name in errors) == (1, True)
        else:
            assert (status, json.loads(text)["traces"] > 0) == (0, True), errors


@pytest.mark.filterwarnings("ignore:numpy backend")
def test_blend_agrees_with_pylops_and_keeps_order_and_headers(truth, tmp_path, run):
    order = np.random.default_rng(0).permutation(80)
    path, table = truth.write(tmp_path / "in.sgy", truth.shots, order), truth.table(tmp_path / "t.csv")
    assert run("blend", path, "--times", table, "-o", tmp_path / "out.sgy")[0] == 0

    peer = pylops.waveeqprocessing.BlendingContinuous(200, 2, 40, DT, truth.times + 1e-9, dtype="float32")
    expected = peer.H @ (peer @ truth.shots.transpose(1, 0, 2))
    assert seisblend.quality(expected.transpose(1, 0, 2), truth.read(tmp_path / "out.sgy")) > 60
    np.testing.assert_array_equal(*(read_traces(one, 9, 13, 73)[1:] for one in (path, tmp_path / "out.sgy")))


def test_blend_marks_unfired_shots_dead(truth, tmp_path, run):
    holed = replace(truth, times=np.where(truth.numbers == 105, np.nan, truth.times))
    path = truth.write(tmp_path / "in.sgy", truth.shots)
    run("blend", path, "--times", holed.table(tmp_path / "t.csv"), "-o", tmp_path / "out.sgy")
    np.testing.assert_allclose(truth.read(tmp_path / "out.sgy"), holed.combed, atol=1e-6)
    assert np.flatnonzero(read_traces(tmp_path / "out.sgy", 29)[1] == 2).tolist() == [4, 44]


def test_blend_refuses_before_it_writes(truth, tmp_path, run):
    path, table = truth.write(tmp_path / "in.sgy", truth.shots), truth.table(tmp_path / "t.csv")
    spoilt = truth.write(tmp_path / "nan.sgy", np.where(truth.shots > 1, np.nan, truth.shots))
    before = sorted(tmp_path.iterdir())
    for arguments, words in [
        ((path, "--times", table, "-o", path, "--overwrite"), "is an input too"),
        ((path, "--times", table, "-o", spoilt), "--overwrite"),
        ((path, "-o", tmp_path / "out.sgy"), "Give --times"),
        ((path, "--times", table, "-o", tmp_path / "out.sgy", "--dt", -1), "above zero"),
        ((spoilt, "--times", table, "-o", tmp_path / "out.sgy"), "of nan.sgy has NaN"),
    ]:
        status, _, errors = run("blend", *arguments)
        assert (status, words in errors) == (1, True), errors
    assert sorted(tmp_path.iterdir()) == before


def test_quality_pairs_traces_by_their_headers(truth, tmp_path, run):
    true = truth.write(tmp_path / "true.sgy", truth.shots)
    other = truth.write(tmp_path / "other.sgy", 0.9 * truth.shots, np.arange(80)[::-1], endian="little")
    assert run("quality", true, other)[:2] == (
        0,
        "Q = 20.00 dB\nSNR: overall 20.00 dB, median trace 20.00 dB, late half 20.00 dB\n",
    )
    assert (
        "over the 40 in both" in run("quality", true, truth.write(tmp_path / "half.sgy", order=slice(40)))[2]
    )
    assert "one shape" in run("quality", true, truth.write(tmp_path / "short.sgy", truth.shots[..., :99]))[2]


def cut_off(truth, folder):
    (folder / "in.sgy").write_bytes((folder / "in.sgy").read_bytes()[:-500])


def absurd_size(truth, folder):
    raw = np.memmap(folder / "in.sgy", np.uint8, "r+")
    raw[3220:3222], raw[3268:3272], raw[3500], raw[3600:] = 0, 127, 2, 255


def with_times(change):
    return lambda truth, folder: write_table(folder / "t.csv", shot=truth.numbers, time=change(truth.times))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (cut_off, "cut short"),
        (absurd_size, "in.sgy"),
        (lambda truth, folder: (folder / "in.sgy").write_text("shot,time\n" * 999), "is a text file"),
        (
            lambda truth, folder: truth.write(folder / "in.sgy", order=[*range(80), 7]),
            "Shot 108 is there twice",
        ),
        (lambda truth, folder: truth.write(folder / "in.sgy", truth.shots), "blended"),
        (
            lambda truth, folder: replace(truth, numbers=truth.numbers + 3).table(folder / "t.csv"),
            "no row for shots 101",
        ),
        (with_times(lambda times: times + 3.15e7 * (np.arange(40) == 9)), "110"),
        (with_times(lambda times: times + 0.2 * (np.arange(40) == 9)), "110 (listed 0.200 s late)"),
        (with_times(lambda times: times * 1000), "--time-unit ms"),
        (with_times(lambda times: np.append(times[1:], 17)), "off by one shot"),
    ],
)
def test_bad_input_gets_one_clear_message_and_no_output(spoil, words, truth, tmp_path, run):
    path, table = truth.write(tmp_path / "in.sgy"), truth.table(tmp_path / "t.csv")
    spoil(truth, tmp_path)
    status, _, errors = run("deblend", path, "--times", table, "-o", tmp_path / "out.sgy")
    assert (status, words in errors) == (1, True), errors
    assert sorted(tmp_path.iterdir()) == [path, table]


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    folder, truth = tmp_path_factory.mktemp("fuzz"), Truth.line(12)
    truth.write_continuous(folder / "continuous.sgy", seconds=0.8)
    return truth.table(folder / "t.csv"), truth.write(folder / "combed.sgy"), folder / "continuous.sgy"


@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans())
def test_damaged_headers_are_read_or_refused(small_files, seed, continuous, rebuild):
    rng, table = np.random.default_rng(seed), small_files[0]
    raw = np.fromfile(small_files[1 + continuous], np.uint8)
    headers = raw[3600:].reshape(-1, 1040)
    for _ in range(rng.integers(1, 4)):
        byte = rng.choice(
            [9, 13, 17, 29, 71, 73, 77, 81, 85, 89, 109, 157, 159, 163, 165, 215]
        ) + rng.integers(-1, 3)
        rows = rng.random(len(headers)) < rng.choice([0.1, 0.5, 1])
        headers[rows, byte] = rng.integers(0, rng.choice([3, 256]), rng.choice([1, rows.sum()]))
    raw.tofile(path := table.with_name("damaged.sgy"))
    options = {"times": table, "record_length": 0.8, "rebuild_missing": rebuild}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", seisblend.SeisblendWarning)
        try:
            survey = deblend_plainly(path, table.with_name("out.sgy"), Custom(lambda x, _: x, 1), **options)
        except seisblend.InputError:
            return
    assert len(read_traces(table.with_name("out.sgy"))[0]) == survey.index.n_output
    json.dumps(survey.summary().to_dict(), allow_nan=False)
