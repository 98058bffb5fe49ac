"""Surveys in .npy and .npz files."""

import numpy as np
import pytest

import seisblend
from seisblend import InputError, open_survey
from seisblend.survey import blend_files, compare_files
from tests.survey.surveys import DT, Truth, deblend_plainly, dithered, patch, read_traces


@pytest.mark.parametrize("key", ["combed", "record"])
def test_an_npz_with_a_grid_of_times_gives_what_the_arrays_do(key, tmp_path):
    points, row, column = patch(5, 8)
    shots = Truth.of(points[np.lexsort((column, row))], [50, 75], np.zeros(40), 100).shots.reshape(
        2, 5, 8, 100
    )
    times = dithered(40, 0.2).reshape(5, 8)
    times[2, 3] = np.nan
    blending = seisblend.Blending(times, 100, DT)
    np.savez(tmp_path / "true.npz", shots=shots, times=times, dt=DT, spacing=[25, 25])
    blend_files(tmp_path / "true.npz", tmp_path / "in.npz", continuous=key == "record")

    survey = deblend_plainly(
        tmp_path / "in.npz", tmp_path / "out.npz", record_length=0.4, rebuild_missing=True
    )
    expected = seisblend.deblend(blending.blend(shots), blending).shots
    with np.load(tmp_path / "in.npz") as blended, np.load(tmp_path / "out.npz") as found:
        assert key in blended
        assert seisblend.quality(expected, found["shots"]) > 40
        np.testing.assert_array_equal(found["times"], times)
    assert survey.spacing == (25, 25)
    assert compare_files(tmp_path / "true.npz", tmp_path / "out.npz") == pytest.approx(
        seisblend.quality(shots, expected), abs=0.1
    )


def test_an_npy_takes_its_shots_from_the_table_and_can_become_segy(tmp_path):
    truth = Truth.line()
    np.save(tmp_path / "in.npy", truth.combed.astype(">f8"))
    table = truth.table(tmp_path / "t.csv")
    for name in ("out.npy", "out.sgy"):
        deblend_plainly(tmp_path / "in.npy", tmp_path / name, times=table, dt=DT)

    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), truth.read(tmp_path / "out.sgy"))
    assert truth.quality(tmp_path / "out.sgy") == pytest.approx(truth.tidy_quality(), abs=0.1)
    assert read_traces(tmp_path / "out.sgy", 117)[1][0] == 4000


def test_a_missing_interval_and_a_wrong_shape_are_named(tmp_path):
    truth = Truth.line()
    table = truth.table(tmp_path / "t.csv")
    np.save(tmp_path / "in.npy", truth.combed)
    with pytest.raises(InputError, match="--dt"):
        open_survey(tmp_path / "in.npy", times=table)
    np.save(tmp_path / "in.npy", truth.combed[:, 1:])
    with pytest.raises(InputError, match=r"shape \(2, 39, 200\), and the firing times \(40,\)"):
        open_survey(tmp_path / "in.npy", times=table, dt=DT)
