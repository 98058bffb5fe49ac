import re

import numpy as np
import pytest
import segyio

from seisblend import Blending, imaging, quality
from seisblend.formats.writer import write_segy
from tests.imaging import analytic
from tests.imaging.analytic import DT, SPEED

N_SHOTS, N_SAMPLES, SHAPE, LEVEL = 12, 90, (41, 22), 15
SOURCES = np.c_[np.linspace(90, 310, N_SHOTS), np.full(N_SHOTS, 6)]
NODES = np.c_[np.arange(0, 401, 20), np.full(21, 44)]
STREAMER = np.stack(np.broadcast_arrays(SOURCES[:, :1] - np.arange(10, 81, 10), 8), axis=-1)
TIMES = np.round(analytic.in_groups(N_SHOTS, N_SAMPLES).times / DT) * DT


class Files:
    """A combed line over a flat reflector, with its times and velocity, in a folder of its own."""

    def __init__(
        self,
        folder,
        receivers=NODES,
        *,
        origin=0j,
        direction=1,
        kept=slice(None),
        delay=0,
        direct=0,
        **fields,
    ):
        self.folder, self.scene = folder, analytic.scene(SOURCES, receivers, shape=SHAPE)
        late = round(delay / DT)
        self.shots = analytic.flat_reflector(self.scene, 10 * LEVEL, N_SAMPLES + late, obliquity=True)[
            ..., late:
        ]
        self.shots += direct * analytic.direct_wave(self.scene, N_SAMPLES + late)[..., late:]
        self.blending = Blending(TIMES, N_SAMPLES, DT)
        self.record = self.blending.blend(self.shots)
        shot, channel = np.indices(self.shots.shape[1::-1]).reshape(2, -1)[:, kept]
        spread = np.broadcast_to(receivers, (N_SHOTS, len(self.shots), 2))[shot, channel]
        headers = {
            "shot": 101 + shot,
            "channel": 1 + channel,
            "coordinate_scalar": -100,
            "elevation_scalar": -10,
        }
        headers |= {"source_depth": 10 * SOURCES[shot, 1], "receiver_elevation": -10 * spread[:, 1]}
        for name, x in ("source", SOURCES[shot, 0]), ("receiver", spread[:, 0]):
            points = np.round(100 * (origin + direction * x))
            headers |= {f"{name}_x": points.real, f"{name}_y": points.imag}
        combed = self.blending.pseudo_deblend(self.record)[channel, shot]
        write_segy(folder / "in.sgy", combed, DT, headers | {"delay": round(1000 * delay)} | fields)
        (folder / "times.csv").write_text(
            "shot,time\n" + "".join(f"{101 + k},{t:.3f}\n" for k, t in enumerate(TIMES))
        )
        np.save(folder / "v.npy", np.full(SHAPE, SPEED))

    def plain_image(self):
        return imaging.SupershotBorn(self.scene, self.blending).migrate(self.record)


@pytest.fixture
def migrate(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = "migrate in.sgy --times times.csv --velocity v.npy --spacing 10 -o image.npy --threads 1"
    return lambda options="": run(*f"{usual} {options}".split())


def depth_of_peak(path="image.npy"):
    return set(np.load(path)[12:26].argmax(axis=1).tolist())


@pytest.mark.parametrize(("options", "iterations"), [("", r"\d"), ("--mute off", "30")])
def test_least_squares_with_every_output(migrate, tmp_path, options, iterations):
    files = Files(tmp_path)
    status, out, err = migrate(f"--deblended shots.sgy --partial partial.npy --picture image.png {options}")
    assert status == 0, err
    assert "Hz Ricker, from the data" in err and "Migrating: 100%" in err and "Warning" not in err
    assert re.search(f"Misfit after {iterations} iterations", out)
    assert depth_of_peak() == {LEVEL}
    assert quality(np.load("image.npy"), np.load("partial.npy").sum(axis=0)) > 100
    assert (tmp_path / "image.png").read_bytes().startswith(b"\x89PNG")
    with (
        segyio.open("shots.sgy", ignore_geometry=True) as new,
        segyio.open("in.sgy", ignore_geometry=True) as old,
    ):
        assert quality(files.shots.swapaxes(0, 1).reshape(-1, N_SAMPLES), new.trace.raw[:]) > 12
        assert dict(new.header[30]) == dict(old.header[30])


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ({}, ""),
        ({}, "--partial partial.npy"),
        ({"receivers": STREAMER}, ""),
        (
            {"origin": 512000 + 6100000j, "direction": -0.6 + 0.8j},
            "--origin 512000,6100000 --azimuth 323.1301",
        ),
        ({"source_elevation": 1000, "receiver_elevation": 560}, "--datum 100"),
        ({"source_depth": 0, "receiver_elevation": 0}, "--source-depth 6 --receiver-depth 44"),
    ],
)
def test_plain_migration_takes_its_geometry_from_the_headers(migrate, tmp_path, layout, options):
    files = Files(tmp_path, **layout)
    status, _, err = migrate(f"--plain --ricker 20 {options}")
    assert status == 0, err
    assert quality(files.plain_image(), np.load("image.npy")) > 50


@pytest.mark.parametrize(
    "layout",
    [
        {"delay": 0.06},
        {"kept": np.arange(N_SHOTS * 21) % 11 != 0},
        {"kept": np.arange(N_SHOTS * 21) // 21 != 5},
        {"kept": np.arange(N_SHOTS * 8) % 11 != 0, "receivers": STREAMER},
    ],
    ids=["recording delay", "missing traces", "missing shot", "streamer with missing traces"],
)
def test_awkward_files_image_the_reflector(migrate, tmp_path, layout):
    Files(tmp_path, **layout)
    status, _, err = migrate("--ricker 20 --iterations 4 --deblended shots.sgy")
    assert status == 0, err
    assert depth_of_peak() <= {LEVEL - 1, LEVEL, LEVEL + 1}
    assert (tmp_path / "shots.sgy").stat().st_size == (tmp_path / "in.sgy").stat().st_size


@pytest.mark.parametrize("options", ["", "--plain --mute 50,0.05"])
def test_the_direct_wave_gives_the_wavelet_and_is_muted(migrate, tmp_path, options):
    Files(tmp_path, direct=2)
    status, _, err = migrate(options)
    assert status == 0 and "Wavelet: from the direct wave" in err and "Warning" not in err
    assert depth_of_peak() <= {LEVEL - 1, LEVEL, LEVEL + 1}


def test_a_velocity_against_the_direct_wave_is_told_before_the_run(migrate, tmp_path):
    Files(tmp_path, direct=2)
    np.save("v.npy", np.full(SHAPE, 1.4 * SPEED))
    err = migrate("--plain --ricker 20")[2]
    assert 0 <= err.find("The direct wave travels") < err.find("Migrating")


def test_continuous_records_take_their_sources_from_the_table(migrate, tmp_path):
    files = Files(tmp_path)
    nodes = {"channel": 1 + np.arange(21), "receiver_x": NODES[:, 0], "receiver_elevation": -NODES[:, 1]}
    write_segy("in.sgy", files.record, DT, nodes)
    rows = np.c_[np.arange(N_SHOTS), TIMES - TIMES.min(), SOURCES[:, 0], np.zeros(N_SHOTS)]
    np.savetxt("times.csv", rows, "%g", ",", header="shot,time,x,y", comments="")
    options = f"--plain --ricker 20 --record-length {N_SAMPLES * DT} --overwrite"
    assert "Set it with --source-depth" in migrate(options)[2]
    status, _, err = migrate(f"{options} --source-depth 6")
    assert status == 0, err
    assert quality(files.plain_image(), np.load("image.npy")) > 50


def test_velocity_wavelet_and_image_as_segy(migrate, tmp_path):
    files = Files(tmp_path)
    segyio.tools.from_array2D("v.sgy", np.full(SHAPE, SPEED, np.float32), dt=10000)
    wavelet = imaging.ricker(20)
    write_segy("w.sgy", wavelet.samples[None], wavelet.dt)
    status, _, err = migrate(
        f"--plain --velocity v.sgy --wavelet w.sgy --wavelet-delay {wavelet.start} -o image.sgy"
    )
    assert status == 0, err
    with segyio.open("image.sgy", ignore_geometry=True) as file:
        assert quality(files.plain_image(), file.trace.raw[:]) > 50
        assert file.samples[LEVEL] == 150
        assert file.header[3][segyio.TraceField.CDP_X] == 3000


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        ({}, "--velocity km.npy", "km.npy runs from 2 to 2, which looks like km/s"),
        ({}, "--velocity none.npy", "none.npy"),
        ({}, "--spacing 5", "outside the velocity model"),
        ({}, "--spacing 100", "too coarse for the band"),
        ({}, "--spacing ten", "--spacing is 'ten'"),
        ({}, "--band 40", "--band is '40'"),
        ({}, "--mute 45,2", "leaves 0.0% of the data"),
        *(
            ({}, f"--mute {text}", "--mute is")
            for text in ("0", "91", "nan", "wide", "45,-1", "45,0,1", "45,")
        ),
        ({}, "--rank 0", "rank is 0"),
        ({}, "--azimuth nan", "azimuth"),
        ({}, "--ricker 20 --wavelet v.npy", "Leave one out"),
        ({}, "--wavelet v.npy", "v.npy: wavelet has shape"),
        ({}, "--plain --deblended shots.sgy", "does not deblend"),
        ({}, "-o v.npy --overwrite", "is an input too"),
        ({}, "-o km.npy", "--overwrite"),
        ({}, "-o image.txt", "end the name"),
        ({}, "--partial image.npy", "two outputs"),
        ({"direction": 1j}, "", "azimuth 0.0°"),
        ({"receiver_x": 0}, "", "no receiver positions"),
        ({"source_x": 0}, "", "no source positions"),
    ],
)
def test_bad_input_is_refused_before_any_work(migrate, tmp_path, layout, options, message):
    Files(tmp_path, **layout)
    np.save("km.npy", np.full(SHAPE, 2.0))
    before = set(tmp_path.iterdir())
    status, _, err = migrate(options)
    assert status == 1 and message in err and "Migrating" not in err
    assert set(tmp_path.iterdir()) == before


def test_a_line_too_large_for_the_machine_is_refused(migrate, tmp_path, monkeypatch):
    Files(tmp_path)
    monkeypatch.setattr("seisblend.tasks.migration.job.default_budget", lambda: 100_000)
    status, _, err = migrate()
    assert status == 1 and "this machine has 200 kB" in err
