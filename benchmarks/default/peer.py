"""The PyLops baseline: FISTA over patched 2D Fourier transforms, after its deblending tutorial."""

import time

import numpy as np
import pylops
from pylops.signalprocessing import FFT2D, Patch2D, patch2d_design

from benchmarks.cases import load_case

_WINDOW, _OVERLAP, _FFT = (20, 80), (10, 40), (32, 128)


def pylops_deblend(record, times, n_samples, dt, *, iterations=200, rms=None, callback=None):
    """Shots of one 2D gather. `rms`, the shots' own, scales the penalty from its Viking Graben value.

    `callback(seconds, shots)` follows each iteration. The seconds are FISTA's alone, without the set-up and
    the power iteration; `shots()` gives the estimate.
    """
    fired = np.flatnonzero(~np.isnan(times))
    blend = pylops.waveeqprocessing.BlendingContinuous(
        n_samples, 1, len(fired), dt, times[fired] - times[fired].min(), dtype="complex128"
    )
    padded = tuple(
        max(size, size + -(-(n - size) // (size - overlap)) * (size - overlap))
        for n, size, overlap in zip((len(times), n_samples), _WINDOW, _OVERLAP, strict=True)
    )
    transform = FFT2D(_WINDOW, nffts=_FFT, real=True)
    dims = patch2d_design(padded, _WINDOW, _OVERLAP, transform.dimsd)[1]
    synthesis = Patch2D(transform.H, dims, padded, _WINDOW, _OVERLAP, transform.dimsd, tapertype="hanning")
    if padded != (len(times), n_samples):
        pad = ((0, padded[0] - len(times)), (0, padded[1] - n_samples))
        synthesis = pylops.Pad((len(times), n_samples), pad, dtype="complex128").H @ synthesis
    operator = synthesis
    if len(fired) < len(times):
        operator = pylops.Restriction((len(times), n_samples), fired, axis=0, dtype="complex128") @ operator
    data = np.zeros(blend.shape[0])
    data[: len(record)] = record[: len(data)]
    operator = blend @ operator

    vector = np.random.default_rng(0).standard_normal(operator.shape[1]).astype(complex)
    for _ in range(15):
        vector = operator.rmatvec(operator.matvec(vector / np.linalg.norm(vector)))
    eps = 2.0 if rms is None else 2.0 * rms / load_case("viking-x2").shots.std()
    decay = (np.exp(-0.05 * np.arange(iterations)) + 0.2) / 1.2

    def shots(coefficients):
        return synthesis.matvec(coefficients.ravel()).real.reshape(len(times), n_samples)

    spent, since = 0.0, time.perf_counter()

    def report(coefficients):
        nonlocal spent, since
        spent += time.perf_counter() - since
        callback(spent, lambda: shots(coefficients))
        since = time.perf_counter()

    options = {
        "eps": eps,
        "alpha": 1 / np.linalg.norm(vector),
        "decay": decay,
        "callback": callback and report,
    }
    return shots(pylops.optimization.sparsity.fista(operator, data, niter=iterations, **options)[0])
