import numpy as np
import pytest

from seisblend.errors import InputError
from seisblend.formats.npy import is_array_file, read_arrays, write_array

DATA = np.arange(12, dtype=np.float32).reshape(3, 4)


def test_npy_is_mapped_read_only(tmp_path):
    write_array(tmp_path / "a.partial", DATA)
    assert is_array_file(tmp_path / "a.partial")
    data = read_arrays(tmp_path / "a.partial").data
    assert np.array_equal(data, DATA)
    assert not data.flags.writeable


@pytest.mark.parametrize("key", ["record", "shots", "mine"])
def test_npz_carries_times_and_dt(tmp_path, key):
    write_array(tmp_path / "a.npz", DATA, key=key, times=[0, 1, np.nan], dt=0.004, spacing=None)
    arrays = read_arrays(tmp_path / "a.npz")
    assert np.array_equal(arrays.data, DATA)
    assert np.array_equal(arrays.times, [0, 1, np.nan], equal_nan=True)
    assert (arrays.dt, arrays.spacing, arrays.is_record) == (0.004, None, key == "record")


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"data": np.array([{}], object)}, "never loaded"),
        ({"data": DATA, "times": np.array([{}], object)}, "never loaded"),
        ({"data": DATA * 1j}, "real numbers"),
        ({"a": DATA, "b": DATA}, "none is clearly the traces"),
        ({"data": DATA, "dt": 0}, "above zero"),
        ({"data": DATA, "dt": [1, 2]}, "one interval"),
        ({"data": DATA[:0]}, "shape"),
    ],
)
def test_unusable_npz(tmp_path, arrays, words):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=words):
        read_arrays(tmp_path / "a.npz")


def test_absurd_shape_and_text(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": (10**15,)}
        )
    with pytest.raises(InputError, match="cut short"):
        read_arrays(tmp_path / "a.npy")
    (tmp_path / "a.npy").write_text("1 2 3")
    with pytest.raises(InputError, match="not a NumPy file"):
        read_arrays(tmp_path / "a.npy")
