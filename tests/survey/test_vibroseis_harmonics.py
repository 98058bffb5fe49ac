import logging

import numpy as np
import pytest
import segyio

import seisblend
from seisblend import InputError, SeisblendWarning
from seisblend.formats.sweeps import Description, read_forces
from seisblend.jobs.vibroseis import with_harmonics
from seisblend.qc.vibroseis import Harmonics
from seisblend.synthetic import vibroseis_survey
from tests.survey.surveys import read_traces, write_table, write_traces

N, DT = 256, 0.004
PILOT = Description(4, 70, 2, 0.12, 0.12).samples(DT)


class Crew:
    """Three fleets, of which the second distorts most. The files are correlated traces, one a shot."""

    def __init__(self, folder):
        self.land = land = vibroseis_survey(
            shape=(12, 10), n_fleets=3, n_samples=N, sweep=PILOT, ratio=1.2, harmonics=[0.05, 0.15, 0.05]
        )
        order = np.argsort(land.times, axis=None)
        self.numbers, self.times = 101 + np.arange(len(order)), land.times.ravel()[order]
        self.truth, self.forces = land.shots.reshape(-1, N)[order], land.forces.reshape(len(order), -1)[order]
        x, y = land.source_xy.reshape(-1, 2)[order].T + 1000
        fleets = [f"$V{k}$" for k in land.fleet.ravel()[order]]
        self.table = write_table(folder / "t.csv", shot=self.numbers, time=self.times, x=x, y=y, fleet=fleets)
        self.data = self.write(folder / "in.sgy")
        self.pilot = folder / "pilot.npy"
        np.save(self.pilot, PILOT)

    def cut(self, record, length):
        return seisblend.Blending(self.times, length, DT, start=0, n_record=len(record)).adjoint(record)

    def write(self, path, headers=()):
        return write_traces(
            path, self.cut(self.land.correlated(), N), {9: self.numbers, 13: 1} | dict(headers)
        )

    def open(self, data=None, **options):
        return seisblend.open_survey(data or self.data, times=self.table, **options)


@pytest.fixture(scope="module")
def crew(tmp_path_factory):
    return Crew(tmp_path_factory.mktemp("crew"))


def test_correlated_traces_take_a_pilot_and_a_bad_fleet_stands_out(crew, run, tmp_path, caplog):
    caplog.set_level(logging.INFO, "seisblend")
    arguments, found = ("deblend", crew.data, "--times", crew.table, "--threads", 1), []
    for k, more in enumerate([("--lead-in", 0.25), ("--sweep", crew.pilot)]):
        status, *said = run(*arguments, *more, "-o", tmp_path / f"{k}.sgy")
        assert status == 0, said
        found.append(seisblend.scores(crew.truth, read_traces(tmp_path / f"{k}.sgy")[0]).late)
    assert "the data are correlated already" in " ".join(said[0].split())
    assert "Fleet $V2$ distorts over twice" in caplog.text
    assert found[1] > found[0] + 10


def test_the_harmonics_do_not_depend_on_threads(crew):
    survey, found = crew.open(sweep=crew.pilot), []
    for threads in (1, 2):
        with seisblend.parallel.limit_threads(threads):
            found.append(with_harmonics(survey).acquisition.sweeps.distortion.harmonics)
    assert found[0].any()
    np.testing.assert_array_equal(*found)


def test_a_description_comes_from_an_option_or_from_either_header(crew, tmp_path):
    T, B = segyio.TraceField, segyio.BinField
    by_trace = {T.SweepFrequencyStart: 4, T.SweepFrequencyEnd: 70, T.SweepLength: 2000, T.SweepType: 1}
    by_trace |= {T.SweepTraceTaperLengthStart: 120, T.SweepTraceTaperLengthEnd: 120, T.TaperType: 2}
    by_file = {B.SweepFrequencyStart: 4, B.SweepFrequencyEnd: 70, B.SweepLength: 2000, B.Sweep: 1}
    by_file |= {B.SweepChannel: 9, B.SweepTaperStart: 120, B.SweepTaperEnd: 120, B.Taper: 2}
    with segyio.open(crew.write(tmp_path / "b.sgy"), "r+", ignore_geometry=True) as file:
        file.bin.update(by_file)
    for survey in (
        crew.open(linear_sweep="4, 70,2,0.12"),
        crew.open(crew.write(tmp_path / "a.sgy", by_trace)),
        crew.open(tmp_path / "b.sgy"),
    ):
        assert survey.acquisition.sweeps.correlated and survey.n_samples == N
        np.testing.assert_allclose(survey.acquisition.sweeps.samples[0], PILOT)
    assert crew.open(tmp_path / "b.sgy", correlated=False).acquisition.sweeps is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("4,70", "first and last frequency"),
        ("4-70Hz,2,0.1", "first and last frequency"),
        ("4,70,nan,0.1", "first and last frequency"),
        ("4,170,2,0.1", "from 0 to 125 Hz"),
        ("4,70,2000,250", "length in seconds"),
        ("4,70,2,1.5", "no longer than the sweep"),
    ],
)
def test_a_bad_description_is_refused(crew, text, words):
    with pytest.raises(InputError, match=words):
        crew.open(linear_sweep=text)


def test_forces_come_by_row_by_number_and_from_auxiliary_traces(crew, tmp_path):
    n, length = len(crew.numbers), N + len(PILOT) - 1
    np.save(tmp_path / "rows.npy", crew.forces)
    write_traces(tmp_path / "numbered.sgy", crew.forces[::-1], {9: crew.numbers[::-1]})
    padded = np.pad(crew.forces, ((0, 0), (0, N - 1)))
    traces = np.stack([crew.cut(crew.land.record, length), -padded, 1e5 * padded], axis=1).reshape(3 * n, -1)
    headers = {9: crew.numbers.repeat(3), 13: np.tile([1, 2, 3], n), 29: np.tile([1, 19, 20], n)}
    raw = write_traces(tmp_path / "raw.sgy", traces, headers)
    found = []
    for data, force in ((None, tmp_path / "rows.npy"), (None, tmp_path / "numbered.sgy"), (raw, raw)):
        survey = crew.open(data, sweep=crew.pilot, ground_force=force)
        assert survey.acquisition.sweeps.correlated == (data is None)
        found.append(Harmonics.of(survey.acquisition.sweeps, survey.shots.number, survey.shots.fired))
        np.testing.assert_allclose(found[-1].strengths[2], found[0].strengths[2], rtol=0.01)
    assert [(name, bad) for name, _, _, bad in found[0].by_fleet()] == [
        (f"$V{k}$", k == 2) for k in (1, 2, 3)
    ]


def one_reversed(forces):
    return forces * np.where(np.arange(len(forces)) == 7, -1, 1)[:, None]


@pytest.mark.parametrize(
    ("name", "change", "dt", "words"),
    [
        ("f.npy", lambda f: f[:-1], DT, ["119 forces", "120 rows", "shot 220"]),
        ("f.npy", lambda f: f[:, :400], DT, ["shots 101, 102", "400 samples", "to its end"]),
        ("f.npy", lambda f: f.repeat(2, axis=1), DT, ["shots 101", "1000 samples", "sample interval"]),
        ("f.sgy", lambda f: f, 0.002, ["shot 101", "2 ms", "Resample"]),
        ("f.sgy", lambda f: f[:-2], DT, ["none for shots 219 and 220", "Add a trace"]),
        ("f.npy", one_reversed, DT, ["shot 108 has the opposite polarity", "Multiply those"]),
        ("f.npy", lambda f: -f, DT, ["shots 101", "opposite polarity", "Multiply the forces"]),
        ("f.npy", lambda f: f[:, ::-1], DT, ["shots 101", "not like the pilot", "Check"]),
        ("f.npy", lambda f: 0 * f, DT, ["shots 101", "not like the pilot"]),
    ],
)
def test_a_bad_force_file_is_refused_with_the_shot_and_the_cure(crew, run, tmp_path, name, change, dt, words):
    path, forces = tmp_path / name, change(crew.forces)
    np.save(path, forces) if name.endswith("npy") else write_traces(
        path, forces, {9: crew.numbers[: len(forces)]}, dt
    )
    given = ("--times", crew.table, "--sweep", crew.pilot, "--ground-force", path)
    status, _, errors = run("deblend", crew.data, *given, "-o", tmp_path / "out.sgy")
    assert status and [word for word in words if word not in " ".join(errors.split())] == []
    assert list(tmp_path.iterdir()) == [path]


def test_a_force_needs_a_pilot_and_a_dead_sensor_is_named(crew, tmp_path):
    np.save(path := tmp_path / "f.npy", crew.forces * (crew.numbers != 150)[:, None])
    with pytest.raises(InputError, match="Give it as --sweep"):
        crew.open(ground_force=path)
    with pytest.raises(InputError, match="no auxiliary traces"):
        crew.open(sweep=crew.pilot, ground_force=crew.data)
    with pytest.warns(SeisblendWarning, match="shot 150 .* dead sensor"):
        survey = crew.open(sweep=crew.pilot, ground_force=path)
    assert survey.shots.number[~survey.acquisition.sweeps.distortion.known].tolist() == [150]


def test_a_dead_sensor_among_auxiliary_traces_costs_only_a_shot_that_has_no_other(crew, tmp_path):
    traces, codes = crew.forces.repeat(3, axis=0), np.tile([19, 20, 20], len(crew.numbers))
    traces[[1, 4, 5]], codes[[4, 5]] = 0, 2
    path = write_traces(tmp_path / "f.sgy", traces, {9: crew.numbers.repeat(3), 29: codes})
    np.testing.assert_allclose(read_forces([path], DT).samples[0], crew.forces[0], atol=1e-6)
    with pytest.warns(SeisblendWarning, match="of shot 102 .* dead sensor"):
        crew.open(sweep=crew.pilot, ground_force=path)


def test_the_report_shows_each_fleet_by_its_name(crew, run, tmp_path):
    np.save(forces := tmp_path / "f.npy", crew.forces)
    given = ("--times", crew.table, "--sweep", crew.pilot, "--ground-force", forces)
    assert (
        run("deblend", crew.data, *given, "-o", tmp_path / "o.sgy", "--report", tmp_path / "r.html")[0] == 0
    )
    section = (
        (tmp_path / "r.html").read_text("utf-8").partition('id="harmonics"')[2].partition("</section>")[0]
    )
    assert '<td class="failed">$V2$</td>' in section and section.count("<img") >= 3
