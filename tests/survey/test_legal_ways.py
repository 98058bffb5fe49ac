"""One survey, written in many legal ways, gives the same shots."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, SeisblendWarning, open_survey, quality
from seisblend.formats.files import open_files
from seisblend.methods import FK
from seisblend.survey.options import ReadOptions
from tests.formats.segy_files import by_hand
from tests.survey.surveys import DT, Truth, deblend_plainly, dithered, write_table

pytestmark = pytest.mark.filterwarnings("error")

N, NT = 24, 100
TIMES = 1 + dithered(N, 0.2)
SOURCES, RECEIVERS = 50_000 + 60_000j + 25 * np.arange(N), 50_300 + 60_050j + 30 * np.arange(2)


@cache
def record():
    samples = np.random.default_rng(0).standard_normal((2, 2000)) * 1e-3
    for time, shot in zip(TIMES, Truth.of(SOURCES, RECEIVERS, TIMES, NT).shots.swapaxes(0, 1), strict=True):
        samples[:, round(time / DT) :][:, :NT] += shot
    return samples


WAYS = st.fixed_dictionaries(
    {
        "continuous": st.booleans(),
        "feet": st.booleans(),
        "scalar": st.sampled_from([-100, -1000, "extension"]),
        "basis": st.sampled_from([0, 2, 4, 5]),
        "delay": st.sampled_from([0, -200, 1000]),
        "time_scalar": st.sampled_from([0, -10, 10]),
        "weighted": st.booleans(),
        "order": st.sampled_from("<>"),
        "n_files": st.integers(1, 3),
        "seed": st.integers(0, 9),  # of the order of the traces, and their weights
    }
)


def write(folder, continuous, feet, scalar, basis, delay, time_scalar, weighted, order, n_files, seed):
    rng, n = np.random.default_rng(seed), 500 if continuous else NT
    begins = np.arange(4) * 2.0 if continuous else TIMES
    receiver, slot = np.divmod(
        rng.permutation(2 * len(begins)) if seed else range(2 * len(begins)), len(begins)
    )
    samples = record()[receiver[:, None], np.round(begins[slot] / DT).astype(int)[:, None] + np.arange(n)]
    extended = scalar == "extension" or (continuous and delay % 1000 != 0)
    stamps = 30 + begins[slot] - delay / 1e3 + 18 * (basis == 5)
    powers = rng.integers(-3, 15, len(slot)) * weighted
    columns = {9: ("i", 101 + slot), 13: ("i", 1 + receiver), 169: ("h", powers), 167: ("h", basis)}
    columns |= {
        109: ("h", delay * 10 if time_scalar < 0 else delay // (time_scalar or 1)),
        215: ("h", time_scalar),
    }
    columns |= {157: ("h", 2024), 159: ("h", 61), 165: ("h", np.round(stamps))}
    columns |= {381: ("i", np.round((stamps - np.round(stamps)) * 1e9))} if extended else {}
    points = np.array([SOURCES[slot] * (not continuous), RECEIVERS[receiver]]) / (0.3048 if feet else 1)
    for k, values in enumerate([points[0].real, points[0].imag, points[1].real, points[1].imag]):
        wide = scalar == "extension"
        columns |= {337 + 8 * k: ("d", values)} if wide else {73 + 4 * k: ("i", np.round(-scalar * values))}
    columns[71] = ("h", 0 if scalar == "extension" else scalar)
    binary = {3255: ("H", 1 + feet)} | ({3501: ("B", 2), 3502: ("B", 1), 3507: ("H", 1)} if extended else {})
    paths = []
    for k, rows in enumerate(np.array_split(np.arange(len(slot)), n_files)):
        trace = {
            byte: (
                code,
                np.broadcast_to(values, len(slot))[rows].astype(float if code == "d" else int).tolist(),
            )
            for byte, (code, values) in columns.items()
        }
        stored, own = samples[rows] * 2.0 ** powers[rows, None], "<>"[("<>".index(order) + k) % 2]
        paths.append(
            by_hand(
                folder / f"{k}.sgy", stored, trace=trace, binary=binary, order=own, n_headers=1 + extended
            )
        )
    times = np.datetime64("2024-03-01T00:00:30") + np.round(1e3 * TIMES - delay * (not continuous)).astype(
        "m8[ms]"
    )
    columns = {
        "shot": 101 + np.arange(N),
        "time": times.astype(str) + "Z",
        "x": SOURCES.real,
        "y": SOURCES.imag,
    }
    return paths, write_table(folder / "t.csv", **columns)


def deblended(folder, **way):
    """(shots, their offsets in metres), by the output's own headers."""
    paths, times = write(folder, **way)
    quick = FK(iterations=3, weighted=False)
    deblend_plainly(paths, folder / "out.sgy", quick, times=times, record_length=NT * DT)
    files = open_files(folder / "out.sgy", ReadOptions())
    names = ("shot", "channel", "source_x", "source_y", "receiver_x", "receiver_y", "coordinate_scalar")
    shot, channel, sx, sy, rx, ry, scalar = files.fields(
        np.arange(files.n_traces), {name: name for name in names}
    ).values()
    order = np.lexsort((shot, channel))
    offsets = np.hypot(sx - rx, sy - ry) / np.abs(scalar) * files.first.metres_a_unit()
    return files.read(order)[0], offsets[order]


@pytest.fixture(scope="module")
def plainly(tmp_path_factory):
    plain = {"scalar": -100, "order": ">", "n_files": 1}
    unused = dict.fromkeys(("continuous", "feet", "basis", "delay", "time_scalar", "weighted", "seed"), 0)
    return deblended(tmp_path_factory.mktemp("plain"), **plain, **unused)[0]


@given(WAYS)
def test_every_legal_way_gives_the_same_shots(tmp_path_factory, plainly, way):
    shots, offsets = deblended(tmp_path_factory.mktemp("way"), **way)
    assert quality(plainly, shots) > 60
    assert offsets == pytest.approx(np.abs(SOURCES - RECEIVERS[:, None]).ravel(), abs=0.03)


def wave(times):
    """A record that can be sampled at any time."""
    hertz, phases = np.random.default_rng(3).uniform([[5], [0]], [[45], [2 * np.pi]], (2, 40))
    return np.cos(2 * np.pi * hertz * times[..., None] + phases).sum(axis=-1)


def combed(folder, times, cuts, more=None):
    """Traces of `wave` from `cuts` on, which is (receivers, shots)."""
    receiver, shot = np.divmod(np.arange(cuts.size), N)
    trace = {9: ("i", (101 + shot).tolist()), 13: ("i", (1 + receiver).tolist())} | (more or {})
    traces = wave(cuts.reshape(-1, 1) + DT * np.arange(NT))
    table = write_table(folder / "t.csv", shot=101 + np.arange(N), time=times)
    return open_survey(by_hand(folder / "in.sgy", traces, trace=trace), times=table, delivery="combed")


def test_nodes_that_sample_out_of_phase_are_each_cut_on_their_own_samples(tmp_path):
    times, phases = 1 + dithered(N, 0.2, whole=False), np.c_[[0, 0.001, 0.003]]
    survey = combed(tmp_path, times, phases + np.round((times - phases) / DT) * DT)
    truth = wave(times[:, None] + DT * np.arange(NT))
    qualities = [quality(truth[:, 12:-12], gather.combed()[:, 12:-12]) for gather in survey]
    assert qualities[0] > 50  # its samples are on the table's clock; the others' phases are estimated
    assert min(qualities) > 28


def test_continuous_traces_are_each_placed_by_their_own_start(tmp_path):
    begins = np.add.outer([0, 0.001, 0.0027], [0, 2, 4, 6]).ravel()
    trace = {13: ("i", np.repeat([1, 2, 3], 4).tolist()), 157: ("h", 2024), 159: ("h", 1)}
    trace |= {
        165: ("h", begins.astype(int).tolist()),
        381: ("i", np.round(begins % 1 * 1e9).astype(int).tolist()),
    }
    binary = {3501: ("B", 2), 3502: ("B", 1), 3507: ("H", 1)}
    data = by_hand(
        tmp_path / "in.sgy",
        wave(begins[:, None] + DT * np.arange(501)),
        trace=trace,
        binary=binary,
        n_headers=2,
    )
    table = write_table(tmp_path / "t.csv", shot=np.arange(N), time=TIMES)
    survey = open_survey(data, times=table, record_length=NT * DT, record_start=0, check_times=False)
    truth = wave(TIMES[:, None] + DT * np.arange(NT))
    assert min(quality(truth[:, 12:-12], gather.combed()[:, 12:-12]) for gather in survey) > 45


@pytest.mark.parametrize(("byte", "code", "words"), [(3253, 3, "AGC"), (3249, 1, "--sweep")])
def test_what_the_binary_header_says_of_the_samples_is_named(tmp_path, byte, code, words):
    binary = {byte: ("H", code), 3237: ("H", 8000)}
    with pytest.warns(SeisblendWarning, match=words):
        open_survey(by_hand(tmp_path / "in.sgy", record(), binary=binary), delivery="unblended")


@pytest.mark.parametrize("per_trace", [False, True])
def test_delays_within_a_sample_are_applied_and_kept(tmp_path, per_trace):
    delays = np.broadcast_to(np.random.default_rng(0).integers(0, 4, (1 + per_trace, N)), (2, N))
    cuts = TIMES + delays / 1e3
    survey = combed(tmp_path, TIMES, cuts, {109: ("h", delays.ravel().tolist())})
    for gather, own in zip(survey, cuts, strict=True):
        assert not gather.faults
        traces = gather.outputs(gather.combed())[0].traces
        assert quality(wave(own[:, None] + DT * np.arange(NT))[:, 12:-12], traces[:, 12:-12]) > 45


@pytest.mark.parametrize(
    ("byte", "odd"), [(31, 2), (33, 2), (103, 8), (105, 4), (107, 4), (113, 90), (121, 6), (125, 2), (149, 8)]
)
def test_a_field_that_is_not_applied_is_named(tmp_path, byte, odd):
    with pytest.warns(SeisblendWarning, match=f"Trace 6 of in.sgy has {odd} as its .*bytes {byte}–"):
        combed(tmp_path, TIMES, TIMES[None], {byte: ("h", [odd * (k == 5) for k in range(N)])})


def test_traces_at_different_intervals_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"2000 as its sample interval.*--dt"):
        combed(tmp_path, TIMES, TIMES[None], {117: ("H", [2000 if k == 6 else 4000 for k in range(N)])})
