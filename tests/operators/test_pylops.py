import numpy as np
import pylops
import pytest
from pylops.signalprocessing import FFT2D, Patch2D, patch2d_design

from seisblend import Blending, quality
from seisblend.synthetic import ricker

DT, SHAPE = 0.004, (16, 64)
TIMES = (np.arange(16) * 32 + np.append(0, np.random.default_rng(0).integers(-14, 15, 15))) * DT


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_complex_arrays_agree_with_the_dense_matrix(dtype):
    blending = Blending([0, 0.021, 0.05], 12, DT)
    dense, rng = blending.to_pylops().todense(), np.random.default_rng(0)
    shots, record = ((rng.standard_normal((n, 2)) @ [1, 1j]).astype(dtype) for n in dense.shape[::-1])
    for operator in (blending.to_scipy(), blending.to_pylops(), blending.to_pylops(dtype)):
        np.testing.assert_allclose(operator @ shots, dense @ shots, atol=1e-5)
        np.testing.assert_allclose(operator.rmatvec(record), dense.T @ record, atol=1e-5)
        assert (operator @ shots).dtype == (operator @ (shots.real + 0j)).dtype == dtype


def test_blending_stands_in_for_pylops_own_in_its_deblending_recipe():
    shots = ricker(np.arange(64) * DT - np.linspace(0.08, 0.14, 16)[:, None], 25)
    transform = FFT2D((8, 32), nffts=(16, 32), real=True)
    dims = patch2d_design(SHAPE, (8, 32), (4, 16), transform.dimsd)[1]
    frame = Patch2D(transform.H, dims, SHAPE, (8, 32), (4, 16), transform.dimsd, tapertype="hanning")
    theirs = pylops.waveeqprocessing.BlendingContinuous(64, 1, 16, DT, TIMES, dtype="complex128")
    ours = Blending(TIMES, 64, DT, n_record=theirs.shape[0]).to_pylops()
    found = []
    for blend in (theirs, ours):
        operator = blend @ frame
        largest = np.abs((operator.H @ operator).eigs(1, niter=20, ncv=5, tol=5e-2)[0])
        assert 1 < largest < 4
        options = {"niter": 30, "eps": 0.05, "alpha": 0.3, "decay": np.exp(-0.1 * np.arange(30))}
        solved = pylops.optimization.sparsity.fista(operator, blend @ shots.ravel(), **options)[0]
        found.append((frame @ solved.ravel()).real.reshape(SHAPE))
    assert quality(*found) > 60
    assert quality(shots, found[1]) > quality(shots, (ours.H @ ours @ shots).real) + 4
