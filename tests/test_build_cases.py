import struct

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.inputs.build_cases import main, read_seg2


def write_seg2(path, traces, order="<", code=4, kind="f4"):
    """A file descriptor, the trace pointers, then for each trace a descriptor, one string and the samples."""
    note = struct.pack(f"{order}H26s", 28, b"SAMPLE_INTERVAL 0.00025")
    blocks = [
        struct.pack(f"{order}HHIIB19x", 0x4422, 32 + len(note), trace.nbytes, len(trace), code)
        + note
        + trace.tobytes()
        for trace in traces.astype(order + kind)
    ]
    n = len(traces)
    starts = 32 + 4 * n + len(blocks[0]) * np.arange(n)
    path.write_bytes(struct.pack(f"{order}4H24x{n}I", 0x3A55, 1, 4 * n, n, *starts) + b"".join(blocks))


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cases, "DATA", tmp_path / "data")
    np.save("mobil.npy", np.random.default_rng(0).standard_normal((60, 1000), np.float32))
    return tmp_path


def test_viking_and_gulf_are_what_the_benchmarks_read(here):
    gulf = np.random.default_rng(1).standard_normal((2048, 180), np.float32)
    np.savez("gom.npz", data=gulf)
    main(["data", "--viking", "mobil.npy", "--gulf", "gom.npz"])
    viking = np.load("mobil.npy")
    for name, shots, interval, unfired in [
        ("viking-x2", viking, 2.0, 0),
        ("viking-x4", viking, 1.0, 0),
        ("viking-gaps", viking, 2.0, 18),
        ("gulf-x2", gulf.T, 4.096, 0),
    ]:
        case = cases.load_case(name)
        np.testing.assert_array_equal(case.shots, shots)
        dither = case.times / interval - np.arange(len(shots))
        assert np.isnan(dither).sum() == unfired
        assert np.nanmax(abs(dither)) < 0.501 and np.nanstd(dither) > 0.2
        np.testing.assert_allclose(case.times / case.dt, np.round(case.times / case.dt))


def test_soda_is_sorted_to_receivers_and_resampled_without_aliasing(here):
    time, strength = 0.00025 * np.arange(2048), np.arange(1.0, 51)[:, None]
    for shot in range(48):
        wanted, too_high = np.sin(2 * np.pi * (20 + shot) * time), np.sin(2 * np.pi * 440 * time)
        write_seg2(here / f"Shot_0{1001 + shot}.sg2", strength * (wanted + too_high))
    main(["data", "--soda", "."])
    case = cases.load_case("soda-x2")
    expected = np.sin(2 * np.pi * np.outer(20 + np.arange(48), case.dt * np.arange(256)))
    assert abs(case.shots / strength[:48, :, None] - expected)[..., 12:-12].max() < 0.01
    with np.load("data/cases/soda-x2.npz") as file:
        assert list(file["shot_x"]) == list(file["receiver_x"]) == list(range(0, 96, 2))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "kind"), [(1, "i2"), (2, "i4"), (4, "f4"), (5, "f8")])
def test_seg2_samples_come_back_as_stored(tmp_path, order, code, kind):
    traces = np.arange(-12, 12).reshape(3, 8)
    write_seg2(tmp_path / "a.sg2", traces, order, code, kind)
    np.testing.assert_array_equal(read_seg2(tmp_path / "a.sg2"), traces)


def test_the_seed_picks_the_times_and_cases_are_replaced_only_when_asked(here):
    def times(*options):
        main(["data", "--viking", "mobil.npy", *options])
        return list(cases.load_case("viking-x2").times)

    assert times() == times("--overwrite") != times("--overwrite", "--seed", "1")
    with pytest.raises(SystemExit, match="--overwrite"):
        times()


@pytest.mark.parametrize(
    ("option", "path", "words"),
    [
        ("--viking", "absent.npy", "absent.npy: No such file"),
        ("--viking", "page.html", "page.html is not a whole .npy"),
        ("--viking", "small.npy", r"shape \(2, 3\), not \(60, 1000\). Give .*mobil.npy"),
        ("--gulf", "mobil.npy", "with an array 'data'"),
        ("--gulf", "page.html", "with an array 'data'"),
        ("--soda", ".", "Shot_01001.sg2 cannot be read"),
    ],
)
def test_a_wrong_file_is_named_and_nothing_is_written(here, option, path, words):
    (here / "page.html").write_text("<html>")
    np.save("small.npy", np.ones((2, 3)))
    write_seg2(cut := here / "Shot_01001.sg2", np.ones((4, 100)))
    cut.write_bytes(cut.read_bytes()[:-9])
    with pytest.raises(SystemExit, match=words):
        main(["data", "--viking", "mobil.npy", option, path])
    assert not (here / "data").exists()
