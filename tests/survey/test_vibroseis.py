import pickle
import tomllib

import numpy as np
import pytest

import seisblend
from seisblend import InputError, methods, qc
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.synthetic import linear_sweep, vibroseis_survey
from tests.survey.surveys import read_traces, write_table, write_traces

N, DT = 256, 0.004
UP = linear_sweep(4, 70, 2, DT)
FLEETS = np.array([UP, UP[::-1], -UP])
QUICK = methods.Fourier(effort="fast")


class Files:
    """A survey as continuous traces of 20 s, with its table in order of time."""

    def __init__(self, folder, sweep, correlated=False, n_receivers=1):
        self.land = land = vibroseis_survey(shape=(15, 12), n_fleets=3, n_samples=N, sweep=sweep)
        self.folder, self.order = folder, np.argsort(land.times, axis=None)
        self.numbers, self.fleet = 1 + np.arange(land.times.size), land.fleet.ravel()[self.order]
        self.times, self.truth = land.times.ravel()[self.order], land.shots.reshape(-1, N)[self.order]
        x, y = land.source_xy.reshape(-1, 2)[self.order].T + 1000
        names = [f"V{k + 8}" for k in self.fleet]
        self.table = write_table(folder / "t.csv", shot=self.numbers, time=self.times, x=x, y=y, fleet=names)
        record = land.correlated() if correlated else land.record
        traces = np.pad(record, (0, -len(record) % 5000)).reshape(-1, 5000)
        channel, k = np.indices((n_receivers, len(traces))).reshape(2, -1)
        headers = {13: channel + 1, 157: 2024, 159: 1, 163: k // 3, 165: k % 3 * 20}
        self.data = write_traces(folder / "in.sgy", traces[k], headers)
        self.sweep = folder / "sweep.npy"
        np.save(self.sweep, sweep)

    def open(self, **options):
        return seisblend.open_survey(self.data, times=self.table, **({"record_length": N * DT} | options))

    def arguments(self, *more):
        return "deblend", self.data, "--times", self.table, "--record-length", N * DT, *more

    def snr(self, path):
        traces, numbers = read_traces(path, 9)
        return 10 * np.log10(np.sum(self.truth**2) / np.sum((traces - self.truth[numbers - 1]) ** 2))


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("raw"), UP)


@pytest.fixture(scope="module")
def correlated(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("correlated"), UP, correlated=True, n_receivers=2)


@pytest.fixture(scope="module")
def fleets(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("fleets"), FLEETS)


def test_the_command_writes_correlated_shots_and_a_job_that_repeats_them(raw, run, tmp_path):
    first, again = raw.folder / "first.sgy", tmp_path / "again.sgy"
    status, *said = run(
        *raw.arguments("--sweep", raw.sweep, "-o", first, "--removed", tmp_path / "removed.sgy")
    )
    assert status == 0, said
    assert "1 sweep of 2 s" in said[0] and "before time zero" in "".join(said)
    assert raw.snr(first) > 33  # 22 with no lead-in
    job = raw.folder / "first.sgy.run.toml"
    reading = tomllib.loads(job.read_text())["reading"]
    assert reading["sweep"] == "sweep.npy" and reading["lead_in"] > 0
    assert run("deblend", "--job", job, "-o", again, "--removed", tmp_path / "r.sgy")[0] == 0
    assert again.read_bytes() == first.read_bytes()
    cut = seisblend.Blending(raw.times, N, DT, start=0, n_record=len(raw.land.record))
    total = read_traces(first)[0] + read_traces(tmp_path / "removed.sgy")[0]
    np.testing.assert_allclose(total, cut.adjoint(raw.land.correlated()), atol=2e-3 * np.abs(total).max())


def test_uncorrelated_traces_are_cut_to_their_listening_time(raw, tmp_path):
    cut = seisblend.Blending(raw.times, N + len(UP) - 1, DT, start=0, n_record=len(raw.land.record))
    x, y = np.round(raw.land.source_xy.reshape(-1, 2)[raw.order].T) + 1000
    path = write_traces(
        tmp_path / "in.sgy", cut.adjoint(raw.land.record), {9: raw.numbers, 13: 1, 73: x, 77: y}
    )
    pilot = write_traces(tmp_path / "pilot.sgy", np.pad(UP, (0, N))[None], {})
    survey = seisblend.open_survey(path, times=raw.table, sweep=pilot)
    assert raw.snr(survey.deblend(tmp_path / "out.sgy").output) > 33  # 22 with no lead-in


def test_sweeps_go_to_fleets_by_name_and_to_shots_by_row_or_by_number(fleets, tmp_path):
    each = FLEETS[fleets.fleet - 1].astype(np.float32)
    np.save(tmp_path / "rows.npy", each)
    write_traces(tmp_path / "numbered.sgy", each[::-1], {9: fleets.numbers[::-1]})
    for path in (tmp_path / "rows.npy", tmp_path / "numbered.sgy", fleets.sweep):
        survey = fleets.open(sweep=path)
        sweeps = survey.acquisition.sweeps
        np.testing.assert_allclose(sweeps.samples[sweeps.which], each[survey.shots.number - 1], atol=1e-6)
    assert sorted(survey.grid.times_shape) == [12, 15]  # one gather, though the table names three fleets
    assert len(survey.summary().to_dict()["blending"]["paces"]) == 3
    true = fleets.snr(survey.deblend(tmp_path / "out.sgy").output)
    gather = survey[0]
    good, bad = (
        qc.estimate_snr(gather.record, gather.blending, shots).scores.overall
        for shots in (survey.read_output(tmp_path / "out.sgy", 0), gather.combed())
    )
    assert true > 33 and true - 15 < good < true + 3 and bad < 15


@pytest.mark.parametrize("kind", ["raw", "fleets"])
def test_a_piece_that_went_to_a_worker_has_the_record_of_the_whole(request, kind):
    files = request.getfixturevalue(kind)
    survey = files.open(sweep=files.sweep, lead_in=0.3)
    whole, shots = survey[0], np.arange(40, 170, 30)
    piece = pickle.loads(pickle.dumps(survey.piece(0, shots))).read()[0]
    found, expected = (one.traces(one.combed())[one.frame.rows(shots), :-16] for one in (piece, whole))
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_a_resumed_run_keeps_its_lead_in(correlated, tmp_path, monkeypatch):
    survey = correlated.open()
    options = {"method": QUICK, "memory": 30 * survey.gather_bytes, "threads": 1}
    whole = survey.deblend(tmp_path / "whole.sgy", **options).output

    add = Checkpoint.add

    def add_one_and_stop(checkpoint, finished):
        add(checkpoint, finished[:1])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "add", add_one_and_stop)
        survey.deblend(tmp_path / "cut.sgy", **options)
    with pytest.raises(InputError, match="lead_in was"):
        correlated.open(lead_in=0.1).deblend(tmp_path / "cut.sgy", **options)
    monkeypatch.setattr("seisblend.methods.trials.choose_lead_in", lambda *_: 0)
    assert survey.deblend(tmp_path / "cut.sgy", **options).output.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize(
    ("name", "sweep", "dt", "words"),
    [
        ("a.sgy", [UP], 0.002, "a.sgy is sampled at 2 ms and the data at 4 ms"),
        ("a.npy", np.tile(UP, 100), DT, "lasts 200 s"),
        (
            "a.npy",
            [UP, -UP],
            DT,
            "2 sweeps of 500 samples. Give one for all shots, one for each of the 3 fleets",
        ),
        ("a.npy", [UP, 0 * UP, UP], DT, "Sweep 2 of"),
        ("a.npy", UP * np.nan, DT, "NaN"),
    ],
)
def test_a_bad_sweep_is_refused_before_the_run(correlated, run, tmp_path, name, sweep, dt, words):
    path = tmp_path / name
    np.save(path, sweep) if name.endswith("npy") else write_traces(path, np.array(sweep), {}, dt)
    status, _, errors = run(*correlated.arguments("--sweep", path, "-o", tmp_path / "out.sgy"))
    assert status and words in " ".join(errors.split())
    assert list(tmp_path.iterdir()) == [path]


def test_a_negative_lead_in_and_an_output_over_the_sweep_are_refused(raw, run, tmp_path):
    status, _, errors = run(*raw.arguments("--lead-in", -1, "-o", tmp_path / "out.sgy"))
    assert status and "lead_in is -1.0" in errors
    status, _, errors = run(*raw.arguments("--sweep", raw.sweep, "-o", raw.sweep, "--overwrite"))
    assert status and "input" in errors
