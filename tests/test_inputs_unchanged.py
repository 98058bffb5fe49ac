"""Whatever takes a record leaves it as it was, with or without a mask."""

import numpy as np
import pytest

from seisblend import Blending, deblend, imaging, qc
from tests.imaging import analytic

N_SAMPLES = 100
SOURCES, RECEIVERS = np.c_[np.linspace(25, 370, 12), np.full(12, 8)], np.c_[np.arange(0, 401, 50.0), [12] * 9]
TIMES = (np.arange(12) + np.random.default_rng(0).random(12)) * N_SAMPLES * analytic.DT / 2
SCENE, BLENDING = analytic.scene(SOURCES, RECEIVERS, (41, 28)), Blending(TIMES, N_SAMPLES, analytic.DT)
CALLS = {
    "deblend": lambda record, live: deblend(record, BLENDING, live=live),
    "denoise": lambda record, live: deblend(record, BLENDING, live=live, denoise=True, joint_receivers=True),
    "estimate_snr": lambda record, live: qc.estimate_snr(
        record, BLENDING, BLENDING.pseudo_deblend(record), live=live
    ),
    "estimate_wavelet": lambda record, live: imaging.estimate_wavelet(record, SCENE, BLENDING, live=live),
    "migrate": lambda record, live: imaging.migrate(record, SCENE, BLENDING, live=live, iterations=1),
    "least_squares": lambda record, live: imaging.least_squares(
        record, imaging.BlendedBorn(SCENE, BLENDING), live=live, iterations=1
    ),
}


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
@pytest.mark.parametrize("live", [None, True])
@pytest.mark.parametrize("name", CALLS)
def test_the_record_is_left_as_it_was(name, live):
    shots = analytic.direct_wave(SCENE, N_SAMPLES) + analytic.flat_reflector(SCENE, 200, N_SAMPLES)
    record = 3 * BLENDING.blend(shots).astype(np.float32)
    before = record.copy()
    CALLS[name](record, live)
    np.testing.assert_array_equal(record, before)
